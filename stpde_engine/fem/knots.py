"""Knots in time, and the piecewise linear functions on them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints, Mask
from ..core.lazy import cached_property
from .sampling import from_corners

_MOST_IN_A_GAP = 32
_GROWTH = 1.4  # of the lags beyond the period: a decay is then interpolated within 1.5%
_SETTLED = 4.0  # after so many memories, a term has forgotten all but 2% of its state


@dataclass(frozen=True, eq=False)
class Knots:
    """`inner` spans the data. `exact` says that the rows lie at knots, and not between them."""

    inner: Floats
    exact: bool = True
    horizon: float = 0.0  # how far knots reach before and after the data

    @cached_property
    def step(self) -> float:
        return float(np.median(np.diff(self.inner))) if len(self.inner) > 1 else 1.0

    @cached_property
    def lags(self) -> Floats:
        """Of the knots beyond each end: every step at first, then ever farther apart."""
        steps = [0]
        while steps[-1] * self.step < self.horizon:
            steps.append(max(steps[-1] + 1, int(steps[-1] * _GROWTH)))
        return self.step * np.array(steps[1:])

    @cached_property
    def all(self) -> Floats:
        return np.r_[self.inner[0] - self.lags[::-1], self.inner, self.inner[-1] + self.lags]

    @property
    def observed(self) -> slice:
        """Where `inner` lies in `all`."""
        return slice(len(self.lags), len(self.lags) + len(self.inner))

    def within(self, times: Floats) -> Mask:
        return (times >= self.inner[0]) & (times <= self.inner[-1])

    def leave_open(self, times: Floats) -> Mask:
        """The times at which the values at the knots do not settle a term."""
        nearest = self.all[nearest_knot(self.all, times)]
        return (np.abs(times - nearest) > 1e-6 * self.step) & (self.exact | ~self.within(times))

    def for_memory(self, memory: float) -> "Knots":
        return Knots(self.inner, self.exact, _SETTLED * memory)


def nearest_knot(knots: Floats, times: Floats) -> Ints:
    return np.searchsorted((knots[1:] + knots[:-1]) / 2, times)


def thinned(times: Floats, spacing: float) -> Floats:
    """Some of the times, about `spacing` apart where they crowd. Both ends of a gap stay."""
    steps = np.minimum(np.diff(times) / spacing, 1)
    kept = np.diff(np.floor(np.r_[0, np.cumsum(steps)]), prepend=-1) > 0
    return times[kept | np.r_[steps == 1, True]]


def with_gaps_filled(times: Floats) -> Floats:
    """With more times in each gap, at the usual step. At most as many are added as there are."""
    if len(times) == 1:
        return times
    gaps = np.diff(times)
    pieces = np.clip(np.floor(gaps / np.median(gaps) + 0.4), 1, _MOST_IN_A_GAP).astype(int)
    while pieces.sum() > 2 * len(times):
        pieces = np.minimum(pieces, pieces.max() - 1)
    return np.interp(np.arange(pieces.sum() + 1), np.r_[0, np.cumsum(pieces)], times)


def bracket(knots: Floats, times: Floats) -> tuple[Ints, Floats]:
    """The knots (n, 2) around each time, and their linear weights. Past the ends, the end holds."""
    place = np.interp(times, knots, np.arange(len(knots)))
    before = np.minimum(place.astype(int), max(len(knots) - 2, 0))
    index = np.column_stack([before, np.minimum(before + 1, len(knots) - 1)])
    return index, np.column_stack([1 - (place - before), place - before])


def hats(knots: Floats, times: Floats) -> sparse.csr_array:
    """Linear interpolation from the knots to the times."""
    matrix = from_corners(*bracket(knots, times), len(knots))
    matrix.eliminate_zeros()
    return matrix


def mean_of_hats(knots: Floats, starts: Floats, ends: Floats) -> sparse.csr_array:
    """The mean of the linear interpolant over each interval."""
    times, average = midpoint_rule(knots, starts, ends)
    return sparse.csr_array(average @ hats(knots, times))


def midpoint_rule(cuts: Floats, starts: Floats, ends: Floats) -> tuple[Floats, sparse.csr_array]:
    """Times, and the matrix that averages over them, with a piece between each pair of cuts."""
    first = np.searchsorted(cuts, starts, side="right")
    counts = np.maximum(np.searchsorted(cuts, ends, side="left") - first, 0) + 1
    row, offsets = np.repeat(np.arange(len(starts)), counts), np.r_[0, np.cumsum(counts)]
    piece = first[row] + np.arange(len(row)) - offsets[row]
    padded = np.r_[-np.inf, cuts, np.inf]
    low, high = np.maximum(padded[piece], starts[row]), np.minimum(padded[piece + 1], ends[row])
    lengths = (ends - starts)[row]
    shares = np.divide(high - low, lengths, out=np.ones(len(row)), where=lengths > 0)
    average = sparse.csr_array((shares, np.arange(len(row)), offsets), (len(starts), len(row)))
    return (low + high) / 2, average
