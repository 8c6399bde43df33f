"""A space whose covariance among the sites was learned from their record.

Each site reads the base's field plus a part of its own. Given the sites' values, all else is as the
base says, so a map is still kriged from them by distance (Nott and Dunsmuir 2002).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ..parameters import Differentiated, Parameter, Values
from ..places import Places
from .geometry import Geometry
from .space import AmongSites, Covariance, Space


@dataclass(frozen=True, eq=False)
class Learned(Space, tag="learned"):
    lives_on = "nodes"
    base: Space
    table: Floats  # the covariance among the sites
    own: Floats  # the variance at each site that kriging takes for its own
    has_patterns: bool  # or else it only has the sites' gains

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def own_share(self) -> float:
        return float(self.own.mean())

    def parameters(self, geometry: Geometry) -> dict[str, Parameter]:
        return self.base.parameters(geometry)

    def range(self, values: Values) -> float | None:
        return self.base.range(values)

    def at_other_sites(self, known: Ints) -> Space:
        if (known < 0).any():
            return self.base
        return replace(self, table=self.table[np.ix_(known, known)], own=self.own[known])

    def covariance(self, values: Values, geometry: Geometry, sites: Places) -> Covariance:
        return _Extended(sites, self, self.base.covariance(values, geometry, sites))


@dataclass(frozen=True, eq=False)
class _Extended(Covariance):
    """Its values are the base's, and then the sites' own.

    With C₀ their covariance by distance, S₀ what that gives among the sites, and W the weights of
    kriging, it is C₀ + W (S − S₀) W'.
    """

    space: Learned
    base: Covariance

    def read(self, places: Places) -> sparse.csr_array:
        return sparse.hstack([self.base.read(places), places.sites], format="csr")

    def times(self, columns: Floats) -> Floats:
        shared, own = np.vsplit(columns, [-len(self.sites)])
        usual = np.vstack([self.base.times(shared), self.space.own[:, None] * own])
        return usual + self._weights @ (self._excess @ (self._weights.T @ columns))

    def root_times(self, columns: Floats) -> Floats:
        shared, own = np.vsplit(columns, [-len(self.sites)])
        usual = np.vstack([self.base.root_times(shared), np.sqrt(self.space.own)[:, None] * own])
        at_sites = self.read(self.sites) @ usual
        white = linalg.solve_triangular(np.linalg.cholesky(self._usual), at_sites, lower=True)
        return usual + self._weights @ (np.linalg.cholesky(self.space.table) @ white - at_sites)

    def variances(self, places: Places) -> Floats:
        weights = self.read(places) @ self._weights
        usual = self.base.variances(places) + places.sites.power(2) @ self.space.own
        return usual + np.vecdot(weights @ self._excess, weights)

    def among(self, used: Ints, names: list[str]) -> AmongSites:
        """It has no slopes: the base's parameters are held once it is learned."""
        table = Differentiated(self.space.table[np.ix_(used, used)])
        return lambda groups: table.at(groups[:, :, None] * len(used) + groups[:, None])

    @cached_property
    def with_sites(self) -> Floats:
        return self._weights @ self.space.table

    @cached_property
    def _usual(self) -> Floats:
        return self.base.towards_sites(self.sites) + np.diag(self.space.own)

    @cached_property
    def _excess(self) -> Floats:
        return self.space.table - self._usual

    @cached_property
    def _weights(self) -> Floats:
        towards = np.vstack([self.base.with_sites, np.diag(self.space.own)])
        return linalg.cho_solve(linalg.cho_factor(self._usual), towards.T).T
