"""Inverse Cholesky factors of a stack of matrices, with little overhead for small ones."""

import numpy as np
from scipy.linalg import lapack

from .arrays import Floats


def try_inverse_roots(matrices: Floats, jitter: float) -> tuple[Floats, list[int]]:
    """L⁻¹ for each matrix LL', and the matrices that were not definite, whose roots mean nothing.

    Only lower triangles are read. Each diagonal is first raised by the share `jitter`.
    """
    roots, failed = np.array(matrices, order="C"), []
    np.einsum("bii->bi", roots)[:] *= 1 + jitter
    for number, root in enumerate(roots):
        # The transpose is in Fortran order, so LAPACK works in place.
        if lapack.dpotrf(root.T, overwrite_a=True)[1]:
            failed.append(number)
        else:
            lapack.dtrtri(root.T, overwrite_c=True)
    return roots, failed
