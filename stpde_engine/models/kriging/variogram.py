"""The empirical space-time semivariogram, and its weighted least-squares objective."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...options.kriging import VariogramOptions
from .covariance.kinds import Covariance
from .rows import Rows

_PAIRS_AT_ONCE = 250_000  # bounds the memory
_MOST_CLASSES = 100_000  # more would be a slip, and could fill the memory
_DIRECTIONS = 12  # over which an anisotropic model is averaged
# The default lags: a week of daily data or, with one site and so no distances, a long curve.
_LAGS, _LAGS_AT_ONE_SITE = 6, 40


@dataclass(frozen=True)
class Variogram:
    """One entry for each class of distance and time lag that has pairs in it."""

    time_lag: Floats
    lower: Floats  # distances are above `lower` and at most `upper`; both zero: the same site
    upper: Floats
    distance: Floats  # the mean
    mean_lag: Floats
    pairs: Floats
    semivariance: Floats
    noise: Floats  # the mean share of the measurement variance
    sampled: float  # the share of all pairs that was looked at

    def model(self, covariance: Covariance) -> Floats:
        """The covariance's semivariance in each class, averaged over directions."""
        angles = np.linspace(0, np.pi, _DIRECTIONS, endpoint=False)
        turned = covariance.stretch(np.column_stack([np.cos(angles), np.sin(angles)]))
        h = np.outer(np.hypot(*turned.T), self.distance)
        shared = covariance(h, self.mean_lag).mean(axis=0)
        return covariance.sill - shared + covariance.error * self.noise

    def table(self, covariance: Covariance) -> list[dict[str, Any]]:
        names = ("time_lag", "lower", "upper", "distance", "pairs", "semivariance")
        columns = {name: getattr(self, name) for name in names}
        columns["pairs"] = self.pairs.astype(int)
        stationary = covariance.kind != "random_effects"
        columns["fitted"] = self.model(covariance) if stationary else np.full(len(self.pairs), None)
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]


def empirical(rows: Rows, options: VariogramOptions, most_pairs: int = 1_000_000) -> Variogram:
    """Of least-squares residuals, from all pairs or a seeded sample of `most_pairs`."""
    layout, bins = rows.layout, options.distance_bins
    step = options.time_step or layout.step
    lags = options.time_lags
    if lags is None:
        a_third = int(np.clip(layout.span / step / 3, 1, _LAGS_AT_ONE_SITE))
        lags = _LAGS if layout.sites > 1 else a_third
    if (lags + 1) * bins > _MOST_CLASSES:
        raise InputError(
            f"{bins:,} distance classes by {lags + 1:,} time lags is more than {_MOST_CLASSES:,} "
            "classes. Lower --distance-bins or --time-lags."
        )
    edges = np.linspace(0, options.max_distance or layout.extent / 3, bins + 1)
    x, y, time = np.ascontiguousarray(rows.points.T)
    partners = np.searchsorted(time, time + (lags + 0.5) * step) - np.arange(len(time)) - 1
    sampled = min(1.0, most_pairs / max(partners.sum(), 1))
    sums = np.zeros((5, (lags + 1) * (bins + 1)))
    for a, b in _pairs(partners, sampled):
        h = np.sqrt((x[a] - x[b]) ** 2 + (y[a] - y[b]) ** 2)
        band = np.ceil(h * (bins / edges[-1]) * (1 - 1e-9)).astype(np.intp)
        a, b, h, band = (values[band <= bins] for values in (a, b, h, band))
        u = time[b] - time[a]
        cell = np.minimum(u / step + (0.5 - 1e-9), lags).astype(np.intp) * (bins + 1) + band
        half_square = (rows.residual[a] - rows.residual[b]) ** 2 / 2
        noise = (1 / rows.weight[a] + 1 / rows.weight[b]) / 2
        for total, values in zip(sums, (None, h, u, half_square, noise), strict=True):
            total += np.bincount(cell, values, len(total))
    filled = np.flatnonzero(sums[0])
    lag, band = np.divmod(filled, bins + 1)
    pairs = sums[0, filled]
    h, u, semivariance, noise = sums[1:, filled] / pairs
    lower = edges[np.maximum(band - 1, 0)]
    return Variogram(lag * step, lower, edges[band], h, u, pairs, semivariance, noise, sampled)


def _pairs(partners: Ints, sampled: float) -> Iterator[tuple[Ints, Ints]]:
    """Each row paired with the `partners` rows after it: all such pairs, or one per stratum."""
    ends = np.cumsum(partners)
    count = round(ends[-1] * sampled)
    random = np.random.default_rng(0)
    for start in range(0, count, _PAIRS_AT_ONCE):
        number = np.arange(start, min(start + _PAIRS_AT_ONCE, count))
        if sampled < 1:
            spread = (number + random.random(len(number))) / sampled  # nosec B311
            number = np.minimum(spread.astype(np.intp), ends[-1] - 1)
        first = np.searchsorted(ends, number, side="right")
        yield first, first + ends[first] - number


@dataclass(frozen=True)
class Misfit:
    covariance: Covariance
    deviance: float
    model: Floats


@dataclass(frozen=True)
class LeastSquares:
    """Least squares with Cressie's weights, pairs / model², renewed at each step."""

    variogram: Variogram

    def evaluate(self, covariance: Covariance) -> Misfit:
        model = self._model(covariance)
        terms = self.variogram.semivariance / model + np.log(model)
        return Misfit(covariance, float(self.variogram.pairs @ terms), model)

    def derivatives(self, at: Misfit, nudged: Sequence[Covariance]) -> tuple[Floats, Floats]:
        changes = np.array([self._model(other) - at.model for other in nudged])
        weighted = changes * self.variogram.pairs / at.model**2
        return weighted @ (at.model - self.variogram.semivariance), weighted @ changes.T

    def _model(self, covariance: Covariance) -> Floats:
        return np.maximum(self.variogram.model(covariance), 1e-12 * covariance.sill)
