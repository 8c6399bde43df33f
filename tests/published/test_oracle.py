"""Whole fits, in the default form and as published, against a dense model that shares no code."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

from stpde_engine.core.errors import InputError
from stpde_engine.core.observations import Support
from stpde_engine.core.reporter import Reporter
from stpde_engine.models.published import regression
from stpde_engine.models.published.fit import fit_smoother
from stpde_engine.models.published.selection import likelihood
from stpde_engine.models.published.selection.choose import choose_and_fit
from stpde_engine.models.published.setup import Precedent, set_up
from stpde_engine.models.published.solver.preconditioner import Plan
from stpde_engine.options.smoothing import SmoothingOptions
from tests.published.dense import Dense
from tests.published.fixtures import at, fit, grid_mesh, observed, predict, region_of, wave

MESH, TIMES, SMOOTHING = grid_mesh(4), np.array([0, 1, 2.2, 3, 4.3]), (0.02, 0.003)
GIVEN = {"lambda_space": SMOOTHING[0], "lambda_time": SMOOTHING[1]}
RANDOM = np.random.default_rng(0)
SUPPORT = Support(np.tile(RANDOM.random((16, 2)), (5, 1)), np.repeat(TIMES, 16))
COVARIATES = RANDOM.normal(size=(80, 2)) + wave(SUPPORT)[:, None]
WEIGHT, EXPOSURE = RANDOM.uniform(0.5, 2, 80), RANDOM.integers(1, 30, 80).astype(float)
OFFSET = RANDOM.normal(0, 0.2, 80)
TRUTH = wave(SUPPORT) + COVARIATES @ [0.3, 0.03]
PROBES = Support(RANDOM.random((30, 2)), np.r_[0, 4.3, RANDOM.uniform(0, 4.3, 28)])
PROBE_COVARIATES = RANDOM.normal(size=(30, 2))

# For each family and link: the mean per unit of exposure, and the distribution of a row.
MODELS = {
    ("gaussian", "identity"): (lambda f: f, lambda m, e, w: stats.norm(e * m, w**-0.5)),
    ("poisson", "log"): (np.exp, lambda m, e, w: stats.poisson(e * m)),
    ("binomial", "probit"): (special.ndtr, lambda m, e, w: stats.binom(e.astype(int), m)),
    ("gamma", "log"): (np.exp, lambda m, e, w: stats.gamma(w, scale=e * m / w)),
}


def draw(family, link, weight=WEIGHT):
    inverse, peer = MODELS[family, link]
    value = peer(inverse(TRUTH + OFFSET), EXPOSURE, 3 * weight).rvs(random_state=1)
    return observed(SUPPORT, value, COVARIATES, weight=weight, exposure=EXPOSURE, offset=OFFSET)


def maximised(dense, inverse, peer, smoothing=SMOOTHING, start=0.0):
    """The penalised likelihood's maximum, by SciPy's trust region. Leaves `dense` as the working
    linear model there, and gives the unknowns and Pearson's statistic."""
    rows, penalty, sizes = dense.rows, dense.penalty(smoothing), dense.rows.sizes
    exposure, weight = (size * np.ones(len(rows)) for size in (sizes.exposure, sizes.weight))

    def given(predictor):
        return peer(inverse(predictor + sizes.offset), exposure, weight)

    counts = hasattr(given(start), "pmf")

    def loss(predictor):
        law = given(predictor)
        density = weight * law.logpmf(rows.value) if counts else law.logpdf(rows.value)
        return np.nan_to_num(-density, nan=1e9)  # beyond the link's range

    def differences(unknowns, step=1e-4):
        left, middle, right = (loss(dense.design @ unknowns + k * step) for k in (-1, 0, 1))
        return (right - left) / (2 * step), (left + right - 2 * middle) / step**2

    unknowns = optimize.minimize(
        lambda u: loss(dense.design @ u).sum() + u @ penalty @ u / 2,
        np.linalg.solve(dense.equations(smoothing), dense.design.T @ (weight * start)),
        jac=lambda u: dense.design.T @ differences(u)[0] + penalty @ u,
        hess=lambda u: (dense.design.T * differences(u)[1]) @ dense.design + penalty,
        method="trust-exact",
        options={"gtol": 1e-6},
    ).x
    predictor = dense.design @ unknowns
    law = given(predictor)
    slope = (given(predictor + 1e-6).mean() - given(predictor - 1e-6).mean()) / 2e-6
    variance = law.var() / (weight if counts else 1)
    dense.weights = slope**2 / variance
    dense.response = predictor + (rows.value - law.mean()) / slope
    return unknowns, np.sum((rows.value - law.mean()) ** 2 / variance)


