"""`stpde summarise`: a period's mean, trend and hot spots, and the means and totals of zones."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr
from geopandas import GeoDataFrame

from ..core import limits
from ..core.errors import InputError
from ..core.netcdf import open_dataset
from ..core.reporter import Reporter
from ..fitted.answers.dependence import Dependence
from ..fitted.answers.draws import run_draws
from ..fitted.answers.period import Period
from ..fitted.answers.zone_rows import check_zones, zone_rows
from ..fitted.answers.zones import zone_tallies
from ..fitted.areas import Areas
from ..fitted.frame import Frame
from ..fitted.model import FittedModel
from ..fitted.plausibility import unsuited_threshold, warn_of_far_threshold
from ..fitted.quantities import provenance
from ..fitted.times import whole_spans
from ..options.declare import flag
from ..options.outputs import GridOptions, LabelOptions
from ..options.summarise import SummariseOptions
from ..read.zones import read_zones
from ..write.districts import ranges_of
from ..write.framing import frame_of
from ..write.layers import write_region
from ..write.maps import about_maps
from ..write.patterns import write_patterns
from ..write.report import write_patterns_report
from ..write.summary import write_summary
from ..write.table import write_table
from .job import Job
from .model import Model
from .summarise_text import summarise_text

_FROM_THE_FIT = ("model", "family", "value", "quantity", "title", "units", "n_observations")
_UNEVEN = 5  # times the usual step: a longer gap is more than a weekend or a lost reading


@dataclass(frozen=True)
class Patterns:
    """What `summarise` found: the content of summary.json, patterns.nc and zones.gpkg."""

    summary: dict[str, Any]
    maps: xr.Dataset | None  # None with `zones_only`
    zones: GeoDataFrame | None


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    summary = _write(job, Model.load(job[SummariseOptions].model), folder, reporter)[0]
    return summary | {"text": summarise_text(summary)}


def summarise(
    job: Job, folder: Path | None, reporter: Reporter, model: FittedModel | None = None
) -> Patterns:
    """For Python, where the model may be at hand and the files may not be wanted."""
    model = model or Model.load(job[SummariseOptions].model)
    with TemporaryDirectory() as scratch:
        target = folder or Path(scratch)
        summary, zones = _write(job, model, target, reporter, report=folder is not None)
        if job[SummariseOptions].zones_only:
            return Patterns(summary, None, zones)
        with open_dataset(target / "patterns.nc", decode_coords="all") as maps:
            return Patterns(summary, maps.load(), zones)


def _write(
    job: Job, model: FittedModel, folder: Path, reporter: Reporter, *, report: bool = True
) -> tuple[dict[str, Any], GeoDataFrame | None]:
    options, model = _checked(job), model.relabelled(job[LabelOptions])
    threshold = model.threshold_or_usual(options.threshold)
    if unsuited := unsuited_threshold(threshold, model):
        raise InputError(unsuited)
    spans = whole_spans(options.times, model.conventions.timeline, model.times)
    frame = frame_of(model, replace(job[GridOptions], times=spans), reporter)
    period = _period(model, frame, reporter)
    attributes = provenance(model, frame.times, reporter) | ({"period": period} if period else {})
    zones = _zones(options, model, frame, reporter)

    tallies = (
        [] if zones is None else zone_tallies(model, frame.times, zones.inside[zones.in_region])
    )
    probes = [] if options.zones_only else [Dependence(model, Period.of(model, frame.times))]
    run_draws(model, frame.times, [*probes, *tallies], reporter.part(0.05, 0.65))

    summary = {name: model.summary.get(name) for name in _FROM_THE_FIT}
    summary["relative_risk"] = model.summary.get("relative_risk", False)
    summary |= {"period": period, "threshold": threshold, "zones": None}
    rows, ranges = None, dict[str, list[float]]()
    if zones is not None:
        reporter.progress(0.65, "Summing over the zones")
        rows = zone_rows(model, frame, zones, tallies, threshold, reporter)
        write_table(folder / "zones.gpkg", rows)
        seen = ranges_of(rows)
        summary["zones"] = {"n_zones": len(zones), "ranges": seen}
        if not probes:
            warn_of_far_threshold(
                options.threshold, seen.get("exceedance"), seen["estimate"], reporter
            )
    if probes:
        drawing = reporter.part(0.7, 0.9)
        found, ranges = write_patterns(
            folder, model, frame, probes[0], threshold, attributes, drawing
        )
        warn_of_far_threshold(
            options.threshold, ranges.get("time_above"), probes[0].extremes, reporter
        )
        write_region(folder / "region.gpkg", model.outline, model.conventions.crs)
        summary |= found
    summary |= {"maps": about_maps(model, frame, threshold, ranges), **reporter.messages}
    write_summary(folder / "summary.json", summary)
    if report and probes:
        reporter.progress(0.9, "Writing the report")
        write_patterns_report(folder / "report.html", model, summary, rows)
    return summary, rows


def _checked(job: Job) -> SummariseOptions:
    options = job[SummariseOptions]
    for name in ("zones_only", "zones_crs"):
        if getattr(options, name) and options.zones is None:
            raise InputError(f"{flag(name)} needs --zones, the polygons to summarise over.")
    for name in ("cell_size", "like"):
        if options.zones_only and name in job.options:
            raise InputError(
                f"--zones-only writes no maps, so {flag(name)} has no effect. Leave it out."
            )
    return options


def _period(model: FittedModel, frame: Frame, reporter: Reporter) -> str:
    """The period in words, if it is one that the model can speak of."""
    times, labels = frame.times, frame.labels
    limits.PERIOD_TIMES.check(len(times), "Give --times a longer step, or a shorter period.")
    text = " to ".join(dict.fromkeys(labels[:1] + labels[-1:]))
    if sum(model.outside_period(times)) == len(times) and not model.forecasts:
        raise InputError(
            f"--times: {text} lies wholly outside the observed period, {model.period_text}, and "
            "this model does not forecast. Give times within it."
        )
    steps = np.diff(times)
    if len(steps) and steps.max() > _UNEVEN * np.median(steps):
        reporter.note(
            "The times are unevenly spaced, and each counts the same. For a mean over the whole "
            "period, gaps included, give --times as first..last..step."
        )
    return text


def _zones(
    options: SummariseOptions, model: FittedModel, frame: Frame, reporter: Reporter
) -> Areas | None:
    if options.zones is None:
        return None
    read = read_zones(options.zones, options.zones_crs, model.conventions, model.outline, reporter)
    zones = Areas.within(model.outline, read.shapes, read.labels)
    check_zones(zones, read.name, frame.times, model, reporter)
    return zones
