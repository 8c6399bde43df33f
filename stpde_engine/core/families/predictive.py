"""The distribution of a new observation: the family's, averaged over a normal predictor."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Floats, Ints, Mask
from ..observations import Sizes
from .censoring import open_ends
from .distribution import Distribution
from .links import hermite_rule

# As a function of the predictor, P(Y ≤ y) is a step of some width. Each rule serves up to a ratio
# of the predictor's spread to that width, within which it errs by about 1e-4 or less.
_HERMITE = ((0.25, hermite_rule(4)), (0.9, hermite_rule(12)))
_STRATA = special.ndtri((np.arange(48) + 0.5) / 48)
_STRATIFIED = ((3.0, (_STRATA / _STRATA.std(), np.full(48, 1 / 48))),)
_SINH_NODES = 28
_REACH = 5.5  # standard deviations of the predictor: 4e-8 of it lies beyond

_BLOCK = 10_000  # rows at a time, so that the nodes stay in the cache
_FIRST_GUESSES = 2  # a count's width is best taken at the quantile, which these close in on
_SECANT_STEPS = 8  # most rows need two to four; the rest go on by bisection
_TOLERANCE = 1e-7  # of a quantile, as a normal score


@dataclass(frozen=True)
class Predictive:
    family: Distribution
    eta: Floats
    spread: Floats
    sizes: Sizes
    stratified: bool = False

    def take(self, rows: Ints | Mask) -> "Predictive":
        return replace(
            self, eta=self.eta[rows], spread=self.spread[rows], sizes=self.sizes.take(rows)
        )

    def below(self, value: Floats) -> Floats:
        """P(Y ≤ value) for each row."""
        result = np.empty(len(value))
        for rows in np.array_split(np.arange(len(value)), len(value) // _BLOCK + 1):
            result[rows] = self.take(rows)._below(value[rows])
        return result.clip(0, 1)

    def covered(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """P(Y < lower) and P(Y ≤ upper)."""
        before, last, cut_below, cut_above = open_ends(self.family, lower, upper, self.sizes)
        low, high = np.zeros(len(last)), np.ones(len(last))
        high[cut_above] = self.take(cut_above).below(last[cut_above])
        low[cut_below] = high[cut_below]
        wide = cut_below & (before < last)
        low[wide] = self.take(wide).below(before[wide])
        return low, high

    def quantile(self, level: float) -> Floats:
        """The least value with P(Y ≤ value) ≥ level, by secants within a shrinking bracket.

        On the link scale, the normal score of that chance is nearly a straight line.
        """
        family, target = self.family, special.ndtri(level)
        low, high = family.value_range(self.eta, self.spread, self.sizes)
        run = np.hypot(self.spread, family.width_at(self.eta, self.sizes))  # per unit of score
        for _ in range(_FIRST_GUESSES if family.counts else 0):
            run = np.hypot(self.spread, family.width_at(self.eta + target * run, self.sizes))
        proposal = family.mean_at(self.eta + target * run, self.sizes) - 0.5 * family.counts
        last_eta, last_miss = np.full((2, len(low)), np.nan)
        rows = np.arange(len(low))
        for step in range(_SECANT_STEPS + 100):
            part = self.take(rows)
            value = self._within(proposal if step < _SECANT_STEPS else None, low[rows], high[rows])
            miss = special.ndtri(part.below(value).clip(1e-15, 1 - 1e-15)) - target
            found = (np.abs(miss) < _TOLERANCE) & (not family.counts)
            low[rows] = np.where((miss < 0) | found, value, low[rows])
            high[rows] = np.where((miss >= 0) | found, value, high[rows])

            eta = family.eta_at(value, part.sizes)
            with np.errstate(divide="ignore", invalid="ignore"):
                secant = (eta - last_eta[rows]) / (miss - last_miss[rows])
            run[rows] = np.where(np.isfinite(secant) & (secant > 0), secant, run[rows])
            last_eta[rows], last_miss[rows] = eta, miss
            shift = value - family.mean_at(eta, part.sizes)
            proposal = family.mean_at(eta - miss * run[rows], part.sizes) + shift

            least = 1.0 if family.counts else 1e-12 * np.abs(value)
            unsettled = high[rows] - low[rows] > least
            rows, proposal = rows[unsettled], proposal[unsettled]
            if not len(rows):
                break
        return high

    def _within(self, proposal: Floats | None, low: Floats, high: Floats) -> Floats:
        """The proposal if it is inside the bracket, or else the bracket's middle."""
        if self.family.counts:
            value = np.sqrt((low + 2) * (high + 2)) - 2 if proposal is None else proposal
            return np.maximum(np.minimum(np.ceil(value), high - 1), low + 1)
        middle = (low + high) / 2 if self.family.mean_range[0] else np.sqrt(low * high)
        if proposal is None:
            return middle
        return np.where((low < proposal) & (proposal < high), proposal, middle)

    def _below(self, value: Floats) -> Floats:
        family = self.family
        centre = family.eta_at(value, self.sizes)
        width = family.width_at(centre, self.sizes)
        result, left = np.empty(len(value)), np.ones(len(value), dtype=bool)
        for ratio, (nodes, weights) in _STRATIFIED if self.stratified else _HERMITE:
            if (rows := left & (self.spread <= ratio * width)).any():
                eta = self.eta[rows] + self.spread[rows] * nodes[:, None]
                result[rows] = weights @ family.below(value[rows], eta, self.sizes.take(rows))
                left &= ~rows
        if left.any():
            result[left] = self.take(left)._across_a_step(value[left], centre[left], width[left])
        return result

    def _across_a_step(self, value: Floats, centre: Floats, width: Floats) -> Floats:
        """For a step narrower than the predictor's spread. A normal step has a known average, and
        what the true one adds goes by the trapezoidal rule, on a sinh grid that crowds around it.
        """
        ends = self.eta + _REACH * self.spread * np.array([[-1], [1]])
        focus = np.clip(centre, *ends)
        first, last = np.arcsinh((ends - focus) / width)
        grid = np.linspace(first, last, _SINH_NODES)
        eta = focus + width * np.sinh(grid)
        weights = np.cosh(grid) * np.exp(-(((eta - self.eta) / self.spread) ** 2) / 2)
        weights *= (grid[1] - grid[0]) * width / (self.spread * np.sqrt(2 * np.pi))
        rest = self.family.below(value, eta, self.sizes) - special.ndtr((centre - eta) / width)
        known = special.ndtr((centre - self.eta) / np.hypot(self.spread, width))
        return known + (weights * rest).sum(axis=0)
