"""The filter's sparse matrices, in whichever form multiplies soonest: it does so at every knot."""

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

    def overwriting(self, columns: Floats) -> Floats:
        """The product with columns that are not needed afterwards."""
        if self._scales is None:
            return self @ columns
        columns *= self._scales[:, None]
        return columns

    def sandwich(self, symmetric: Floats) -> Floats:
        if self._scales is not None:
            scaled = symmetric * self._scales[:, None]
            scaled *= self._scales
            return scaled
        return self @ (self @ symmetric).T

    @cached_property
    def transposed(self) -> "Linear":
        return Linear(self.sparse.T)

    @cached_property
    def _scales(self) -> Floats | None:
        """The diagonal, if there is nothing else."""
        diagonal = self.sparse.diagonal()
        return diagonal if self.sparse.count_nonzero() == np.count_nonzero(diagonal) else None
