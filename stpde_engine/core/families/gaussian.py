"""Measurements with normal errors."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats
from ..observations import Sizes
from .exponential import ExponentialFamily
from .parameters import SCALE
from .predictive import Predictive


@dataclass(frozen=True)
class Gaussian(ExponentialFamily):
    """The variance is `scale` / weight."""

    name = "gaussian"
    links = ("identity",)
    mean_range = (-np.inf, np.inf)
    estimated = (SCALE,)
    is_normal = True

    @property
    def _exposure_power(self) -> float:
        return 2

    def variance(self, mean: Floats) -> Floats:
        return np.ones_like(mean)

    def unit_deviance(self, value: Floats, mean: Floats) -> Floats:
        return (value - mean) ** 2

    def _quantile(self, predictive: Predictive, level: float) -> Floats:
        sizes = predictive.sizes
        spread = np.sqrt((sizes.exposure * predictive.spread) ** 2 + self.scale / sizes.weight)
        return sizes.exposure * predictive.eta + special.ndtri(level) * spread

    def log_below(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        return special.log_ndtr(self._standardised(value, eta, sizes))

    def log_above(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        return special.log_ndtr(-self._standardised(value, eta, sizes))

    def _standardised(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        return (value - sizes.exposure * eta) * np.sqrt(sizes.weight / self._noise)

    @property
    def _noise(self) -> float:
        return max(self.scale, SCALE.least)  # kriging may have none

    def _log_density(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        constant = np.log(2 * np.pi * self._noise / sizes.weight)
        return -0.5 * (self._standardised(value, eta, sizes) ** 2 + constant)

    def _derivatives(self, value: Floats, eta: Floats, sizes: Sizes) -> tuple[Floats, Floats]:
        information = self._information(eta, sizes)
        return information * (value / sizes.exposure - eta), information

    def _information(self, eta: Floats, sizes: Sizes) -> Floats:
        return self.precision(sizes) / self._noise * np.ones(np.shape(eta))

    def _draw(self, mean: Floats, sizes: Sizes, random: np.random.Generator) -> Floats:
        return random.normal(mean, np.sqrt(self.scale / sizes.weight))
