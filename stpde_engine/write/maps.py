"""Streams a model's maps into all their files at once, so each block is evaluated once."""

from pathlib import Path
from typing import Any

import numpy as np

from ..core.atomic import free_space
from ..core.errors import InputError
from ..core.limits import in_bytes
from ..core.reporter import Reporter
from ..core.workers import Workers
from ..fitted.band import Band
from ..fitted.cube import blocks
from ..fitted.frame import Frame
from ..fitted.model import FittedModel
from ..fitted.plausibility import (
    note_small_rates,
    unsuited_threshold,
    warn_of_far_threshold,
    warn_of_negative_maps,
)
from ..fitted.quantities import describe, provenance, refuse_empty
from ..options.outputs import MapOptions
from .map_files import Ranges, map_files

_ALSO_GEOTIFF = ("estimate", "std_error", "exceedance", "change", "change_std_error")
_LEAST_BYTES_PER_CELL = 4  # over all files: smooth maps compress to about twice this


def write_maps(
    folder: Path,
    model: FittedModel,
    frame: Frame,
    options: MapOptions,
    workers: Workers,
    reporter: Reporter,
    band: Band | None = None,
) -> Ranges:
    """Write field.nc and the GeoTIFFs, or field.zarr. Returns each variable's range."""
    path = folder / ("field.zarr" if options.format == "zarr" else "field.nc")
    attributes = provenance(model, frame.times, reporter)
    total, negative, filled = sum(1 for _ in frame.windows()), 0, 0
    reporter.progress(0, "Drawing the maps")
    with map_files(path, frame, describe(model, options), attributes, _ALSO_GEOTIFF) as files:
        drawn = blocks(model, frame, options, band, workers)
        for done, (window, maps) in enumerate(drawn, start=1):
            files.write(window, maps)
            negative += int(np.count_nonzero(maps["estimate"] < 0))
            filled += int(np.count_nonzero(np.isfinite(maps["estimate"])))
            if (np.isnan(maps["std_error"]) & ~np.isnan(maps["estimate"])).any():
                reporter.warn("Some cells have an estimate but no standard error or interval.")
            reporter.progress(done / total, "Drawing the maps")
    refuse_empty(filled > 0)
    extremes = files.ranges["estimate"]
    warn_of_negative_maps(model, negative / filled, extremes[0], reporter)
    note_small_rates(model, extremes[1], reporter)
    if unsuited := unsuited_threshold(options.threshold, model):
        reporter.warn(unsuited)
    else:
        warn_of_far_threshold(options.threshold, files.ranges.get("exceedance"), extremes, reporter)
    return files.ranges


def about_maps(
    model: FittedModel, frame: Frame, threshold: float | None, ranges: Ranges
) -> dict[str, Any]:
    """The `maps` of a summary."""
    return {
        "times": frame.labels,
        "time_unit": frame.timeline and frame.timeline.unit,
        "n_forecast": model.outside_period(frame.times)[1],
        "cell_size": frame.cell_size,
        "crs": frame.crs.name,
        "threshold": threshold,
        "held_covariates": list(model.held_covariates),
        "ranges": ranges,
    }


def check_room(folder: Path, frame: Frame, copies: int = 1) -> None:
    needed = (
        float(np.count_nonzero(frame.inside)) * len(frame.times) * copies * _LEAST_BYTES_PER_CELL
    )
    free = free_space(folder)
    if needed > free:
        raise InputError(
            f"The maps need at least {in_bytes(needed)}, and the disk has {in_bytes(free)} free. "
            "Make room, or give a larger --cell-size or fewer --times."
        )
