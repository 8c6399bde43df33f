"""What native libraries need from threads: one BLAS thread, and one user of NetCDF at a time."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import scipy.linalg  # noqa: F401  (only libraries that are already loaded can be limited)
from threadpoolctl import ThreadpoolController

# Tasks may read a NetCDF covariate while another thread writes maps.
NETCDF = threading.RLock()

_CONTROLLER = ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The engine threads over whole tasks; BLAS threads inside them only compete for cores."""
    with _CONTROLLER.limit(limits=1, user_api="blas"):
        yield
