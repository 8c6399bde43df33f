"""Which solver takes which rows, and with how many knots, as the manual says."""

import numpy as np
import pytest

from stpde_engine.core.observations import Support
from stpde_engine.models.additive.clock import Clock
from stpde_engine.models.additive.solvers.plan import Plan
from stpde_engine.options.smoothing import SmoothingOptions


@pytest.mark.parametrize(
    ("sites", "times", "own_times", "solver", "knots"),
    [
        (400, 430, False, "sites", 430),
        (400, 450, False, "mesh", 450),
        (401, 10, False, "mesh", 10),
        (500, 10, True, "dense", 2000),
        (600, 10, True, "mesh", 250),
        (500, 1600, False, "mesh", 1500),
    ],
)
def test_the_choice(sites, times, own_times, solver, knots):
    random = np.random.default_rng(0)
    time = np.repeat(np.arange(times), sites) + own_times * random.random(sites * times)
    support = Support(np.tile(random.random((sites, 2)), (times, 1)), time)
    plan = Plan.of(support, Clock.of(support), 1000, SmoothingOptions(), in_open_land=False)
    assert (plan.name, plan.most) == (solver, knots)
