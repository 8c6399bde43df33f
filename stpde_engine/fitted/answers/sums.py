"""A period's sums at some places, with how much of each place's error survives in them.

The variance of each sum is its exact reference times a factor: a ratio estimator, whose numerator
and denominator come from the same draws, so that much of their Monte Carlo error cancels.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.field import Moments, Response
from ...core.observations import Sizes
from .draws import quotient
from .period import ON_DATA, ON_LINK, Period


@dataclass(frozen=True)
class Course:
    """Some places through time. All are shaped (times, places)."""

    estimate: Floats
    std_error: Floats
    linked: Moments

    @classmethod
    def of(cls, response: Response, moments: Moments) -> "Course":
        error = response.uncertainty(moments, Sizes())[0]
        return cls(response.estimate(moments, Sizes()), error, moments)

    @property
    def known(self) -> Mask:
        return np.asarray(np.isfinite(self.linked.mean + self.linked.variance).all(axis=0))

    @property
    def slope(self) -> Floats:
        """From an error on the link scale to one on the data's, as in the maps' standard errors."""
        return quotient(self.std_error, np.sqrt(self.linked.variance))

    def take(self, places: Mask) -> "Course":
        linked = Moments(self.linked.mean[:, places], self.linked.variance[:, places])
        return Course(self.estimate[:, places], self.std_error[:, places], linked)


@dataclass(frozen=True)
class Sums:
    """Each has a column for each place. Those of two runs of times add up.

    A reference sums pointwise variances with the weights' sizes. It is exact and quick, but ignores
    how errors go together: `DrawnSums` supplies the factor for that.
    """

    values: Floats  # by the rows of `Period.weights`
    references: Floats
    swings: Floats  # by the rows of `Spells.swings`

    @classmethod
    def of(cls, period: Period, course: Course, run: slice = slice(None)) -> "Sums":
        weights, linked = period.weights[:, run], course.linked
        return cls(
            _weighed(weights, course.estimate, linked.mean),
            _weighed(abs(weights), course.std_error**2, linked.variance),
            period.swings[:, run] @ course.estimate,
        )

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            self.values + other.values,
            self.references + other.references,
            self.swings + other.swings,
        )


class DrawnSums:
    """Running squares of the sums' errors. On the link scale, each is less the places' mean."""

    def __init__(self, period: Period, places: int) -> None:
        self._weights = period.weights
        self._squares, self._references = np.zeros((2, len(period.weights), places))
        self._regional_squares = np.zeros(len(period.weights))

    def add(self, on_data: Floats, on_link: Floats) -> None:
        """One draw's errors, each shaped (times, places)."""
        errors = _weighed(self._weights, on_data, on_link)
        regional = errors.mean(axis=1)
        errors[ON_LINK] -= regional[ON_LINK, None]
        self._squares += errors**2
        self._regional_squares += regional**2
        self._references += _weighed(abs(self._weights), on_data**2, on_link**2)

    @property
    def factors(self) -> Floats:
        return quotient(self._squares, self._references)

    @property
    def regional_factors(self) -> Floats:
        """For the mean over the places, whose reference is the mean of theirs."""
        return quotient(self._regional_squares, self._references.mean(axis=1))


def _weighed(weights: Floats, on_data: Floats, on_link: Floats) -> Floats:
    return np.vstack([weights[ON_DATA] @ on_data, weights[ON_LINK] @ on_link])
