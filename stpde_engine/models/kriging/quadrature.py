"""Block kriging's discretisation: the midpoint rule, for means over polygons and intervals."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import shapely

from ...core.arrays import Floats, Ints
from ...core.observations import Support
from ...mesh.quadrature import grid_quadrature
from .points import Layout, cube_points
from .solver.interface import Averages

# Four points to a site's share of the area, or to a time step, follow all that the rows can show.
_DENSITY = 4
# Too few points would overstate a mean's variance, and its cost is their number squared.
_FEWEST_PLACES, _MOST_POINTS = 100, 1600
_FEWEST_TIMES, _MOST_TIMES = 8, 64
_POINTS_AT_ONCE, _MEANS_AT_ONCE = 6000, 200  # bound the memory


def averages(support: Support, rows: Ints, layout: Layout) -> Iterator[tuple[Ints, Averages]]:
    """Batches of `rows`, which are all areas or all intervals at points, close in time."""
    area, end = support.area_index, support.end

    @cache
    def places(polygon: int, most: int) -> tuple[Floats, Floats]:
        shape = support.polygons[polygon]
        wanted = _DENSITY * shape.area / layout.spacing**2
        return _cells(shape, min(max(wanted, _FEWEST_PLACES), most))

    batch: list[tuple[int, Floats, Floats]] = []
    for row in rows[np.argsort(support.mid_time[rows], kind="stable")]:
        times = _instants(support.time[row], end[row], layout.step)
        point = support.xy[row, None], np.ones(1)
        xy, weight = places(area[row], _MOST_POINTS // len(times)) if area[row] >= 0 else point
        batch.append((row, cube_points(xy, times), np.tile(weight / len(times), len(times))))
        if len(batch) == _MEANS_AT_ONCE or sum(len(w) for *_, w in batch) >= _POINTS_AT_ONCE:
            yield _joined(batch, area[row] >= 0)
            batch = []
    if batch:
        yield _joined(batch, area[rows[0]] >= 0)


def _joined(batch: list[tuple[int, Floats, Floats]], areal: bool) -> tuple[Ints, Averages]:
    rows, points, weights = zip(*batch, strict=True)
    owner = np.repeat(np.arange(len(rows)), [len(weight) for weight in weights])
    joined = Averages(np.concatenate(points), np.concatenate(weights), owner, len(rows), areal)
    return np.array(rows), joined


def _instants(start: float, end: float, step: float) -> Floats:
    wanted = np.ceil(_DENSITY * (end - start) / step)
    count = int(np.clip(wanted, _FEWEST_TIMES, _MOST_TIMES)) if end > start else 1
    return start + (np.arange(count) + 0.5) / count * (end - start)


def _cells(polygon: shapely.Geometry, count: float) -> tuple[Floats, Floats]:
    """The centroids and shares of area of the polygon's pieces in a grid of about `count` cells."""
    if not polygon.area:
        return shapely.get_coordinates(polygon.representative_point()), np.ones(1)
    size = np.ptp(np.reshape(polygon.bounds, (2, 2)), axis=0)
    # A sliver across a large box must not call for millions of cells.
    side = np.sqrt(max(polygon.area, size.prod() / 20) / count)
    cells = np.clip(np.rint(size / side), 1, 4 * count).astype(np.intp)
    places, areas = grid_quadrature(polygon, cells)
    return places, areas / areas.sum()
