"""The Matérn operator κ² − Δ on a mesh, for any range.

A field whose image under it is white noise has a Matérn covariance (Lindgren, Rue and Lindström
2011). Lengths are in units of the geometry's `length`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ....linalg.band import Band, BandFactor
from ....linalg.dissection import Dissection
from ....linalg.multifrontal import Factors
from ....mesh.graph import AnyMesh
from ..parameters import Parameter, Values

_LEAF = 100  # nodes: one matrix is factorised at a time, so the calls cost more than the arithmetic
_WIDEST_BAND = 80  # nodes: in a wider one, nested dissection solves sooner
STRETCH = ("stretch.axes", "stretch.diagonals")


class Factor(Protocol):
    """Of one matrix. It solves for arrays shaped (1, nodes, columns)."""

    def solve(self, right: Floats, /) -> Floats: ...

    def rounded(self) -> "Factor": ...

    def log_determinant(self) -> float: ...


@dataclass(frozen=True, eq=False)
class Geometry(ABC):
    """The finite elements of a region or of a network."""

    kappa_range: ClassVar[float]  # (κ · range)², where the correlation at the range is about 0.14
    mesh: AnyMesh
    mass: Floats
    stiffness: tuple[sparse.csr_array, ...]
    elongation: float = 1.0  # how many times longer the region is than a compact one

    @property
    @abstractmethod
    def length(self) -> float:
        """The unit of length, in metres."""

    @property
    @abstractmethod
    def range_limits(self) -> tuple[float, float]: ...

    @property
    def is_open(self) -> bool:
        """Whether paths in it are straight lines."""
        return False

    @cached_property
    def xy(self) -> Floats:
        return (self.mesh.nodes - self.mesh.nodes.mean(axis=0)) / self.length

    def extent(self, places: sparse.csr_array) -> float:
        """The side of a square whose diagonal is the longest path between the places."""
        longest = longest_path(self.mesh, np.unique(places.indices))
        return longest / self.length / np.sqrt(2)

    @cached_property
    def dissection(self) -> Dissection:
        return Dissection(self.matrix(np.ones(len(self._upper[0]))), self.xy, _LEAF)

    def factorised(self, entries: Floats) -> Factor:
        if self._band.width <= _WIDEST_BAND:
            return BandFactor(self._band, entries)
        return Factors(self.dissection, entries[None], np.float64)

    def solve_transposed(self, factor: Factor, columns: Floats) -> Floats:
        return factor.solve(columns[None])[0]

    def whole(self, entries: Floats) -> sparse.csr_array:
        """The operator, with any part that its entries leave out."""
        return self.matrix(entries)

    def arrays(self) -> dict[str, np.ndarray]:
        """What a stored model needs of it, beyond its mesh, mass and stiffness."""
        return {}

    def parameters(self) -> dict[str, Parameter]:
        return {}

    @abstractmethod
    def laplacian(self, values: Values) -> tuple[Floats, Floats]:
        """The entries of the stiffness matrix, in an array of their own, and the lumped mass."""

    @abstractmethod
    def intensity(self, range_: float) -> float:
        """Of the white noise that gives a field of about unit variance within the region."""

    @abstractmethod
    def open_intensity(self, range_: float) -> float:
        """The same, far from any edge."""

    def stretch(self, values: Values) -> tuple[float, float]:
        """How many times farther the field carries along its long axis, and that axis' bearing."""
        axes, diagonals = (values.get(name, 0.0) for name in STRETCH)
        bearing = (90 - np.degrees(np.arctan2(diagonals, axes)) / 2) % 180
        return float(np.exp(np.hypot(axes, diagonals))), float(bearing)

    def operator(self, values: Values, range_: float) -> tuple[Floats, Floats]:
        """The entries of A and the diagonal of D, for the covariance A⁻¹ D A⁻¹."""
        stiffness, mass = self.laplacian(values)
        kappa_squared = self.kappa_range / range_**2
        # A small separate part would have a level of boundless variance. This caps it at the
        # variance in open water.
        local = np.sqrt(kappa_squared**2 + self.open_intensity(range_) * self._smallness)
        stiffness[self._diagonal] += local * mass
        return stiffness, self.intensity(range_) * mass

    def matrix(self, entries: Floats) -> sparse.csr_array:
        numbered = self._numbered
        return sparse.csr_array(
            (entries[numbered.data], numbered.indices, numbered.indptr), numbered.shape, copy=True
        )

    def entries_of(self, matrix: sparse.csr_array) -> Floats:
        return matrix[tuple(self._upper)]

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
    def _smallness(self) -> Floats:
        areas = np.bincount(self.mesh.parts, self.mass)
        return (1 / areas - 1 / areas.max())[self.mesh.parts]


def longest_path(mesh: AnyMesh, ends: Ints) -> float:
    """Between two of these nodes, along the mesh's edges or, between separate parts, straight."""
    graph = sparse.csr_array((mesh.edge_lengths, mesh.edges.T), shape=(len(mesh.nodes),) * 2)
    start = ends[np.argmax(np.bincount(mesh.parts[ends])[mesh.parts[ends]])]
    # The farthest node from any other is nearly an end of the longest path.
    for _ in range(2):
        paths = dijkstra(graph, directed=False, indices=start)[ends]
        straight = np.linalg.norm(mesh.nodes[ends] - mesh.nodes[start], axis=1)
        paths = np.where(np.isfinite(paths), paths, straight)
        start = ends[paths.argmax()]
    return float(paths.max())
