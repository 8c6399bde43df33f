"""`stpde summarise`: a period's mean, trend and hot spots, and the means and totals of zones."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr
from geopandas import GeoDataFrame

from ..core.errors import InputError
from ..core.netcdf import open_dataset
from ..core.reporter import Reporter
from ..core.wording import count
from ..core.workers import Workers, open_workers
from ..fitted.answers.dependence import Dependence
from ..fitted.answers.draws import VALUES_AT_ONCE, run_draws
from ..fitted.answers.on_lines import reach_patterns, with_lines_inside
from ..fitted.answers.people import over_people
from ..fitted.answers.period import TREND, Period
from ..fitted.answers.place_rows import site_places, zone_places
from ..fitted.answers.sites import SiteCourses, has_counts
from ..fitted.answers.span import Span, readable_unit, trend_unit
from ..fitted.answers.zone_rows import check_zones, zone_rows, zone_values
from ..fitted.answers.zones import ZoneMeans, zone_tallies
from ..fitted.areas import Areas
from ..fitted.frame import Frame
from ..fitted.model import FittedModel
from ..fitted.plausibility import unsuited_threshold, warn_of_far_threshold
from ..fitted.quantities import provenance
from ..options.declare import flag
from ..options.outputs import GridOptions, LabelOptions, WorkerOptions
from ..options.summarise import SummariseOptions
from ..read.zones import read_zones
from ..write.districts import ranges_of
from ..write.framing import frame_over
from ..write.layers import write_region
from ..write.maps import about_maps
from ..write.network import write_reaches
from ..write.patterns import write_patterns
from ..write.report import write_patterns_report
from ..write.summary import write_summary
from ..write.table import write_table
from .job import Job
from .model import Model
from .summarise_text import summarise_text

_FROM_THE_FIT = ("model", "family", "value", "quantity", "title", "units", "n_observations")
Layers = tuple[GeoDataFrame | None, GeoDataFrame | None]  # of zones, and of places


@dataclass(frozen=True)
class Patterns:
    """What `summarise` found: the content of summary.json, patterns.nc and the two layers."""

    summary: dict[str, Any]
    maps: xr.Dataset | None  # None with `zones_only`
    zones: GeoDataFrame | None
    places: GeoDataFrame | None = None


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    model = Model.load(job[SummariseOptions].model)
    with open_workers(job[WorkerOptions].scheduler) as workers:
        summary = _write(job, model, folder, workers, reporter)[0]
    return summary | {"text": summarise_text(summary)}


def summarise(
    job: Job, folder: Path | None, reporter: Reporter, model: FittedModel | None = None
) -> Patterns:
    """For Python, where the model may be at hand and the files may not be wanted."""
    model = model or Model.load(job[SummariseOptions].model)
    with TemporaryDirectory() as scratch, open_workers(job[WorkerOptions].scheduler) as workers:
        target = folder or Path(scratch)
        summary, layers = _write(job, model, target, workers, reporter, report=folder is not None)
        if job[SummariseOptions].zones_only:
            return Patterns(summary, None, *layers)
        with open_dataset(target / "patterns.nc", decode_coords="all") as maps:
            return Patterns(summary, maps.load(), *layers)


def _write(
    job: Job,
    model: FittedModel,
    folder: Path,
    workers: Workers,
    reporter: Reporter,
    *,
    report: bool = True,
) -> tuple[dict[str, Any], Layers]:
    options, model = _checked(job), model.relabelled(job[LabelOptions])
    model = model.with_own_covariates()
    threshold = model.threshold_or_usual(options.threshold)
    if unsuited := unsuited_threshold(threshold, model):
        raise InputError(unsuited)
    span, baseline = _spans(options, model, reporter)
    per, length = trend_unit(model, options.per)
    period = Period.of(model, span.times, baseline.times if baseline else None, length)
    grid, conventions = replace(job[GridOptions], times=()), model.conventions
    frame = frame_over(
        model.outline, conventions.crs, conventions.timeline, span.times, grid, reporter
    )
    periods = {"period": span.text, "baseline": baseline.text if baseline else None}
    attributes = provenance(model, period.times, reporter) | {n: t for n, t in periods.items() if t}
    zones = _zones(options, model, frame, reporter)

    model = model.with_totals_checked(reporter)
    tallies = []
    if zones is not None:
        tallies = zone_tallies(model, period, zones.inside[zones.in_region], threshold)
    probes = [] if options.zones_only else [Dependence(model, period)]
    run_draws(model, period.times, [*probes, *tallies], workers, reporter.part(0.05, 0.5))
    if zones is None:
        rows, places = None, _of_sites(model, period, frame, span, threshold, workers, reporter)
    else:
        rows, places = _of_zones(model, period, frame, zones, tallies, threshold, workers, reporter)

    summary = {name: model.summary.get(name) for name in _FROM_THE_FIT}
    summary["relative_risk"] = model.summary.get("relative_risk", False)
    summary |= periods | {"threshold": threshold, "zones": None, "places": None}
    summary["trend_per"] = per if period.weights[TREND].any() else None
    if summary["trend_per"] and summary["model"] == "kriging":
        reporter.note(
            "Kriging does not allow for lasting local trends. Where there are some, a trend's "
            "interval is too narrow between the stations. A model from stpde fit allows for them."
        )
    ranges = dict[str, list[float]]()
    if zones is not None and rows is not None:
        write_table(folder / "zones.gpkg", rows)
        seen = ranges_of(rows)
        summary["zones"] = {"n_zones": len(zones), "ranges": seen}
        if not probes:
            warn_of_far_threshold(
                options.threshold, seen.get("exceedance"), seen["estimate"], reporter
            )
    if places is not None:
        write_table(folder / "places.gpkg", places)
        summary["places"] = _about_places(places, are_zones=zones is not None)
    if probes:
        drawing = reporter.part(0.7, 0.9)
        found, ranges = write_patterns(
            folder, model, frame, probes[0], per, threshold, attributes, workers, drawing
        )
        warn_of_far_threshold(
            options.threshold, ranges.get("time_above"), probes[0].extremes, reporter
        )
        write_region(folder / "region.gpkg", model.outline, model.conventions.crs)
        summary |= found
        if (network := conventions.network) is not None:
            lines = reach_patterns(model, network, frame, probes[0], threshold)
            summary |= write_reaches(folder, network, lines, first="mean")
    if summary["trend_per"]:
        trends = ranges.get("trend") or (summary["places"] or {}).get("ranges", {}).get(
            "trend", [0]
        )
        shown = readable_unit(per, float(np.ptp(span.times)), max(map(abs, trends)))
        unit, factor = (per, 1.0) if options.per else shown
        summary["trend_shown"] = {"per": unit, "factor": factor}
    summary |= {"maps": about_maps(model, frame, threshold, ranges), **reporter.messages}
    write_summary(folder / "summary.json", summary)
    if report and probes:
        reporter.progress(0.9, "Writing the report")
        write_patterns_report(folder / "report.html", model, summary, rows, places)
    return summary, (rows, places)


def _of_sites(
    model: FittedModel,
    period: Period,
    frame: Frame,
    span: Span,
    threshold: float | None,
    workers: Workers,
    reporter: Reporter,
) -> GeoDataFrame | None:
    if (record := model.record) is None:
        reporter.note("An earlier stpde made this model. Fit again for places.gpkg.")
    if record is None or not record.has_fixed_places:
        return None
    if len(record.places) * len(period.times) > VALUES_AT_ONCE:
        reporter.warn("There are too many places and times for places.gpkg. Give fewer --times.")
        return None
    sites = SiteCourses(model, record, period, workers)
    return site_places(sites, frame, span.every, threshold, reporter.part(0.5, 0.7))


def _of_zones(
    model: FittedModel,
    period: Period,
    frame: Frame,
    zones: Areas,
    tallies: list[ZoneMeans],
    threshold: float | None,
    workers: Workers,
    reporter: Reporter,
) -> Layers:
    reporter.progress(0.5, "Summing over the zones")
    found = zone_values(tallies)
    found |= over_people(model, zones.inside[zones.in_region], period.times, threshold)
    if model.record is not None and has_counts(model):
        sites = SiteCourses(model, model.record, period, workers)
        holding = zones.inside if model.conventions.network is None else zones.shapes
        found |= sites.counts(holding[zones.in_region], reporter.part(0.55, 0.7))
    own = {name: values[period.own] for name, values in found.items()}
    rows = zone_rows(model, frame, zones, own, reporter)
    return rows, zone_places(zones, period, frame, tallies, found)


def _about_places(places: GeoDataFrame, *, are_zones: bool) -> dict[str, Any]:
    points, areas = places.geom_type == "Point", places.geom_type.str.endswith("Polygon")
    kind = "station" if points.all() else "district" if areas.all() else "place"
    ranges = ranges_of(places, first="mean")
    return {"kind": "zone" if are_zones else kind, "n_places": len(places), "ranges": ranges}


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


def _spans(
    options: SummariseOptions, model: FittedModel, reporter: Reporter
) -> tuple[Span, Span | None]:
    span = Span.of(model, options.times, "--times", reporter)
    if not options.baseline:
        return span, None
    baseline = Span.of(model, options.baseline, "--baseline", reporter)
    if np.array_equal(span.times, baseline.times):
        raise InputError(
            f"--baseline is the period itself, {span.text}. Give the later times as --times."
        )
    if (shared := np.isin(baseline.times, span.times)).any():
        reporter.note(
            f"The period holds {count(shared.sum(), 'time')} of the baseline, which makes the "
            "difference smaller. To keep them apart, give --times."
        )
    return span, baseline


def _zones(
    options: SummariseOptions, model: FittedModel, frame: Frame, reporter: Reporter
) -> Areas | None:
    if options.zones is None:
        return None
    read = read_zones(options.zones, options.zones_crs, model.conventions, model.outline, reporter)
    zones = Areas.within(model.outline, read.shapes, read.labels)
    if model.conventions.network is not None:
        zones = with_lines_inside(zones, model.conventions.network)
    check_zones(zones, read.name, frame.times, model, reporter)
    return zones
