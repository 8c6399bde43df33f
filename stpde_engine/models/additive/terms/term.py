"""What a term must offer, and the two ways of offering it that every solver can use.

A term is a Gaussian process whose covariance is its variance, times its space's, times one in time.
A new kind is one class. If it is a few functions of time with random coefficients, it is an
`Expansion`. If it is a stationary Markov process, it is a `StateSpace`.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.threads import in_parallel
from ....fem.knots import Knots, bracket, hats
from ....fem.sampling import from_corners
from ..clock import Clock
from ..parameters import Parameter, Values
from ..spaces.space import Space
from ..tagged import Tagged

_CHUNK = 32  # knots whose correlations are multiplied as one dense matrix
_TIMES_AT_ONCE = 20_000
_JITTER = 1e-10


@dataclass(frozen=True)
class Term(Tagged, ABC):
    """Its methods in time leave the variance out. Its coefficients belong to `basis`."""

    name: str  # which is also that of its variance
    kind: str  # as --terms names it
    space: Space = field(compare=False)  # what is learned of the sites leaves it the same term
    regional: str = field(default="", kw_only=True)  # the term for what all its sites share
    is_error: bool = field(default=False, kw_only=True)  # it is larger at a site that is noisier
    sequel_to: str = field(default="", kw_only=True)  # it is tried last, and only if that is kept
    pull: float = field(default=0.0, kw_only=True, compare=False)  # keeps its variance from zero

    def variance(self, values: Values) -> float:
        return float(np.exp(values[self.name]))

    def variance_parameter(self, usual: Parameter) -> Parameter:
        """A state, or several maps, must earn the time that they take."""
        maps = len(self.labels) * (self.space.lives_on != "region")
        return replace(usual, costly=maps > 1 or not self.labels)

    def parameters(self, clock: Clock) -> dict[str, Parameter]:
        """Those of its covariance in time."""
        return {}

    def describe(self, values: Values) -> dict[str, float]:
        """For the summary: its `memory` or `period`, if it has one."""
        return {}

    def horizon(self, values: Values) -> float:
        """The time over which what it leaves open grows by a factor of e."""
        return 0.0

    @property
    def labels(self) -> Sequence[Hashable]:
        """One for each function of an expansion. Equal labels stand for equal functions."""
        return ()

    def functions(self, times: Floats) -> Floats:
        """Shaped (times, labels)."""
        return np.zeros((len(times), 0))

    def shares(self, values: Values) -> Floats:
        """The variance of each function's coefficient."""
        return np.zeros(0)

    def transitions(self, values: Values, lags: Floats) -> Floats:
        """The correlation (..., order, order) of the later state with the earlier.

        A state's parts are independent, with variances of one. The first is the term's value.
        """
        return np.zeros((*np.shape(lags), 0, 0))

    def order(self, values: Values) -> int:
        return len(self.transitions(values, np.array(0.0)))

    def correlation(self, values: Values, lags: Floats) -> Floats:
        """Of its state's first part."""
        return self.transitions(values, np.abs(lags))[..., 0, 0]

    @abstractmethod
    def covariance(self, values: Values, first: Floats, second: Floats) -> Floats:
        """Between times shaped (..., m) and (..., n): (..., m, n)."""

    @abstractmethod
    def basis(self, values: Values, knots: Knots, times: Floats) -> Floats | sparse.csr_array: ...

    @abstractmethod
    def between(self, values: Values, knots: Knots, times: Floats) -> Floats:
        """The variance that its coefficients leave open."""

    @abstractmethod
    def correlate(self, values: Values, knots: Knots, weights: Floats) -> Floats:
        """The coefficients of the covariance with the inner knots, times `weights`."""

    @abstractmethod
    def draw(self, values: Values, knots: Knots, size: int, random: np.random.Generator) -> Floats:
        """Independent sets of coefficients, shaped (coefficients, size)."""


