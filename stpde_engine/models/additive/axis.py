"""From covariances among a few levels to those among the rows that read them, block by block."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints, Mask
from ...core.lazy import cached_property

_HARDLY_SHARED = 0.7  # levels for each row: from there on, each row is given one of its own


@dataclass(frozen=True, eq=False)
class Axis:
    """Each block has its own levels on it: sites, nodes or instants."""

    levels: Ints  # (blocks, levels), of which the last may be padding
    read: sparse.csr_array  # the rows' weights on the levels, block by block along the diagonal
    are_rows: bool = False

    @classmethod
    def of(cls, weights: sparse.csr_array, is_row: Mask) -> "Axis":
        """`weights` is (rows, all levels)."""
        counts = np.zeros(is_row.shape, dtype=int)
        counts[is_row] = np.diff(weights.indptr)
        block = np.repeat(np.arange(len(counts)), counts.sum(axis=1))
        keys, key = np.unique(block * weights.shape[1] + weights.indices, return_inverse=True)
        if np.all(weights.data == 1) and weights.nnz == is_row.sum() <= len(keys) / _HARDLY_SHARED:
            own = np.full(is_row.shape, weights.indices[0], dtype=int)
            own[is_row] = weights.indices
            return cls(own, weights, are_rows=True)
        owner, level = np.divmod(keys, weights.shape[1])
        firsts = np.searchsorted(owner, np.arange(len(counts)))
        place = np.arange(len(keys)) - firsts[owner]
        levels = level[firsts].repeat(place.max() + 1).reshape(len(counts), -1)
        levels[owner, place] = level
        parts = weights.data, block * levels.shape[1] + place[key], np.r_[0, counts.cumsum()]
        return cls(levels, sparse.csr_array(parts, (counts.size, levels.size)))

    def by_row(self, stack: Floats) -> Floats:
        """From (blocks, levels, k) to (blocks, rows, k). Padding is not zeroed."""
        if self.are_rows:
            return stack
        flat = stack.reshape(self.levels.size, -1)
        if self._picked is not None:
            return flat.take(self._picked, 0, mode="clip")
        return (
            (self._single if flat.dtype == np.float32 else self.read)
            .dot(flat)
            .reshape(len(stack), -1, flat.shape[1])
        )

    def among_rows(self, among_levels: Floats) -> Floats:
        """Each block's symmetric matrix, from its levels to its rows. One number stays one."""
        if among_levels.size == 1 or self.are_rows:
            return among_levels
        return self.by_row(self.by_row(among_levels).mT)

    def by_level(self, stack: Floats, weights: Floats | None = None) -> Floats:
        """The adjoint of `by_row`, with the rows weighted."""
        matrix = self._single if stack.dtype == np.float32 else self.read
        data = matrix.data if weights is None else matrix.data * weights.ravel()[self._row]
        adjoint = sparse.csc_array((data, matrix.indices, matrix.indptr), matrix.shape[::-1])
        return (adjoint @ stack.reshape(-1, stack.shape[2])).reshape(*self.levels.shape, -1)

    def slopes(
        self, changes: Sequence[Floats], weights: Floats, other: Floats, probe: Floats
    ) -> Iterator[tuple[float, Floats]]:
        """For each change among the levels, times `other`: its sum by `weights`, and its image."""
        other = np.broadcast_to(other, weights.shape)
        if changes[0].size == 1:
            total, image = np.einsum("bij,bij->", weights, other), np.vecdot(other, probe[:, None])
            return ((change.item() * total, change.item() * image) for change in changes)
        summed: Floats
        carried: Floats
        if self.are_rows:
            summed, carried = weights * other, other * probe[:, None]
        else:
            summed = self.by_level(self.by_level(weights * other).mT)
            carried = self.by_level(other, probe).mT.copy()
        return ((float(np.vdot(summed, c)), np.vecdot(carried, self.by_row(c))) for c in changes)

    @cached_property
    def _picked(self) -> Ints | None:
        """Each row's level, if rows read one each: copying is quicker than multiplying."""
        if not np.all(self.read.data == 1):
            return None
        levels = self.read.indices.take(self.read.indptr[:-1], mode="clip")
        return levels.reshape(len(self.levels), -1).astype(np.intp)

    @cached_property
    def _row(self) -> Ints:
        return np.repeat(np.arange(self.read.shape[0]), np.diff(self.read.indptr))

    @cached_property
    def _single(self) -> sparse.csr_array:
        return self.read.astype(np.float32)
