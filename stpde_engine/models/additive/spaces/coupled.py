"""Several values on one space: the linear model of coregionalisation (Wackernagel 2003).

Between value i at one place and value j at another, the covariance is Bᵢⱼ times the space's own.
The first value, which is the one that is mapped, has B₀₀ = 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ....fem.sampling import row_products
from ..parameters import Differentiated, Parameter, Values
from ..places import Places, SitesOfVariables, selection
from .geometry import Geometry
from .space import AmongSites, Covariance, Space

_SIZE = Parameter.positive(1, 0.01, 100, prior_sd=1.5)  # of another value's part, over the first's
_LINK = Parameter(0, -3.5, 3.5, prior_sd=1.2)  # Fisher's z of a partial correlation


@dataclass(frozen=True)
class Coupled(Space, tag="coupled"):
    base: Space
    name: str
    count: int  # of values

    @property
    def lives_on(self) -> str:  # type: ignore[override]
        return self.base.lives_on

    def parameters(self, geometry: Geometry) -> dict[str, Parameter]:
        return self.base.parameters(geometry) | self.couplings

    @property
    def couplings(self) -> dict[str, Parameter]:
        sizes = {f"{self.name}.size {i}": _SIZE for i in range(1, self.count)}
        return sizes | {self.link(i, j): _LINK for i in range(self.count) for j in range(i)}

    def link(self, later: int, earlier: int) -> str:
        return f"{self.name}.link {earlier} {later}"

    def range(self, values: Values) -> float | None:
        return self.base.range(values)

    def root(self, values: Values) -> Floats:
        """The Cholesky factor of B, from partial correlations (Lewandowski and others 2009)."""
        root = np.eye(self.count)
        for i in range(1, self.count):
            for j in range(i):
                z = values[self.link(i, j)]
                root[i, j], root[i, i] = root[i, i] * np.tanh(z), root[i, i] / np.cosh(z)
            root[i] *= np.exp(values[f"{self.name}.size {i}"])
        return root

    def between(self, values: Values) -> Floats:
        """B."""
        return (root := self.root(values)) @ root.T

    def covariance(self, values: Values, geometry: Geometry, sites: Places) -> Covariance:
        assert isinstance(sites, SitesOfVariables)  # nosec B101
        base = self.base.covariance(values, geometry, Places.of_sites(sites.mapped.nodes))
        return _Coregional(sites, self, values, base)


@dataclass(frozen=True, eq=False)
class _Coregional(Covariance):
    """Its values are the base's, for one variable after another."""

    sites: SitesOfVariables
    space: Coupled
    values: Values
    base: Covariance

    def read(self, places: Places) -> sparse.csr_array:
        variable = selection(self._variable(places), self.space.count)
        return row_products(variable, self.base.read(self._on_base(places)))

    def times(self, columns: Floats) -> Floats:
        return self._stacked(self.base.times(self._side_by_side(self._between, columns)))

    def root_times(self, columns: Floats) -> Floats:
        mixed = self._side_by_side(self.space.root(self.values), columns)
        return self._stacked(self.base.root_times(mixed))

    def variances(self, places: Places) -> Floats:
        own = self._between.diagonal()[self._variable(places)]
        return own * self.base.variances(self._on_base(places))

    def towards_sites(self, places: Places, through_nodes: bool = False) -> Floats:
        in_space = self.base.towards_sites(self._on_base(places))[:, self.sites.place]
        return in_space * self._between[np.ix_(self._variable(places), self.sites.variable)]

    def among(self, used: Ints, names: list[str]) -> AmongSites:
        own, variable = self.space.couplings, self.sites.variable[used]
        places, place = np.unique(self.sites.place[used], return_inverse=True)
        of_base = self.base.among(places, [name for name in names if name not in own])
        between = Differentiated.of(self.space.between, self.values, [n for n in names if n in own])

        def of_groups(groups: Ints) -> Differentiated:
            pairs = variable[groups][:, :, None] * self.space.count + variable[groups][:, None]
            return of_base(place[groups]) * between.at(pairs)

        return of_groups

    @cached_property
    def _between(self) -> Floats:
        return self.space.between(self.values)

    def _variable(self, places: Places) -> Ints:
        return np.rint(places.sites @ self.sites.variable).astype(int)

    def _on_base(self, places: Places) -> Places:
        to_places = selection(self.sites.place, len(self.base.sites))
        return Places(places.nodes, places.sites @ to_places)

    def _side_by_side(self, mixing: Floats, columns: Floats) -> Floats:
        by_variable = columns.reshape(len(mixing), len(columns) // len(mixing), columns.shape[1])
        return np.hstack(list(np.tensordot(mixing, by_variable, 1)))

    def _stacked(self, columns: Floats) -> Floats:
        return np.vstack(np.hsplit(columns, self.space.count))
