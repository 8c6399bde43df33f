"""The Matérn operator κ² − ∇·H∇ on the mesh, for any range, stretch and collar.

A field whose image under it is white noise has the Matérn covariance of smoothness one (Lindgren,
Rue and Lindström 2011). Lengths are in units of the square root of the region's area.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ....core.region import Physics
from ....fem.elements import Elements, assemble
from ....fem.operators import coefficients_on, elements_of
from ....linalg.band import Band, BandFactor
from ....linalg.dissection import Dissection
from ....linalg.multifrontal import Factors
from ....mesh.triangles import Mesh
from ..parameters import Parameter, Values

# With this added to κ², a variance means what shows within the region, however long the range.
_REGION_KAPPA_SQUARED = 6.0
_LEAF = 100  # nodes: one matrix is factorised at a time, so the calls cost more than the arithmetic
_WIDEST_BAND = 110  # nodes: in a wider one, nested dissection solves sooner
_COMPACT = 2.0  # the longest path within a compact region
_NEARLY_CONVEX = 1.01  # its outline's length over its hull's: a projection bends straight edges
_STRETCH = ("stretch.axes", "stretch.diagonals")


@dataclass(frozen=True, eq=False)
class Geometry:
    """`stiffness` holds one matrix for a given H, or else those of Hxx, Hyy and Hxy."""

    mesh: Mesh
    mass: Floats
    stiffness: tuple[sparse.csr_array, ...]
    elongation: float = 1.0  # how many times longer the region is than a compact one

    @classmethod
    def of(cls, mesh: Mesh, physics: Physics) -> "Geometry":
        length = float(np.sqrt(mesh.areas.sum()))
        elements = elements_of(mesh, physics, length)
        diffusion = coefficients_on(mesh, physics, length)[0]
        if physics.ratio == 1 and physics.elevation == 0:
            x, y = np.eye(3)[:2]
            tensors = [np.outer(x, x), np.outer(y, y), np.outer(x, y) + np.outer(y, x)]
        else:
            tensors = [diffusion]
        mass = elements.mass().sum(axis=1)
        stiffness = tuple(_stiffness(elements, tensor) for tensor in tensors)
        longest = _longest_path(mesh, np.arange(len(mass))) / length
        return cls(mesh, mass, stiffness, max(longest / _COMPACT, 1))

    @cached_property
    def length(self) -> float:
        """The unit of length, in metres."""
        return float(np.sqrt(self.mesh.areas.sum()))

    @cached_property
    def xy(self) -> Floats:
        return (self.mesh.nodes - self.mesh.nodes.mean(axis=0)) / self.length

    @cached_property
    def is_open(self) -> bool:
        """Whether the region is convex and uniform, so that paths in it are straight lines."""
        if len(self.stiffness) == 1:
            return False
        ends = self.mesh.nodes[self.mesh.boundary_edges]
        hull = shapely.convex_hull(shapely.multipoints(ends.reshape(-1, 2)))
        outline = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum()
        return not self.mesh.parts.any() and bool(outline <= _NEARLY_CONVEX * hull.length)

    def extent(self, places: sparse.csr_array) -> float:
        """The side of a square whose diagonal is the longest path between the places."""
        longest = _longest_path(self.mesh, np.unique(places.indices))
        return longest / self.length / np.sqrt(2)

    @cached_property
    def dissection(self) -> Dissection:
        size = len(self.mass)
        return Dissection(
            assemble(
                self.mesh.triangles, np.ones((1, 3, 3)).repeat(len(self.mesh.triangles), 0), size
            ),
            self.xy,
            _LEAF,
        )

    def factorised(self, entries: Floats) -> BandFactor | Factors:
        if self._band.width <= _WIDEST_BAND:
            return BandFactor(self._band, entries)
        return Factors(self.dissection, entries[None], np.float64)

    def parameters(self) -> dict[str, Parameter]:
        found = {"collar": Parameter.positive(0.1, 1e-3, 3, prior_sd=2)}
        if len(self.stiffness) > 1:
            stretch = Parameter(0, -1.5, 1.5, prior_sd=0.4, group="stretch", strict=True)
            found |= dict.fromkeys(_STRETCH, stretch)
        return found

    def stretch(self, values: Values) -> tuple[float, float]:
        """How many times farther the field carries along its long axis, and that axis' bearing."""
        axes, diagonals = (values.get(name, 0.0) for name in _STRETCH)
        bearing = (90 - np.degrees(np.arctan2(diagonals, axes)) / 2) % 180
        return float(np.exp(np.hypot(axes, diagonals))), float(bearing)

    def diffusion(self, values: Values) -> Floats:
        """Hxx, Hyy and Hxy."""
        ratio, bearing = self.stretch(values)
        x, y = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
        return (ratio - 1 / ratio) * np.array([x * x, y * y, x * y]) + [1 / ratio, 1 / ratio, 0]

    def laplacian(self, values: Values) -> tuple[Floats, Floats]:
        """The entries of the stiffness matrix, and the lumped mass, both with the collar."""
        *stiffness, springs = self._entries
        inside = self.diffusion(values) @ stiffness if len(stiffness) > 1 else stiffness[0]
        width = np.exp(values.get("collar", -np.inf))
        return inside + width * springs, self.mass + width * self._collar[1]

    def operator(self, values: Values, range_: float) -> tuple[Floats, Floats]:
        """The entries of A and the diagonal of D, for the covariance A⁻¹ D A⁻¹."""
        stiffness, mass = self.laplacian(values)
        kappa_squared = 8 / range_**2
        # A small separate part would have a level of boundless variance. This caps it at the
        # variance in open water.
        local = np.sqrt(kappa_squared**2 + 4 * np.pi * kappa_squared * self._smallness)
        stiffness[self._diagonal] += local * mass
        return stiffness, self.intensity(range_) * mass

    def intensity(self, range_: float) -> float:
        """Of the white noise that gives a field of about unit variance."""
        kappa = np.sqrt(8 / range_**2 + _REGION_KAPPA_SQUARED / self.elongation**2)
        # Between close shores a field is one-dimensional, and its variance π/(κ·width) times more.
        return 4 * np.pi * kappa**2 / (1 + _COMPACT * np.pi * (self.elongation - 1) / kappa)

    def matrix(self, entries: Floats) -> sparse.csr_array:
        numbered = self._numbered
        return sparse.csr_array(
            (entries[numbered.data], numbered.indices, numbered.indptr), numbered.shape, copy=True
        )

    @cached_property
    def range_limits(self) -> tuple[float, float]:
        # Below the size of the triangles, a field is white noise whatever its range.
        side = np.sqrt(np.quantile(self.mass, 0.1))
        return float(2 * side), 20 * float(max(*np.ptp(self.xy, axis=0), self.elongation))

    @cached_property
    def _upper(self) -> Ints:
        """The row and the column of each entry: the upper triangle in row order."""
        size = len(self.mass)
        rows, columns = np.r_[self.mesh.edges, np.arange(size).repeat(2).reshape(-1, 2)].T
        return np.array(np.divmod(np.sort(rows.astype(np.int64) * size + columns), size))

    @cached_property
    def _band(self) -> Band:
        return Band(*self._upper)

    @cached_property
    def _numbered(self) -> sparse.csr_array:
        """The pattern, holding the number of each entry."""
        rows, columns = self._upper
        numbers, above = np.arange(len(rows)), rows < columns
        places = np.r_[rows, columns[above]], np.r_[columns, rows[above]]
        numbered = sparse.csr_array((np.r_[numbers, numbers[above]] + 1, places))
        numbered.data -= 1
        return numbered

    @cached_property
    def _diagonal(self) -> np.ndarray:
        return self._numbered.diagonal()

    @cached_property
    def _entries(self) -> list[Floats]:
        return [m[tuple(self._upper)] for m in (*self.stiffness, self._collar[0])]

    @cached_property
    def _smallness(self) -> Floats:
        areas = np.bincount(self.mesh.parts, self.mass)
        return (1 / areas - 1 / areas.max())[self.mesh.parts]

    @cached_property
    def _collar(self) -> tuple[sparse.csr_array, Floats]:
        """The springs and masses of a strip along the outline, which stands for what lies beyond.

        Its width is four times a ring's area over its length: the side, for a square, and little
        for an islet, a wall or a ragged coast.
        """
        size, corners = len(self.mass), self.mesh.triangles
        uses = np.bincount(self.mesh.triangle_edges.ravel())
        triangle, opposite = np.argwhere(uses[self.mesh.triangle_edges] == 1).T
        edges = corners[triangle[:, None], (opposite[:, None] + np.arange(1, 3)) % 3]
        start, end, apex = (self.xy[nodes] for nodes in (*edges.T, corners[triangle, opposite]))
        lengths = np.linalg.norm(end - start, axis=1)
        links = sparse.coo_array((lengths, edges.T), shape=(size, size))
        ring = connected_components(links, directed=False)[1][edges[:, 0]]
        swept = _cross(start, end) * np.sign(_cross(end - start, apex - start)) / 2
        widths = 4 * np.abs(np.bincount(ring, swept))[ring] / np.bincount(ring, lengths)[ring]
        springs = assemble(edges, (widths / lengths)[:, None, None] * (2 * np.eye(2) - 1), size)
        masses = np.bincount(edges.ravel(), np.repeat(widths * lengths / 2, 2), size)
        return springs, masses.astype(float)


def _longest_path(mesh: Mesh, ends: Ints) -> float:
    """Between two of these nodes, along the mesh's edges or, between separate parts, straight."""
    lengths = np.linalg.norm(np.subtract(*mesh.nodes[mesh.edges.T]), axis=1)
    graph = sparse.csr_array((lengths, mesh.edges.T), shape=(len(mesh.nodes),) * 2)
    start = ends[np.argmax(np.bincount(mesh.parts[ends])[mesh.parts[ends]])]
    # The farthest node from any other is nearly an end of the longest path.
    for _ in range(2):
        paths = dijkstra(graph, directed=False, indices=start)[ends]
        straight = np.linalg.norm(mesh.nodes[ends] - mesh.nodes[start], axis=1)
        paths = np.where(np.isfinite(paths), paths, straight)
        start = ends[paths.argmax()]
    return float(paths.max())


def _stiffness(elements: Elements, diffusion: Floats) -> sparse.csr_array:
    count = len(elements.triangles)
    return elements.operator(diffusion, np.zeros((count, 3)), np.zeros(count))


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
