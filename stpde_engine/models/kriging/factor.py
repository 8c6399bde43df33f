"""Cholesky factors of covariance matrices that may be singular to rounding."""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...linalg.dense import try_inverse_roots
from ...linalg.lapack import integer, real, routine, status

# Shares of the diagonal added in turn: smooth shapes without a nugget need one of them.
_JITTERS = (1e-12, 1e-9, 1e-6)
_MANY_COLUMNS = 16


def cholesky(matrix: Floats) -> Floats:
    """The lower factor, in Fortran order and the matrix's precision, from its upper triangle."""
    precision = np.result_type(matrix, np.float32)
    matrix = np.ascontiguousarray(matrix, precision)
    if matrix.shape != (len(matrix), len(matrix)):
        raise ValueError("LAPACK needs a square matrix.")
    lacpy, potrf = (routine(name, precision) for name in ("lacpy", "potrf"))
    for jitter in _JITTERS:
        lower, failed = np.zeros(matrix.shape, precision, order="F"), status()
        if matrix.size:
            size, target = integer(len(matrix)), lower.ctypes.data
            lacpy(b"L", size, size, matrix.ctypes.data, size, target, size)
            np.einsum("ii->i", lower)[:] *= 1 + jitter
            potrf(b"L", size, target, size, failed)
        if not failed[0]:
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
    result, size = np.array(lower, float, order="F"), integer(len(lower))
    routine("trtri", float)(b"L", b"N", size, result.ctypes.data, size, status())
    return result


def whitened(lower: Floats, columns: Floats, *, transposed: bool = False) -> Floats:
    """L⁻¹, or else its transpose, times the columns, in the factor's precision."""
    precision = np.result_type(lower, np.float32)
    # OpenBLAS solves many columns sooner as rows, and a few sooner as they are.
    as_rows = columns.size >= _MANY_COLUMNS * len(columns)
    lower = np.asfortranarray(lower, precision)
    result = np.array(columns, precision, order="C" if as_rows else "F")
    if lower.shape != (len(result), len(result)):
        raise ValueError("The factor and the columns differ in length.")
    if result.size:
        size, width = integer(len(result)), integer(result.size // len(result))
        side, shape = (b"R", (width, size)) if as_rows else (b"L", (size, width))
        form = side, b"L", b"T" if transposed != as_rows else b"N", b"N", *shape
        matrices = lower.ctypes.data, size, result.ctypes.data, shape[0]
        routine("trsm", precision)(*form, real(1.0, precision), *matrices)
    return result


def solved(lower: Floats, columns: Floats) -> Floats:
    """(LL')⁻¹ times the columns."""
    return whitened(lower, whitened(lower, columns), transposed=True)


def whiten_all(matrices: Floats) -> Floats:
    """`whitener` of each matrix in a stack, with less overhead for small ones."""
    roots, failed = try_inverse_roots(matrices, _JITTERS[0])
    for number in failed:
        roots[number] = whitener(matrices[number])
    return roots
