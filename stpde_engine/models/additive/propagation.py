"""Expectation propagation: each row's likelihood is replaced by a normal pseudo-observation.

It is chosen so that the posterior has the mean and variance that the true likelihood would give,
given all other rows (Rasmussen and Williams 2006, section 3.6). Laplace's approximation is the
limit in which those rows leave no doubt; unlike it, this stays unbiased for rare counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from ...core.arrays import Floats, Ints
from ...core.families import Family
from ...core.observations import Sizes

_NODES, _WEIGHTS = hermegauss(12)
_LOG_WEIGHTS = np.log(_WEIGHTS / np.sqrt(2 * np.pi)) + _NODES**2 / 2
_TAIL_NODES, _TAIL_REACH = 48, 6.0  # and standard deviations of the cavity
_NEWTON_STEPS = 30
_NEAR_THE_MODE = 0.05  # standard deviations: the mode only centres the quadrature
# A wild value has a negative weight. It gets this share of a usual row's instead.
_LEAST_WEIGHT = 1e-6


@dataclass(frozen=True, eq=False)
class Evidence:
    """The rows' values. The model describes their link-scale departure from `sizes.offset`."""

    value: Floats
    sizes: Sizes
    bounds: Floats | None = None

    def take(self, rows: Ints | slice) -> "Evidence":
        bounds = None if self.bounds is None else self.bounds[rows]
        return Evidence(self.value[rows], self.sizes.take(rows), bounds)

    def around(self, baseline: Floats) -> "Evidence":
        offset = self.sizes.offset + self.sizes.gain * baseline
        return replace(self, sizes=replace(self.sizes, offset=offset))

    def log_likelihood(self, family: Family, field: Floats) -> Floats:
        return family.log_likelihood(self.value, field, self.sizes, self.bounds)

    def derivatives(self, family: Family, field: Floats) -> tuple[Floats, Floats]:
        return family.derivatives(self.value, field, self.sizes, self.bounds)


@dataclass(frozen=True, eq=False)
class Normal:
    """A mean and a variance for each row."""

    mean: Floats
    variance: Floats

    @classmethod
    def joined(cls, parts: Sequence["Normal"]) -> "Normal":
        return cls(*np.concatenate([(part.mean, part.variance) for part in parts], axis=1))

    def take(self, rows: Ints | slice) -> "Normal":
        return Normal(self.mean[rows], self.variance[rows])

    def widened(self, variance: Floats | float) -> "Normal":
        return Normal(self.mean, self.variance + variance)

    def log_density(self, value: Floats) -> Floats:
        return -0.5 * (np.log(2 * np.pi * self.variance) + (value - self.mean) ** 2 / self.variance)

    def towards(self, other: "Normal", share: float) -> "Normal":
        """A damped update, in the natural parameters."""
        old, new = (1 - share) / self.variance, share / other.variance
        return Normal((old * self.mean + new * other.mean) / (old + new), 1 / (old + new))