@pytest.mark.parametrize("as_published", [False, True], ids=["default", "as published"])
@pytest.mark.parametrize(("family", "link"), MODELS)
def test_a_fit_is_the_dense_one(family, link, as_published):
    rows = draw(family, link)
    field = fit(rows, MESH, family, link=link, as_published=as_published, **GIVEN)
    dense, summary = Dense(rows, MESH, as_published=as_published), field.summary()
    unknowns, pearson = maximised(dense, *MODELS[family, link])
    edf, known_scale = dense.edf(SMOOTHING), family in ("poisson", "binomial")
    scale = 1.0 if known_scale else pearson / (80 - edf)
    assert (summary["edf"], summary["scale"]) == pytest.approx((edf, scale), rel=1e-3)

    covariance = scale * np.linalg.inv(dense.equations(SMOOTHING))
    probes = dense.functionals(PROBES, PROBE_COVARIATES)
    found = field.predict(PROBES, PROBE_COVARIATES)
    np.testing.assert_allclose(found.mean, probes @ unknowns, atol=2e-4)
    ratios = np.sqrt(found.variance / ((probes @ covariance) * probes).sum(axis=1))
    assert np.median(np.abs(ratios - 1)) < 0.03  # they are sampled, and interpolated from a table

    for index, row in enumerate(summary["coefficients"].values()):
        estimate, error = unknowns[index], np.sqrt(covariance[index, index])
        law = stats.norm(0, error) if known_scale else stats.t(80 - edf, 0, error)
        expected = estimate, error, *(estimate + law.ppf([0.025, 0.975]))
        np.testing.assert_allclose(list(row.values())[:4], expected, rtol=1e-3, atol=1e-5)
        assert np.log(row["p_value"]) == pytest.approx(np.log(2 * law.sf(abs(estimate))), rel=5e-3)


def test_steps_that_leave_the_links_range_are_halved():
    value = np.random.default_rng(3).gamma(0.7, np.exp(2 * TRUTH))
    rows = observed(SUPPORT, value)
    field = fit(rows, MESH, "gamma", link="negative_inverse", **GIVEN)
    dense = Dense(rows, MESH)
    unknowns, _ = maximised(dense, lambda f: -1 / f, MODELS["gamma", "log"][1], start=-1.0)
    np.testing.assert_allclose(predict(field, SUPPORT).mean, dense.design @ unknowns, rtol=1e-3)


@pytest.mark.parametrize(("stride", "left"), [(1.5, 1.5), (12, 1.5), (40, 1.25)])
def test_a_step_that_overshoots_is_halved_until_it_is_no_worse(stride, left):
    """A Gaussian objective is a parabola: a step is worse from twice the way to the optimum."""
    rows, options = draw("gaussian", "identity"), SmoothingOptions(**GIVEN)
    setup = set_up(rows, region_of(MESH), MESH, "gaussian", options, Reporter())
    best = choose_and_fit(setup, options, Reporter()).fit

    def along(share):
        return replace(
            best,
            field=share * best.field,
            coefficients=share * best.coefficients,
            predictor=best.data.offset + share * (best.predictor - best.data.offset),
        )

    found = regression._halved(along(0), along(stride))
    for name in ("field", "coefficients", "predictor"):
        np.testing.assert_allclose(getattr(found, name), getattr(along(left), name), atol=1e-12)


def test_a_step_that_fits_closer_but_is_rougher_than_it_is_worth_is_taken_back():
    rows, options = draw("gaussian", "identity"), SmoothingOptions(**GIVEN)
    setup = set_up(rows, region_of(MESH), MESH, "gaussian", options, Reporter())
    looser = replace(options, lambda_space=options.lambda_space / 10)
    best, rough = (choose_and_fit(setup, one, Reporter()).fit for one in (options, looser))
    assert rough.deviance < best.deviance
    found = regression._halved(best, replace(rough, system=best.system))
    left, step = (np.linalg.norm(one.predictor - best.predictor) for one in (found, rough))
    assert left < 0.01 * step


