"""A k-d tree of cells in space and windows in time, with a partition of unity over its leaves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints

# The band on each side of a cut, as a share of a leaf's width.
_BAND = 0.12


@dataclass(frozen=True, eq=False)
class Leaf:
    """A box, with its bands, and the rows inside its cuts."""

    low: Floats
    high: Floats
    members: Ints

    def halves(self, axis: int, at: float, band: float, values: Floats) -> tuple["Leaf", "Leaf"]:
        """The two sides of a cut, given each member's value on that axis."""
        top, bottom = self.high.copy(), self.low.copy()
        top[axis], bottom[axis] = min(at + band, top[axis]), max(at - band, bottom[axis])
        below = Leaf(self.low, top, self.members[values < at])
        return below, Leaf(bottom, self.high, self.members[values > at])


@dataclass(frozen=True)
class Cut:
    axis: int
    at: float
    band: float
    below: "Cut | Leaf"
    above: "Cut | Leaf"


def shares(
    root: Cut | Leaf, points: Floats, bands: Floats | None = None
) -> Iterator[tuple[Leaf, Ints, Floats]]:
    """Each leaf, the points that it serves, and its weights there: a partition of unity.

    `bands` widens the cuts' own bands, point by point.
    """
    pending = [(root, np.arange(len(points)), np.ones(len(points)))]
    while pending:
        node, index, weight = pending.pop()
        if not len(index):
            continue
        if isinstance(node, Leaf):
            yield node, index, weight
            continue
        band = node.band if bands is None else np.maximum(bands[index], node.band)
        above = smoothstep((points[index, node.axis] - node.at) / (2 * band) + 0.5)
        for child, share in ((node.above, above), (node.below, 1 - above)):
            served = share > 0
            pending.append((child, index[served], (weight * share)[served]))


def smoothstep(x: Floats) -> Floats:
    """Rises from 0 to 1 as x does, with no kink at either end."""
    x = np.clip(x, 0, 1)
    return x * x * (3 - 2 * x)


def cut_space(xy: Floats, cell: Leaf, excess: Callable[[Ints], float]) -> Cut | Leaf:
    """Halve until a cell has one site, or `excess` (how many cells its rows call for) is one."""
    members = cell.members
    axis = int(np.ptp(xy[members], axis=0).argmax())
    values, cells = xy[members, axis], excess(members)
    if cells <= 1 or values.min() == values.max():
        return cell
    at, band = _middle(np.sort(values), cells**-0.5)
    below, above = cell.halves(axis, at, band, values)
    return Cut(axis, at, band, cut_space(xy, below, excess), cut_space(xy, above, excess))


def cut_time(time: Floats, window: Leaf, times: Floats, most: float, longest: float) -> Cut | Leaf:
    """Halve the sorted `times` until a window is short and has few rows, or has one time."""
    members = window.members
    excess = max(len(members) / most, (times[-1] - times[0]) / longest)
    if excess <= 1 or len(times) == 1:
        return window
    at, band = _middle(times, 1 / excess)
    before, after = window.halves(0, at, band, time[members])
    count = np.searchsorted(times, at)
    below = cut_time(time, before, times[:count], most, longest)
    return Cut(0, at, band, below, cut_time(time, after, times[count:], most, longest))


def _middle(ordered: Floats, leaf_share: float) -> tuple[float, float]:
    """The gap nearest the median of whole numbers, and the half-width of the band over it."""
    gaps = np.flatnonzero(np.diff(ordered))
    last = gaps[np.abs(gaps + 1 - len(ordered) / 2).argmin()]
    at = (ordered[last] + ordered[last + 1]) / 2
    reach = int(_BAND * leaf_share * len(ordered))
    ends = ordered[np.clip([last - reach, last + 1 + reach], 0, len(ordered) - 1)]
    # One unit short of the ends, so that an observed time belongs to one window despite rounding.
    return float(at), max(float(np.abs(ends - at).min()) - 1, 0.5)
