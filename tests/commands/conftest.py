from tests.output.conftest import result  # noqa: F401
