"""The tail-up field of a river (Ver Hoef and Peterson 2010).

Two places are alike only if water runs from one to the other: by √share · exp(−2d / range), where
d is the way between them, and the share is that of the lower place's water that passed the upper.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ..parameters import Differentiated, Values
from ..places import Places, selection
from .geometry import Geometry
from .linear import Linear
from .matern import Matern, Stochastic
from .space import Covariance

_LONG = 10.0  # a range over which no correlation underflows


@dataclass(frozen=True)
class TailUp(Matern, tag="tail-up"):
    def covariance(self, values: Values, geometry: Geometry, sites: Places) -> Covariance:
        assert isinstance(geometry, Linear)  # nosec B101
        return _Carried(sites, self, geometry, values)


@dataclass(frozen=True, eq=False)
class _Carried(Stochastic):
    """Each node is a weighted sum of those just above it, plus noise. That is exact at the nodes.

    The operator holds each element's weight, and each node's variance of that noise.
    """

    geometry: Linear
    _most_solves = 0

    def precision_root(self) -> sparse.csr_array:
        matrix = sparse.eye_array(self._weights.shape[0]) - self._weights
        return sparse.csr_array(matrix.T @ sparse.diags_array(self._operator[1] ** -0.5))

    def log_determinant(self) -> float:
        return float(np.log(self._operator[1]).sum())

    def _table(self, rows: sparse.csr_array, names: list[str]) -> Differentiated:
        touched = np.unique(rows.indices)
        strength, way = self.geometry.kept(TailUp, touched, lambda: self._links(touched))
        read, lost = rows[:, touched], 2 * way / self.space.range(self.values)
        among = strength * np.exp(-lost)
        table = Differentiated(among, dict.fromkeys(names, among * lost))
        return table.mapped(lambda each: read @ (read @ each).T)

    def _links(self, nodes: Ints) -> tuple[Floats, Floats]:
        """√share and d between each two, from their covariances at two ranges."""
        rows, tables = selection(nodes, len(self.geometry.mass)), []
        for range_ in (_LONG, _LONG / 2):
            at = replace(self, values={f"{self.space.name}.range": np.log(range_)})
            above = rows  # stays sparse, since most nodes have little of the network above them
            for power in at._powers:
                above = above + above @ power
            tables.append((above.multiply(at._operator[1]) @ above.T).toarray())
        ratio = np.divide(tables[0], tables[1], out=np.ones_like(tables[0]), where=tables[1] > 0)
        return tables[0] * ratio, np.log(ratio) * _LONG / 2

    @cached_property
    def _operator(self) -> tuple[Floats, Floats]:
        mesh, lost = (
            self.geometry.mesh,
            self.geometry.element_lengths / self.space.range(self.values),
        )
        assert mesh.shares is not None  # nosec B101
        size, end = len(mesh.nodes), mesh.cells[:, 1]
        noise = np.bincount(end, mesh.shares * -np.expm1(-4 * lost), size)
        return np.sqrt(mesh.shares) * np.exp(-2 * lost), np.where(noise > 0, noise, 1.0)

    @cached_property
    def _weights(self) -> sparse.csr_array:
        start, end = self.geometry.mesh.cells.T
        return sparse.csr_array((self._operator[0], (end, start)), (len(self.geometry.mass),) * 2)

    @cached_property
    def _within_cells(self) -> sparse.csr_array:
        """No point reads both ends of an element that brings no water."""
        ones = sparse.eye_array(self._weights.shape[0], format="csr")
        return sparse.csr_array(ones + self._weights + self._weights.T)

    @cached_property
    def _powers(self) -> list[sparse.csr_array]:
        """Water never returns, so the inverse of I − W is (I + W)(I + W²)(I + W⁴)…, which ends."""
        powers = [self._weights]
        while (square := powers[-1] @ powers[-1]).nnz:
            powers.append(square)
        return powers

    def _solve(self, columns: Floats) -> Floats:
        return _carry(self._powers, columns)

    def _solve_transposed(self, columns: Floats) -> Floats:
        return _carry([power.T for power in self._powers], columns)


def _carry(powers: list[sparse.csr_array], columns: Floats) -> Floats:
    total = columns.astype(float, order="C")
    for power in powers:
        total += power @ total
    return total
