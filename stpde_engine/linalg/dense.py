"""Cholesky factors LL' and their inverses, for one matrix or a stack of them.

LAPACK's rows are NumPy's columns, so its lower triangles are NumPy's upper ones. A stack's factors
are kept as L' and inverses as L⁻¹, since OpenBLAS works those out a third sooner than their
transposes. One matrix's factor is L in Fortran order, which is the same memory.
"""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import lapack

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.threads import THREADS, in_parallel, shares
from .lapack import integer, real, routine, status

_BRIEF = 64  # rows: up to so many, the call costs more than the arithmetic
_UNSPLIT = 80  # rows: a larger triangle is inverted sooner in halves, by matrix products
_PANEL = 256  # rows of a large factor at a time
_LANES = 16  # numbers in the widest vector register: kernels are slow on what is left over
_FEW_PRODUCTS = 2_000_000  # with fewer, sparing those by zero does not pay for the call
_SHARED_PRODUCTS = 20_000_000  # with more, waking another thread pays
_NEGLIGIBLE = 1e-12  # of the largest entry
_MANY_COLUMNS = 16  # OpenBLAS solves so many sooner as rows, and fewer sooner as they are
# Shares of the diagonal added in turn: smooth covariances without a nugget need one of them.
_JITTERS = (1e-12, 1e-9, 1e-6)
_WRAPPERS = {np.float32: (lapack.spotrf, lapack.strtri), np.float64: (lapack.dpotrf, lapack.dtrtri)}


def cholesky(matrix: Floats) -> Floats:
    """L for a covariance that may be singular to rounding, from its upper triangle."""
    matrix = np.ascontiguousarray(matrix, np.result_type(matrix, np.float32))
    if matrix.shape != (len(matrix), len(matrix)):
        raise ValueError("LAPACK needs a square matrix.")
    copy_triangle, size = routine("lacpy", matrix.dtype), integer(len(matrix))
    for jitter in _JITTERS:
        upper = np.zeros_like(matrix)
        copy_triangle(b"L", size, size, matrix.ctypes.data, size, upper.ctypes.data, size)
        np.einsum("ii->i", upper)[:] *= 1 + jitter
        if not factorise(upper[None]):
            return upper.T
    raise InputError(
        "The covariance is not valid for these places and times: it gives some combination of "
        "the observations a negative variance or none. Add a nugget or measurement error, or let "
        "the parameters be fitted."
    )


def inverse_triangle(lower: Floats) -> Floats:
    return inverse_triangles(np.ascontiguousarray(lower.T, float)[None])[0]


def whitener(matrix: Floats) -> Floats:
    """L⁻¹: the lower triangular W for which W · matrix · W' is the identity."""
    return inverse_triangle(cholesky(matrix))


def whiten_all(matrices: Floats) -> Floats:
    """`whitener` of each symmetric matrix in a stack, with less overhead for small ones."""
    inverses, failed = try_inverse_factors(matrices, _JITTERS[0])
    for number in failed:
        inverses[number] = whitener(matrices[number])
    return inverses


def whitened(lower: Floats, columns: Floats, *, transposed: bool = False) -> Floats:
    """L⁻¹, or else its transpose, times the columns, in the factor's precision."""
    precision = np.result_type(lower, np.float32)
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


def try_inverse_factors(matrices: Floats, jitter: float) -> tuple[Floats, list[int]]:
    """L⁻¹ for each matrix LL', and the numbers of those that were not definite and have none.

    Only lower triangles are read. Each diagonal is first raised by the share `jitter`.
    """
    brief = matrices.shape[-1] <= _BRIEF
    factors = np.array(matrices if brief else matrices.mT, order="C")
    if jitter:
        np.einsum("bii->bi", factors)[:] *= 1 + jitter
    if not brief:
        failed = factorise(factors)
        return inverse_triangles(factors), failed
    # These are done before another thread could take the interpreter's lock over.
    potrf, trtri = _WRAPPERS[factors.dtype.type]
    failed = []
    for number, factor in enumerate(factors if factors.size else ()):
        if potrf(factor.T, overwrite_a=True)[1]:
            failed.append(number)
        else:
            trtri(factor.T, overwrite_c=True)
    return factors, failed


