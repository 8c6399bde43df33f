"""Savings at start-up and exit, for a process that exists to run one job."""

import atexit
import gc
import os
import sys

from .job import Job


def prepare_process(job: Job) -> None:
    """Call this before NumPy is imported."""
    # OpenBLAS starts its threads on import, and they spin even though core.threads idles them.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # The libraries create millions of lasting objects, which the collector would scan in vain.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # xarray imports all of Dask wherever it is installed, which takes longer than a small fit.
    if not job.options.get("scheduler"):
        for name in ("dask", "distributed"):
            sys.modules.setdefault(name, None)  # type: ignore[arg-type]
