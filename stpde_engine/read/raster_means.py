"""A raster's values at points, over areas and over time, as weighted means of its cells."""

from collections.abc import Callable

import numpy as np
import shapely
from pyproj import CRS
from scipy import sparse

from ..coordinates.crs import transform_xy
from ..coordinates.shapes import densify
from ..coordinates.timeline import Timeline
from ..core.arrays import Floats, Ints, Shapes
from ..core.errors import InputError
from ..core.population import Population
from .cf.calendars import spans_in
from .raster import Raster

_MOMENT = 1e-7  # the length of an instant: longer than rounding errors in days or years
_AREA_SAMPLES = 4000
_EVERY_CELL_UP_TO = 40_000


class Sampler:
    """The cells under some places, which are points except where there is a polygon."""

    def __init__(
        self,
        raster: Raster,
        crs: CRS,
        xy: Floats,
        polygons: Shapes | None = None,
        population: Population | None = None,
        *,
        nearest: bool = False,
    ) -> None:
        self.raster, self._crs = raster, crs
        geographic = raster.crs is not None and raster.crs.is_geographic
        self._turn = 360 / abs(raster.transform[0, 0]) if geographic else 0  # in columns
        areal = np.zeros(len(xy), bool) if polygons is None else ~shapely.is_missing(polygons)
        pieces = [self._around(np.flatnonzero(~areal), self._pixels(xy[~areal]), nearest)]
        if polygons is not None and population is not None:
            cut = population.pieces(polygons[areal])
            piece, cell, _ = self._around(np.arange(len(cut.xy)), self._pixels(cut.xy), True)
            pieces.append((np.flatnonzero(areal)[cut.polygon[piece]], cell, cut.share[piece]))
        elif polygons is not None:
            pieces += [
                self._under(place, polygons[place]) for place in np.flatnonzero(areal).tolist()
            ]
        place, cell, weight = (np.concatenate(column) for column in zip(*pieces, strict=True))
        self._cells, column = np.unique(cell, return_inverse=True)
        self._weights = sparse.csr_array((weight, (place, column)), (len(xy), len(self._cells)))

    def cell_values(self, layer: int) -> Floats:
        return self.raster.values(layer, self._cells)

    def mean(self, layer: int, encode: Callable[[Floats], Floats]) -> Floats:
        """Each place's mean of the columns that `encode` makes of the cells that have data."""
        values = self.cell_values(layer)
        known = ~np.isnan(values)
        total = self._weights @ known.astype(float)
        columns = np.where(known[:, None], encode(values), 0.0)
        return self._weights @ columns / np.where(total > 1e-9, total, np.nan)[:, None]

    def _pixels(self, xy: Floats) -> Floats:
        """Places as (column, row), counted in cells from the raster's corner."""
        raster = self.raster
        xy = transform_xy(xy, self._crs, raster.crs or self._crs).copy()
        if self._turn and np.isfinite(xy).all():
            xy[:, 0] = np.unwrap(xy[:, 0], period=360)  # keeps a polygon on the seam whole
        return (xy - raster.transform[:, 2]) @ np.linalg.inv(raster.transform[:, :2]).T

    def _around(self, places: Ints, pixels: Floats, nearest: bool) -> tuple[Ints, Ints, Floats]:
        """Bilinear weights on the four cells around each point, or all on the cell it is in."""
        size = np.array(self.raster.shape[::-1])
        if self._turn:
            pixels = np.column_stack([(pixels[:, 0] + 1e-7) % self._turn - 1e-7, pixels[:, 1]])
        on = ((pixels > -1e-6) & (pixels < size + 1e-6)).all(axis=1)
        places, pixels = places[on], pixels[on]
        corners = np.array([[0, 0]] if nearest else [[0, 0], [0, 1], [1, 0], [1, 1]])
        cell = np.floor(pixels if nearest else pixels - 0.5)[:, None] + corners
        weight = np.ones(cell.shape) if nearest else 1 - np.abs(pixels[:, None] - 0.5 - cell)
        if abs(self._turn - size[0]) < 0.01:
            cell[..., 0] %= size[0]
        column, row = np.clip(cell, 0, size - 1).astype(int).reshape(-1, 2).T
        return np.repeat(places, len(corners)), row * size[0] + column, weight.prod(axis=2).ravel()

    def _under(self, place: int, polygon: shapely.Geometry) -> tuple[Ints, Ints, Floats]:
        """Equal weights on a lattice in the polygon that divides the raster's cells evenly."""
        pixels = shapely.transform(densify(np.array([polygon]), self._crs)[0], self._pixels)
        lattice = [np.empty((0, 2))]
        if pixels.area > 0:
            step = np.sqrt(max(pixels.area, pixels.envelope.area / 100) / _AREA_SAMPLES)
            step = 1 / np.ceil(1 / step) if pixels.area < _EVERY_CELL_UP_TO else step / 3
            step = max(step, np.sqrt(pixels.envelope.area / 1e6))
            low, high = np.reshape(pixels.bounds, (2, 2)) / step
            axes = [
                (np.arange(np.floor(a), b) + 0.5) * step for a, b in zip(low, high, strict=True)
            ]
            grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
            lattice.append(grid[shapely.contains_xy(pixels, grid)])
        inside = np.vstack(lattice)
        _, cell, _ = self._around(np.zeros(len(inside), int), inside, nearest=True)
        cell, hits = np.unique(cell, return_counts=True)
        return np.full(len(cell), place), cell, hits.astype(float)


