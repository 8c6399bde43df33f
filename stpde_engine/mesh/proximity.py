"""Which vertices are near which edges, found without making a shape of each."""

import numpy as np
import shapely

from ..core.arrays import Floats, Ints
from ..core.ranges import ranges
from .rings import project


def points_in_boxes(xy: Floats, low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """The pairs of a box, given by its corners, and a point in it or on it."""
    if not len(xy) or not len(low):
        return np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp)
    x, y = np.ascontiguousarray(xy.T)
    # Sorted by row and then by x, the points of a box are one range in each of its few rows.
    height = max((high - low)[:, 1].mean(), np.ptp(y) / len(y)) or 1.0
    row, bottom, top = (
        np.floor((at - y.min()) / height).astype(np.int64) for at in (y, low[:, 1], high[:, 1])
    )
    by_x = np.argsort(x, kind="stable")
    keys = np.sort(row[by_x] * len(x) + np.arange(len(x)))
    left, right = x[by_x].searchsorted(low[:, 0]), x[by_x].searchsorted(high[:, 0], "right")
    box, row = ranges(bottom, top + 1)
    strip, found = ranges(*(keys.searchsorted(row * len(x) + end[box]) for end in (left, right)))
    box, point = box[strip], by_x[keys % len(x)][found]
    within = (y[point] >= low[box, 1]) & (y[point] <= high[box, 1])
    return box[within], point[within]


def is_pinched(polygons: shapely.Geometry, width: float) -> bool:
    """Whether the minimum clearance is under `width`: a vertex is that near to another, or to an
    edge, without being on it. Finding the clearance itself takes several times as long."""
    rings = shapely.get_rings(shapely.get_parts(polygons))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    lengths = np.hypot(*np.diff(xy, axis=0).T)
    edges = np.flatnonzero((np.diff(ring) == 0) & (lengths > 0))
    if (lengths[edges] < width).any():
        return True
    start, end = xy[edges], xy[edges + 1]
    low, high = np.minimum(start, end) - width, np.maximum(start, end) + width
    edge, vertex = points_in_boxes(start, low, high)
    distance = project(start[vertex], start[edge], end[edge])[1]
    return bool(((distance > 0) & (distance < width)).any())
