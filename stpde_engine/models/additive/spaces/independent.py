"""Spaces whose values are independent: one for the whole region, or one for each site."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ..parameters import Differentiated, Values
from ..places import Places
from .geometry import Geometry
from .space import AmongSites, Covariance, Identity, Space


@dataclass(frozen=True)
class Everywhere(Space, tag="everywhere"):
    """One value for the whole region."""

    lives_on = "region"
    is_one_value = True

    def covariance(self, values: Values, geometry: Geometry, sites: Places) -> Covariance:
        return _White(sites, _mean_of_nodes)


@dataclass(frozen=True)
class Own(Space, tag="own"):
    """An independent value for each station or area."""

    lives_on = "sites"

    def covariance(self, values: Values, geometry: Geometry, sites: Places) -> Covariance:
        return _White(sites, _shares_of_sites)


@dataclass(frozen=True, eq=False)
class Unequal(Space, tag="unequal"):
    """As `Own`, with a variance for each site. Their mean is one."""

    lives_on = "sites"
    factors: Floats

    __eq__, __hash__ = object.__eq__, object.__hash__

    def at_other_sites(self, known: Ints) -> Space:
        return Unequal(np.r_[self.factors, 1][known])

    def covariance(self, values: Values, geometry: Geometry, sites: Places) -> Covariance:
        return _Diagonal(sites, self.factors)


@dataclass(frozen=True, eq=False)
class _Diagonal(Covariance):
    factors: Floats

    def read(self, places: Places) -> sparse.csr_array:
        return places.sites

    def times(self, columns: Floats) -> Floats:
        return self.factors[:, None] * columns

    def root_times(self, columns: Floats) -> Floats:
        return np.sqrt(self.factors)[:, None] * columns

    def variances(self, places: Places) -> Floats:
        return places.sites.power(2) @ self.factors

    def among(self, used: Ints, names: list[str]) -> AmongSites:
        own = self.factors[used]
        return lambda groups: Differentiated(
            (groups[:, :, None] == groups[:, None]) * own[groups][:, None]
        )

    def towards_sites(self, places: Places, through_nodes: bool = False) -> Floats:
        return places.sites.toarray() * self.factors


@dataclass(frozen=True, eq=False)
class _White(Identity):
    weights: Callable[[Places], sparse.csr_array]

    def read(self, places: Places) -> sparse.csr_array:
        return self.weights(places)

    def among(self, used: Ints, names: list[str]) -> AmongSites:
        value = self.read(self.sites).indices[used]
        if not np.ptp(value):
            return lambda groups: Differentiated(np.ones((1, 1, 1)))
        return lambda groups: Differentiated(value[groups][:, :, None] == value[groups][:, None])

    def towards_sites(self, places: Places, through_nodes: bool = False) -> Floats:
        own = self.read(self.sites)
        if own.shape[1] == 1:
            return np.broadcast_to(self.read(places).toarray(), (len(places), own.shape[0]))
        return (self.read(places) @ own.T).toarray()

    def precision_root(self) -> sparse.csr_array:
        return sparse.eye_array(self.read(self.sites).shape[1], format="csr")

    def log_determinant(self) -> float:
        return 0.0


def _mean_of_nodes(places: Places) -> sparse.csr_array:
    """One, unless a place is only a site's own terms, and reads no nodes."""
    starts = np.r_[0, np.cumsum(np.diff(places.nodes.indptr) > 0)]
    parts = np.ones(starts[-1]), np.zeros(starts[-1], int), starts
    return sparse.csr_array(parts, (len(places), 1))


def _shares_of_sites(places: Places) -> sparse.csr_array:
    return places.sites