@dataclass(frozen=True)
class Expansion(Term):
    """A subclass gives `labels`, `functions` and `shares`."""

    def covariance(self, values: Values, first: Floats, second: Floats) -> Floats:
        left, right = (self.functions(t.ravel()).reshape(*t.shape, -1) for t in (first, second))
        return (left * self.shares(values)) @ right.mT

    def basis(self, values: Values, knots: Knots, times: Floats) -> Floats:
        return self.functions(times)

    def between(self, values: Values, knots: Knots, times: Floats) -> Floats:
        return np.zeros(len(times))

    def correlate(self, values: Values, knots: Knots, weights: Floats) -> Floats:
        return (self.functions(knots.inner) * self.shares(values)).T @ weights

    def draw(self, values: Values, knots: Knots, size: int, random: np.random.Generator) -> Floats:
        deviations = np.sqrt(self.shares(values))[:, None]
        return deviations * random.standard_normal((len(deviations), size))


@dataclass(frozen=True)
class StateSpace(Term):
    """A subclass gives `transitions` and `horizon`. Its coefficients are its values at knots."""

    def covariance(self, values: Values, first: Floats, second: Floats) -> Floats:
        return self.correlation(values, first[..., :, None] - second[..., None, :])

    def basis(self, values: Values, knots: Knots, times: Floats) -> sparse.csr_array:
        """Kriging from the nearest knots, or straight lines where the rows were read from those."""
        straight, rows = hats(knots.all, times), np.flatnonzero(knots.leave_open(times))
        if not len(rows):
            return straight
        index, weights, _ = self._kriging(values, knots.all, times[rows])
        order = np.arange(len(times))
        order[rows] = len(times) + np.arange(len(rows))
        kriged = from_corners(index, weights, len(knots.all))
        return sparse.vstack([straight, kriged], format="csr")[order]

    def between(self, values: Values, knots: Knots, times: Floats) -> Floats:
        share, rows = np.zeros(len(times)), knots.leave_open(times)
        share[rows] = self._kriging(values, knots.all, times[rows])[2]
        return share

    def correlate(self, values: Values, knots: Knots, weights: Floats) -> Floats:
        """In linear time: a state carries the sum from one chunk of knots to the next."""
        length = min(len(knots.all), _CHUNK)
        times = np.pad(knots.all, (0, -len(knots.all) % length), "edge").reshape(-1, length)
        padded = np.zeros((*times.shape, weights.shape[1]))
        padded.reshape(times.size, -1)[knots.observed] = weights

        def across(lags: Floats) -> Floats:
            return self.transitions(values, np.abs(lags))

        result = self.covariance(values, times, times) @ padded
        for way, end in ((1, -1), (-1, 0)) if len(times) > 1 else ():
            chunks = times[::way]
            edges = chunks[:-1, end, None]
            states = across(edges - chunks[:-1])[..., 0].mT @ padded[::way][:-1]
            for number, step in enumerate(across(np.diff(edges[:, 0]))):
                states[number + 1] += step @ states[number]
            result[::way][1:] += across(chunks[1:] - edges)[..., 0, :] @ states
        return result.reshape(times.size, -1)[: len(knots.all)]

    def draw(self, values: Values, knots: Knots, size: int, random: np.random.Generator) -> Floats:
        steps, order = self.transitions(values, np.diff(knots.all)), self.order(values)
        factors = np.linalg.cholesky((1 + _JITTER) * np.eye(order) - steps @ steps.mT)
        state, paths = random.standard_normal((order, size)), np.empty((len(knots.all), size))
        paths[0] = state[0]
        for index, (step, root) in enumerate(zip(steps, factors, strict=True), start=1):
            state = step @ state + root @ random.standard_normal((order, size))
            paths[index] = state[0]
        return paths

    def _kriging(self, values: Values, knots: Floats, times: Floats) -> tuple[Ints, Floats, Floats]:
        """The nearest knots to each time, their weights, and the variance that they leave."""
        if len(times) > _TIMES_AT_ONCE:
            runs = np.array_split(times, len(times) // _TIMES_AT_ONCE + 1)
            parts = in_parallel(partial(self._kriging, values, knots), runs)
            index, weights, left = map(np.concatenate, zip(*parts, strict=True))
            return index, weights, left
        count = min(2 * self.order(values), len(knots))
        first = np.clip(bracket(knots, times)[0][:, 1] - count // 2, 0, len(knots) - count)
        index = first[:, None] + np.arange(count)
        near = knots[index]
        among = self.covariance(values, near, near) + _JITTER * np.eye(count)
        towards = self.covariance(values, near, times[:, None])
        weights = np.linalg.solve(among, towards)
        return index, weights[..., 0], np.maximum(1 - (weights * towards).sum(axis=(1, 2)), 0)
