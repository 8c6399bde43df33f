"""Measurements of which a few are wild."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats
from ..observations import Sizes
from .family import Family
from .parameters import SCALE, Parameter
from .tails import log_beta_below

_FAR = 1e4  # standard deviations: beyond any quantile that is asked for


@dataclass(frozen=True)
class Student(Family):
    """The error is √(`scale` / weight) times Student's t.

    The log density is not concave: a wild row's observed information is negative.
    """

    degrees_of_freedom: float = 4.0

    name = "student"
    links = ("identity",)
    has_heavy_tails = True
    mean_range = (-np.inf, np.inf)
    # Below two the variance is infinite, and at the most the errors are as good as normal.
    estimated = (SCALE, Parameter("degrees_of_freedom", 2.0, 200.0))

    def deviance(self, observed: Floats, estimate: Floats, sizes: Sizes) -> Floats:
        degrees, squares = self.degrees_of_freedom, sizes.weight * (observed - estimate) ** 2
        return self.scale * (degrees + 1) * np.log1p(squares / (self.scale * degrees))

    def value_range(self, eta: Floats, spread: Floats, sizes: Sizes) -> tuple[Floats, Floats]:
        reach = _FAR * (spread + self.width_at(eta, sizes))
        return self.mean_at(eta - reach, sizes), self.mean_at(eta + reach, sizes)

    def below(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        return special.stdtr(self.degrees_of_freedom, self._standardised(value, eta, sizes))

    def log_below(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        return self._log_below(self._standardised(value, eta, sizes))

    def log_above(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        return self._log_below(-self._standardised(value, eta, sizes))

    def _log_below(self, t: Floats) -> Floats:
        degrees = self.degrees_of_freedom
        result, far = np.empty(t.shape), t < -1
        result[~far] = np.log(special.stdtr(degrees, t[~far]))
        result[far] = log_beta_below(degrees / 2, 0.5, -np.log1p(t[far] ** 2 / degrees)) - np.log(2)
        return result

    def _standardised(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        return (value - sizes.exposure * eta) * np.sqrt(sizes.weight / self.scale)

    def _log_density(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        degrees, t = self.degrees_of_freedom, self._standardised(value, eta, sizes)
        constant = (
            special.betaln(degrees / 2, 0.5) + np.log(degrees * self.scale / sizes.weight) / 2
        )
        return -(degrees + 1) / 2 * np.log1p(t * t / degrees) - constant

    def _derivatives(self, value: Floats, eta: Floats, sizes: Sizes) -> tuple[Floats, Floats]:
        degrees, t = self.degrees_of_freedom, self._standardised(value, eta, sizes)
        rate, total = sizes.exposure * np.sqrt(sizes.weight / self.scale), degrees + t * t
        share = (degrees + 1) / total
        return rate * share * t, rate**2 * share * (degrees - t * t) / total

    def _information(self, eta: Floats, sizes: Sizes) -> Floats:
        degrees, precision = self.degrees_of_freedom, sizes.weight * sizes.exposure**2 / self.scale
        return precision * (degrees + 1) / (degrees + 3) * np.ones(np.shape(eta))

    def _draw(self, mean: Floats, sizes: Sizes, random: np.random.Generator) -> Floats:
        errors = random.standard_t(self.degrees_of_freedom, mean.shape)
        return mean + np.sqrt(self.scale / sizes.weight) * errors
