import pytest

from stpde_engine.core.threads import one_blas_thread


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    """As in every command: on a busy machine, BLAS threads slow small fits down many times."""
    with one_blas_thread():
        yield
