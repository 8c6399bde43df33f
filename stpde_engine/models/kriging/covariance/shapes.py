"""How correlation fades along one axis, and the spectrum that goes with it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import special

from ....core.arrays import Floats

# Lags below this share of the range are zero, so that rounding cannot switch a nugget off.
SAME = 1e-10
# Beyond exp(−_FAR), products of correlations are subnormal numbers, which are very slow.
_FAR, _FAR_IN_SINGLE = 200, 20


@dataclass(frozen=True)
class Correlation:
    """(1 − nugget) · shape(lag / range) + nugget · [lag = 0]."""

    shape: str
    range: float
    nugget: float = 0.0
    smoothness: float = 1.5

    def __call__(self, lag: Floats) -> Floats:
        values = _shape(self.shape, self.smoothness, lag * (1 / self.range))
        if self.nugget:
            values *= 1 - self.nugget
            values[lag <= SAME * self.range] = 1.0
        return values

    def frequency(self, tail: Floats) -> Floats:
        """The wave number in three dimensions that a share `tail` of the spectrum exceeds."""
        tails, numbers = _spectrum(self.shape, self.smoothness)
        smooth = np.maximum((tail - self.nugget) / max(1 - self.nugget, 1e-12), 1e-300)
        waves = np.exp(np.interp(np.log(smooth), tails, numbers))
        # A nugget is a wave too short for any two places to share.
        return np.where(tail < self.nugget, 1e8 * (1 + tail), waves) / self.range


def _shape(name: str, smoothness: float, x: Floats) -> Floats:
    """Overwrites `x`: on the large arrays of a map, new ones cost as much as the arithmetic."""
    if name == "gaussian":
        return _decay(np.square(x, out=x))
    if name == "spherical":
        x = np.minimum(x, 1.0)
        return 1 - x * (1.5 - 0.5 * x * x)
    if name == "exponential" or smoothness == 0.5:
        return _decay(x)
    x = capped(x)
    if smoothness == 1.5:
        values = np.negative(x)
        return np.multiply(np.exp(values, out=values), np.add(x, 1, out=x), out=x)
    if smoothness == 2.5:
        return (1 + x * (1 + x / 3)) * np.exp(-x)
    # Bessel functions are slow, and stations repeat their lags.
    index, lags = pd.factorize(np.maximum(x, 1e-12, dtype=float).ravel(), use_na_sentinel=False)
    values = 2 * (lags / 2) ** smoothness * special.kv(smoothness, lags) / special.gamma(smoothness)
    values = np.where(lags > 1e-12, np.minimum(values, 1.0), 1.0)
    return values.astype(x.dtype)[index].reshape(x.shape)


def _decay(x: Floats) -> Floats:
    """exp(−x), in place."""
    return np.exp(np.negative(capped(x), out=x), out=x)


def capped(x: Floats) -> Floats:
    """In place, at the largest x for which exp(−x) is worth telling from zero."""
    return np.minimum(x, _FAR_IN_SINGLE if x.dtype == np.float32 else _FAR, out=x)


@lru_cache(maxsize=16)
def _spectrum(name: str, smoothness: float) -> tuple[Floats, Floats]:
    """Log tail probabilities, rising, and the log wave numbers at which they are reached."""
    k = np.geomspace(1e-3, 1e7, 4000)
    if name == "gaussian":
        tail = special.gammaincc(1.5, k * k / 4)
    elif name == "spherical":
        # The integral, from k up, of the density 3 j₁(k/2)² / π.
        r = k / 2
        bessel = (np.sin(r) / r - np.cos(r)) / r
        below = 2 * special.sici(k)[0] - 2 * r * bessel**2 - 4 * np.sin(r) ** 2 / r
        tail = 1 - below / np.pi
    else:
        tail = special.betainc(0.5 if name == "exponential" else smoothness, 1.5, 1 / (1 + k * k))
    return np.log(np.maximum(tail, 1e-300))[::-1], np.log(k)[::-1]
