"""The distinct lags within Vecchia's blocks, so that a covariance is evaluated once for each.

A lag is a pair of sites and a time between them. Stations repeat both far more often than their
combinations, so a separable term's two factors are tabulated apart.
"""

import numpy as np
import pandas as pd

from ....core.arrays import Floats, Ints
from ..covariance.kinds import Covariance
from ..covariance.terms import Product, Term
from ..rows import Rows


class LagTable:
    """`index` is the lag of each entry of each block's matrix; for padding, the table's length."""

    def __init__(self, rows: Rows, blocks: Ints) -> None:
        time, (sites, site) = rows.points[blocks, 2], rows.sites
        site = np.where(blocks >= 0, site[blocks], -1)
        first, second = np.tril_indices(blocks.shape[1])
        a, b = site[:, first], site[:, second]
        low, high = np.minimum(a, b), np.maximum(a, b)
        real = low >= 0
        self._times, lag = _numbered(np.abs(time[:, first] - time[:, second])[real])
        keys, entry = _numbered((low * len(sites) + high)[real] * len(self._times) + lag)
        pair, self._time = np.divmod(keys, len(self._times))
        new = np.diff(pair, prepend=-1) > 0
        self._pair = np.cumsum(new) - 1
        self._offsets = sites[pair[new] // len(sites)] - sites[pair[new] % len(sites)]
        triangle = np.full(real.shape, len(keys))
        triangle[real] = entry
        position = np.empty((blocks.shape[1],) * 2, dtype=np.intp)
        position[first, second] = position[second, first] = np.arange(len(first))
        self.index: Ints = triangle.take(position, axis=1)

    def __len__(self) -> int:
        return len(self._time)

    def distances(self, covariance: Covariance) -> Floats:
        """Between each pair of sites, once the covariance's anisotropy is undone."""
        x, y = covariance.stretch(self._offsets).T
        return np.sqrt(x * x + y * y)

    def values(self, term: Term, distances: Floats) -> Floats:
        """The term at each lag, or one number if it is constant."""
        if not isinstance(term, Product):
            return term(distances.take(self._pair), self._times.take(self._time))
        in_time = term.in_time(self._times)
        if term.space is None:
            return in_time.take(self._time) if term.time else in_time
        if term.time is None:
            return (in_time * term.space(distances)).take(self._pair)
        return in_time.take(self._time) * term.space(distances).take(self._pair)


def _numbered(values: np.ndarray) -> tuple[np.ndarray, Ints]:
    """As `np.unique` with its inverse, and several times quicker when values often repeat."""
    index, distinct = pd.factorize(values, sort=True)
    return distinct, index
