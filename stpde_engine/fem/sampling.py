"""What each row measures of the field: a functional in space times a functional in time."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import shapely
from scipy import sparse

from ..core.arrays import Floats, Ints, Mask, Shapes
from ..core.observations import Support
from ..core.pairs import distinct_pairs
from ..mesh.along import points_along
from ..mesh.graph import AnyMesh, Graph
from ..mesh.intersect import area_quadrature
from ..mesh.locate import locate
from ..mesh.triangles import Mesh

_POINTS_IN_A_CELL = 6  # along a line: the field is linear between all but a few of them
_SMALL_TABLE = 1_500_000  # products; with fewer, all sites at all slots cost less than making B


class InTime(Protocol):
    """Functions of time: splines, or values at knots."""

    def mean_over(self, starts: Floats, ends: Floats) -> sparse.csr_array: ...


@dataclass(frozen=True, eq=False)
class Sampling:
    """Rows share sites (points or areas) and slots (instants or intervals)."""

    space: sparse.csr_array  # (sites, nodes)
    time: sparse.csr_array  # (slots, splines)
    site: Ints
    slot: Ints

    def __len__(self) -> int:
        return len(self.site)

    def take(self, rows: Ints | Mask) -> "Sampling":
        """These rows, without the sites and slots that they do not use."""
        sites, site = np.unique(self.site[rows], return_inverse=True)
        slots, slot = np.unique(self.slot[rows], return_inverse=True)
        return Sampling(self.space[sites], self.time[slots], site, slot)

    def on_nodes(self, nodes: Mask) -> "Sampling":
        return replace(self, space=self.space[:, nodes])

    def separable(self, in_space: Floats, in_time: Floats) -> sparse.csr_array:
        """What the rows measure of every product of a column in time and a column in space."""
        space, time = sparse.csr_array(self.space @ in_space), sparse.csr_array(self.time @ in_time)
        return Sampling(space, time, self.site, self.slot).design()

    def of_steady(self, nodal: Floats) -> Floats:
        """What the rows measure of a field that does not change."""
        return (self.space @ nodal)[self.site]

    def design(self) -> sparse.csr_array:
        """The matrix B, for coefficients in time-major order."""
        return row_products(self.time[self.slot], self.space[self.site])

    def measure(self, values: Floats) -> Floats:
        """B times values shaped (splines, nodes, ...), without holding all of B."""
        (slots, splines), (sites, nodes) = self.time.shape, self.space.shape
        columns = math.prod(values.shape[2:])
        products = (self.time.nnz + slots) * nodes + (self.space.nnz + sites) * slots
        if products * columns < _SMALL_TABLE:
            time, space = (m.astype(values.dtype, copy=False) for m in (self.time, self.space))
            at_slots = time @ values.reshape(splines, nodes * columns)
            by_node = at_slots.reshape(slots, nodes, columns).swapaxes(0, 1)
            table = space @ by_node.reshape(nodes, slots * columns)
            return table.reshape(sites, slots, *values.shape[2:])[self.site, self.slot]
        flat = values.reshape(-1, *values.shape[2:])
        batches = np.array_split(np.arange(len(self)), len(self) // 100_000 + 1)
        designs = (replace(self, site=self.site[b], slot=self.slot[b]).design() for b in batches)
        return np.concatenate([design.astype(flat.dtype) @ flat for design in designs])

    def weight_table(self, weights: Floats) -> sparse.csr_array:
        """The total weight at each site and slot."""
        shape = (self.space.shape[0], self.time.shape[0])
        return sparse.csr_array((weights, (self.site, self.slot)), shape=shape)


def row_products(left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
    """The Kronecker product of each row of `left` with the same row of `right`."""
    repeated = right[np.repeat(np.arange(left.shape[0]), np.diff(left.indptr))]
    counts = np.diff(repeated.indptr)
    values = repeated.data * np.repeat(left.data, counts)
    columns = repeated.indices + np.repeat(left.indices.astype(np.int64) * right.shape[1], counts)
    shape = (left.shape[0], left.shape[1] * right.shape[1])
    return sparse.csr_array((values, columns, repeated.indptr[left.indptr]), shape=shape)


def sample(mesh: AnyMesh, basis: InTime, support: Support) -> Sampling:
    """Sites are the distinct points, then the distinct lines, then the distinct areas."""
    is_area, is_line = support.is_area, support.is_line
    is_point = ~is_area & ~is_line
    site = np.empty(len(support), dtype=int)
    x, y, site[is_point] = distinct_pairs(*support.xy[is_point].T)
    space = at_points(mesh, np.column_stack([x, y]))
    if is_line.any():
        lines, index = support.distinct_lines()
        site[is_line] = len(x) + index
        space = sparse.vstack([space, along_lines(mesh, lines)], format="csr")
    if is_area.any():
        assert isinstance(mesh, Mesh)  # nosec B101
        used, index = np.unique(support.area_index[is_area], return_inverse=True)
        site[is_area] = space.shape[0] + index
        polygon, triangle, size, centroid = area_quadrature(mesh, support.polygons[used])
        whole = shapely.area(support.polygons[used]) if support.integrate else np.ones(len(used))
        share = size * (whole / np.bincount(polygon, size))[polygon]
        pieces = sparse.csr_array((share, (polygon, np.arange(len(size)))))
        areas = pieces @ from_corners(mesh.triangles[triangle], centroid, len(mesh.nodes))
        space = sparse.vstack([space, areas], format="csr")
    starts, ends, slot = distinct_pairs(support.time, support.end)
    return Sampling(space, basis.mean_over(starts, ends), site, slot)


def at_points(mesh: AnyMesh, xy: Floats) -> sparse.csr_array:
    if len(xy) == 0:
        return sparse.csr_array((0, len(mesh.nodes)))
    cell, weights = mesh.locate(xy) if isinstance(mesh, Graph) else locate(mesh, xy)
    return from_corners(mesh.cells[cell], weights, len(mesh.nodes))


def on_lines(mesh: AnyMesh, lines: Shapes) -> tuple[Floats, sparse.csr_array]:
    """Points that are close enough for the mesh, and the matrix that averages over each line's."""
    return points_along(lines, float(np.quantile(mesh.edge_lengths, 0.25)) / _POINTS_IN_A_CELL)


def along_lines(mesh: AnyMesh, lines: Shapes) -> sparse.csr_array:
    """The mean along each."""
    xy, average = on_lines(mesh, lines)
    return sparse.csr_array(average @ at_points(mesh, xy))


def from_corners(corners: Ints, weights: Floats, size: int) -> sparse.csr_array:
    """A matrix whose rows hold `weights` in the columns `corners`."""
    starts = np.arange(len(corners) + 1) * corners.shape[1]
    shape = (len(corners), size)
    return sparse.csr_array((weights.ravel(), corners.ravel(), starts), shape=shape, copy=True)


def corners_of(points: sparse.csr_array) -> tuple[Ints, Floats]:
    """Three for each, with their weights. A point on an edge has its last one again."""
    counts = np.diff(points.indptr)[:, None]
    entries = points.indptr[:-1, None] + np.minimum(np.arange(3), counts - 1)
    return points.indices[entries], points.data[entries] * (np.arange(3) < counts)


def on_grid(time: sparse.csr_array, space: sparse.csr_array, values: Floats) -> Floats:
    """Every functional in time with every one in space, of values shaped (times, places)."""
    steps, places = (np.flatnonzero(np.bincount(m.indices)) for m in (time, space))
    at_times = time[:, steps] @ values[np.ix_(steps, places)]
    return (space[:, places] @ at_times.T).T
