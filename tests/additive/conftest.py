import pytest

from stpde_engine.models.additive.prediction.widening import Widening


@pytest.fixture
def known_parameters(monkeypatch):
    """Variances as a dense formula gives them, without the allowance for the parameters' error."""
    monkeypatch.setattr(Widening, "of", lambda *_, **__: Widening.none())
