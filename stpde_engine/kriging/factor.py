"""Cholesky factors of covariance matrices that may be singular to rounding."""

import numpy as np
from scipy.linalg import lapack

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.roots import try_inverse_roots

# Shares of the diagonal added in turn: smooth shapes without a nugget need one of them.
_JITTERS = (1e-12, 1e-9, 1e-6)


def cholesky(matrix: Floats) -> Floats:
    """The lower factor, in Fortran order, from the matrix's upper triangle."""
    for jitter in _JITTERS:
        padded = matrix.copy()
        padded.flat[:: len(matrix) + 1] *= 1 + jitter
        lower, failed = lapack.dpotrf(padded.T, lower=True, overwrite_a=True)
        if not failed:
            return lower
    raise InputError(
        "The covariance is not valid for these places and times: it gives some combination of "
        "the observations a negative variance or none. Add a nugget or measurement error, or let "
        "the parameters be fitted."
    )


def whitener(matrix: Floats) -> Floats:
    """The lower triangular W for which W · matrix · W' is the identity."""
    if not matrix.size:
        return np.zeros((0, 0))
    return inverse(cholesky(matrix))


def inverse(lower: Floats) -> Floats:
    return lapack.dtrtri(lower, lower=True)[0]


def whiten_all(matrices: Floats) -> Floats:
    """`whitener` of each matrix in a stack, with less overhead for small ones."""
    roots, failed = try_inverse_roots(matrices, _JITTERS[0])
    for number in failed:
        roots[number] = whitener(matrices[number])
    return roots
