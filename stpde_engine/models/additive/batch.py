"""Blocks of rows, laid out so that one call into NumPy serves several of them.

All are padded to the longest with rows that measure nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints, Mask
from ...core.lazy import cached_property
from ...fem.sampling import Sampling
from .register import selection

_ENTRIES = 400_000  # of a batch's covariances: with more, they fall out of the processor's cache


@dataclass(frozen=True, eq=False)
class Axis:
    """Space or time. Each block has its own levels on it: sites, or knots."""

    levels: Ints  # (blocks, levels), of which the last may be padding
    read: sparse.csr_array  # the rows' weights on the levels, block by block along the diagonal

    @classmethod
    def of(cls, weights: sparse.csr_array, is_row: Mask) -> "Axis":
        """`weights` is (rows, all levels)."""
        counts = np.zeros(is_row.shape, dtype=int)
        counts[is_row] = np.diff(weights.indptr)
        block = np.repeat(np.arange(len(counts)), counts.sum(axis=1))
        keys, key = np.unique(block * weights.shape[1] + weights.indices, return_inverse=True)
        owner, level = np.divmod(keys, weights.shape[1])
        firsts = np.searchsorted(owner, np.arange(len(counts)))
        place = np.arange(len(keys)) - firsts[owner]
        levels = level[firsts].repeat(place.max() + 1).reshape(len(counts), -1)
        levels[owner, place] = level
        parts = weights.data, block * levels.shape[1] + place[key], np.r_[0, counts.cumsum()]
        return cls(levels, sparse.csr_array(parts, (counts.size, levels.size)))

    def at_rows(self, among_levels: Floats) -> Floats:
        """Each block's symmetric matrix, from its levels to its rows. Padding is not zeroed."""
        if self._picked is None:
            return _on_both_sides(self._matrices[among_levels.dtype.type][0], among_levels)
        half = among_levels.reshape(self.levels.size, -1).take(self._picked, 0, mode="clip")
        return half.mT.reshape(self.levels.size, -1).take(self._picked, 0, mode="clip")

    def summed(self, among_rows: Floats) -> Floats:
        """The adjoint of `at_rows`."""
        return _on_both_sides(self._matrices[among_rows.dtype.type][1], among_rows)

    @cached_property
    def _picked(self) -> Ints | None:
        """Each row's level, if rows read one each: copying is quicker than multiplying."""
        if not np.all(self.read.data == 1):
            return None
        levels = self.read.indices.take(self.read.indptr[:-1], mode="clip")
        return levels.reshape(len(self.levels), -1).astype(np.intp)

    @cached_property
    def _matrices(self) -> dict[type, tuple[sparse.csr_array, sparse.csc_array]]:
        single = self.read.astype(np.float32)
        return {np.float64: (self.read, self.read.T), np.float32: (single, single.T)}


def _on_both_sides(matrix: sparse.sparray, stack: Floats) -> Floats:
    def on_the_left(stack: Floats) -> Floats:
        count, _, width = stack.shape
        return (matrix @ stack.reshape(-1, width)).reshape(count, -1, width)

    return on_the_left(on_the_left(stack).mT)


class Batch:
    def __init__(self, sampling: Sampling, blocks: Sequence[Ints], columns: Floats) -> None:
        self.rows = np.concatenate(blocks)
        sizes = np.array([len(block) for block in blocks])
        self.is_row = np.arange(sizes.max()) < sizes[:, None]
        self.columns = self.padded(columns[self.rows])
        site = sampling.site[self.rows]
        self.space = Axis.of(selection(site, sampling.space.shape[0]), self.is_row)
        padded = self.padded(site, -1)
        self.is_same_site = (padded[:, :, None] == padded[:, None]).astype(np.float32)
        self.time = Axis.of(sampling.time[sampling.slot[self.rows]], self.is_row)
        self.by_site, self.by_knot = self._cells()
        self.to_sites = self.by_site.T

    def padded(self, by_row: Floats, fill: float = 0.0) -> Floats:
        result = np.full((*self.is_row.shape, *by_row.shape[1:]), fill, float)
        result[self.is_row] = by_row
        return result

    def _cells(self) -> list[sparse.csr_array]:
        """The rows' weights on grids shaped (blocks, sites, knots) and (blocks, knots, sites)."""
        read, sites, knots = self.time.read, self.space.levels.shape[1], self.time.levels.shape[1]
        site = self.space.read.indices.repeat(np.diff(read.indptr)[self.is_row.ravel()])
        orders = site * knots + read.indices % knots, read.indices * sites + site % sites
        weights, shape = read.data.astype(np.float32), (read.shape[0], read.shape[1] * sites)
        return [sparse.csr_array((weights, cells, read.indptr), shape) for cells in orders]


def batches_of(sampling: Sampling, blocks: Sequence[Ints], columns: Floats) -> list[Batch]:
    """Blocks of a like shape go together, which leaves little to pad."""
    knots = np.diff(sampling.time.indptr)
    steps = [min(knots[np.unique(sampling.slot[b])].sum(), sampling.time.shape[1]) for b in blocks]
    order = np.argsort(steps, kind="stable")
    entries = sum(max(len(block), each) ** 2 for block, each in zip(blocks, steps, strict=True))
    # An even count keeps two threads busy to the end.
    count = min(2 * (entries // (2 * _ENTRIES) + 1), len(blocks))
    return [
        Batch(sampling, [blocks[i] for i in run], columns) for run in np.array_split(order, count)
    ]
