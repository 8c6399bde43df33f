"""Spaces that are one or two fixed shapes over the region, with independent coefficients."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ..parameters import Differentiated, Values
from ..places import Places
from .geometry import Geometry
from .space import AmongSites, Covariance, Identity, Space


@dataclass(frozen=True)
class Plane(Space, tag="plane"):
    """A Matérn field flattens towards the edges, so it can only mimic one."""

    lives_on = "region"

    def covariance(self, values: Values, geometry: Geometry, sites: Places) -> Covariance:
        xy = geometry.xy - geometry.mass @ geometry.xy / geometry.mass.sum()
        return _Shapes(
            sites, xy / np.sqrt(np.average(np.sum(xy**2, axis=1), weights=geometry.mass))
        )


@dataclass(frozen=True, eq=False)
class Swayed(Space, tag="swayed"):
    """One value for the region, which each place follows with a gain of its own."""

    lives_on = "region"
    base: Space
    at_nodes: Floats
    at_sites: Floats  # what each adds to that
    is_apart: bool = False  # all follow it alike, and the gains' pattern has a value of its own

    __eq__, __hash__ = object.__eq__, object.__hash__

    def at_other_sites(self, known: Ints) -> Space:
        return replace(self, at_sites=np.r_[self.at_sites, 0][known])

    def covariance(self, values: Values, geometry: Geometry, sites: Places) -> Covariance:
        nodes, own = self.at_nodes[:, None], self.at_sites[:, None]
        if self.is_apart:
            nodes, own = np.c_[np.ones_like(nodes), nodes - 1], np.c_[np.zeros_like(own), own]
        return _Shapes(sites, nodes, own)


@dataclass(frozen=True, eq=False)
class _Shapes(Identity):
    at_nodes: Floats
    at_sites: Floats | None = None

    def read(self, places: Places) -> sparse.csr_array:
        own = 0 if self.at_sites is None else places.sites @ self.at_sites
        return sparse.csr_array(places.nodes @ self.at_nodes + own)

    def among(self, used: Ints, names: list[str]) -> AmongSites:
        read = self.read(self.sites).toarray()[used]
        return lambda groups: Differentiated(read[groups] @ read[groups].mT)
