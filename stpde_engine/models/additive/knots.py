"""The times at which the model is solved."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints, Mask
from ...core.lazy import cached_property
from ...core.observations import Support

_SHARED_TIME = 3  # rows per distinct time at which times count as steps; or half of fewer sites
_CROWDED = 0.2  # times closer than this share of a step have one knot
_MOST_IN_A_GAP = 32
_GROWTH = 1.4  # of the lags beyond the period: a decay is then interpolated within 1.5%
_SETTLED = 4.0  # after so many memories, a term has forgotten all but 2% of its state


@dataclass(frozen=True, eq=False)
class Knots:
    """`inner` spans the data. `exact` says that the rows lie at knots, and not between them."""

    inner: Floats
    exact: bool = True
    horizon: float = 0.0  # how far knots reach before and after the data

    @property
    def span(self) -> float:
        return float(self.inner[-1] - self.inner[0])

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
        nearest = self.all[np.searchsorted((self.all[1:] + self.all[:-1]) / 2, times)]
        return (np.abs(times - nearest) > 1e-6 * self.step) & (self.exact | ~self.within(times))

    def for_memory(self, memory: float) -> "Knots":
        return Knots(self.inner, self.exact, _SETTLED * memory)

    def mean_over(self, starts: Floats, ends: Floats) -> sparse.csr_array:
        """What a row of each interval or instant measures of values at the inner knots."""
        if not self.exact:
            return mean_of_hats(self.inner, starts, ends)
        nearest = np.searchsorted((self.inner[1:] + self.inner[:-1]) / 2, (starts + ends) / 2)
        return _rows_of(nearest[:, None], np.ones((len(starts), 1)), len(self.inner))


def choose_knots(support: Support, sites: int, most: int, count: int | None) -> Knots:
    """One at each time step of the data, or even ones if there would be more than `most`."""
    times = np.unique(support.mid_time)
    if len(times) == 1:
        return Knots(times)
    first, last = support.time.min(), support.end.max()
    intervals = bool((support.end > support.time).any())
    wanted = len(times)
    shared = len(support) >= min(_SHARED_TIME, sites / 2) * len(times)
    if (count is None and shared) or sites < _SHARED_TIME:
        if intervals:
            times = np.unique(np.r_[support.time, times, support.end])
        knots = _evened(times)
        if count is None and len(knots) <= most:
            return Knots(knots, exact=not intervals)
    else:
        # Follow the stations' series, or else share the rows among x, y and t.
        wanted = min(
            wanted, max(round(len(support) / sites), round(len(support) ** (1 / 3) / 2), 8)
        )
    return Knots(np.linspace(first, last, count or min(wanted, most)), exact=False)


def _evened(times: Floats) -> Floats:
    """The times, less those that crowd their neighbour, with more in each gap."""
    step = max(np.median(np.diff(times)), np.ptp(times) / (20 * len(times)))
    kept = [times[0]]
    for time in times[1:-1]:
        if min(time - kept[-1], times[-1] - time) > _CROWDED * step:
            kept.append(time)
    ends = np.array([*kept, times[-1]])
    pieces = np.clip(np.floor(np.diff(ends) / step + 0.4), 1, _MOST_IN_A_GAP).astype(int)
    while pieces.sum() > 2 * len(ends):
        pieces = np.minimum(pieces, pieces.max() - 1)
    piece = np.arange(pieces.sum() + 1)
    return np.interp(piece, np.r_[0, np.cumsum(pieces)], ends)


def bracket(knots: Floats, times: Floats) -> tuple[Ints, Floats]:
    """The knots (n, 2) around each time, and their linear weights. Past the ends, the end holds."""
    place = np.interp(times, knots, np.arange(len(knots)))
    before = np.minimum(place.astype(int), max(len(knots) - 2, 0))
    index = np.column_stack([before, np.minimum(before + 1, len(knots) - 1)])
    return index, np.column_stack([1 - (place - before), place - before])


def hats(knots: Floats, times: Floats) -> sparse.csr_array:
    """Linear interpolation from the knots to the times."""
    return _rows_of(*bracket(knots, times), len(knots))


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


def _rows_of(columns: Ints, weights: Floats, size: int) -> sparse.csr_array:
    starts = np.arange(len(columns) + 1) * columns.shape[1]
    matrix = sparse.csr_array((weights.flatten(), columns.flatten(), starts), (len(columns), size))
    matrix.eliminate_zeros()
    return matrix
