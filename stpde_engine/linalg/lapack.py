"""SciPy's own BLAS and LAPACK, called without the interpreter's lock, so that threads share cores.

The wrappers in `scipy.linalg.lapack` hold that lock. Those that SciPy exports for Cython do not.
That is the whole margin: on one thread, factors of 64 to 720 rows take as long either way, within
7%. But with SciPy 1.17, its wrapper stalled another thread for 97% of a factor's time, and this
for under 2%.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import DTypeLike
from scipy import LowLevelCallable
from scipy.linalg import cython_blas, cython_lapack

_PREFIXES = {np.dtype(np.float32): "s", np.dtype(np.float64): "d"}
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def routine(name: str, dtype: DTypeLike) -> Callable[..., None]:
    """For instance "potrf". It takes letters as bytes, and everything else by its address."""
    name = _PREFIXES[np.dtype(dtype)] + name
    module = cython_lapack if name in cython_lapack.__pyx_capi__ else cython_blas
    exported = LowLevelCallable.from_cython(module, name)
    pointer = _capsule_pointer(module.__pyx_capi__[name], exported.signature.encode())
    arguments = [ctypes.c_void_p] * (exported.signature.count(",") + 1)
    return ctypes.CFUNCTYPE(None, *arguments)(pointer)


@cache
def integer(value: int) -> ctypes.Array[ctypes.c_int64]:
    """Its low half comes first, so it suits libraries with 32-bit integers too."""
    return (ctypes.c_int64 * 1)(value)


@cache
def real(
    value: float, dtype: DTypeLike
) -> ctypes.Array[ctypes.c_float] | ctypes.Array[ctypes.c_double]:
    return (
        (ctypes.c_float * 1)(value)
        if np.dtype(dtype) == np.float32
        else (ctypes.c_double * 1)(value)
    )


def status() -> ctypes.Array[ctypes.c_int64]:
    """For a routine's last argument, which it sets to other than zero if it fails."""
    return (ctypes.c_int64 * 1)(0)
