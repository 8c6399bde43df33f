"""Linear finite elements on a flat or a lifted mesh."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints
from ..core.lazy import cached_property

_UNIT_MASS = (np.ones((3, 3)) + np.eye(3)) / 12


@dataclass(frozen=True, eq=False)
class Elements:
    nodes: Floats  # (N, 3)
    triangles: Ints

    @cached_property
    def _sides(self) -> Floats:
        """The side opposite each corner, as a vector."""
        corners = self.nodes[self.triangles]
        return corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]

    @cached_property
    def _normals(self) -> Floats:
        return np.cross(self._sides[:, 0], self._sides[:, 1])

    @cached_property
    def areas(self) -> Floats:
        return np.linalg.norm(self._normals, axis=1) / 2

    @cached_property
    def gradients(self) -> Floats:
        """Of each corner's hat function, in the triangle's own plane: (triangle, corner, 3)."""
        return np.cross(self._normals[:, None], self._sides) / (2 * self.areas[:, None, None]) ** 2

    def mass(self) -> sparse.csr_array:
        return assemble(self.triangles, self.areas[:, None, None] * _UNIT_MASS, len(self.nodes))

    def operator(self, diffusion: Floats, flow: Floats, reaction: Floats) -> sparse.csr_array:
        """∫ ∇ψi·K∇ψj + ψi b·∇ψj + c ψi ψj, for K (T, 3, 3), b (T, 3) and c (T,)."""
        grad = self.gradients
        local = (
            grad @ diffusion @ grad.transpose(0, 2, 1)
            + np.einsum("tjd,td->tj", grad, flow)[:, None, :] / 3
            + reaction[:, None, None] * _UNIT_MASS
        )
        return assemble(self.triangles, self.areas[:, None, None] * local, len(self.nodes))

    def edge_mass(self, edges: Ints) -> sparse.csr_array:
        """∫ ψi ψj along the given edges."""
        lengths = np.linalg.norm(self.nodes[edges[:, 0]] - self.nodes[edges[:, 1]], axis=1)
        local = lengths[:, None, None] * (np.ones((2, 2)) + np.eye(2)) / 6
        return assemble(edges, local, len(self.nodes))


def assemble(cells: Ints, local: Floats, size: int) -> sparse.csr_array:
    rows, columns = np.broadcast_arrays(cells[:, :, None], cells[:, None, :])
    return sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), shape=(size, size))
