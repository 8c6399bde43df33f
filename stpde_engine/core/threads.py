"""How many threads to run, and what native libraries need from them."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import scipy.linalg  # noqa: F401  (only libraries that are already loaded can be limited)
from threadpoolctl import ThreadpoolController

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
# Each task holds a fit in memory, and memory bounds the solver's speed, so more gain little.
THREADS = min(_CORES or 1, 4)

# Tasks may read a NetCDF covariate while another thread writes maps.
NETCDF = threading.RLock()

_CONTROLLER = ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The engine threads over whole tasks; BLAS threads inside them only compete for cores."""
    with _CONTROLLER.limit(limits=1, user_api="blas"):
        yield
