"""Each term, on both solvers that have knots, against the dense formulas."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from stpde_engine.models.additive.estimation.blocks import Block
from stpde_engine.models.additive.estimation.vecchia import Vecchia

from .networks import fit_with, logarithms, network
from .oracle import Oracle

EDGE = {"collar": 0.2, "stretch.axes": 0.3, "stretch.diagonals": -0.2}
SEASON = {"season (8)": 0.8, "season (8).decay": 2, "season (8).lead": 3}
TERMS = {
    "field": {"field": 1.3, "field.range": 0.5, "field.memory": 2.5, **EDGE},
    "smooth field": {
        "field": 1,
        "field.range": 0.7,
        "field.memory": 2,
        "field.inertia": 0.6,
        **EDGE,
    },
    "map": {"map": 0.9, "map.range": 0.8, **EDGE},
    "curve": {"curve": 0.7, "curve.memory": 4, "curve.inertia": 0.1},
    "level": {"level": 0.6},
    "drift": {"drift": 0.5, "drift.memory": 3},
    "tilt": {"tilt": 2, "level": 0.1},
    "season": SEASON,
    "local season": {
        **{"season (8) map": 0.5, "season (8) map.decay": 1.5, "season (8) level": 0.2},
        **{"map.range": 0.8, **EDGE},
    },
}
TERMS["all"] = {name: value for term in TERMS.values() for name, value in term.items()}
ROWS = network(np.random.default_rng(1), 12, np.arange(17), missing=0.2)


def fitted(term, solver="sites"):
    values = logarithms({"noise": 0.3, **TERMS[term]})
    options = {"covariates": ["w"], "season": "8", "mesh_size": 200, "solver": solver}
    model, rows = fit_with(values, ROWS, **options)
    mesh = model.field.mesh
    return model, rows, lambda at=values: Oracle(mesh.nodes, mesh.triangles, at, 8, 4)


@pytest.mark.parametrize("solver", ["sites", "mesh"])
@pytest.mark.parametrize("term", TERMS)
def test_the_mean_variance_and_likelihood_are_those_of_universal_kriging(term, solver):
    model, _, oracle = fitted(term, solver)
    nodes = pd.DataFrame(model.field.mesh.nodes[::5], columns=["x", "y"])
    places = pd.concat([ROWS.drop_duplicates("site"), nodes.assign(site=-1 - nodes.index, w=0.5)])
    # A memory of four steps puts a knot at each of the first steps beyond the period.
    times = [0, 7, 16] + [-1, 18] * any(name.endswith("memory") for name in TERMS[term])
    targets = places.drop(columns="t").merge(pd.DataFrame({"t": times}), how="cross")
    mean, variance, log_likelihood = oracle().krige(ROWS, targets, ["w"])

    found, exact = model.predict(targets), solver == "sites"
    assert found.estimate.to_numpy() == pytest.approx(mean, abs=2e-3)
    ratio = found.std_error.to_numpy() / np.sqrt(variance)
    assert ratio == pytest.approx(1, abs=2e-3 if exact else 0.15)
    assert ratio.mean() == pytest.approx(1, abs=0.04)
    assert model.summary["log_likelihood"] == pytest.approx(
        log_likelihood, abs=0.02 if exact else 2.5
    )


@pytest.mark.parametrize("term", TERMS)
def test_the_restricted_likelihood_and_its_gradient(term):
    fit, rows, oracle = fitted(term)
    model = fit.field.model
    rows = replace(rows, columns=rows.columns[:, : 4 if "tilt" in model.values else 2])
    likelihood = Vecchia(rows, [Block(np.arange(len(rows)))], model)
    found = likelihood(model, rows.pseudo)

    fixed = np.c_[np.ones(len(ROWS)), stats.zscore(ROWS.w)]
    left = ROWS.z - fixed @ np.linalg.lstsq(fixed, ROWS.z)[0]

    def dense(name="noise", step=0.0):
        among = oracle({**model.values, name: model.values[name] + step}).among(ROWS)
        return stats.multivariate_normal.logpdf(
            left, cov=among + 100 * model.spread * fixed @ fixed.T
        )

    assert found.log_likelihood == pytest.approx(dense(), abs=1e-6)
    slopes = [(dense(name, 1e-4) - dense(name, -1e-4)) / 2e-4 for name in model.values]
    assert found.slopes.gradient == pytest.approx(slopes, rel=1e-3, abs=1e-3)


def test_a_forecast_between_the_outer_knots_follows_the_dense_one():
    model, _, oracle = fitted("all")
    targets = ROWS.drop_duplicates("site").drop(columns="t")
    targets = targets.merge(pd.DataFrame({"t": [3.5, 17.4, 22.5, 27, 90]}), how="cross")
    mean, variance, _ = oracle().krige(ROWS, targets, ["w"])
    found = model.predict(targets)
    assert np.abs((found.estimate - mean) / np.sqrt(variance)).max() < 0.05
    assert (found.std_error / np.sqrt(variance)).to_numpy() == pytest.approx(1, abs=0.08)


def test_far_outside_the_period_the_error_has_grown_to_the_dense_one():
    model, _, oracle = fitted("field")
    targets = ROWS.drop_duplicates("site").drop(columns="t")
    targets = targets.merge(pd.DataFrame({"t": [-60, 90]}), how="cross")
    variance = oracle().krige(ROWS, targets, ["w"])[1]
    assert model.predict(targets).std_error.to_numpy() == pytest.approx(variance**0.5, rel=0.005)


def test_draws_have_the_dense_mean_and_variance():
    model, _, oracle = fitted("field")
    xy, times = model.field.mesh.nodes[::3], np.array([0.0, 7, 16, 18])
    targets = pd.DataFrame({"t": times}).merge(pd.DataFrame(xy, columns=["x", "y"]), how="cross")
    mean, variance, _ = oracle().krige(ROWS, targets.assign(site=-1, w=2.0), ["w"])
    draws = model.field.draws(xy, times, np.array([2.0]), 3000, seed=0).reshape(3000, -1)
    squares = np.mean((draws - mean) ** 2, axis=0) / variance
    assert squares == pytest.approx(1, abs=0.12)
    assert squares.mean() == pytest.approx(1, abs=0.02)


def test_a_coefficient_has_the_error_and_p_value_of_generalised_least_squares():
    model, _, oracle = fitted("field")
    fixed, inverse = np.c_[np.ones(len(ROWS)), ROWS.w], np.linalg.inv(oracle().among(ROWS))
    covariance = np.linalg.inv(fixed.T @ inverse @ fixed)
    estimate, error = (
        (covariance @ fixed.T @ inverse @ ROWS.z.to_numpy())[1],
        np.sqrt(covariance[1, 1]),
    )
    law = stats.norm(estimate, error)
    expected = estimate, error, *law.interval(0.95), 2 * min(law.cdf(0), law.sf(0))
    assert list(model.summary["coefficients"]["w"].values()) == pytest.approx(expected, rel=2e-3)


def test_rare_counts_get_the_posterior_mean_that_integration_gives():
    rows = network(np.random.default_rng(2), 200, [0, 1])
    rows["z"] = np.tile([0, 0, 0, 1, 0, 0, 2, 4, 1, 0], 40)
    model, _ = fit_with({"level": 0.0}, rows, family="poisson", terms="level")
    intercept = model.field.predictor.surface.coefficients[0]

    def moment(total, power):
        def density(level):
            rate = np.exp(intercept + level)
            return rate**power * stats.poisson.pmf(total, 2 * rate) * stats.norm.pdf(level)

        return integrate.quad(density, -8, 8)[0]

    expected = [moment(total, 1) / moment(total, 0) for total in (0, 1, 0, 6, 1)]
    assert model.predict(rows[:10:2]).estimate.to_numpy() == pytest.approx(expected, rel=0.04)


def test_rows_that_share_a_site_and_time_each_count():
    random = np.random.default_rng(5)
    rows = pd.concat([ROWS, ROWS[::3]], ignore_index=True)
    rows = rows.assign(w=random.normal(size=len(rows)), z=random.normal(size=len(rows)))
    values = logarithms({"noise": 0.3, **TERMS["field"], **TERMS["level"]})
    model, _ = fit_with(values, rows, covariates=["w"], mesh_size=200, solver="sites")
    oracle = Oracle(model.field.mesh.nodes, model.field.mesh.triangles, values)
    mean, variance, log_likelihood = oracle.krige(rows, rows, ["w"])
    found = model.predict(rows)
    assert found.estimate.to_numpy() == pytest.approx(mean, abs=2e-3)
    assert found.std_error.to_numpy() == pytest.approx(np.sqrt(variance), rel=2e-3)
    assert model.summary["log_likelihood"] == pytest.approx(log_likelihood, abs=0.02)
