"""The filter's sparse matrices, in whichever form multiplies soonest: it does so at every knot."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .....core.arrays import Floats
from .....core.lazy import cached_property

_FEW_PRODUCTS = 200_000  # a dense product of so many takes as long as calling a sparse one


class Linear:
    def __init__(self, matrix: sparse.sparray) -> None:
        self.sparse = matrix.tocsr()
        self._narrow = _FEW_PRODUCTS // max(matrix.shape[0] * matrix.shape[1], 1)
        self._dense = matrix.toarray() if self._narrow else None

    def __matmul__(self, columns: Floats) -> Floats:
        if self._dense is not None and columns.shape[1] <= self._narrow:
            return self._dense @ columns
        return self.sparse @ columns

    @cached_property
    def transposed(self) -> "Linear":
        return Linear(self.sparse.T)


class Transition:
    """Each block is a small matrix, which mixes the parts of a term: so many runs of the state."""

    def __init__(self, blocks: Sequence[tuple[slice, Floats]], size: int, dtype: np.dtype) -> None:
        self._blocks = [(span, block.astype(dtype)) for span, block in blocks]
        self._narrow, self._size, self._dtype = _FEW_PRODUCTS // max(size**2, 1), size, dtype

    def __matmul__(self, columns: Floats) -> Floats:
        if columns.shape[1] <= self._narrow:
            return self._dense @ columns
        return self._into(np.empty(columns.shape, np.result_type(self._dtype, columns)), columns)

    def overwriting(self, columns: Floats) -> Floats:
        """The product with columns that are not needed afterwards."""
        if self._scales is None:
            return self @ columns
        columns *= self._scales[:, None]
        return columns

    def sandwich(self, symmetric: Floats) -> Floats:
        found = self @ symmetric
        if self._scales is not None:
            found *= self._scales
            return found
        if self._size <= self._narrow:
            return found @ self._dense.T
        left, found = found, np.empty_like(found)
        for span, block in self._blocks:
            shape = self._size, len(block), -1
            _mix(block, left[:, span].reshape(shape), found[:, span].reshape(shape))
        return found

    @cached_property
    def transposed(self) -> "Transition":
        blocks = [(span, block.T) for span, block in self._blocks]
        return Transition(blocks, self._size, self._dtype)

    def _into(self, found: Floats, columns: Floats) -> Floats:
        for span, block in self._blocks:
            _mix(block, columns[span].reshape(len(block), -1), found[span].reshape(len(block), -1))
        return found

    @cached_property
    def _dense(self) -> Floats:
        identity = np.eye(self._size, dtype=self._dtype)
        return self._into(np.empty_like(identity), identity)

    @cached_property
    def _scales(self) -> Floats | None:
        """The diagonal, if there is nothing else."""
        if any(len(block) > 1 for _, block in self._blocks):
            return None
        ones = np.ones((self._size, 1), self._dtype)
        return self._into(np.empty_like(ones), ones)[:, 0]


def _mix(block: Floats, parts: Floats, out: Floats) -> None:
    (np.matmul if len(block) > 1 else np.multiply)(block, parts, out=out)
