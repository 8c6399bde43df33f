"""What a fitted field asks of its solver, whether that is kriging or random effects."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ....core.arrays import Floats, Ints
from ..covariance.kinds import Covariance
from ..covariance.waves import Waves
from ..rows import Rows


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

    @property
    def exact(self) -> bool:
        """Whether every target is solved with all rows."""

    def cross_products(self) -> Floats:
        """columns' K⁻¹ columns."""

    def at(self, points: Floats) -> tuple[Floats, Floats]: ...

    def kriged_at(self, points: Floats) -> Floats:
        """As `at` without the variances, which cost most of its time."""

    def over(self, averages: Averages) -> tuple[Floats, Floats]: ...

    def cube(self, xy: Floats, times: Floats, stencil: Stencil) -> tuple[Floats, Floats]: ...

    def krige(self, xy: Floats, times: Floats, columns: Floats) -> Floats:
        """Other columns, kriged to (times, places, columns)."""

    def prior(self, points: Floats, anchor: Floats) -> tuple[Floats, Floats]:
        """Each point's covariance with the one point `anchor`, and its own variance."""

    def simulate(self, xy: Floats, times: Floats, seed: tuple[int, int]) -> tuple[Floats, Floats]:
        """One unconditional draw of the field: on the cube, and at the rows."""


class Stationary:
    """The part of a `Solver` that a stationary covariance gives by itself."""

    rows: Rows
    covariance: Covariance

    def prior(self, points: Floats, anchor: Floats) -> tuple[Floats, Floats]:
        variance = np.full(len(points), self.covariance.sill)
        return self.covariance.with_point(points, anchor), variance

    def simulate(self, xy: Floats, times: Floats, seed: tuple[int, int]) -> tuple[Floats, Floats]:
        waves = Waves.draw(self.covariance, seed, self.rows.layout.corner)
        return waves.cube(xy, times), waves.at(self.rows.points)
