"""What a fitted field asks of its solver, whether that is kriging or random effects."""

from dataclasses import dataclass
from typing import Protocol

from ...core.arrays import Floats, Ints


@dataclass(frozen=True)
class Stencil:
    """A weighted sum of the field at offsets in time. By default, the field itself."""

    offsets: tuple[float, ...] = (0.0,)
    weights: tuple[float, ...] = (1.0,)


@dataclass(frozen=True)
class Averages:
    """Weighted means of the field: each point counts towards the mean numbered `owner`."""

    points: Floats
    weight: Floats
    owner: Ints  # sorted
    count: int
    areal: bool  # a site's own nugget has no part in the mean over an area


class Solver(Protocol):
    """Simple kriging of the columns [design, residual], with its variance.

    With c the covariance of a target with the rows and K theirs, a column v is kriged as c'K⁻¹v.
    The kriged columns are in the last axis.
    """

    def cross_products(self) -> Floats:
        """columns' K⁻¹ columns."""

    def at(self, points: Floats) -> tuple[Floats, Floats]: ...

    def over(self, averages: Averages) -> tuple[Floats, Floats]: ...

    def cube(self, xy: Floats, times: Floats, stencil: Stencil) -> tuple[Floats, Floats]: ...

    def krige(self, xy: Floats, times: Floats, columns: Floats) -> Floats:
        """Other columns, kriged to (times, places, columns)."""

    def prior(self, points: Floats, anchor: Floats) -> tuple[Floats, Floats]:
        """Each point's covariance with the one point `anchor`, and its own variance."""

    def simulate(self, xy: Floats, times: Floats, seed: tuple[int, int]) -> tuple[Floats, Floats]:
        """One unconditional draw of the field: on the cube, and at the rows."""
