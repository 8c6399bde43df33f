"""How glibc treats the memory that arrays leave behind. Other systems are left as they are."""

import ctypes
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # from malloc.h
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None


def reuse_freed_memory() -> None:
    """Or each large array is handed back to the system, and the next one faulted in."""
    if mallopt := getattr(_LIBC, "mallopt", None):
        mallopt(_MMAP_THRESHOLD, 32 << 20)  # the most that it allows
        mallopt(_TRIM_THRESHOLD, 256 << 20)
        mallopt(_ARENA_MAX, 1)  # or what one thread frees is of no use to the others


def release_freed_memory() -> None:
    """Before work that needs a few huge blocks, which fit in none of the gaps."""
    if trim := getattr(_LIBC, "malloc_trim", None):
        trim(0)
