"""`stpde simulate`: random fields from a fitted model or a covariance, and correlation maps."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from .. import __version__
from ..coordinates.dates import read_times
from ..coordinates.timeline import Timeline
from ..core.errors import InputError
from ..core.reporter import Reporter
from ..core.wording import count
from ..core.workers import open_workers
from ..fitted.frame import Frame
from ..fitted.quantities import provenance
from ..fitted.simulation import Conditional, Source, Unconditional
from ..options.declare import flag
from ..options.inputs import OutlineOptions, RegionOptions
from ..options.kriging import CovarianceOptions
from ..options.outputs import GridOptions, WorkerOptions
from ..options.simulation import SimulationOptions
from ..read.region import read_region
from ..write.framing import frame_of, frame_over
from ..write.simulation import write_correlations, write_draws
from ..write.summary import write_summary
from .anchor import read_anchor
from .job import Job
from .model import Model

Setting = tuple[Source, Frame, shapely.MultiPolygon, dict[str, str]]


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    options = job[SimulationOptions]
    prepare = _from_covariance if options.model is None else _from_model
    source, frame, outline, attributes = prepare(job, reporter)
    anchor = read_anchor(options, frame, outline)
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
    drawn = count(options.realizations, "realization")
    return summary | {"text": f"Drew {drawn} of {attributes['title']}{times}."}


def _from_model(job: Job, reporter: Reporter) -> Setting:
    if clashing := job.changed(OutlineOptions, CovarianceOptions):
        raise InputError(
            f"{flag(clashing[0])} does not go with a fitted model, which brings its own region and "
            "covariance. Leave out one or the other."
        )
    model = Model.load(job[SimulationOptions].model)
    frame = frame_of(model, job[GridOptions], reporter)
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
    if grid.times:
        ends = [end.strip() for text in grid.times for end in text.split("..")[:2]]
        timeline = Timeline.of(read_times(pd.Series(ends), "auto", "--times"))
    frame = frame_over(
        region.outline, crs, timeline, np.zeros(0 if grid.times else 1), grid, reporter
    )
    attributes = {
        "title": "a Gaussian random field",
        "source": f"stpde {__version__}",
        "history": f"stpde: unconditional draws, {', '.join(job[CovarianceOptions].parameters)}",
    }
    return Unconditional(job[CovarianceOptions]), frame, region.outline, attributes
