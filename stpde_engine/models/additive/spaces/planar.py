"""The geometry of a region, with a stretch H in its operator κ² − ∇·H∇, and a collar.

Its field has smoothness one. Lengths are in units of the square root of the region's area.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ....core.arrays import Floats
from ....core.lazy import cached_property
from ....core.region import Physics
from ....fem.elements import Elements, assemble
from ....fem.operators import coefficients_on, elements_of
from ....mesh.triangles import Mesh
from ..parameters import Parameter, Values
from .geometry import STRETCH, Geometry, longest_path

# With this added to κ², a variance means what shows within the region, however long the range.
_REGION_KAPPA_SQUARED = 6.0
_COMPACT = 2.0  # the longest path within a compact region
_NEARLY_CONVEX = 1.01  # its outline's length over its hull's: a projection bends straight edges


@dataclass(frozen=True, eq=False)
class Planar(Geometry):
    """`stiffness` holds one matrix for a given H, or else those of Hxx, Hyy and Hxy."""

    kappa_range = 8.0
    mesh: Mesh
    sealed: bool = False  # nothing lies beyond the outline, so it has no collar

    @classmethod
    def of(cls, mesh: Mesh, physics: Physics) -> "Planar":
        length = float(np.sqrt(mesh.areas.sum()))
        elements = elements_of(mesh, physics, length)
        diffusion = coefficients_on(mesh, physics, length)[0]
        if physics.ratio == 1 and physics.elevation == 0 and not physics.sealed:
            x, y = np.eye(3)[:2]
            tensors = [np.outer(x, x), np.outer(y, y), np.outer(x, y) + np.outer(y, x)]
        else:
            tensors = [diffusion]
        mass = elements.mass().sum(axis=1)
        stiffness = tuple(_stiffness(elements, tensor) for tensor in tensors)
        longest = longest_path(mesh, np.arange(len(mass))) / length
        return cls(mesh, mass, stiffness, max(longest / _COMPACT, 1), physics.sealed)

    @cached_property
    def length(self) -> float:
        return float(np.sqrt(self.mesh.areas.sum()))

    @cached_property
    def is_open(self) -> bool:
        """Whether the region is convex and uniform, so that paths in it are straight lines."""
        if len(self.stiffness) == 1:
            return False
        ends = self.mesh.nodes[self.mesh.boundary_edges]
        hull = shapely.convex_hull(shapely.multipoints(ends.reshape(-1, 2)))
        outline = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum()
        return not self.mesh.parts.any() and bool(outline <= _NEARLY_CONVEX * hull.length)

    def parameters(self) -> dict[str, Parameter]:
        found = {} if self.sealed else {"collar": Parameter.positive(0.1, 1e-3, 3, prior_sd=2)}
        if len(self.stiffness) > 1:
            stretch = Parameter(0, -1.5, 1.5, prior_sd=0.4, group="stretch", strict=True)
            found |= dict.fromkeys(STRETCH, stretch)
        return found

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

    def intensity(self, range_: float) -> float:
        kappa = np.sqrt(self.kappa_range / range_**2 + _REGION_KAPPA_SQUARED / self.elongation**2)
        # Between close shores a field is one-dimensional, and its variance π/(κ·width) times more.
        return 4 * np.pi * kappa**2 / (1 + _COMPACT * np.pi * (self.elongation - 1) / kappa)

    def open_intensity(self, range_: float) -> float:
        return 4 * np.pi * self.kappa_range / range_**2

    @cached_property
    def range_limits(self) -> tuple[float, float]:
        # Below the size of the triangles, a field is white noise whatever its range.
        side = np.sqrt(np.quantile(self.mass, 0.1))
        return float(2 * side), 20 * float(max(*np.ptp(self.xy, axis=0), self.elongation))

    @cached_property
    def _entries(self) -> list[Floats]:
        return [self.entries_of(m) for m in (*self.stiffness, self._collar[0])]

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


def _stiffness(elements: Elements, diffusion: Floats) -> sparse.csr_array:
    count = len(elements.triangles)
    return elements.operator(diffusion, np.zeros((count, 3)), np.zeros(count))


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
