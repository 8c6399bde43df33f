import pytest

from tests.output.common import fit


@pytest.fixture(scope="session")
def result(tmp_path_factory):
    """The folder of one fit of the survey. Tests only read it."""
    return fit(tmp_path_factory.mktemp("survey"), "--change", threshold=15)
