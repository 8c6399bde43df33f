"""The way back from kriged logarithms to the scale of the data."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.arrays import Floats
from ...core.families import LINKS, Z95, Gaussian
from ...core.field import Moments
from ...core.observations import Sizes


@dataclass(frozen=True)
class LognormalResponse:
    """log(value) is the field plus noise of variance `scale` / weight.

    The mean of the values is exp(field + `shift`), with `shift` half a typical row's noise.
    """

    scale: float
    shift: float
    link, link_function = "log", LINKS["log"]

    def from_link(self, values: Floats) -> Floats:
        return np.exp(values + self.shift)

    def slope(self, values: Floats) -> Floats:
        return self.from_link(values)

    def estimate(self, moments: Moments, sizes: Sizes) -> Floats:
        return self._mean(moments.mean + moments.variance / 2, sizes)

    def uncertainty(self, moments: Moments, sizes: Sizes) -> tuple[Floats, Floats, Floats]:
        reach = Z95 * np.sqrt(moments.variance)
        return (
            self.estimate(moments, sizes) * np.sqrt(np.expm1(moments.variance)),
            self._mean(moments.mean - reach, sizes),
            self._mean(moments.mean + reach, sizes),
        )

    def new_observation(self, moments: Moments, sizes: Sizes) -> tuple[Floats, Floats]:
        lower, upper = self._logs.new_observation(moments, Sizes(sizes.weight, 1, sizes.offset))
        return sizes.exposure * np.exp(lower), sizes.exposure * np.exp(upper)

    def exceedance(self, moments: Moments, threshold: float) -> Floats:
        margin = moments.mean + self.shift - (np.log(threshold) if threshold > 0 else -np.inf)
        return special.ndtr(margin / np.maximum(np.sqrt(moments.variance), 1e-30))

    def deviance(self, observed: Floats, estimate: Floats, sizes: Sizes) -> Floats:
        return self._logs.deviance(observed, estimate, sizes)

    def sample(self, moments: Moments, sizes: Sizes, count: int, seed: int) -> Floats:
        logs = self._logs.sample(moments, Sizes(sizes.weight, 1, sizes.offset), count, seed)
        return sizes.exposure * np.exp(logs)

    @property
    def _logs(self) -> Gaussian:
        return Gaussian(scale=self.scale)

    def _mean(self, field: Floats, sizes: Sizes) -> Floats:
        return sizes.exposure * self.from_link(field + sizes.offset)
