"""One row's posterior, against a sum over a fine grid."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

import stpde_engine as stpde
from stpde_engine.core.families.binomial import Binomial
from stpde_engine.core.families.poisson import Poisson
from stpde_engine.core.families.student import Student
from stpde_engine.core.field import Moments
from stpde_engine.core.observations import Sizes
from stpde_engine.models.additive.prediction.retransformation import left_out
from stpde_engine.models.additive.propagation import Evidence, Normal, Tilted

from .networks import PLAIN, network


@pytest.mark.parametrize(
    ("successes", "mean", "variance"), [(0, 12, 0.25), (20, -15, 0.5), (1, 9, 0.1)]
)
def test_a_row_far_from_its_cavity_is_found_though_full_steps_overshoot(successes, mean, variance):
    trials = 100
    evidence = Evidence(np.array([float(successes)]), Sizes(exposure=np.array([float(trials)])))
    cavity = Normal(np.array([float(mean)]), np.array([variance]))
    found = Tilted(Binomial(link="logit"), evidence, cavity, 1.0).moments

    grid = np.linspace(-20, 20, 8001)
    logs = stats.binom.logpmf(successes, trials, special.expit(grid))
    chances = special.softmax(logs + stats.norm.logpdf(grid, mean, np.sqrt(variance)))
    assert found.mean == pytest.approx(chances @ grid, abs=1e-3)
    assert found.variance == pytest.approx(chances @ (grid - chances @ grid) ** 2, rel=1e-3)


@pytest.mark.parametrize("scale", [1e-6, 0.01, 0.3, 1, 100])
@pytest.mark.parametrize(
    ("value", "level"), [(0.2, 0), (2.5, 0), (4, 0), (50, 0), (2.5, 300), (-4, -40)]
)
def test_students_tails_are_integrated_however_narrow_its_peak(scale, value, level):
    field = value + scale**0.5 * np.sinh(np.linspace(-13, 13, 100_001))
    joint = stats.t.pdf(value, 3, field, scale**0.5) * stats.norm.pdf(field)
    total, first, second = (np.trapezoid(joint * field**power, field) for power in range(3))
    evidence, cavity = (
        Evidence(np.array([level + value]), Sizes()),
        Normal(level + np.zeros(1), np.ones(1)),
    )
    tilted = Tilted(Student(scale=scale, degrees_of_freedom=3), evidence, cavity, 1)
    assert tilted.log_evidence == pytest.approx(np.log(total), abs=0.01)
    assert tilted.moments.mean == pytest.approx(level + first / total, abs=0.02)
    assert tilted.moments.variance == pytest.approx(second / total - (first / total) ** 2, rel=0.03)


@pytest.mark.parametrize(("count", "exposure"), [(0, 1.0), (3, 0.5), (400, 90.0)])
def test_a_counts_evidence_is_its_chance_given_the_other_rows(count, exposure):
    grid = np.linspace(-6, 8, 20_001)
    joint = stats.poisson.pmf(count, exposure * np.exp(grid)) * stats.norm.pdf(grid, 1, 0.6)
    evidence = Evidence(np.array([float(count)]), Sizes(exposure=np.array([exposure])))
    tilted = Tilted(Poisson(link="log"), evidence, Normal(np.ones(1), np.full(1, 0.36)), 1)
    assert tilted.log_evidence == pytest.approx(np.log(np.trapezoid(joint, grid)), abs=2e-3)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_clumped_counts_get_a_size_below_one():
    random = np.random.default_rng(0)
    rows = network(random, 600, [0]).assign(z=random.negative_binomial(0.4, 0.05, 600))
    model = stpde.fit(rows, family="negative_binomial", mesh_size=300, **PLAIN | {"time": None})
    assert model.summary["family_parameters"]["size"] == pytest.approx(0.4, rel=0.15)


def test_a_rows_cavity_is_found_again_from_its_posterior():
    """The row sees its field plus an effect of its own."""
    grid, counts = np.linspace(-6, 8, 701), np.array([0.0, 3, 12])
    own = stats.norm.pdf(grid[:, None], grid, 0.5**0.5) @ stats.poisson.pmf(
        counts, np.exp(grid)[:, None]
    )
    weights = stats.norm.pdf(grid, 1, 0.4**0.5)[:, None] * own
    mean = grid @ weights / weights.sum(axis=0)
    variance = grid**2 @ weights / weights.sum(axis=0) - mean**2
    model = SimpleNamespace(family=Poisson(link="log"), noise=0.5, spread=1.0)
    evidence = Evidence(counts, Sizes())
    found = left_out(model, evidence, Moments(mean, variance), 1 / (1 / variance - 1 / 0.4))
    assert found.mean == pytest.approx([1, 1, 1], abs=0.01)
