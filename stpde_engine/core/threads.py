"""The one place that sets the number of BLAS threads."""

from collections.abc import Iterator
from contextlib import contextmanager

import scipy.linalg  # noqa: F401  (only libraries that are already loaded can be limited)
from threadpoolctl import ThreadpoolController

_CONTROLLER = ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The engine threads over whole tasks; BLAS threads inside them only compete for cores."""
    with _CONTROLLER.limit(limits=1, user_api="blas"):
        yield
