"""The block of a sparse matrix's inverse at a few nodes, by eliminating all the others first."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from ..core.arrays import Ints

_NO_PIVOTING: dict[str, Any] = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}


class Condenser:
    """For symmetric matrices, real or complex, with the pattern of a Laplacian and no pivoting."""

    def __init__(self, laplacian: sparse.csr_array, nodes: Ints) -> None:
        regular = sparse.csc_array(laplacian + sparse.eye_array(laplacian.shape[0]))
        order = np.argsort(splu(regular, "MMD_AT_PLUS_A", **_NO_PIVOTING).perm_c)
        self._order, self._count = np.r_[order[~np.isin(order, nodes)], nodes], len(nodes)

    def inverse(self, matrix: sparse.csr_array) -> NDArray[Any]:
        ordered = sparse.csc_array(matrix[self._order][:, self._order])
        factors = splu(ordered, "NATURAL", **_NO_PIVOTING)
        last = factors.perm_c[-self._count :]
        upper = factors.U[:, last][last].toarray()
        return np.linalg.inv(upper.T / upper.diagonal() @ upper)
