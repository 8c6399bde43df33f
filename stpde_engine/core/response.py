"""From a field's mean and variance to estimates and intervals on the scale of the data."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .arrays import Floats
from .families import FAMILIES, LINKS, precision
from .field import Moments
from .observations import Sizes

Z95 = 1.959963984540054
# Equally likely values of a standard normal variable, over which the field's error is averaged.
_STRATA = special.ndtri((np.arange(48) + 0.5) / 48)
_STRATA /= _STRATA.std()


@dataclass(frozen=True)
class FamilyResponse:
    """The response of a generalised model, whose variance is `scale` times the family's."""

    family: str = "gaussian"
    link: str = "identity"
    scale: float = 1.0

    def from_link(self, values: Floats) -> Floats:
        return LINKS[self.link].inverse(values)

    def slope(self, values: Floats) -> Floats:
        return LINKS[self.link].slope(values)

    def estimate(self, moments: Moments, sizes: Sizes) -> Floats:
        return self._mean(moments.mean, sizes)

    def uncertainty(self, moments: Moments, sizes: Sizes) -> tuple[Floats, Floats, Floats]:
        error = np.sqrt(moments.variance)
        return (
            sizes.exposure * self.slope(moments.mean + sizes.offset) * error,
            self._mean(moments.mean - Z95 * error, sizes),
            self._mean(moments.mean + Z95 * error, sizes),
        )

    def new_observation(self, moments: Moments, sizes: Sizes) -> tuple[Floats, Floats]:
        if self.family != "gaussian":
            return self._quantile(moments, sizes, 0.025), self._quantile(moments, sizes, 0.975)
        variance = sizes.exposure**2 * moments.variance + self.scale / sizes.weight
        estimate, reach = self.estimate(moments, sizes), Z95 * np.sqrt(variance)
        return estimate - reach, estimate + reach

    def exceedance(self, moments: Moments, threshold: float) -> Floats:
        lowest = -np.inf if self.family == "gaussian" else 0.0
        highest = 1.0 if self.family == "binomial" else np.inf
        if not lowest < threshold < highest:
            return np.where(np.isnan(moments.mean), np.nan, float(threshold <= lowest))
        margin = moments.mean - LINKS[self.link].apply(np.asarray(threshold, dtype=float))
        return special.ndtr(margin / np.maximum(np.sqrt(moments.variance), 1e-30))

    def deviance(self, observed: Floats, estimate: Floats, sizes: Sizes) -> Floats:
        unit = FAMILIES[self.family].unit_deviance
        return precision(self.family, sizes.weight, sizes.exposure) * unit(
            observed / sizes.exposure, estimate / sizes.exposure
        )

    def sample(self, moments: Moments, sizes: Sizes, count: int, seed: int) -> Floats:
        random = np.random.default_rng(seed)
        shape = (count, len(moments.mean))
        field = moments.mean + np.sqrt(moments.variance) * random.standard_normal(shape)
        mean = self._mean(np.nan_to_num(field), sizes)
        spread = self.scale / sizes.weight
        drawn: Floats
        if self.family == "gaussian":
            drawn = random.normal(mean, np.sqrt(spread))
        elif self.family == "gamma":
            drawn = random.gamma(1 / spread, mean * spread)
        elif self.family == "poisson":
            size, chance = self._negative_binomial(mean)
            rate = random.gamma(size, 1 / chance - 1) if self.scale > 1 else mean
            drawn = random.poisson(np.minimum(rate, 1e15)).astype(float)
        else:
            unit = self._binomial_unit(sizes)
            trials = np.rint(sizes.exposure / unit).astype(int)
            drawn = np.rint(unit * random.binomial(trials, mean / sizes.exposure))
        return np.where(np.isnan(field), np.nan, drawn)

    def _mean(self, field: Floats, sizes: Sizes) -> Floats:
        return sizes.exposure * self.from_link(field + sizes.offset)

    def _negative_binomial(self, mean: Floats) -> tuple[Floats, float]:
        """The size and chance that give overdispersed counts the variance `scale` × mean."""
        scale = max(self.scale, 1 + 1e-9)
        return mean / (scale - 1), 1 / scale

    def _binomial_unit(self, sizes: Sizes) -> Floats:
        """Overdispersed successes act like fewer trials that each count this many times."""
        trials = np.asarray(sizes.exposure, dtype=float)
        return trials / np.maximum(np.rint(trials / max(self.scale, 1.0)), 1)

    def _distribution(self, value: Floats, mean: Floats, sizes: Sizes) -> Floats:
        """The probability that an observation with this mean is at most `value`."""
        if self.family == "gamma":
            shape = sizes.weight / self.scale
            return special.gammainc(shape, value * shape / mean)
        if self.family == "binomial":
            unit = self._binomial_unit(sizes)
            successes = np.floor((value + 0.5) / unit)
            failures = np.rint(sizes.exposure / unit) - successes
            below = special.betainc(
                np.maximum(failures, 1), successes + 1, 1 - mean / sizes.exposure
            )
            return np.where(failures > 0, below, 1.0)
        if self.scale <= 1:
            return special.gammaincc(value + 1, mean)
        size, chance = self._negative_binomial(mean)
        return special.betainc(size, value + 1, chance)

    def _quantile(self, moments: Moments, sizes: Sizes, level: float) -> Floats:
        """A quantile of a new observation, by bisection on its distribution."""
        result = np.full(len(moments.mean), np.nan)
        known = np.flatnonzero(np.isfinite(moments.mean + moments.variance))
        for rows in np.array_split(known, len(known) // 20_000 + 1):
            field = moments.mean[rows] + np.sqrt(moments.variance[rows]) * _STRATA[:, None]
            part = sizes.take(rows)
            result[rows] = self._bisect(self._mean(field, part), part, level)
        return result

    def _bisect(self, means: Floats, sizes: Sizes, level: float) -> Floats:
        counts = FAMILIES[self.family].counts
        # Markov's inequality bounds any quantile of a positive variable.
        high = means.mean(axis=0) / (1 - level)
        low = np.full_like(high, -1.0) if counts else high * 1e-30
        if counts:
            high = np.floor(np.minimum(high, 1e15))
        while len(open_ := np.flatnonzero(high - low > (1 if counts else 1e-6 * high))):
            below, above = low[open_], high[open_]
            middle = (below + above) // 2 if counts else np.sqrt(below * above)
            reached = (
                self._distribution(middle, means[:, open_], sizes.take(open_)).mean(0) >= level
            )
            low[open_] = np.where(reached, below, middle)
            high[open_] = np.where(reached, middle, above)
        return high
