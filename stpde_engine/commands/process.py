"""Savings of time that only suit a process that exists to run one job."""

import atexit
import ctypes
import gc
import logging
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

from .job import Job

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # from malloc.h


def prepare_process(job: Job) -> None:
    """Call this before NumPy is imported."""
    # OpenBLAS starts its threads on import, and they spin even though core.threads idles them.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # Reports need no window. A setting meant for another Python may stop matplotlib's import.
    os.environ["MPLBACKEND"] = "agg"
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it chats about its font cache
    # The libraries create millions of lasting objects, which the collector would scan in vain.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    _reuse_freed_memory()
    # Older xarray imports all of Dask wherever it is installed, which outlasts a small fit.
    if not job.options.get("scheduler"):
        sys.meta_path[:] = [_WithoutDask if one is PathFinder else one for one in sys.meta_path]


def _reuse_freed_memory() -> None:
    """glibc hands each large array back to the system, and then faults the next one in."""
    os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"  # its own could not reuse what NumPy frees
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_MMAP_THRESHOLD, 32 << 20)  # the most that it allows
        mallopt(_TRIM_THRESHOLD, 256 << 20)
        mallopt(_ARENA_MAX, 1)  # or what one thread frees is of no use to the others


class _WithoutDask(PathFinder):
    """Finds modules as if Dask were not installed."""

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return None if name in ("dask", "distributed") else super().find_spec(name, path, target)
