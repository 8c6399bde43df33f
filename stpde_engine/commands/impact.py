"""`stpde impact`: what the treated places would have shown without the action."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ..core.arrays import Mask
from ..core.errors import InputError
from ..core.families import FAMILIES, Z95
from ..core.reporter import Reporter
from ..core.wording import count, during, rounded, some
from ..core.workers import Workers, open_workers
from ..fitted.decisions.impact import Impact
from ..fitted.decisions.panel import Panel
from ..fitted.model import FittedModel
from ..options.decisions import ImpactOptions
from ..options.outputs import LabelOptions, WorkerOptions
from ..read.dataset import Dataset
from ..read.decisions import read_treated
from .decision import Decision, prepare_without, published, read_rows
from .job import Job

_FEWEST_BEFORE = 2  # times
_FEW_PLACEBOS = 5
_ROUNDING = 1e-9  # of the record's length
_ASSUMPTION = (
    "The action is the cause only if nothing else changed there at that time, and it did not "
    "affect the untreated places."
)


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    return impact(job, folder, reporter).with_text


def impact(job: Job, folder: Path | None, reporter: Reporter) -> Decision:
    with open_workers(job[WorkerOptions].scheduler) as workers:
        return _impact(job, folder, workers, reporter)


def _impact(job: Job, folder: Path | None, workers: Workers, reporter: Reporter) -> Decision:
    options, dataset = job[ImpactOptions], read_rows(job, reporter.part(0.02, 0.1))
    panel, conventions = Panel.of(dataset, "impact"), dataset.conventions
    outline = dataset.region.outline
    treated = read_treated(
        options.treated, panel.labels, panel.shapes, conventions, outline, reporter
    )
    after = _after(options.start, panel, treated, reporter)
    fit = prepare_without(treated[panel.place] & after, job, dataset, reporter.part(0.1, 0.13))
    field = fit(reporter.part(0.13, 0.4))
    model = FittedModel.of(field, dataset, reporter, job[LabelOptions])
    if not (~treated[panel.place] & after).any():
        if not model.forecasts:
            raise InputError(
                "No untreated place has rows from --start on, and the published smoother does not "
                "forecast. Add untreated places, or use the default terms."
            )
        reporter.warn(
            "No untreated place has rows from --start on, so what was expected is only a forecast. "
            "Whatever else changed then, such as the weather, counts as the action's doing."
        )
    if not field.covers(panel.rows.support)[treated[panel.place] & after].any():
        raise InputError("The treated places' part of the region has no rows before --start.")
    result = Impact.of(field, panel, treated, after, workers, reporter.part(0.4, 0.9))
    if len(result.placebos) < _FEW_PLACEBOS:
        reporter.warn(
            f"The record has room for only {count(len(result.placebos), 'placebo')}, so the "
            "interval is hardly checked. Add untreated places, or earlier times."
        )
    found = result.overall.drop("score").to_dict() | {
        "n_rows": int(result.overall["n_rows"]),
        **panel.during(treated[panel.place] & after),
        "kind": panel.kind,
        "n_treated": len(result.by_place),
        "n_untreated": int((~treated).sum()),
        "n_placebos": len(result.placebos),
        "n_placebos_missed": int((result.of_placebos["score"].abs() > Z95).sum()),
        "widening": result.widening,
    }
    tables = _tables(result, panel, treated[panel.place] & ~after, treated, dataset)
    sentence = _sentence(found, model, panel.names[result.by_place.index])
    return published("impact", found, sentence, tables, model, folder, reporter)


def _after(text: str, panel: Panel, treated: Mask, reporter: Reporter) -> Mask:
    """The rows from the start on. A row of a period belongs to the side of its middle."""
    time, own, timeline = panel.rows.support.mid_time, treated[panel.place], panel.timeline
    reading = timeline.read(pd.Series([text]), what="--start")
    timeline.parse(text, "--start")  # which refuses what is no time
    after = time >= reading.times[0] - _ROUNDING * np.ptp(time)
    before = len(np.unique(time[own & ~after]))
    if before < _FEWEST_BEFORE or not (own & after).any():
        lack = f"{count(before, 'time')} before it" if before < _FEWEST_BEFORE else "none after it"
        raise InputError(
            f"--start {text}: the treated places have rows {during(**panel.during(own))}, and so "
            f"{lack}. An impact needs at least {_FEWEST_BEFORE} times before the start, and one "
            "from then on."
        )
    new = np.setdiff1d(panel.place[own & after], panel.place[~after])
    if len(new) and len(panel.rows) > 2 * len(panel.xy):
        reporter.warn(
            f"Some treated places have no row before --start ({some(panel.names[new])}), so their "
            "own level cannot be told from the action's effect. The interval allows for that."
        )
    return after


def _tables(
    result: Impact, panel: Panel, before: Mask, treated: Mask, dataset: Dataset
) -> dict[str, pd.DataFrame]:
    places = panel.labels.assign(treated=treated).join(result.by_place.drop(columns="score"))
    earlier = pd.Series(panel.rows.value[before]).groupby(panel.step[before])
    course = pd.concat([earlier.agg(n_rows="size", observed="mean"), result.by_step])
    course.insert(0, "time", np.array(panel.timeline.labels(panel.times))[course.index])
    placebos = pd.DataFrame(
        [
            (
                each.treated,
                some(panel.names[each.places]),
                *panel.during(panel.in_steps(each.steps.start, each.steps.stop)).values(),
            )
            for each in result.placebos
        ],
        columns=["treated", "places", "start", "end"],
    )
    return {
        "impact.gpkg": GeoDataFrame(places, geometry=panel.shapes, crs=dataset.conventions.crs),
        "course.csv": course.drop(columns="score").reset_index(drop=True),
        "placebos.csv": placebos.join(result.of_placebos),
    }


def _sentence(found: dict[str, Any], model: FittedModel, names: pd.Series) -> str:
    """Counts are summed, and other values averaged."""
    where = f"the {len(names):,} treated {found['kind']}s" if len(names) > 1 else names.iloc[0]
    where = f"{'at' if found['kind'] == 'station' else 'in'} {where}"
    summed, value = FAMILIES[model.conventions.family].counts, model.summary["value"]
    names_of_figures = ("observed", "expected", "change", "lower", "upper")
    figures = np.array([found[n] for n in names_of_figures]) * (found["n_rows"] if summed else 1)
    digits = {"like": figures[-1] - figures[-2], "digits": 2}
    observed, expected = (rounded(figure, **digits) for figure in figures[:2])
    change, lower, upper = (rounded(figure, **digits, signed=True) for figure in figures[2:])
    if summed:
        shown = f"there were {figures[0]:,.0f} {value} {where}"
    elif model.summary["quantity"] == value:
        shown = f"{model.title} {where} averaged {observed} {model.units or ''}".strip()
    else:  # the maps show rates, and the rows do not
        shown = f"{value} {where} averaged {observed}"
    when = during(found["start"], found["end"])
    text = (
        f"{when[0].upper()}{when[1:]}, {shown}, against {expected} expected without the action: a "
        f"change of {change} (95% interval {lower} to {upper})"
    )
    ends = [found[name] for name in ("percent", "percent_lower", "percent_upper")]
    if np.isfinite(ends).all():
        shares = (rounded(end, ends[2] - ends[1], 2, signed=True) for end in ends)
        text += ", or {}% ({}% to {}%)".format(*shares)
    if found["lower"] <= 0 <= found["upper"]:
        return f"{text}. That does not show a change, nor rule one out within the interval."
    return f"{text}. That is a clear {'rise' if found['lower'] > 0 else 'fall'}. {_ASSUMPTION}"
