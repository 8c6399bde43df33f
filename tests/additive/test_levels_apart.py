"""Sites may lie far apart in level, as wells on a hillside do, and move very little."""

from functools import cache

import numpy as np
import pytest

import stpde_engine as stpde

from .networks import PLAIN, network, weather

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@cache
def results(command, apart):
    """The errors of hidden and of left-out rows, and the intervals at old and new sites."""
    random = np.random.default_rng(0)
    rows = network(random, 40, np.arange(40))
    level = weather(random, rows.assign(t=0), 500) + random.normal(0, 0.15, 40)[rows.site]
    rows["z"] += apart * level + 3 * weather(random, rows, memory=3)
    new, rows = rows[rows.site >= 30], rows[rows.site < 30]
    hidden = rows.sample(frac=0.1, random_state=0)
    model = getattr(stpde, command)(rows.drop(hidden.index), **PLAIN)
    at_old, at_new = model.predict(hidden), model.predict(new)
    return {
        "error": (at_old.estimate - at_old.z).std(),
        "left out": (model.fitted.held_out - model.fitted.z).std(),
        "interval": (at_old.pred_upper - at_old.pred_lower).mean() / 3.92,
        "interval at new sites": (at_new.pred_upper - at_new.pred_lower).mean() / apart,
    }


@pytest.mark.parametrize("command", ["fit", "krige"])
@pytest.mark.parametrize("apart", [3e3, 1e5])
def test_how_far_changes_nothing_else(command, apart):
    usual = results(command, 100)
    assert usual["interval"] == pytest.approx(usual["error"], rel=0.15)
    assert results(command, apart) == pytest.approx(usual, rel=0.04)


@pytest.mark.parametrize("command", ["fit", "krige"])
@pytest.mark.parametrize("change", [0, 1e-8, 1e-5])
def test_exact_values_that_hardly_move_are_given_back(command, change):
    random = np.random.default_rng(0)
    rows = network(random, 30, np.arange(10))
    rows["t"] += random.uniform(0, 0.5, len(rows))
    rows["z"] = np.sin(rows.x / 300) + rows.y / 1000 + change * np.sin(rows.t / 3 + rows.x / 500)
    assert getattr(stpde, command)(rows, **PLAIN).fitted.residual.abs().max() < 1e-3
