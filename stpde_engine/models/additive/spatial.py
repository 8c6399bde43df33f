"""A term's covariance in space."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...core.lazy import cached_property
from ...linalg.band import BandFactor
from ...linalg.multifrontal import Factors
from .geometry import Geometry
from .parameters import Parameter, Table, Values, derivative

_COLUMNS = 512  # solved for at a time, to bound the memory


@dataclass(frozen=True, eq=False)
class Places:
    """Points or areas: each is a mean over the mesh's nodes, and has a share of each site."""

    nodes: sparse.csr_array
    sites: sparse.csr_array

    def __len__(self) -> int:
        return self.nodes.shape[0]

    def take(self, rows: Ints | slice) -> "Places":
        return Places(self.nodes[rows], self.sites[rows])

    def without_own(self) -> "Places":
        return Places(self.nodes, sparse.csr_array(self.sites.shape))

    @classmethod
    def joined(cls, parts: Sequence["Places"]) -> "Places":
        return cls(
            sparse.vstack([part.nodes for part in parts], format="csr"),
            sparse.vstack([part.sites for part in parts], format="csr"),
        )


@dataclass(frozen=True, eq=False)
class White:
    """Independent values of variance one."""

    size: int

    def times(self, columns: Floats) -> Floats:
        return columns

    def root_times(self, columns: Floats) -> Floats:
        return columns

    def variances(self, rows: sparse.csr_array) -> Floats:
        return rows.power(2).sum(axis=1)

    def precision_root(self) -> sparse.csr_array:
        return sparse.eye_array(self.size, format="csr")

    def log_determinant(self) -> float:
        return 0.0

    def among(self, rows: sparse.csr_array, groups: Sequence[Ints], names: Sequence[str]) -> Table:
        values = np.concatenate([(rows[g] @ rows[g].T).toarray().ravel() for g in groups])
        return Table(values, np.zeros((len(values), 0)), [])


@dataclass(frozen=True, eq=False)
class Stochastic:
    """The solution of the stochastic PDE at the nodes, with the covariance A⁻¹ D A⁻¹."""

    space: "Matern"
    geometry: Geometry
    values: Values
    _variances: dict[int, Floats] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.geometry.mass)

    def times(self, columns: Floats) -> Floats:
        return self._solve(self._operator[1][:, None] * self._solve(columns))

    def root_times(self, columns: Floats) -> Floats:
        return self._solve(np.sqrt(self._operator[1])[:, None] * columns)

    def variances(self, rows: sparse.csr_array) -> Floats:
        # Several steps of a fit ask for the same places, and each place takes a solve.
        key = hash((rows.data.tobytes(), rows.indices.tobytes(), rows.indptr.tobytes()))
        if (found := self._variances.get(key)) is None:
            chunks = (rows[first : first + _COLUMNS] for first in range(0, rows.shape[0], _COLUMNS))
            parts = [self._operator[1] @ self._solve(c.T.toarray()) ** 2 for c in chunks]
            self._variances.clear()
            self._variances[key] = found = np.concatenate(parts)
        return found

    def precision_root(self) -> sparse.csr_array:
        entries, noise = self._operator
        return sparse.csr_array(self.geometry.matrix(entries) @ sparse.diags_array(noise**-0.5))

    def log_determinant(self) -> float:
        return float(np.log(self._operator[1]).sum()) - 2 * self._factors.log_determinant()

    def among(self, rows: sparse.csr_array, groups: Sequence[Ints], names: Sequence[str]) -> Table:
        """The covariances within each group of rows, one flattened matrix after another.

        A single group must hold all the rows.
        """
        noise = self._operator[1]
        first = self._solve(rows.T.toarray())
        # With places outermost, a group is a few whole rows.
        white = np.multiply(first.T, np.sqrt(noise), order="C")
        halves = self._halves(first.astype(np.float32), names) if names else []
        own = np.ascontiguousarray(first.T, np.float32) if names else white
        values, changes = [], []
        for group in groups if len(groups) > 1 else [slice(None)]:
            root, read = white[group], own[group]
            values.append((root @ root.T).ravel())
            changes.append(np.empty((len(root), len(root), len(names)), np.float32))
            for index, (nodes, half) in enumerate(halves):
                product = read[:, nodes] @ half[group].T
                np.add(product, product.T, out=changes[-1][..., index])
        flat = [each.reshape(len(each) ** 2, len(names)) for each in changes]
        return Table(np.concatenate(values), np.concatenate(flat), names)

    def _halves(self, first: Floats, names: Sequence[str]) -> list[tuple[Ints | slice, Floats]]:
        """For each parameter, the nodes that it touches and H' there, where F = A⁻¹ times the rows.

        The covariance F'DF changes by F'H + H'F. Derivatives only steer the search, so single
        precision serves.
        """
        noise = self._operator[1].astype(np.float32)
        found: list[tuple[Ints | slice, Floats]] = []
        second = self._factors.rounded().solve((noise[:, None] * first)[None])[0]
        here = np.concatenate(self._operator)
        for name in names:
            packed = derivative(self._packed, self.values, name, here).astype(np.float32)
            entries, diagonal = np.split(packed, [-len(noise)])
            change = self.geometry.matrix(-entries)
            change.eliminate_zeros()
            touched = np.flatnonzero(np.diff(change.indptr) | (diagonal != 0))
            nodes = slice(None) if len(touched) == len(noise) else touched
            half = (change @ second)[nodes]
            if diagonal.any():
                half += diagonal[nodes, None] / 2 * first[nodes]
            found.append((nodes, np.ascontiguousarray(half.T)))
        return found

    def _packed(self, values: Values) -> Floats:
        return np.concatenate(self.geometry.operator(values, self.space.range(values)))

    @cached_property
    def _operator(self) -> tuple[Floats, Floats]:
        return self.geometry.operator(self.values, self.space.range(self.values))

    @cached_property
    def _factors(self) -> BandFactor | Factors:
        return self.geometry.factorised(self._operator[0])

    def _solve(self, columns: Floats) -> Floats:
        return self._factors.solve(columns[None])[0]


@dataclass(frozen=True)
class Everywhere:
    """One value for the whole region."""

    def parameters(self, geometry: Geometry) -> dict[str, Parameter]:
        return {}

    def at(self, places: Places) -> sparse.csr_array:
        size = len(places)
        return sparse.csr_array(
            (np.ones(size), np.zeros(size, int), np.arange(size + 1)), (size, 1)
        )

    def covariance(self, values: Values, geometry: Geometry, sites: int) -> White:
        return White(1)


@dataclass(frozen=True)
class Own:
    """An independent value for each station or area."""

    def parameters(self, geometry: Geometry) -> dict[str, Parameter]:
        return {}

    def at(self, places: Places) -> sparse.csr_array:
        return places.sites

    def covariance(self, values: Values, geometry: Geometry, sites: int) -> White:
        return White(sites)


@dataclass(frozen=True)
class Matern:
    """Alike over `range`, along paths inside the region: the correlation there is about 0.14."""

    name: str
    start: float  # the range to start from
    shortest: float = 0.0

    def parameters(self, geometry: Geometry) -> dict[str, Parameter]:
        own = geometry.range_parameter(self.start, self.shortest)
        return {f"{self.name}.range": own} | geometry.parameters()

    def range(self, values: Values) -> float:
        return float(np.exp(values[f"{self.name}.range"]))

    def at(self, places: Places) -> sparse.csr_array:
        return places.nodes

    def covariance(self, values: Values, geometry: Geometry, sites: int) -> Stochastic:
        return Stochastic(self, geometry, values)


Space = Everywhere | Own | Matern
Covariance = White | Stochastic
