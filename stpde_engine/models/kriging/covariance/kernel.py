"""Matrices of covariances between points, which are rows of (x, y, time)."""

from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike
from scipy.spatial.distance import cdist

from ....core.arrays import Floats
from ..points import distinct

_ROWS_AT_ONCE = 64  # of a matrix, so that the work stays in the processor's cache
# A table pays for its look-ups only if so many entries share each pair of times, and each lag.
_PAIRS_PER_TIMES, _PAIRS_PER_LAG = 16, 2


class Kernel(ABC):
    """A stationary covariance with geometric anisotropy."""

    @abstractmethod
    def __call__(self, h: Floats, u: Floats) -> Floats:
        """At stretched distances `h` and time lags `u`, which broadcast together."""

    @abstractmethod
    def stretch(self, xy: Floats) -> Floats:
        """Coordinates in which the covariance is the same in all directions. Keeps areas."""

    def distances(self, a: Floats, b: Floats) -> Floats:
        return cdist(self.stretch(a), self.stretch(b))

    def with_point(self, points: Floats, point: Floats) -> Floats:
        return self._pairwise(point[None], points, float)[0]

    def between(self, a: Floats, b: Floats, precision: DTypeLike = float) -> Floats:
        """The matrix between two sets of points."""
        matrix = self._tabulated(a, b, precision)
        return self._pairwise(a, b, precision) if matrix is None else matrix

    def among(self, points: Floats, precision: DTypeLike = float) -> Floats:
        """`between(points, points)`, of which only the upper triangle may be filled."""
        matrix = self._tabulated(points, points, precision)
        if matrix is None:
            matrix = np.zeros((len(points), len(points)), precision)
            for start, stop in pairwise(_run_ends(points[:, 2])):
                run, later = points[start:stop], points[start:]
                matrix[start:stop, start:] = self._pairwise(run, later, precision)
        return matrix

    def _pairwise(self, a: Floats, b: Floats, precision: DTypeLike) -> Floats:
        return self._at_lags(
            self.distances(a[:, :2], b[:, :2]), np.abs(_times(a)[:, None] - _times(b)), precision
        )

    def _at_lags(self, h: Floats, u: Floats, precision: DTypeLike) -> Floats:
        """Only the lags are rounded: coordinates need all their digits."""
        return np.asarray(self(np.asarray(h, precision), np.asarray(u, precision)), precision)

    def _tabulated(self, a: Floats, b: Floats, precision: DTypeLike) -> Floats | None:
        """The matrix from one value for each pair of sites and time lag, if those are few."""
        if len(_times(a)) == len(_times(b)) == 1:
            return None
        (times_a, time_a), (times_b, time_b) = distinct(a[:, 2:]), distinct(b[:, 2:])
        cells = len(a) * len(b)
        if len(times_a) * len(times_b) >= cells / _PAIRS_PER_TIMES:
            return None
        (sites_a, site_a), (sites_b, site_b) = distinct(a[:, :2]), distinct(b[:, :2])
        lags, lag = np.unique(np.abs(times_a - times_b.T), return_inverse=True)
        if len(lags) * len(sites_a) * len(sites_b) >= cells / _PAIRS_PER_LAG:
            return None
        table = self._at_lags(
            self.distances(sites_a, sites_b)[None], lags[:, None, None], precision
        )
        index = (lag * table[0].size)[:, time_b] + site_b
        return table.take(index[time_a] + (site_a * len(sites_b))[:, None])


def _times(points: Floats) -> Floats:
    """One time if all points share it, so that factors in time broadcast and cost nothing."""
    times = points[:, 2]
    return times[:1] if (times == times[:1]).all() else times


def _run_ends(times: Floats) -> list[int]:
    """Where to cut rows into runs. If their times are few, each run has only one."""
    changes = (np.flatnonzero(np.diff(times)) + 1).tolist()
    few = len(changes) <= len(times) / _ROWS_AT_ONCE
    spans = pairwise([0, *(changes if few else []), len(times)])
    return [*(start for span in spans for start in range(*span, _ROWS_AT_ONCE)), len(times)]
