"""Measurements whose spread grows with their level."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..observations import Sizes
from .family import Family
from .gaussian import Gaussian
from .links import Link, shifted_log
from .parameters import SCALE
from .predictive import Predictive


@dataclass(frozen=True)
class Skewed(Family):
    """A value plus `shift` is log-normal, so its spread is proportional to its mean plus `shift`.

    The link has a slope of one at `centre`. So the field, its effects and the noise, whose variance
    is `scale` / weight, keep the data's units there. A large shift gives the Gaussian.
    """

    shift: float = 0.0
    centre: float = 1.0
    floor: float = 0.0  # below which no value lies

    name = "gaussian"
    links = ("shifted_log",)
    mean_range = (-np.inf, np.inf)
    estimated = (SCALE,)
    is_normal = True

    @property
    def tag(self) -> str:
        return "skewed"

    @property
    def link_function(self) -> Link:
        return shifted_log(self.shift, self.centre, self.floor)

    def eta_at(self, value: Floats, sizes: Sizes) -> Floats:
        return self.link_function.apply(value) + self._median_gap(sizes)

    def width_at(self, eta: Floats, sizes: Sizes) -> Floats:
        return self._normal.width_at(eta, sizes)

    def log_jacobian(self, value: Floats) -> Floats:
        return np.log((self.centre + self.shift) / (value + self.shift))

    def deviance(self, observed: Floats, estimate: Floats, sizes: Sizes) -> Floats:
        """On the data's scale, so that it compares with a Gaussian's."""
        return self._normal.deviance(observed, estimate, sizes)

    def log_below(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        return self._normal.log_below(self.eta_at(value, sizes), eta, sizes)

    def log_above(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        return self._normal.log_above(self.eta_at(value, sizes), eta, sizes)

    @property
    def _normal(self) -> Gaussian:
        return Gaussian(scale=self.scale)

    def _median_gap(self, sizes: Sizes) -> Floats | float:
        """By how much the mean lies above the median, on the link scale."""
        return self.scale / sizes.weight / (2 * (self.centre + self.shift))

    def _quantile(self, predictive: Predictive, level: float) -> Floats:
        linked = self._normal._quantile(predictive, level)
        return self.link_function.inverse(linked - self._median_gap(predictive.sizes))

    def _log_density(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        linked = self._normal._log_density(self.eta_at(value, sizes), eta, sizes)
        return linked + self.log_jacobian(value)

    def _derivatives(self, value: Floats, eta: Floats, sizes: Sizes) -> tuple[Floats, Floats]:
        return self._normal._derivatives(self.eta_at(value, sizes), eta, sizes)

    def _information(self, eta: Floats, sizes: Sizes) -> Floats:
        return self._normal._information(eta, sizes)

    def _draw(self, mean: Floats, sizes: Sizes, random: np.random.Generator) -> Floats:
        median = self.link_function.apply(mean) - self._median_gap(sizes)
        return self.link_function.inverse(self._normal._draw(median, sizes, random))
