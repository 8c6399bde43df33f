"""The geometry of a network: linear elements on a graph (Bolin, Simas and Wallin 2024).

The field is continuous at a junction, and its slopes there add up to zero. Along a single line it
has smoothness 3/2. The longest path is √2 units of length, as it is in a square region.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ....core.threads import Once
from ....fem.elements import assemble
from ....mesh.graph import Graph
from ..parameters import Values
from .geometry import Geometry, longest_path

# With this added to κ², a variance means what shows within the network, however long the range.
_NETWORK_KAPPA_SQUARED = 4.0
_SHORTEST = 1e-3  # of the mean element: a shorter one is as stiff as this, and no stiffer
_LONGEST_RANGE = 20.0
_SHIFT, _ITERATIONS = 1e-3, 3  # the shift is below any slowest mode, and makes the matrix definite

Made = TypeVar("Made")


@dataclass(frozen=True, eq=False)
class Linear(Geometry):
    kappa_range = 12.0
    mesh: Graph

    @classmethod
    def of(cls, mesh: Graph) -> "Linear":
        lengths, size = _element_lengths(mesh) / _unit(mesh), len(mesh.nodes)
        stiffness = assemble(mesh.cells, (2 * np.eye(2) - 1) / lengths[:, None, None], size)
        mass = np.bincount(mesh.cells.ravel(), lengths.repeat(2) / 2).astype(float)
        return cls(mesh, mass, (stiffness,), _elongation(mesh, mass, stiffness))

    @cached_property
    def length(self) -> float:
        return _unit(self.mesh)

    @cached_property
    def element_lengths(self) -> Floats:
        return _element_lengths(self.mesh) / self.length

    @cached_property
    def range_limits(self) -> tuple[float, float]:
        # Below the size of the elements, a field is white noise whatever its range.
        return 2 * float(np.median(self.element_lengths)), _LONGEST_RANGE * self.elongation

    def extent(self, places: sparse.csr_array) -> float:
        return super().extent(places) * self.elongation

    def laplacian(self, values: Values) -> tuple[Floats, Floats]:
        return self._entries.copy(), self.mass

    def intensity(self, range_: float) -> float:
        return self._intensity(
            self.kappa_range / range_**2 + _NETWORK_KAPPA_SQUARED / self.elongation**2
        )

    def open_intensity(self, range_: float) -> float:
        return self._intensity(self.kappa_range / range_**2)

    def kept(self, kind: type, nodes: Ints, make: Callable[[], Made]) -> Made:
        """Work that a search needs for these nodes at every step, whatever the parameters."""
        return self._kept.setdefault((kind, nodes.tobytes()), Once(make))()

    def __getstate__(self) -> dict[str, Any]:
        return {name: held for name, held in vars(self).items() if name != "_kept"}

    @cached_property
    def _kept(self) -> dict[tuple[type, bytes], Once[Any]]:
        return {}

    def _intensity(self, kappa_squared: float) -> float:
        """4κ³ on a line. Lines beside the longest path spread the field out, as an area does."""
        return 4 * kappa_squared * (kappa_squared**0.5 + self._beside)

    @cached_property
    def _beside(self) -> float:
        total = float(np.bincount(self.mesh.parts, self.mass).max())
        return max(total - 2**0.5, 0) / self.elongation**2

    @cached_property
    def _entries(self) -> Floats:
        return self.entries_of(self.stiffness[0])


def _elongation(mesh: Graph, mass: Floats, stiffness: sparse.csr_array) -> float:
    """Side branches hold a field back, so the network acts as a line this many times longer.

    That is the line with the same slowest mode, which a few inverse iterations find.
    """
    nodes = np.flatnonzero(mesh.parts == np.bincount(mesh.parts, mass).argmax())
    mass, stiffness, mode = mass[nodes], stiffness[nodes][:, nodes], mesh.nodes[nodes] @ [1, 0.7]
    solve = splu(sparse.csc_array(stiffness + sparse.diags_array(_SHIFT * mass))).solve
    for _ in range(_ITERATIONS):
        mode = solve(mass * (mode - np.average(mode, weights=mass)))
    slowest = mode @ stiffness @ mode / (mass @ mode**2)
    return max(float(np.pi / np.sqrt(2 * slowest)), 1)


def _unit(mesh: Graph) -> float:
    largest = np.bincount(mesh.parts[mesh.cells[:, 0]], mesh.sizes).argmax()
    return longest_path(mesh, np.flatnonzero(mesh.parts == largest)) / 2**0.5


def _element_lengths(mesh: Graph) -> Floats:
    return np.maximum(mesh.sizes, _SHORTEST * mesh.sizes.mean())
