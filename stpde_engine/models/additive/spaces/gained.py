"""A space that each site reads with a gain of its own, while the parameters are estimated."""

from dataclasses import dataclass

from scipy import sparse

from ....core.arrays import Floats, Ints
from ..parameters import Differentiated, Parameter, Values
from ..places import Places
from .geometry import Geometry
from .space import AmongSites, Covariance, Space


@dataclass(frozen=True, eq=False)
class Gained(Space):
    lives_on = "nodes"
    base: Space
    gains: Floats

    __eq__, __hash__ = object.__eq__, object.__hash__

    def parameters(self, geometry: Geometry) -> dict[str, Parameter]:
        return self.base.parameters(geometry)

    def covariance(self, values: Values, geometry: Geometry, sites: Places) -> Covariance:
        return _Scaled(sites, self.gains, self.base.covariance(values, geometry, sites))


@dataclass(frozen=True, eq=False)
class _Scaled(Covariance):
    gains: Floats
    base: Covariance

    def read(self, places: Places) -> sparse.csr_array:
        return sparse.diags_array(self._at(places)) @ self.base.read(places)

    def times(self, columns: Floats) -> Floats:
        return self.base.times(columns)

    def root_times(self, columns: Floats) -> Floats:
        return self.base.root_times(columns)

    def variances(self, places: Places) -> Floats:
        return self._at(places) ** 2 * self.base.variances(places)

    def among(self, used: Ints, names: list[str]) -> AmongSites:
        plain, gains = self.base.among(used, names), self.gains[used]
        return lambda groups: (
            plain(groups) * Differentiated(gains[groups][:, :, None] * gains[groups][:, None])
        )

    def _at(self, places: Places) -> Floats:
        return 1 + places.sites @ (self.gains - 1)
