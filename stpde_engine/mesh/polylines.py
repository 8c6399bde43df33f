"""Many lines at once: their ends, and cutting them."""

import numpy as np
import pandas as pd
import shapely

from ..core.arrays import Floats, Ints, Shapes
from ..core.ranges import ranges


def end_points(lines: Shapes) -> Floats:
    """Shaped (lines, 2 ends, 2 coordinates)."""
    counts = shapely.get_num_coordinates(lines)
    last = np.cumsum(counts) - 1
    return shapely.get_coordinates(lines)[np.column_stack([last - counts + 1, last])]


def junctions(lines: Shapes) -> tuple[Floats, Ints]:
    """The distinct end points, and those of each line's start and end among them."""
    x, y = end_points(lines).reshape(-1, 2).T
    index, points = pd.factorize(x + 1j * y)
    return np.column_stack([points.real, points.imag]), index.reshape(-1, 2)


def midpoints(lines: Shapes) -> Floats:
    return shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))


def run_along(vertices: Floats, line: Ints) -> Floats:
    """The distance to each vertex, with the lines laid end to end."""
    return np.r_[0, np.cumsum(np.hypot(*np.diff(vertices, axis=0).T) * (np.diff(line) == 0))]


def cut(lines: Shapes, line: Ints, along: Floats, xy: Floats | None = None) -> tuple[Shapes, Ints]:
    """The pieces in order, and the line of each. Cuts are distinct, and lie inside their `line`.

    `xy` gives their places, where those must be the same to the last digit on two lines.
    """
    vertices, owner = shapely.get_coordinates(lines, return_index=True)
    run = run_along(vertices, owner)
    first = np.searchsorted(owner, np.arange(len(lines) + 1))
    at = run[first[line]] + along
    before = np.clip(np.searchsorted(run, at) - 1, first[line], first[line + 1] - 2)
    if xy is None:
        share = (at - run[before]) / np.maximum(run[before + 1] - run[before], 1e-300)
        xy = vertices[before] + share[:, None] * (vertices[before + 1] - vertices[before])
    # Each cut comes twice: it ends one piece, and starts the next.
    starts = np.r_[np.diff(owner, prepend=-1) > 0, np.tile([False, True], len(line))]
    within = np.r_[np.full(len(owner), -np.inf), at.repeat(2)]
    order = np.lexsort([within, np.r_[np.arange(len(owner)), before.repeat(2)]])
    points, starts = np.vstack([vertices, xy.repeat(2, axis=0)])[order], starts[order]
    pieces = shapely.linestrings(points, indices=np.cumsum(starts) - 1)
    return pieces, np.r_[owner, line.repeat(2)][order][starts]


def divide(lines: Shapes, counts: Ints) -> tuple[Shapes, Ints]:
    """Each line in so many pieces of one length, and the line of each piece."""
    line, number = ranges(np.ones_like(counts), counts)
    return cut(lines, line, shapely.length(lines)[line] * number / counts[line])


def nearest_on(lines: shapely.STRtree, xy: Floats) -> tuple[Ints, Floats]:
    """The line nearest to each point, and the distance along it to the nearest place."""
    points = shapely.points(xy)
    line = lines.nearest(points)
    return line, shapely.line_locate_point(lines.geometries[line], points)
