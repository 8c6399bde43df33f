"""`stpde alerts`: groups of neighbouring districts with too many cases."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from ..core import limits
from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.families import FAMILIES
from ..core.field import Field
from ..core.reporter import Reporter
from ..core.wording import count, during, rounded, some
from ..core.workers import Workers, open_workers
from ..fitted.decisions.panel import Expected, Panel, by_group, freedom_of
from ..fitted.decisions.scan import Alert, Baseline, scan
from ..fitted.model import FittedModel
from ..options.decisions import AlertOptions
from ..options.inputs import InputOptions
from ..options.outputs import LabelOptions, WorkerOptions
from ..options.terms import SteadyTerms
from ..read.dataset import Dataset
from ..read.geometry.polygons import simple_parts
from .decision import Decision, prepare_without, published, read_rows
from .fit import Fit
from .job import Job
from .meshing import region_options
from .reading import dataset_of

_LOOK_BACK = 4  # periods, at least, are kept from the baseline: an outbreak may have begun earlier
_BLOCKS = 4  # of a whole record, each of which is set against a baseline from the others
_FEWEST_TO_LEARN = 3  # periods
# A draw of the field costs a solve, and a replicate a search, so large jobs get fewer.
_DRAWS, _DRAWN_ROWS = (100, 1000), 10_000_000
_REPLICATES, _SAMPLED_CELLS = (199, 999), 10_000_000
_COLUMNS = {
    "ids": "object",
    "names": "object",
    "n_places": "int32",
    "start": "object",
    "end": "object",
}
_COLUMNS |= dict.fromkeys(("observed", "expected", "ratio", "p_value"), "float64")


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    return alerts(job, folder, reporter).with_text


def alerts(job: Job, folder: Path | None, reporter: Reporter) -> Decision:
    job = _with_family(job, reporter)
    last, dataset = job[AlertOptions].last, read_rows(job, reporter.part(0.02, 0.1))
    panel = Panel.of(dataset, "alerts")
    blocks = _blocks(len(panel.times), last)
    first, tested = blocks[0][0], sum(map(len, blocks))
    limits.SCANNED_CELLS.check(len(panel.xy) * tested, "Give --last, or a smaller one.")
    with open_workers(job[WorkerOptions].scheduler) as workers:
        baseline, field = _baseline(job, dataset, panel, blocks, workers, reporter.part(0.1, 0.7))
    first_end = tested - (last or tested)
    found = scan(baseline, panel.shapes, panel.xy, first_end, reporter.part(0.7, 0.9))

    model = FittedModel.of(field, dataset, reporter, job[LabelOptions])
    # An outbreak must not raise what is expected of itself.
    cells = np.array([baseline.values[..., 0], baseline.expected(found)[..., 0]], dtype=float)
    layer = _layer(found, cells, panel, model)
    totals = baseline.values[:, first_end:].sum(axis=(0, 1), dtype=float)
    lower, middle, upper = np.quantile(totals[1:], [0.025, 0.5, 0.975])
    about = {
        "n_alerts": len(layer),
        **panel.during(panel.step >= first + first_end),
        "last": last,
        "kind": panel.kind,
        "n_places": len(panel.xy),
        "n_replicates": len(totals) - 1,
        "region": {"observed": totals[0], "expected": middle, "lower": lower, "upper": upper},
    }
    tables = {
        "alerts.gpkg": layer,
        "course.csv": _course(found, cells, baseline.mean, panel),
    }
    sentence = _sentence(about, layer, panel.names[found[0].places if found else []], model)
    return published("alerts", about, sentence, tables, model, folder, reporter)


def _with_family(job: Job, reporter: Reporter) -> Job:
    """The usual family of a fit is Gaussian, but what is watched for outbreaks is mostly counts."""
    if job[InputOptions].family != "gaussian" or job[InputOptions].events:
        return job
    rows = dataset_of(job, region_options(job), Reporter(), advice=False).observations
    values = rows.value if rows.bounds is None else rows.value[np.equal(*rows.bounds.T)]
    if (values < 0).any() or (values % 1).any():
        return job
    reporter.note("The values are whole numbers, so they are taken as counts (--family poisson).")
    return replace(job, options={**job.options, "family": "poisson"})


def _blocks(periods: int, last: int | None) -> list[Ints]:
    """The steps under test, in the runs that are hidden together."""
    if periods < _FEWEST_TO_LEARN + (last or 1):
        given, cure = (f"--last {last:,}", "a smaller --last, or ") if last else ("An alert", "")
        raise InputError(
            f"{given} needs {_FEWEST_TO_LEARN} other periods to learn what is usual, and the "
            f"record has {periods:,} in all. Give {cure}a longer record."
        )
    if last is None:
        return list(np.array_split(np.arange(periods), _BLOCKS))
    return [np.arange(periods - max(last, min(_LOOK_BACK, periods // _BLOCKS)), periods)]


def _baseline(
    job: Job,
    dataset: Dataset,
    panel: Panel,
    blocks: list[Ints],
    workers: Workers,
    reporter: Reporter,
) -> tuple[Baseline, Field]:
    """With the field of the last block."""
    cells = len(panel.xy) * sum(map(len, blocks))
    replicates = int(np.clip(_SAMPLED_CELLS // cells, *_REPLICATES))
    counts, parts = (int(np.clip(_DRAWN_ROWS // len(panel.rows), *_DRAWS)), replicates), []
    masks = [np.isin(panel.step, block) for block in blocks]
    meshing = reporter.part(0, 0)
    fits = [prepare_without(hidden, job, dataset, meshing, SteadyTerms) for hidden in masks]
    fields = workers.map_large(_fitted, None, fits, reporter, "Fitting the baseline")
    for done, (block, hidden, field) in enumerate(zip(blocks, masks, fields, strict=True), 1):
        reporter.progress(done / len(blocks), "Working out what was to be expected")
        shape = len(panel.xy), len(block)
        if not len(rows := panel.known(field, hidden, reporter)):
            raise InputError("The places of the periods under test have no rows at other times.")
        cell = np.ravel_multi_index((panel.place[rows], panel.step[rows] - block[0]), shape)
        cells_of_rows = by_group(cell, shape[0] * shape[1])
        found = Expected.of(field, panel, rows, cells_of_rows, counts, freedom_of(field), workers)
        sums = found.observed.reshape(shape), found.mean.reshape(shape)
        parts.append((*sums, found.draws.T.reshape(*shape, -1)))
    observed, mean, draws = (np.concatenate(each, axis=1) for each in zip(*parts, strict=True))
    are_counts = FAMILIES[dataset.conventions.family].counts
    return Baseline.of(observed, mean, draws, counts=are_counts), field


def _fitted(_: None, fit: Fit, reporter: Reporter) -> Field:
    return fit(reporter)


def _layer(found: list[Alert], cells: Floats, panel: Panel, model: FittedModel) -> GeoDataFrame:
    """`cells` has what was observed and expected, as (2, places, times)."""
    ground = panel.shapes.copy()
    if found and (points := shapely.area(ground) == 0).any():  # each stands for what is nearest
        sites = shapely.multipoints(panel.xy[points])
        nearest = shapely.voronoi_polygons(sites, extend_to=model.outline, ordered=True)
        ground[points] = shapely.get_parts(nearest) if points.sum() > 1 else model.outline
    rows, shapes, first = [], [], len(panel.times) - cells.shape[2]
    for alert in found:
        places, steps = alert.places, alert.steps
        times = panel.during(panel.in_steps(first + steps.start, first + steps.stop)).values()
        observed, expected = cells[:, places, steps].sum(axis=(1, 2))
        ids, names = (", ".join(each[places]) for each in (panel.labels["id"], panel.names))
        figures = observed, expected, observed / expected if expected > 0 else np.nan, alert.p_value
        rows.append((ids, names, len(places), *times, *figures))
        shape = shapely.union_all(ground[places]).intersection(model.outline)
        shapes.append(shapely.multipolygons(simple_parts(shape, 2)))
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    table.insert(0, "rank", np.arange(1, len(table) + 1, dtype=np.int32))
    return GeoDataFrame(table, geometry=shapes, crs=model.conventions.crs)


def _course(found: list[Alert], cells: Floats, forecast: Floats, panel: Panel) -> pd.DataFrame:
    """Through the whole record: for the region, as rank zero, and for each alert's places."""
    parts, labels = [], panel.timeline.labels(panel.times)
    for rank, places in enumerate([np.arange(len(panel.xy)), *(alert.places for alert in found)]):
        own, tested = np.isin(panel.place, places), cells.shape[2]
        observed = np.bincount(panel.step[own], panel.rows.value[own], len(labels))
        values = {"observed": observed, "expected": np.full(len(labels), np.nan)}
        observed[-tested:], values["expected"][-tested:] = cells[:, places].sum(axis=1)
        if not rank:  # the region's own level is no standard for itself
            values["expected"][-tested:] = forecast.sum(axis=(0, 2))
        parts.append(pd.DataFrame({"rank": rank, "time": labels, **values}))
    return pd.concat(parts, ignore_index=True)


def _sentence(
    about: dict[str, Any], layer: GeoDataFrame, names: pd.Series, model: FittedModel
) -> str:
    what, kind = model.summary["value"] or "events", about["kind"]
    text = (
        f"No group of {kind}s had clearly more {what} than expected "
        f"{during(about['start'], about['end'])}."
    )
    if len(layer):
        top = layer.iloc[0]
        where = f"A patch of {count(len(names), kind)}" if kind == "cell" else some(names)
        amount = f"{top['observed']:,.0f} {what}"
        if not FAMILIES[model.conventions.family].counts:
            amount = f"{what} adding up to {rounded(top['observed'])}"
        text = (
            f"{where} had {amount} {during(top['start'], top['end'])}, where "
            f"{rounded(top['expected'])} were expected (p = {top['p_value']:.2g}, allowing for the "
            "whole search)."
        )
        if len(layer) > 1:
            text += f" That is the strongest of {len(layer):,} alerts."
    if (region := about["region"])["observed"] > region["upper"] and about["last"]:
        width = region["upper"] - region["lower"]
        observed, lower, upper = (
            rounded(region[n], width, 2) for n in ("observed", "lower", "upper")
        )
        text += f" The whole region's {observed} was above its forecast, of {lower} to {upper}."
    return text
