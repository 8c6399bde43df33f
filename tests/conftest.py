import pytest

from stpde_engine.core.threads import one_blas_thread


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    """As in every command: on a busy machine, BLAS threads slow small fits down many times."""
    with one_blas_thread():
        yield


def pytest_collection_modifyitems(items):
    """The longest files go first, so that no worker is left alone with one at the end."""
    longest = "test_in_qgis.py", "test_install.py", "test_workers.py", "test_examples.py"
    items.sort(key=lambda item: item.path.name not in longest)
