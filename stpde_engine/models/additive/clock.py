"""The instants that the rows read, and the scales of time that their spacing sets."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.lazy import cached_property
from ...core.observations import Support
from ...core.ticks import revisit_time, shares_times
from ...fem.knots import mean_of_hats, nearest_knot, thinned
from .places import selection

_IN_AN_INTERVAL = 4  # instants, in one of the shorter intervals
_LONG_GAP = 10  # times the usual one: the rows stopped there
_STEPS_FOR_A_STOP = 2


@dataclass(frozen=True, eq=False)
class Clock:
    times: Floats
    step: float  # the usual time from one map's worth of rows to the next

    @classmethod
    def of(cls, support: Support) -> "Clock":
        lengths = support.end - support.time
        times = distinct = np.unique(support.mid_time)
        if len(times) == 1:
            return cls(times, 1.0)
        if (intervals := lengths > 0).any():
            points = np.unique([support.time, support.mid_time, support.end])
            spacing = np.quantile(lengths[intervals], 0.25) / _IN_AN_INTERVAL
            times = np.union1d(thinned(points, spacing), support.time[~intervals])
        gaps = np.diff(distinct)
        step = revisit_time(support)
        if step is None and not shares_times(support):
            # Scattered rows are shared evenly among x, y and time.
            steps = len(support) ** (1 / 3)
            # Gaps that recur, as between a satellite's passes, are no stops.
            recurring = np.sort(gaps)[-min(int(np.ceil(steps / _STEPS_FOR_A_STOP)), len(gaps))]
            longest = max(_LONG_GAP * np.quantile(gaps, 0.9), recurring)
            step = np.minimum(gaps, longest).sum() / steps
        return cls(times, float(max(step or 0, np.median(gaps))))

    @property
    def span(self) -> float:
        return float(self.times[-1] - self.times[0])

    @cached_property
    def resolution(self) -> float:
        """The usual time from one instant to the next."""
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else self.step

    @cached_property
    def steps(self) -> int:
        """About how many steps hold rows."""
        return 1 + round(np.minimum(np.diff(self.times) / self.step, 1).sum())

    def mean_over(self, starts: Floats, ends: Floats) -> sparse.csr_array:
        """What a row of each instant or interval reads of the values at `times`."""
        if np.array_equal(starts, ends):
            return selection(nearest_knot(self.times, starts), len(self.times))
        return mean_of_hats(self.times, starts, ends)
