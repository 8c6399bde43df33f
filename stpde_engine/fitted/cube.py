"""Evaluates a model over a frame, one block at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..core import limits
from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.reporter import Reporter
from ..core.workers import LOCAL, Workers
from ..options.outputs import MapOptions
from .band import Band, band_over
from .frame import Frame, Window
from .model import FittedModel
from .quantities import describe, evaluate, provenance

Task = tuple[FittedModel, MapOptions, Band | None]


def blocks(
    model: FittedModel,
    frame: Frame,
    options: MapOptions,
    band: Band | None,
    workers: Workers = LOCAL,
) -> Iterator[tuple[Window, dict[str, Floats]]]:
    """Each window that meets the region, with its maps (time, y, x) by variable."""
    crops = (frame.crop(window) for window in frame.windows())
    maps = workers.map(_maps, _task(model, options, band), crops)
    return zip(frame.windows(), maps, strict=True)


def grid(
    model: FittedModel, frame: Frame, options: MapOptions, reporter: Reporter, *, lazy: bool
) -> xr.Dataset:
    variables = describe(model, options)
    if not lazy:
        limits.CELLS_IN_MEMORY.check(math.prod(frame.shape), "Use lazy=True, or larger cells.")
    band = band_over(model, frame, reporter) if options.simultaneous else None
    cubes = (_lazy if lazy else _eager)(_task(model, options, band), frame, list(variables))
    about = provenance(model, frame.times, reporter)
    dataset = frame.coordinates().assign_attrs(about)
    for name, attributes in variables.items():
        cube = cubes[name][0] if frame.timeline is None else cubes[name]
        dataset[name] = xr.Variable(frame.dims, cube, attributes, {"grid_mapping": "crs"})
    if frame.timeline is not None and frame.timeline.has_dates:
        dataset = dataset.assign_coords(time=frame.timeline.dates(frame.times))
    return dataset


def _task(model: FittedModel, options: MapOptions, band: Band | None) -> Task:
    return model.without_rows(), options, band  # the rows need not travel to a cluster


def _maps(task: Task, frame: Frame) -> dict[str, Floats]:
    model, options, band = task
    values = evaluate(model, frame.places, frame.times, options, band)
    return {name: frame.spread(values[name]) for name in values}


def _eager(task: Task, frame: Frame, names: list[str]) -> dict[str, Any]:
    model, options, band = task
    cubes = {name: np.full(frame.shape, np.nan, dtype=np.float32) for name in names}
    for window, maps in blocks(model, frame, options, band):
        for name in names:
            cubes[name][window] = maps[name]
    return cubes


def _lazy(task: Task, frame: Frame, names: list[str]) -> dict[str, Any]:
    try:
        import dask
        import dask.array as da
    except ImportError:
        raise InputError('A lazy grid needs Dask: pip install "stpde[dask]".') from None
    shape, chunks = (len(names), *frame.shape), (len(names), *frame.block_shape)
    stack = da.map_blocks(
        _stacked,
        dask.delayed(_Source(task, frame), traverse=False),
        chunks=da.core.normalize_chunks(chunks, shape),
        meta=np.empty((0, 0, 0, 0), dtype=np.float32),
    )
    return dict(zip(names, stack, strict=True))


class _Source:
    """Not a tuple or a dataclass, which Dask would take apart."""

    def __init__(self, task: Task, frame: Frame) -> None:
        self.task, self.frame = task, frame


def _stacked(source: _Source, block_info: Any = None) -> Floats:
    _, run, y, x = (slice(*ends) for ends in block_info[None]["array-location"])
    frame = source.frame.crop((run, y, x))
    if not frame.inside.any():
        return np.full(block_info[None]["chunk-shape"], np.nan, dtype=np.float32)
    return np.stack(list(_maps(source.task, frame).values()))