class Tilted:
    """The true likelihood times the cavity, which is each row's posterior given the others."""

    def __init__(self, family: Family, evidence: Evidence, cavity: Normal, spread: float) -> None:
        """`spread` is the variance of the data on the link scale."""
        self.evidence, self.spread = evidence, spread
        self.cavity = cavity = Normal(cavity.mean, np.maximum(cavity.variance, 1e-8 * spread))
        mode, precision = _mode(family, evidence, cavity)
        if family.has_heavy_tails:
            offsets, log_weights = _out_to_the_tails(mode, precision**-0.5, cavity)
        else:
            offsets = _NODES[:, None] / np.sqrt(precision)
            log_weights = _LOG_WEIGHTS[:, None] + np.log(2 * np.pi / precision) / 2
        self.nodes = mode + offsets
        self.log_prior = log_weights + cavity.log_density(self.nodes)
        logs = self.log_prior + evidence.log_likelihood(family, self.nodes)
        self.log_evidence, chances = _normalised(logs)
        shift = (chances * offsets).sum(axis=0)
        self.moments = Normal(mode + shift, (chances * (offsets - shift) ** 2).sum(axis=0))

    def log_evidence_under(self, family: Family) -> Floats:
        """Each row's predictive log density, had the family slightly other parameters."""
        logs = self.log_prior + self.evidence.log_likelihood(family, self.nodes)
        return _normalised(logs)[0]

    def divergence(self, pseudo: Normal) -> float:
        """Kullback and Leibler's, of these moments from those that the pseudo-observations give."""
        total = self.cavity.variance + pseudo.variance
        mean = self.cavity.mean + (pseudo.mean - self.cavity.mean) * self.cavity.variance / total
        variance = self.cavity.variance * pseudo.variance / total
        # No pseudo-observation can make a row less certain than its cavity.
        ratio = np.clip(self.moments.variance, 1e-12 * variance, self.cavity.variance) / variance
        moved = (self.moments.mean - mean) ** 2 / variance
        return float(np.sum(moved + ratio - 1 - np.log(ratio)) / 2)

    def pseudo_observations(self, variance: Floats | None = None) -> Normal:
        """They give the tilted means, and the variances too unless theirs is given."""
        cavity, moments = self.cavity, self.moments
        if variance is None:
            weight = 1 / np.maximum(moments.variance, 1e-300) - 1 / cavity.variance
            variance = 1 / np.maximum(weight, _LEAST_WEIGHT / self.spread)
        pull = (moments.mean - cavity.mean) / cavity.variance
        return Normal(moments.mean + pull * variance, variance)


def _out_to_the_tails(mode: Floats, width: Floats, cavity: Normal) -> tuple[Floats, Floats]:
    """Offsets from the mode, even in asinh, that span the cavity too; and their log weights.

    Gauss and Hermite's would miss the tails, and so reward an ever smaller scale.
    """
    reach = _TAIL_REACH * np.sqrt(cavity.variance)
    low = np.arcsinh((np.minimum(cavity.mean - mode, 0) - reach) / width)
    high = np.arcsinh((np.maximum(cavity.mean - mode, 0) + reach) / width)
    steps, step = np.linspace(low, high, _TAIL_NODES, retstep=True)
    return width * np.sinh(steps), np.log(width * step * np.cosh(steps))


def _normalised(logs: Floats) -> tuple[Floats, Floats]:
    """The logarithm of each column's total weight, and its entries' shares of that."""
    highest = np.maximum(logs.max(axis=0), -np.finfo(float).max)
    weights = np.exp(logs - highest)
    total = weights.sum(axis=0)
    return highest + np.log(total), weights / total


def _mode(family: Family, evidence: Evidence, cavity: Normal) -> tuple[Floats, Floats]:
    """By Newton's method with step halving, from the cavity's mean or else the row's own value."""

    def height(field: Floats, rows: Ints) -> Floats:
        return evidence.take(rows).log_likelihood(family, field) + cavity.take(rows).log_density(
            field
        )

    rows = np.arange(len(cavity.mean))
    starts = np.stack([cavity.mean, family.start(evidence.value, evidence.sizes)])
    heights = height(starts, rows)
    mode, best = np.where(heights[1] > heights[0], starts[1], starts[0]), heights.max(axis=0)
    precision, reach = np.empty(len(rows)), np.ones(len(rows))
    for _ in range(_NEWTON_STEPS):
        score, curvature = evidence.take(rows).derivatives(family, mode[rows])
        precision[rows] = np.maximum(curvature, 0) + 1 / cavity.variance[rows]
        slope = score + (cavity.mean[rows] - mode[rows]) / cavity.variance[rows]
        step = reach[rows] * slope / precision[rows]
        far = np.abs(step) * np.sqrt(precision[rows]) > _NEAR_THE_MODE
        # Near the mode the step is safe, and it makes a normal likelihood exact.
        mode[rows[~far]] += step[~far]
        rows, step = rows[far], step[far]
        if not len(rows):
            break
        reached = height(mode[rows] + step, rows)
        better = reached >= best[rows]
        mode[rows[better]] += step[better]
        best[rows[better]] = reached[better]
        reach[rows] = np.where(better, 1, reach[rows] / 4)
    return mode, precision
