"""The Cholesky factor of a matrix on a small mesh, whose nodes can be put in a narrow band.

That takes more arithmetic than nested dissection, and far fewer calls into NumPy.
"""

from copy import copy

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..core.arrays import Floats, Ints
from .dense import in_single, inverse_triangles

_NARROWEST = 16  # nodes in a block: narrower ones would only add calls


class Band:
    """The order of Cuthill and McKee, reversed, for the entries of an upper triangle."""

    def __init__(self, rows: Ints, columns: Ints) -> None:
        size = int(columns.max()) + 1
        pattern = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (size, size))
        self.rank = np.argsort(reverse_cuthill_mckee(pattern))
        self.column, row = np.sort([self.rank[rows], self.rank[columns]], axis=0)
        self.depth = row - self.column
        self.width = max(int(self.depth.max()), _NARROWEST)


class BandFactor:
    """In square blocks as wide as the band, L has one diagonal and one below it."""

    def __init__(self, band: Band, entries: Floats) -> None:
        self.band, width, size = band, band.width, len(band.rank)
        count = -(-size // width)
        stored = np.zeros((count * width, 2 * width))
        stored[size:, 0], stored[band.column, band.depth] = 1, entries
        within = stored[:, : width + 1].T
        within[:] = linalg.cholesky_banded(within, lower=True, check_finite=False)
        self._diagonal = stored[:, 0].copy()
        # Each column starts one row lower than the last, so a shorter stride lines the rows up.
        strides = stored.itemsize * np.array([2 * width**2, 1, 2 * width - 1])
        panels = as_strided(stored, (count, 2 * width, width), strides)
        inverse, below = inverse_triangles(panels[:, :width].mT.copy()), panels[:, width:].copy()
        self._down = np.concatenate([inverse @ -np.roll(below, 1, axis=0), inverse], axis=2)
        self._up = np.concatenate([inverse, below @ -inverse], axis=1).mT

    def rounded(self) -> "BandFactor":
        """In single precision."""
        single = copy(self)
        single._down, single._up = in_single(self._down), in_single(self._up)
        return single

    def solve(self, right: Floats) -> Floats:
        """Of (..., size, columns), where the leading axes hold just one matrix."""
        width, places = self.band.width, self.band.width + self.band.rank
        x = np.zeros(((len(self._down) + 2) * width, right.shape[-1]), self._down.dtype)
        x[places] = right
        for number, panel in enumerate(self._down):
            pair = x[number * width :][: 2 * width]
            pair[width:] = panel @ pair
        for number in range(len(self._up), 0, -1):
            pair = x[number * width :][: 2 * width]
            pair[:width] = self._up[number - 1] @ pair
        return x.take(places, axis=0).reshape(right.shape)

    def log_determinant(self) -> float:
        return 2 * float(np.log(self._diagonal).sum())
