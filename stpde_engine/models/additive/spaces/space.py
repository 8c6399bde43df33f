"""What a covariance in space must offer. Terms that stand on the same one share its work."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ..parameters import Differentiated, Parameter, Values
from ..places import Places
from ..tagged import Tagged
from .geometry import Geometry

# From groups of sites (groups, members) to their covariances (groups, members, members).
AmongSites = Callable[[Ints], Differentiated]


@dataclass(frozen=True)
class Space(Tagged, ABC):
    lives_on: ClassVar[Literal["region", "sites", "nodes"]]  # which have one value each
    is_one_value: ClassVar[bool] = False
    is_exact_at_points: ClassVar[bool] = False  # and not linear between the nodes

    @abstractmethod
    def covariance(self, values: Values, geometry: Geometry, sites: Places) -> "Covariance": ...

    def parameters(self, geometry: Geometry) -> dict[str, Parameter]:
        return {}

    def range(self, values: Values) -> float | None:
        """The distance over which it is alike, if there is one."""
        return None

    @property
    def own_share(self) -> float:
        """The variance of what a site has for itself, which no other place tells."""
        return float(self.lives_on == "sites")

    def at_other_sites(self, known: Ints) -> "Space":
        """For other sites, given the number that each had before, or −1."""
        return self


@dataclass(frozen=True, eq=False)
class Covariance(ABC):
    """C, of a space's own values, with its parameters set. Its variances are about one."""

    sites: Places

    @abstractmethod
    def read(self, places: Places) -> sparse.csr_array:
        """The weights that each place gives to the values."""

    @abstractmethod
    def times(self, columns: Floats) -> Floats: ...

    @abstractmethod
    def root_times(self, columns: Floats) -> Floats:
        """By a square R for which RR' is C."""

    @abstractmethod
    def variances(self, places: Places) -> Floats: ...

    @abstractmethod
    def among(self, used: Ints, names: list[str]) -> AmongSites:
        """For groups of the `used` sites, by their place in that list, with these derivatives."""

    def precision_root(self) -> sparse.csr_array:
        """R, for which RR' is the inverse of C. Only the mesh solver asks for it."""
        raise NotImplementedError

    def log_determinant(self) -> float:
        raise NotImplementedError

    @cached_property
    def with_sites(self) -> Floats:
        """Shaped (values, sites)."""
        return self.with_places(self.sites)

    def of_mean(self, places: Places) -> float:
        """The variance of the places' mean."""
        weights = self.read(places).mean(axis=0)[:, None]
        return float(weights[:, 0] @ self.times(weights)[:, 0])

    def with_places(self, places: Places) -> Floats:
        return self.times(self.read(places).T.toarray())

    def towards_sites(self, places: Places, through_nodes: bool = False) -> Floats:
        """Shaped (places, sites)."""
        return self.read(places) @ self.with_sites

    def among_sites(self, first: Ints, second: Ints) -> Floats:
        return self.towards_sites(self.sites.take(first)).take(second, axis=1)

    def from_sites(self, places: Places, loads: Floats, through_nodes: bool = False) -> Floats:
        """`towards_sites` times the loads."""
        return self.read(places) @ self.times(self.read(self.sites).T @ loads)


@dataclass(frozen=True, eq=False)
class Identity(Covariance):
    """Of independent values with a variance of one."""

    def times(self, columns: Floats) -> Floats:
        return columns

    def root_times(self, columns: Floats) -> Floats:
        return columns

    def variances(self, places: Places) -> Floats:
        return self.read(places).power(2).sum(axis=1)