def test_the_scale_that_chooses_gamma_smoothing_lies_between_pearsons_and_the_likeliest():
    rows, options = draw("gamma", "log", 0.5 * np.ones(80)), SmoothingOptions(**GIVEN)
    setup = set_up(rows, region_of(MESH), MESH, "gamma", options, Reporter())
    found = likelihood._scale(choose_and_fit(setup, options, Reporter()).fit, 76)

    dense = Dense(rows, MESH)
    unknowns, pearson = maximised(dense, *MODELS["gamma", "log"])
    roughness = unknowns @ dense.penalty(SMOOTHING) @ unknowns
    ratio = rows.value / EXPOSURE / np.exp(dense.design @ unknowns + OFFSET)
    deviance = (np.sum(ratio - 1 - np.log(ratio)) + roughness) / 76
    shape = optimize.brentq(lambda k: np.log(k) - special.digamma(k) - deviance, 0.1, 100)
    assert found == pytest.approx(np.sqrt((pearson + roughness) / 76 * 0.5 / shape), rel=3e-3)


@pytest.mark.parametrize("family", ["poisson", "gamma"])
def test_chosen_smoothing_maximises_the_working_models_restricted_likelihood(family):
    rows = draw(family, "log")
    summary, dense = fit(rows, MESH, family).summary(), Dense(rows, MESH)
    found = np.array([summary["lambda_space"], summary["lambda_time"]])
    maximised(dense, *MODELS[family, "log"], smoothing=found)

    def score(logs):
        return dense.restricted_deviance(np.exp(logs), 1.0 if family == "poisson" else None)

    bounds = np.log(found)[:, None] + [-3, 3]
    assert score(np.log(found)) < optimize.minimize(score, np.log(found), bounds=bounds).fun + 0.2


def test_inflation_moves_the_gcv_optimum_and_the_score():
    rows = observed(SUPPORT, TRUTH + np.random.default_rng(1).normal(0, 0.2, 80), COVARIATES)
    summary, dense = (
        fit(rows, MESH, selection="gcv", gcv_inflation=1.6).summary(),
        Dense(rows, MESH),
    )
    found = np.array([summary["lambda_space"], summary["lambda_time"]])
    best = optimize.minimize(lambda logs: np.log(dense.gcv(np.exp(logs), 1.6)), np.log(found))
    assert summary["gcv"] == pytest.approx(dense.gcv(found, 1.6), rel=1e-4)
    assert np.log(summary["gcv"]) < best.fun + 0.005


def test_beyond_the_period_the_variance_is_the_squared_change_over_such_a_lag():
    support = Support(np.tile(SUPPORT.xy[:16], (9, 1)), np.repeat(np.arange(9.0), 16))
    field = fit(observed(support, 3 * support.time), MESH, **GIVEN)
    found = field.cube(SUPPORT.xy[:1], np.array([-2, 4, 8.5, 11, 20.0]), np.zeros(0)).variance
    # Lags of up to half the period are seen. Beyond, it grows as in a random walk.
    expected = [6**2, 0, 1.5**2, 9**2, 12**2 * 12 / 4]
    np.testing.assert_allclose(found[:, 0], expected, atol=1e-4)
    np.testing.assert_allclose(predict(field, at([0.5, 0.5], 11)).variance, 81)


@pytest.mark.parametrize("as_published", [False, True], ids=["default", "as published"])
def test_draws_whitened_by_the_dense_covariance_are_white(as_published):
    rows = observed(
        SUPPORT, TRUTH + np.random.default_rng(1).normal(0, 0.3, 80), COVARIATES, weight=WEIGHT
    )
    field = fit(rows, MESH, as_published=as_published, **GIVEN)
    dense, xy, covariates = Dense(rows, MESH, as_published=as_published), MESH.nodes[::3], [9.0, -4]
    draws = field.draws(xy, TIMES, np.array(covariates), 2000, seed=0).reshape(2000, -1)
    cells = Support(np.tile(xy, (5, 1)), np.repeat(TIMES, len(xy)))
    probes = dense.functionals(cells, np.tile(covariates, (len(cells), 1)))
    covariance = field.scale * probes @ np.linalg.solve(dense.equations(SMOOTHING), probes.T)
    white = np.linalg.solve(
        np.linalg.cholesky(covariance), (draws - probes @ dense.solution(SMOOTHING)).T
    )
    assert np.mean(white**2) == pytest.approx(1, abs=0.015)
    # Marchenko and Pastur's law puts these between 0.72 and 1.33.
    spectrum = np.linalg.eigvalsh(white @ white.T / 2000)
    assert spectrum[0] > 0.69 and spectrum[-1] < 1.37


