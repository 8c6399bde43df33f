"""Savings of time that only suit a process that exists to run one job."""

import atexit
import gc
import logging
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

from ..core.memory import reuse_freed_memory
from .job import Job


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
    reuse_freed_memory()
    os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"  # its own could not reuse what NumPy frees
    # Older xarray imports all of Dask wherever it is installed, which outlasts a small fit.
    if not job.options.get("scheduler"):
        sys.meta_path[:] = [_WithoutDask if one is PathFinder else one for one in sys.meta_path]


class _WithoutDask(PathFinder):
    """Finds modules as if Dask were not installed."""

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return None if name in ("dask", "distributed") else super().find_spec(name, path, target)
