"""The cells and times of a stack of maps, north up."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from pyproj import CRS
from rasterio import Affine
from rasterio.features import rasterize
from shapely import MultiPolygon

from ..coordinates.timeline import Timeline
from ..core import limits
from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from .cf import axis_attributes, grid_mapping
from .times import round_up

TILE = 256  # cells along the side of a block
Window = tuple[slice, slice, slice]  # of time, y and x
_BLOCK_CELLS = 1 << 20

# Automatic maps share a budget of cells, so that a long series stays quick to write and animate.
_CUBE_BUDGET = 1_500_000
_CELLS_PER_MAP = (15_000, 150_000)
_SPARSEST = 25  # cells of the bounding box per cell of the budget, for scattered islands


@dataclass(frozen=True, eq=False)
class Frame:
    x: Floats  # cell centres, west to east
    y: Floats  # north to south
    times: Floats  # a single zero when there is no timeline
    cell_size: float
    inside: Mask  # (y, x): the centre lies in the region
    crs: CRS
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
        return _transform(self.x, self.y, self.cell_size)

    @property
    def block_shape(self) -> tuple[int, int, int]:
        """A tile of places by a run of times: a field locates its places once for all of them."""
        rows, columns = min(len(self.y), TILE), min(len(self.x), TILE)
        runs = -(-len(self.times) // (_BLOCK_CELLS // (rows * columns)))
        return -(-len(self.times) // runs), rows, columns

    @cached_property
    def places(self) -> Floats:
        """The centres (n, 2) of the cells inside the region, row by row."""
        rows, columns = np.nonzero(self.inside)
        return np.column_stack([self.x[columns], self.y[rows]])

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
            "y": ("y", self.y, axis_attributes("y") | {"axis": "Y"}),
            "x": ("x", self.x, axis_attributes("x") | {"axis": "X"}),
            "crs": ((), np.int32(0), mapping),
        }
        if self.timeline is not None:
            coordinates = {"time": ("time", *self.timeline.cf(self.times)), **coordinates}
        return xr.Dataset(coords=coordinates)


def make_frame(
    outline: MultiPolygon,
    crs: CRS,
    timeline: Timeline | None,
    times: Floats,
    cell_size: float | None = None,
) -> Frame:
    """A grid over the outline whose cell edges are multiples of the cell size."""
    if cell_size is not None and not 0 < cell_size < np.inf:
        raise InputError(f"--cell-size must be a number of metres above zero, not {cell_size}.")
    usual = _automatic_size(outline, len(times))
    size = float(cell_size or usual)
    advice = f"--cell-size is in metres, not degrees: {usual:g} would suit this region."
    west, south, east, north = np.array(outline.bounds) / size
    cells = max(east - west, 1) * max(north - south, 1)
    limits.MAP_TIMES.check(len(times), "Give fewer --times.")
    limits.MAP_CELLS.check(cells, advice)
    limits.CUBE_CELLS.check(cells * len(times), f"Give fewer --times, or larger cells. {advice}")
    x, y = _centres(west, east) * size, _centres(south, north)[::-1] * size
    burnt = rasterize([outline], (len(y), len(x)), transform=_transform(x, y, size), dtype="uint8")
    if not burnt.any():
        raise InputError(f"No cell of {size:g} m has its centre in the region. {advice}")
    return Frame(x, y, np.asarray(times, dtype=float), size, burnt.view(bool), crs, timeline)


def _automatic_size(outline: MultiPolygon, maps: int) -> float:
    area = max(outline.area, outline.envelope.area / _SPARSEST)
    cells = np.clip(_CUBE_BUDGET / maps, *_CELLS_PER_MAP)
    return round_up(np.sqrt(area / cells), (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8))


def _centres(low: float, high: float) -> Floats:
    # GDAL and MDAL need two centres along each axis to work out the cell size.
    return np.arange(np.floor(low), max(np.ceil(high), np.floor(low) + 2)) + 0.5


def _transform(x: Floats, y: Floats, size: float) -> Affine:
    return Affine(size, 0, float(x[0]) - size / 2, 0, -size, float(y[0]) + size / 2)
