"""The cells and times of a stack of maps, north up."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from pyproj import CRS
from rasterio import Affine

from ..coordinates.crs import transform_xy
from ..coordinates.timeline import Timeline
from ..core.arrays import Floats, Mask
from ..core.lazy import cached_property
from .cf import axis_attributes, grid_mapping

TILE = 256  # cells along the side of a block
Window = tuple[slice, slice, slice]  # of time, y and x
_BLOCK_CELLS = 1 << 20


@dataclass(frozen=True, eq=False)
class Frame:
    x: Floats  # cell centres, west to east
    y: Floats  # north to south
    times: Floats  # a single zero when there is no timeline
    cell_size: float  # the height of a cell, in metres
    steps: tuple[float, float]  # its width and height, in the units of `crs`
    inside: Mask  # (y, x): the centre lies in the region
    crs: CRS  # of the maps
    model_crs: CRS
    timeline: Timeline | None

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.times), len(self.y), len(self.x)

    @property
    def dims(self) -> tuple[str, ...]:
        return ("y", "x") if self.timeline is None else ("time", "y", "x")

    @property
    def labels(self) -> list[str]:
        return [] if self.timeline is None else self.timeline.labels(self.times)

    @property
    def transform(self) -> Affine:
        (width, height), x, y = self.steps, float(self.x[0]), float(self.y[0])
        return Affine(width, 0, x - width / 2, 0, -height, y + height / 2)

    @property
    def timeless(self) -> Frame:
        """The same cells, for a single map."""
        return replace(self, times=np.zeros(1), timeline=None)

    @property
    def block_shape(self) -> tuple[int, int, int]:
        """A tile of places by a run of times: a field locates its places once for all of them."""
        rows, columns = min(len(self.y), TILE), min(len(self.x), TILE)
        runs = -(-len(self.times) // (_BLOCK_CELLS // (rows * columns)))
        return -(-len(self.times) // runs), rows, columns

    @cached_property
    def places(self) -> Floats:
        """The centres (n, 2) of the cells inside the region, row by row, in the model's CRS."""
        rows, columns = np.nonzero(self.inside)
        centres = np.column_stack([self.x[columns], self.y[rows]])
        return transform_xy(centres, self.crs, self.model_crs)

    def spread(self, values: Floats) -> Floats:
        """Values at `places` (..., n) as maps (..., y, x), missing outside the region."""
        maps = np.full((*values.shape[:-1], *self.inside.shape), np.nan, dtype=np.float32)
        maps[np.broadcast_to(self.inside, maps.shape)] = values.astype("f4", order="C").ravel()
        return maps

    def windows(self) -> Iterator[Window]:
        """The blocks that meet the region."""
        times, rows, columns = (
            [slice(start, min(start + step, size)) for start in range(0, size, step)]
            for size, step in zip(self.shape, self.block_shape, strict=True)
        )
        tiles = [(y, x) for y in rows for x in columns if self.inside[y, x].any()]
        return ((run, y, x) for run in times for y, x in tiles)

    def crop(self, window: Window) -> Frame:
        run, y, x = window
        inside = self.inside[y, x]
        return replace(self, x=self.x[x], y=self.y[y], times=self.times[run], inside=inside)

    def coordinates(self) -> xr.Dataset:
        """The CF coordinates and grid mapping, with time still encoded as numbers."""
        mapping = grid_mapping(self.crs)
        mapping["GeoTransform"] = " ".join(map(str, self.transform.to_gdal()))
        coordinates = {
            "y": ("y", self.y, axis_attributes("y", self.crs) | {"axis": "Y"}),
            "x": ("x", self.x, axis_attributes("x", self.crs) | {"axis": "X"}),
            "crs": ((), np.int32(0), mapping),
            # Where rioxarray looks once arithmetic has dropped a variable's `grid_mapping`.
            "spatial_ref": ((), np.int32(0), mapping),
        }
        if self.timeline is not None:
            coordinates = {"time": ("time", *self.timeline.cf(self.times)), **coordinates}
        return xr.Dataset(coords=coordinates)
