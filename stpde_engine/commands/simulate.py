"""`stpde simulate`: random fields from a fitted model or a covariance, and correlation maps."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from .. import __version__
from ..coordinates.crs import crs_name, looks_like_degrees, parse_crs, transform_xy
from ..coordinates.dates import read_times
from ..coordinates.timeline import Timeline
from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.observations import Support
from ..core.reporter import Reporter
from ..core.workers import open_workers
from ..model.frame import Frame, make_frame
from ..model.model import Model
from ..model.quantities import provenance
from ..model.simulation import Conditional, Source, Unconditional
from ..model.times import chosen_times
from ..options.inputs import OutlineOptions, RegionOptions
from ..options.kriging import CovarianceOptions
from ..options.outputs import GridOptions, WorkerOptions
from ..options.simulation import SimulationOptions
from ..read.region import read_region
from ..write.simulation import write_correlations, write_draws
from ..write.summary import write_summary
from .job import Job

Setting = tuple[Source, Frame, shapely.MultiPolygon, dict[str, str]]


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    options = job[SimulationOptions]
    prepare = _from_covariance if options.model is None else _from_model
    source, frame, outline, attributes = prepare(job, reporter)
    anchor = _anchor(options, frame, outline)
    correlations: list[str] = []
    with open_workers(job[WorkerOptions].scheduler) as workers:
        if anchor is not None:
            path = folder / "correlation.nc"
            correlations = write_correlations(path, source, frame, anchor, workers, reporter)
        path, drawing = folder / "simulation.nc", reporter.part(0.1, 1)
        write_draws(path, source, frame, options, attributes, workers, drawing)
    summary = {
        "conditional": options.model is not None,
        "quantity": attributes["title"],
        "realizations": options.realizations,
        "seed": options.seed,
        "correlations": correlations,
        "maps": {"times": frame.labels, "cell_size": frame.cell_size, "crs": frame.crs.to_string()},
        **reporter.messages,
    }
    write_summary(folder / "summary.json", summary)
    times = f" at {len(frame.times):,} times" if len(frame.times) > 1 else ""
    drawn = f"{options.realizations:,} realization{'s' if options.realizations > 1 else ''}"
    return summary | {"text": f"Drew {drawn} of {attributes['title']}{times}."}


def _from_model(job: Job, reporter: Reporter) -> Setting:
    for group in (OutlineOptions, CovarianceOptions):
        for name in (item.name for item in fields(group)):
            if job.options.get(name, default := getattr(group(), name)) != default:
                raise InputError(
                    f"--{name.replace('_', '-')} does not go with a fitted model, which brings its "
                    "own region and covariance. Leave out one or the other."
                )
    model, grid = Model.load(job[SimulationOptions].model), job[GridOptions]
    frame = model.frame(grid.cell_size, grid.times)
    attributes = provenance(model, frame.times, reporter)
    return Conditional(model), frame, model.outline, attributes


def _from_covariance(job: Job, reporter: Reporter) -> Setting:
    if job[RegionOptions].domain is None:
        raise InputError(
            "Give a model.nc to draw from, or else a region (--domain) and a covariance "
            "(--parameters, such as sill=1,range=5000)."
        )
    region, crs = read_region(job[RegionOptions], reporter)
    grid, timeline = job[GridOptions], None
    times: Floats = np.zeros(1)
    if grid.times:
        ends = [end.strip() for text in grid.times for end in text.split("..")[:2]]
        timeline = Timeline.of(read_times(pd.Series(ends), "auto", "--times"))
        times = chosen_times(grid.times, timeline, np.empty(0))
    frame = make_frame(region.outline, crs, timeline, times, grid.cell_size)
    attributes = {
        "title": "a Gaussian random field",
        "source": f"stpde {__version__}",
        "history": f"stpde: unconditional draws, {', '.join(job[CovarianceOptions].parameters)}",
    }
    return Unconditional(job[CovarianceOptions]), frame, region.outline, attributes


def _anchor(options: SimulationOptions, frame: Frame, outline: shapely.Geometry) -> Support | None:
    if options.anchor is None:
        if options.anchor_time or options.anchor_crs:
            raise InputError("--anchor-time and --anchor-crs need a place: give --anchor X,Y.")
        return None
    place = _place(options.anchor, options.anchor_crs, frame, outline)
    time = frame.times[[len(frame.times) // 2]]
    if options.anchor_time is not None:
        if frame.timeline is None:
            raise InputError("--anchor-time was given, but the maps have no time.")
        time = frame.timeline.parse(options.anchor_time, "--anchor-time")
    return Support(place, time)


def _place(text: str, crs: str | None, frame: Frame, outline: shapely.Geometry) -> Floats:
    # QGIS writes a place that was clicked as "x,y [EPSG:4326]".
    numbers, _, code = text.rstrip("] ").partition("[")
    try:
        x, y = map(float, numbers.replace(",", " ").split())
    except ValueError:
        raise InputError(f"--anchor must be a place as X,Y, not '{text}'.") from None
    xy, named = np.array([[x, y]]), code or crs
    systems = [parse_crs(named, "--anchor-crs") if named else frame.crs]
    if not named and frame.crs.geodetic_crs and looks_like_degrees(xy).all():
        systems.insert(0, parse_crs("EPSG:4326"))
    for system in systems:
        place = transform_xy(xy, system, frame.crs)
        if shapely.dwithin(outline, shapely.points(place[0]), frame.cell_size):
            return place
    raise InputError(
        f"--anchor {x:.12g},{y:.12g} lies outside the region, taken in {crs_name(systems[0])}. "
        "Give east before north, or name its CRS with --anchor-crs."
    )