def test_draws_carry_the_joint_error_of_correlated_coefficients():
    alike = COVARIATES @ np.array([[1, 1], [0, 0.2]])
    rows = observed(SUPPORT, TRUTH + np.random.default_rng(1).normal(0, 0.3, 80), alike)
    field, dense = fit(rows, MESH, **GIVEN), Dense(rows, MESH)
    for covariates in np.array([[9.0, 9], [9, 0], [0, 9]]):
        draws = field.draws(MESH.nodes[12:13], TIMES[2:3], covariates, 500, seed=0)
        probe = dense.functionals(at(MESH.nodes[12], TIMES[2]), covariates[None])
        variance = field.scale * probe @ np.linalg.solve(dense.equations(SMOOTHING), probe.T)
        assert draws.var() == pytest.approx(variance.item(), rel=0.2)


def test_posterior_correlations_are_the_dense_ones_below_zero_too():
    field = fit(observed(SUPPORT, TRUTH), MESH, lambda_space=1e-4, lambda_time=1e-4)
    dense, cells = Dense(observed(SUPPORT, TRUTH), MESH), at(MESH.nodes, TIMES[2])
    probes = dense.functionals(cells, np.empty((len(cells), 0)))
    covariance = probes @ np.linalg.solve(dense.equations((1e-4, 1e-4)), probes.T)
    expected = covariance[12] / np.sqrt(covariance[12, 12] * covariance.diagonal())
    found = field.correlation(MESH.nodes, TIMES[2:3], at(MESH.nodes[12], TIMES[2]), prior=False)
    assert expected.min() < -0.2
    np.testing.assert_allclose(found[0], expected, atol=0.04)


def test_a_fold_takes_over_the_penalty_and_the_plan_and_still_gives_the_dense_answer():
    rows = observed(SUPPORT, TRUTH + np.random.default_rng(1).normal(0, 0.2, 80), COVARIATES)
    options = SmoothingOptions(solver="mesh", lambda_space=SMOOTHING[0], lambda_time=SMOOTHING[1])
    recipe, train = (region_of(MESH), MESH, "gaussian", options), rows.take(SUPPORT.time < 4)
    whole = set_up(rows, *recipe, Reporter())
    whole.problem.preconditioners.escalate()
    precedent = Precedent.of(whole)
    problem = set_up(train, *recipe, Reporter(), precedent=precedent).problem
    assert problem.space is whole.problem.space and problem.preconditioners.plan is Plan.CORRECTED
    fold = fit_smoother(train, *recipe, Reporter(), precedent=precedent)
    dense = Dense(train, MESH, knots=TIMES)
    expected = dense.functionals(PROBES, PROBE_COVARIATES) @ dense.solution(SMOOTHING)
    np.testing.assert_allclose(fold.predict(PROBES, PROBE_COVARIATES).mean, expected, atol=1e-4)


def test_a_fold_keeps_the_knots_and_smoothing_of_the_whole_fit():
    rows = observed(SUPPORT, TRUTH + np.random.default_rng(1).normal(0, 0.2, 80), COVARIATES)
    field, train = fit(rows, MESH), rows.take(SUPPORT.time < 4)
    dense = Dense(train, MESH, knots=TIMES)
    smoothing = field.summary()["lambda_space"], field.summary()["lambda_time"]
    expected = dense.functionals(PROBES, PROBE_COVARIATES) @ dense.solution(smoothing)
    found = field.refit(train).predict(PROBES, PROBE_COVARIATES)
    np.testing.assert_allclose(found.mean, expected, atol=1e-4)
    with pytest.raises(InputError, match="loaded from a file"):
        type(field).from_dataset(field.to_dataset()).refit(train)