def factorise(stack: Floats) -> list[int]:
    """Overwrites the upper triangle of each LL' with L', and lists those that were not definite."""
    potrf, size = routine("potrf", stack.dtype), stack.shape[-1]
    width = _PANEL if size > 3 * _PANEL else max(size, 1)
    failed, minor = [], status()
    for number, address in enumerate(_addresses(stack)):
        for first in range(0, size, width):
            corner = address + first * (size + 1) * stack.itemsize
            potrf(b"L", integer(min(width, size - first)), corner, integer(size), minor)
            if minor[0]:
                failed.append(number)
                break
            if first + width < size:
                _eliminate(stack[number, first:, first:], width)
    return failed


def _eliminate(matrix: Floats, width: int) -> None:
    """Carries the factor of the first rows' corner to the rest, on all idle cores."""
    trsm, syrk, gemm = (routine(name, matrix.dtype) for name in ("trsm", "syrk", "gemm"))
    plus, minus = (real(sign, matrix.dtype) for sign in (1.0, -1.0))
    size, terms = len(matrix), integer(width)
    starts = range(width, size, width)

    def at(row: int, column: int) -> tuple[int, object]:
        return matrix[row, column:].ctypes.data, integer(matrix.strides[0] // matrix.itemsize)

    def solve(start: int) -> None:
        count = integer(min(width, size - start))
        trsm(b"R", b"L", b"T", b"N", count, terms, plus, *at(0, 0), *at(0, start))

    def update(start: int) -> None:
        count, stop = integer(min(width, size - start)), start + width
        syrk(b"L", b"N", count, terms, minus, *at(0, start), plus, *at(start, start))
        if stop < size:
            shape, factors = (integer(size - stop), count, terms), (*at(0, stop), *at(0, start))
            gemm(b"N", b"T", *shape, minus, *factors, plus, *at(start, stop))

    in_parallel(solve, starts)
    in_parallel(update, starts)


def inverse_triangles(stack: Floats) -> Floats:
    """L⁻¹ for each L'. OpenBLAS solves against the identity sooner than it inverts."""
    size, inverses = stack.shape[-1], np.zeros(stack.shape, stack.dtype)
    laset, trsm, trmm, gemm = (routine(n, stack.dtype) for n in ("laset", "trsm", "trmm", "gemm"))
    zero, plus, minus = (real(sign, stack.dtype) for sign in (0.0, 1.0, -1.0))
    stride, (down, along) = integer(size), inverses.strides[1:]

    # It refers to itself, so any array that it named would stay until garbage is collected.
    def invert(source: int, first: int, size: int) -> None:
        if size <= _UNSPLIT:
            shape = integer(size), integer(size)
            laset(b"U", *shape, zero, plus, first, stride)
            return trsm(b"R", b"L", b"T", b"N", *shape, plus, source, stride, first, stride)
        half = size // (2 * _LANES) * _LANES
        second = half * (down + along)

        def join(start: int, stop: int) -> None:
            """Some columns of the block between the halves."""
            shape, terms = (integer(stop - start), integer(size - half)), integer(half - start)
            block = first + half * down + start * along, stride
            left = first + start * (down + along), stride
            right = source + half * along + start * down, stride
            gemm(b"N", b"T", *shape, terms, minus, *left, *right, plus, *block)
            trmm(b"R", b"U", b"N", b"N", *shape, plus, first + second, stride, *block)

        halves = (source, first, half), (source + second, first + second, size - half)
        if half**3 < _SHARED_PRODUCTS:
            invert(*halves[0])
            invert(*halves[1])
            return join(0, half)
        in_parallel(lambda each: invert(*each), halves)
        in_parallel(lambda run: join(int(run.start), int(run.stop)), shares(half, 2 * THREADS))

    for source, target in zip(_addresses(stack), _addresses(inverses), strict=True):
        invert(source, target, size)
    return inverses


def triangle_times(triangle: Floats, columns: Floats, *, transposed: bool = False) -> Floats:
    """L, or else its transpose, times the columns, which it may overwrite."""
    if triangle.size * columns.shape[1] < _FEW_PRODUCTS:
        return (triangle.T if transposed else triangle) @ columns
    triangle = np.ascontiguousarray(triangle)
    columns = np.require(columns, triangle.dtype, ("C", "W"))
    if triangle.shape != (len(columns),) * 2:
        raise ValueError("LAPACK needs columns of the triangle's size.")
    (size, width), turn = map(integer, columns.shape), b"T" if transposed else b"N"
    matrices = triangle.ctypes.data, size, columns.ctypes.data, width
    one = real(1.0, columns.dtype)
    routine("trmm", columns.dtype)(b"R", b"U", turn, b"N", width, size, one, *matrices)
    return columns


def add_gram(total: Floats, rows: Floats) -> None:
    """Adds X'X to the lower triangle. NumPy would also copy it across, slowly if it is large."""
    rows, (count, width) = np.ascontiguousarray(rows, total.dtype), rows.shape
    _check_target(total, (width, width))
    if rows.size:
        size, one = integer(width), real(1.0, rows.dtype)
        source, target = (rows.ctypes.data, size), (total.ctypes.data, size)
        routine("syrk", rows.dtype)(b"U", b"N", size, integer(count), one, *source, one, *target)


def add_product(total: Floats, left: Floats, right: Floats) -> None:
    """Adds left' times right, without the two passes over memory that a temporary would take."""
    if total.size * len(left) < _FEW_PRODUCTS:
        total += left.T @ right
        return
    left, right = (np.ascontiguousarray(each, total.dtype) for each in (left, right))
    if len(left) != len(right):
        raise ValueError("LAPACK needs factors of one length.")
    _check_target(total, (left.shape[1], right.shape[1]))
    (height, width), one = map(integer, total.shape), real(1.0, total.dtype)

    def add(rows: slice) -> None:
        shape = width, integer(int(rows.stop - rows.start)), integer(len(left))
        factors = right.ctypes.data, width, left[:, rows].ctypes.data, height
        target = total[rows].ctypes.data, width
        routine("gemm", total.dtype)(b"N", b"T", *shape, one, *factors, one, *target)

    if total.size * len(left) < _SHARED_PRODUCTS:
        add(slice(0, len(total)))
    else:
        in_parallel(add, shares(len(total), THREADS))


def product(left: Floats, right: Floats) -> Floats:
    """On all idle cores if it is large, for recursions that have no other work to share out."""
    if left.size * right.shape[1] < _SHARED_PRODUCTS:
        return left @ right
    found = np.empty((len(left), right.shape[1]), np.result_type(left, right))
    in_parallel(lambda rows: np.matmul(left[rows], right, found[rows]), shares(len(left), THREADS))
    return found


def in_single(matrices: Floats) -> Floats:
    """In single precision, without the entries whose products would be subnormal, and so slow."""
    sizes = np.abs(matrices)
    return np.where(sizes > _NEGLIGIBLE * sizes.max(initial=0), matrices, 0).astype(np.float32)


def _check_target(matrix: Floats, shape: tuple[int, int]) -> None:
    if matrix.shape != shape or not (matrix.flags.c_contiguous and matrix.flags.writeable):
        raise ValueError("LAPACK needs a writable block of memory of the result's shape.")


def _addresses(stack: Floats) -> Iterable[int]:
    _, rows, columns = stack.shape
    if rows != columns or not (stack.flags.c_contiguous and stack.flags.writeable):
        raise ValueError("LAPACK needs square matrices that lie in one writable block of memory.")
    start, step = stack.ctypes.data, rows * columns * stack.itemsize
    return range(start, start + stack.nbytes, max(step, 1))
