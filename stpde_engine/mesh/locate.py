"""Finding the triangle under each point."""

from weakref import WeakKeyDictionary

import numpy as np
import shapely

from ..core.arrays import Floats, Ints
from ..core.ranges import ranges
from .triangles import Mesh

_CHUNK = 50_000  # points per pass, which keeps the temporaries in cache
_CELLS_PER_SIDE = 3
_ROUNDING = 1e-12  # how far below zero a weight may be for a point on an edge


def locate(mesh: Mesh, xy: Floats) -> tuple[Ints, Floats]:
    """Each point's triangle (n,) and barycentric weights (n, 3).

    A point outside the mesh gets the nearest point on it.
    """
    xy = np.asarray(xy, dtype=float).reshape(-1, 2)
    if mesh not in _GRIDS:
        _GRIDS[mesh] = _TriangleGrid(mesh)
    triangle, weights = np.empty(len(xy), dtype=np.intp), np.empty((len(xy), 3))
    for start in range(0, len(xy), _CHUNK):
        rows = slice(start, start + _CHUNK)
        triangle[rows], weights[rows] = _GRIDS[mesh].search(xy[rows])
    outside = np.flatnonzero(triangle < 0)
    if len(outside):
        triangle[outside], weights[outside] = _nearest_on_boundary(mesh, xy[outside])
    return triangle, weights


class _TriangleGrid:
    """A regular grid that lists, for each cell, the triangles whose boxes meet it.

    Cells share the slots of a hash table, so empty space between far-flung parts costs nothing.
    """

    def __init__(self, mesh: Mesh) -> None:
        corners = mesh.nodes[mesh.triangles]
        lowest, highest = corners.min(axis=1), corners.max(axis=1)
        self.maps = affine_maps(mesh)
        self.origin = lowest.min(axis=0)
        self.step = np.sqrt(np.square(highest - lowest).mean()) / _CELLS_PER_SIDE
        self.shape = ((highest.max(axis=0) - self.origin) // self.step).astype(np.int64) + 1
        self.slots = min(self.shape.prod(), 4 * _CELLS_PER_SIDE**2 * len(corners) + 1)

        low = self._cell_of(lowest)
        span = self._cell_of(highest) - low + 1
        counts = span.prod(axis=1)
        triangle, within = ranges(np.zeros_like(counts), counts)
        cell = low[triangle] + np.column_stack(np.divmod(within, span[triangle, 1]))
        key = self._slot_of(cell)

        # The triangle over a cell's centre comes first, so most searches take one try.
        depth = self._depth(triangle, *(self.origin + (cell + 0.5) * self.step).T)[0]
        self.candidates = triangle[np.argsort(2 * key + (depth < 0), kind="stable")]
        self.starts = np.r_[0, np.cumsum(np.bincount(key, minlength=self.slots))]

    def search(self, xy: Floats) -> tuple[Ints, Floats]:
        """As `locate`, with triangle -1 for points outside the mesh."""
        key = self._slot_of(self._cell_of(xy))
        position, end = self.starts[key], self.starts[key + 1]
        x, y = np.ascontiguousarray(xy.T)
        found, second, third = np.full(len(xy), -1), np.zeros(len(xy)), np.zeros(len(xy))
        rows = np.flatnonzero(position < end)
        while len(rows):
            triangle = self.candidates[position[rows]]
            depth, second[rows], third[rows] = self._depth(triangle, x[rows], y[rows])
            inside = depth >= -_ROUNDING
            found[rows[inside]] = triangle[inside]
            rows = rows[~inside]
            position[rows] += 1
            rows = rows[position[rows] < end[rows]]
        return found, all_weights(second, third)

    def _cell_of(self, xy: Floats) -> Ints:
        return np.clip((xy - self.origin) / self.step, 0, self.shape - 1).astype(np.int64)

    def _slot_of(self, cell: Ints) -> Ints:
        return (cell[:, 0] * self.shape[1] + cell[:, 1]) % self.slots

    def _depth(self, triangle: Ints, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """The least weight, which is negative outside the triangle, then the last two weights."""
        second, third = in_triangle_frame(self.maps.take(triangle, axis=1), x, y)
        return np.minimum(np.minimum(second, third), 1 - second - third), second, third


_GRIDS: WeakKeyDictionary[Mesh, _TriangleGrid] = WeakKeyDictionary()


def affine_maps(mesh: Mesh) -> Floats:
    """For each triangle (6, T): its first corner, and the inverse of its matrix of sides."""
    first, second, third = mesh.nodes[mesh.triangles].transpose(1, 2, 0)
    (ax, ay), (bx, by) = second - first, third - first
    return np.vstack([first, np.array([by, -bx, -ay, ax]) / (ax * by - ay * bx)])


def in_triangle_frame(maps: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The weights of the second and third corners that give each point."""
    dx, dy = x - maps[0], y - maps[1]
    return maps[2] * dx + maps[3] * dy, maps[4] * dx + maps[5] * dy


def all_weights(second: Floats, third: Floats) -> Floats:
    """All three weights, with rounding errors below zero removed."""
    second = np.clip(second, 0, 1)
    third = np.clip(third, 0, 1 - second)
    return np.column_stack([1 - second - third, second, third])


def _nearest_on_boundary(mesh: Mesh, xy: Floats) -> tuple[Ints, Floats]:
    uses = np.bincount(mesh.triangle_edges.ravel())
    triangles, opposite = np.nonzero(uses[mesh.triangle_edges] == 1)
    corners = np.array([[1, 2], [2, 0], [0, 1]])[opposite]
    ends = mesh.nodes[mesh.triangles[triangles[:, None], corners]]
    edge = shapely.STRtree(shapely.linestrings(ends)).nearest(shapely.points(xy))
    start, side = ends[edge, 0], ends[edge, 1] - ends[edge, 0]
    along = np.clip(((xy - start) * side).sum(axis=1) / (side**2).sum(axis=1), 0, 1)
    weights = np.zeros((len(xy), 3))
    np.put_along_axis(weights, corners[edge], np.column_stack([1 - along, along]), axis=1)
    return triangles[edge], weights
