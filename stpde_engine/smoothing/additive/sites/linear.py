"""The filter's sparse matrices, in whichever form multiplies soonest: it does so at every knot."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints

_FEW_PRODUCTS = 150_000  # a dense product of so many takes as long as calling a sparse one


class Linear:
    def __init__(self, matrix: Floats | sparse.sparray) -> None:
        """It is held densely only while it is small."""
        self.shape = matrix.shape
        self._size = self.shape[0] * self.shape[1]
        small = self._size <= _FEW_PRODUCTS / 8
        self._matrix = matrix.toarray() if small and sparse.issparse(matrix) else matrix
        self._forms: dict[tuple[bool, np.dtype], Floats | sparse.csr_array] = {}

    def __matmul__(self, columns: Floats) -> Floats:
        """In the columns' precision."""
        key = self._size * columns.shape[1] > _FEW_PRODUCTS, columns.dtype
        if key not in self._forms:
            form = sparse.csr_array(self._matrix) if key[0] else self._matrix
            self._forms[key] = form.astype(columns.dtype, copy=False)
        return self._forms[key] @ columns

    def sandwich(self, symmetric: Floats) -> Floats:
        if self._scales is not None:
            return symmetric * self._scales[:, None] * self._scales
        return self @ (self @ symmetric).T

    def times_rows(self, other: Floats) -> Floats:
        """Each row's inner product with the same row of the other."""
        return (self._matrix * other).sum(axis=1)

    def take(self, rows: Ints) -> "Linear":
        return Linear(self._matrix[rows])

    def after(self, other: "Linear") -> "Linear":
        return Linear(self._matrix @ other._matrix)

    @cached_property
    def transposed(self) -> "Linear":
        return Linear(self._matrix.T)

    @cached_property
    def _scales(self) -> Floats | None:
        """The diagonal, if there is nothing else."""
        diagonal = self._matrix.diagonal()
        return diagonal if (self._matrix != 0).sum() == np.count_nonzero(diagonal) else None
