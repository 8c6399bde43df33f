"""Error on held-out rows of real data, and time, beside each peer at its best."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from ..bench import FIT, GSTAT, KRIGE, Bench, Contender, in_python, mgcv
from ..report import Report, markdown, shown, with_time
from ..task import Task
from . import splits
from .splits import Data, Split, at_random, fifth_of_sites, marked

_OWN = 's(id, bs = "re")'
_CYCLE = 's(day_of_year, bs = "cc", k = 20)'


def _changing(space: int, time: int, over: str = "t") -> str:
    return f"ti(x, y, {over}, d = c(2, 1), k = c({space}, {time}))"


def _bam(*terms: str, family: str = "gaussian") -> Contender:
    return mgcv("mgcv", f"bam(z ~ {' + '.join(terms)}, {family}, discrete = TRUE)")


def _rates(*terms: str) -> Contender:
    return _bam("offset(log(exposure))", *terms, _OWN, family="nb()")


_HEAT = _bam("s(t, k = 24)", "s(x, y, k = 60)", _changing(40, 24), _OWN)
_HEAT_AHEAD = _bam('s(step, bs = "re")', "s(x, y, k = 60)", _OWN)
_LAKE = _bam('te(x, y, t, d = c(2, 1), bs = c("tp", "cr"), k = c(100, 12))')
_ARAL = mgcv(
    "mgcv", 'gam(z ~ s(x, y, bs = "so", k = 30, xt = film), knots = knots, method = "REML")'
)
_BRITTANY = _bam('s(t, k = 250, bs = "cr")', "s(x, y, k = 15)", _changing(8, 80), _OWN)
_BRITTANY_DAYS = _bam("s(t, k = 30)", 's(hour, bs = "cc")', _changing(8, 20), _OWN)
_CLIMATE = "elevation", "s(x, y, k = 80)", _changing(25, 6, "month"), _OWN
_COLORADO = _bam(
    *_CLIMATE, 's(step, bs = "re")', "s(month, by = elevation, k = 6)", _changing(8, 30)
)
_COLORADO_AHEAD = _bam(*_CLIMATE, 's(month, bs = "cr", k = 10)')
_POX = _bam(_CYCLE, "s(t, k = 80)", _OWN, _changing(10, 20), family="nb()")
_POX_AHEAD = _bam(_CYCLE, "s(held, k = 8)", _OWN, family="nb()")
_OHIO = _rates("s(t, k = 8)", "s(x, y, k = 30)", _changing(20, 5))
_GLASGOW = _rates("s(t, k = 5)", "s(x, y, k = 60)", _changing(30, 4))
_FLU = _bam(
    *("offset(log(exposure))", 's(t, bs = "cr", k = 200)', "s(x, y, k = 130)", _changing(25, 60)),
    family="poisson",
)
_RAIN = _bam("step", "s(x, y, k = 80, by = step)", family="tw()")
_COD = _bam(
    "poly(log(depth), 2, raw = TRUE)",
    *('s(step, bs = "re")', "s(x, y, k = 80)", _changing(25, 6)),
    family="tw()",
)
_ARGO, _ARGO_AHEAD = (_bam("s(x, y, k = 300)", f"s({t}, k = 5)") for t in ("t", "held"))
_WELLS, _WELLS_AHEAD = (_bam("s(x, y, k = 10)", f"s({t}, k = 5)", _OWN) for t in ("t", "held"))
_NOX = _bam(
    *('s(step, bs = "re")', "s(x, y, k = 10)", _changing(10, 6, "day_of_year"), _changing(10, 8)),
    _OWN,
    family="Gamma(log)",
)
_BALTIC = _bam(
    *("s(x, y, k = 30)", "s(x, y, by = scaled, k = 30)", _OWN),
    *('s(id, scaled, bs = "re")', 's(step, bs = "re")'),
)
_GSTOOLS = in_python("GSTools", "gstools_kriging.each_time")
_PRODUCT = in_python("week × district", "plain.week_times_district")


@dataclass(frozen=True)
class Case:
    data: Data
    held_out: str
    split: Split
    mgcv: Contender
    other: Contender | None = None


CASES = (
    Case(splits.NOAA, "stations", fifth_of_sites(), _HEAT, GSTAT),
    Case(splits.NOAA, "days", splits.fifth_of_days, _HEAT, GSTAT),
    Case(splits.NOAA, "rows", at_random(0.2), _HEAT, GSTAT),
    Case(splits.NOAA, "the end", splits.last_three_days, _HEAT_AHEAD, GSTAT),
    Case(splits.LAKE, "clouds", splits.clouds, _LAKE, _GSTOOLS),
    Case(splits.ARAL, "blocks", splits.blocks, _ARAL),
    Case(splits.MODIS, "clouds", marked("test"), _bam('s(x, y, bs = "ds", m = c(1, 0), k = 600)')),
    Case(splits.BRITTANY, "stations", marked("test_sites"), _BRITTANY),
    Case(splits.BRITTANY, "a gap", marked("test_gap"), _BRITTANY),
    Case(splits.BRITTANY, "days", marked("test_outage"), _BRITTANY_DAYS),
    Case(splits.COLORADO, "stations", marked("test_sites"), _COLORADO),
    Case(splits.COLORADO, "a gap", marked("test_gap"), _COLORADO),
    Case(splits.COLORADO, "the end", marked("test_last"), _COLORADO_AHEAD),
    Case(splits.CHICKENPOX, "a gap", marked("test_bayesnf"), _POX, _PRODUCT),
    Case(splits.CHICKENPOX, "rows", marked("test_rows"), _POX, _PRODUCT),
    Case(splits.CHICKENPOX, "the end", marked("test_last"), _POX_AHEAD),
    Case(splits.OHIO, "rows", marked("test_rows"), _OHIO),
    Case(splits.OHIO, "areas", marked("test_areas"), _OHIO),
    Case(splits.OHIO, "the end", marked("test_last"), _OHIO),
    Case(splits.GLASGOW, "rows", at_random(0.2), _GLASGOW),
    Case(splits.GLASGOW, "areas", fifth_of_sites(), _GLASGOW),
    Case(splits.FLU, "rows", at_random(0.1), _FLU, _PRODUCT),
    Case(splits.RAIN, "stations", marked("test_sites"), _RAIN),
    Case(splits.COD, "rows", marked("test_rows"), _COD),
    Case(splits.ARGO, "floats", marked("test_floats"), _ARGO),
    Case(splits.ARGO, "the end", marked("test_last"), _ARGO_AHEAD),
    Case(splits.WELLS, "stations", marked("test_sites"), _WELLS),
    Case(splits.WELLS, "the end", marked("test_last"), _WELLS_AHEAD),
    Case(splits.NOX, "stations", marked("test_sites"), _NOX),
    Case(splits.NOX, "gaps", marked("test_gaps"), _NOX),
    Case(splits.BALTIC, "the end", marked("test_last"), _BALTIC),
    Case(splits.BALTIC, "some gauges' ends", marked("test_tails"), _BALTIC),
)
_RACES = (
    (splits.BRITTANY, "a gap"),
    (splits.COLORADO, "a gap"),
    (splits.CHICKENPOX, "rows"),
    (splits.OHIO, "rows"),
    (splits.COD, "rows"),
    (splits.ARGO, "floats"),
    (splits.BALTIC, "the end"),
)


def scoreboard(bench: Bench) -> Report:
    rows, ratios = [], []
    for case in CASES:
        task = case.data.task(bench, case.split)
        task = _with_film(task) if case.mgcv is _ARAL else task
        contenders = [FIT, case.mgcv, *[KRIGE] * (task.metric == "RMSE")]
        results = bench.contest([task], [*contenders, *filter(None, [case.other])])
        cells = {name: with_time(row) for name, row in results.iterrows()}
        rows.append(
            [
                *(case.data.name, case.held_out, task.metric, cells[FIT.name]),
                shown(results["coverage"].iloc[0], ".0%"),
                *(cells.get(KRIGE.name, ""), cells["mgcv"]),
                f"{case.other.name}: {cells[case.other.name]}" if case.other else "",
            ]
        )
        ratios.append(results.iloc[0] / results.iloc[1])
    header = ["data", "held out", "error", "stpde fit", "covers", "stpde krige", "mgcv", "another"]
    error, seconds = np.exp(np.log(pd.DataFrame(ratios)[["error", "seconds"]]).mean(skipna=False))
    means = f"`fit` over mgcv, as geometric means: error {error:.2f}, time {seconds:.2f}."
    quicker = f"It is the quicker in {sum(r['seconds'] < 1 for r in ratios)} of {len(ratios)}."
    return Report("The scoreboard", f"{markdown(header, rows)}\n\n{means} {quicker}")


def speed(bench: Bench) -> Report:
    rows, ratios = [], []
    for case in CASES:
        if (case.data, case.held_out) in _RACES:
            task = case.data.task(bench, case.split)
            ours, theirs = bench.in_turns(task, [FIT, case.mgcv])["seconds"]
            ratios.append(theirs / ours)
            figures = (shown(each, ".2f") for each in (ours, theirs, ratios[-1]))
            rows.append([case.data.name, case.held_out, *figures])
    table = markdown(["data", "held out", "stpde fit, s", "bam, s", "speed over bam's"], rows)
    mean = shown(np.exp(np.mean(np.log(ratios))), ".2f")
    return Report("Speed against bam", f"{table}\n\nTheir geometric mean is {mean}.")


def _with_film(task: Task) -> Task:
    """A soap film's knots: about a hundred on a grid, and none close to the shore."""
    step = (task.outline.area / 150) ** 0.5
    west, south, east, north = task.outline.bounds
    x, y = (each.ravel() for each in np.mgrid[west:east:step, south:north:step])
    inside = shapely.contains_xy(task.outline.buffer(-step / 2), x, y)
    return replace(task, knots=np.column_stack([x, y])[inside])
