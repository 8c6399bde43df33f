import numpy as np
import pytest
from scipy.optimize import minimize

from stpde_engine.core.reporter import Reporter
from stpde_engine.models.published import hutchinson
from stpde_engine.models.published.selection import likelihood, minimise
from stpde_engine.models.published.selection.choose import choose_and_fit
from stpde_engine.models.published.setup import set_up
from stpde_engine.options.smoothing import SmoothingOptions
from tests.published.dense import Dense
from tests.published.fixtures import (
    at,
    fit,
    grid_mesh,
    observed,
    predict,
    region_of,
    stations,
    wave,
)


def chosen(rows, mesh, **options):
    options = SmoothingOptions(**options)
    setup = set_up(rows, region_of(mesh), mesh, "gaussian", options, Reporter())
    return setup, choose_and_fit(setup, options, Reporter())


def noisy(sites=30, times=6):
    random = np.random.default_rng(2)
    support = stations(random, sites, times)
    covariates = random.normal(size=(len(support), 2)) + 3 * wave(support)[:, None]
    value = 2 * wave(support) + covariates @ [0.5, -0.3] + random.normal(0, 0.2, len(support))
    return observed(support, value, covariates)


@pytest.mark.parametrize("solver", ["sites", "mesh"])
@pytest.mark.parametrize(
    ("rule", "criterion", "slack"), [("reml", "restricted_deviance", 0.05), ("gcv", "gcv", 1e-4)]
)
def test_the_search_finds_the_dense_optimum(rule, criterion, slack, solver):
    setup, choice = chosen(noisy(), grid_mesh(5), selection=rule, solver=solver)
    score = getattr(Dense(setup.observations, setup.mesh), criterion)
    found = choice.fit.system.penalty.smoothing
    best = minimize(lambda logs: score(np.exp(logs)), np.log(found) + 1, method="Nelder-Mead")
    assert score(found) < best.fun + slack


def test_a_few_probes_estimate_the_edf(monkeypatch):
    arguments = noisy(100, 12), grid_mesh(10)
    given = {"lambda_space": 1e-3, "lambda_time": 1e-3}
    estimate = chosen(*arguments, **given)[1].edf
    monkeypatch.setattr(hutchinson, "EXACT_CELLS", np.inf)
    assert estimate == pytest.approx(chosen(*arguments, **given)[1].edf, rel=0.02)


def test_the_share_of_the_edf_in_time_is_the_slope_of_the_dense_determinants():
    """The restricted likelihood's gradient in log λT needs it, covariates included."""
    smoothing = np.array([0.02, 0.003])
    setup, choice = chosen(noisy(12, 5), grid_mesh(4), lambda_space=0.02, lambda_time=0.003)
    dense = Dense(setup.observations, setup.mesh)

    def determinants(step):
        moved = smoothing * [1, np.exp(step)]
        prior = np.log(np.linalg.eigvalsh(dense.penalty(moved))[dense.count + 2 :]).sum()
        return prior - np.linalg.slogdet(dense.equations(moved))[1]

    found = hutchinson.Hutchinson(setup.problem).trace(choice.fit, 1e-5).in_time(choice.fit)
    assert found == pytest.approx((determinants(1e-3) - determinants(-1e-3)) / 2e-3, rel=1e-3)


def test_a_fit_through_the_data_is_warned_of_only_if_a_search_led_there():
    support = at(np.random.default_rng(0).random((40, 2)))
    noise = np.random.default_rng(1).normal(size=40)
    for spread, given, warned in [(0, None, True), (0, 1e-12, False), (0.5, None, False)]:
        rows, reporter = observed(support, wave(support) + spread * noise), Reporter()
        fit(rows, grid_mesh(12), reporter=reporter, lambda_space=given)
        assert any("almost through the data" in w for w in reporter.warnings) == warned


def test_a_search_that_ends_at_a_limit_says_so():
    random, reporter = np.random.default_rng(0), Reporter()
    support = stations(random, 30, 8)
    # Each site's errors alternate in sign, which no smooth curve in time can use.
    errors = 0.3 * (-1) ** support.time * np.tile(random.normal(size=30), 8)
    value = wave(at(support.xy)) + 0.1 * support.time + errors
    fit(observed(support, value), grid_mesh(6), reporter=reporter, knots=3)
    assert [w for w in reporter.warnings if "in time ended at its upper limit" in w]


@pytest.mark.parametrize("rule", ["reml", "gcv", "blocks"])
def test_a_search_says_so_if_and_only_if_it_is_cut_short(rule, monkeypatch):
    for cut_short in (False, True):
        if cut_short:
            monkeypatch.setattr(likelihood, "MOST_STEPS", 1)
            monkeypatch.setattr(minimise, "MOST_TRIALS", 3)
        fit(noisy(), grid_mesh(4), reporter=(reporter := Reporter()), selection=rule)
        assert any("before it had settled" in w for w in reporter.warnings) == cut_short


def test_blocks_fill_a_gap_better_than_gcv_when_errors_are_correlated():
    random = np.random.default_rng(0)
    patches = np.repeat(random.random((150, 2)), 5, axis=0)
    xy = np.clip(patches + random.normal(0, 0.004, patches.shape), 0, 1)
    value = wave(at(xy)) + np.repeat(random.normal(0, 0.5, 150), 5) + random.normal(0, 0.05, 750)
    probes = at(random.random((500, 2)))
    errors = {
        rule: np.std(
            predict(fit(observed(at(xy), value), grid_mesh(30), selection=rule), probes).mean
            - wave(probes)
        )
        for rule in ("blocks", "gcv")
    }
    assert errors["blocks"] < 0.5 * errors["gcv"]
