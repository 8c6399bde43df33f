"""Cholesky factors and inverses of a stack of matrices, of which only lower triangles are read.

To LAPACK, whose rows are NumPy's columns, those are the upper triangles.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from .arrays import Floats
from .lapack import integer, real, routine, status

_UNSPLIT = 64  # rows: a larger triangle is inverted sooner in halves, by matrix products


def try_inverse_roots(matrices: Floats, jitter: float) -> tuple[Floats, list[int]]:
    """L⁻¹ for each matrix LL', and the matrices that were not definite, whose roots mean nothing.

    Each diagonal is first raised by the share `jitter`.
    """
    roots = np.array(matrices, order="C")
    np.einsum("bii->bi", roots)[:] *= 1 + jitter
    failed = factorise(roots)
    invert_triangles(roots)
    return roots, failed


def factorise(stack: Floats) -> list[int]:
    """Overwrites each LL' with L, and lists those that were not definite."""
    potrf, size = routine("potrf", stack.dtype), integer(stack.shape[-1])
    failed, minor = [], status()
    for number, address in enumerate(_addresses(stack)):
        potrf(b"U", size, address, size, minor)
        if minor[0]:
            failed.append(number)
    np.copyto(stack, 0, where=_above_the_diagonal(stack.shape[-1]))
    return failed


def invert_triangles(stack: Floats) -> None:
    """Overwrites each L with L⁻¹."""
    trtri, trmm = (routine(name, stack.dtype) for name in ("trtri", "trmm"))
    plus, minus = (real(sign, stack.dtype) for sign in (1.0, -1.0))
    stride, (down, along), unused = integer(stack.shape[-1]), stack.strides[1:], status()

    def invert(first: int, size: int) -> None:
        if size <= _UNSPLIT:
            return trtri(b"U", b"N", integer(size), first, stride, unused)
        half = size // 2
        corner, second = first + half * down, first + half * (down + along)
        invert(first, half)
        invert(second, size - half)
        shape = integer(half), integer(size - half)
        trmm(b"L", b"U", b"N", b"N", *shape, minus, first, stride, corner, stride)
        return trmm(b"R", b"U", b"N", b"N", *shape, plus, second, stride, corner, stride)

    for address in _addresses(stack):
        invert(address, stack.shape[-1])


def solve_triangles(stack: Floats, vectors: Floats, *, transposed: bool = False) -> None:
    """Overwrites each vector with L⁻¹, or else its transpose, times it."""
    if vectors.shape != stack.shape[:2] or vectors.dtype != stack.dtype or not vectors.flags.carray:
        raise ValueError("LAPACK needs one writable vector for each matrix, of its size and type.")
    trsv, size = routine("trsv", stack.dtype), integer(stack.shape[-1])
    for address, vector in zip(_addresses(stack), vectors, strict=True):
        turn = b"N" if transposed else b"T"
        trsv(b"U", turn, b"N", size, address, size, vector.ctypes.data, integer(1))


def square_triangles(stack: Floats) -> None:
    """Overwrites each L with the lower triangle of L'L."""
    lauum, size, unused = routine("lauum", stack.dtype), integer(stack.shape[-1]), status()
    for address in _addresses(stack):
        lauum(b"U", size, address, size, unused)


def _addresses(stack: Floats) -> Iterable[int]:
    _, rows, columns = stack.shape
    if rows != columns or not (stack.flags.c_contiguous and stack.flags.writeable):
        raise ValueError("LAPACK needs square matrices that lie in one writable block of memory.")
    start, step = stack.ctypes.data, rows * columns * stack.itemsize
    return range(start, start + stack.nbytes, max(step, 1))


@lru_cache(maxsize=256)
def _above_the_diagonal(size: int) -> np.ndarray:
    # Each row is a window on one vector, so the mask takes no memory to speak of.
    steps = np.arange(2 * size) >= size
    return np.lib.stride_tricks.sliding_window_view(steps, size)[:size][::-1]