def layer_weights(
    raster: Raster, timeline: Timeline | None, start: Floats, end: Floats, *, nearest: bool
) -> sparse.csc_array:
    """The weight of each of the raster's layers, for rows that last from `start` to `end`.

    A row takes the mean of the layers within its interval, year, month or day; of layers with
    bounds, by how long they overlap it. If there are none it interpolates. Beyond the bounds, or
    beyond the times by more than a step, it has no weights.
    """
    if raster.times is None:
        return sparse.csc_array(np.ones((len(start), 1)))
    if timeline is None:
        raise InputError(f"{raster.source.name} has several times, so it needs --time.")
    times = timeline.parse(raster.times, f"The times of {raster.source.name}")
    count, stop = len(times), timeline.period_end(end)
    middle = (start + end) / 2
    if raster.spans is None or not len(start):
        order = np.argsort(times)
        times = times[order]
        if (repeated := np.diff(times) == 0).any():
            twice = timeline.labels(times[1:][repeated])[0]
            raise InputError(f"{raster.source.name} has two layers for {twice}. Keep one.")
        first = np.searchsorted(times, start - 1e-9)
        rows, layers = _runs(first, np.searchsorted(times, np.maximum(stop - 1e-9, end + 1e-9)))
        shares = np.ones(len(rows))
        covered = (middle > 2 * times[0] - times[1]) & (middle < 2 * times[-1] - times[-2])
    else:
        ends, order = spans_in(raster.spans, timeline, start.min(), end.max())
        by_time = np.argsort(ends[:, 0])
        (low, high), order = ends[by_time].T, order[by_time]
        instant, times = stop == start, (low + high) / 2
        start = start - _MOMENT * (instant & raster.spans.stamped_at_end)
        stop = np.where(instant, start + _MOMENT, stop)
        first = np.searchsorted(np.maximum.accumulate(high), start + 1e-9)
        rows, layers = _runs(first, np.searchsorted(low, stop - 1e-9))
        shares = np.minimum(stop[rows], high[layers]) - np.maximum(start[rows], low[layers])
        shares = np.maximum(shares, 1e-12)
        covered = (middle >= low[0]) & (middle <= high[-1]) & instant
        covered |= (middle > low[0]) & (middle < high[-1])
    held = np.bincount(rows, shares, len(start))

    between = np.flatnonzero((held == 0) & covered)
    position = np.interp(middle[between], times, np.arange(len(times)))
    position = np.round(position) if nearest else position
    before = np.minimum(position.astype(int), len(times) - 2)
    weights = np.concatenate([shares / held[rows], before + 1 - position, position - before])
    at = (
        np.concatenate([rows, between, between]),
        order[np.concatenate([layers, before, before + 1])],
    )
    matrix = sparse.csc_array((weights, at), (len(start), count))
    matrix.eliminate_zeros()
    return matrix


def _runs(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Each row, paired with each number from its `first` up to its `stop`."""
    held = np.maximum(stop - first, 0)
    rows = np.repeat(np.arange(len(first)), held)
    return rows, first[rows] + np.arange(len(rows)) - (np.cumsum(held) - held)[rows]
