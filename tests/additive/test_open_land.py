"""Scattered rows in open land, against Whittle's covariance from SciPy's Bessel function."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import linalg, special, stats
from scipy.spatial.distance import cdist

import stpde_engine as stpde
from stpde_engine.models.additive.estimation.blocks import Block
from stpde_engine.models.additive.estimation.vecchia import Vecchia

from .networks import PLAIN, SIDE, SQUARE, fit_with, kriged, logarithms, scattered, transects

VALUES = logarithms(
    {"noise": 0.2, "field": 1.3, "field.range": 0.3, "field.memory": 4, "map": 0.7}
    | {"map.range": 0.9, "stretch.axes": 0.4, "stretch.diagonals": -0.3}
)


def covariance(first, second, values):
    axes, diagonals = values["stretch.axes"], values["stretch.diagonals"]
    metric = linalg.expm(-np.array([[axes, diagonals], [diagonals, -axes]]))
    distance = cdist(first[["x", "y"]], second[["x", "y"]], "mahalanobis", VI=metric) / SIDE
    in_time = np.exp(-cdist(first[["t"]], second[["t"]]) / np.exp(values["field.memory"]))

    def whittle(name):
        kappa = np.sqrt(8) / np.exp(values[f"{name}.range"])
        scaled = np.maximum(kappa * distance, 1e-12)
        return np.exp(values[name]) * (1 + 6 / kappa**2) * scaled * special.k1(scaled)

    return whittle("field") * in_time + whittle("map")


def among(rows, values):
    return covariance(rows, rows, values) + np.exp(values["noise"]) * np.eye(len(rows))


@pytest.fixture(scope="module")
def study():
    """In the order that the fit gives the rows."""
    rows = scattered(np.random.default_rng(0), 520, 20).sort_values("x")
    rows["z"] = np.linalg.cholesky(among(rows, VALUES)) @ rows.z
    return rows, *fit_with(VALUES, rows)


def test_estimates_and_errors_are_dense_kriging(study):
    rows, model, _ = study
    targets = scattered(np.random.default_rng(1), 50, 24)
    towards, prior = covariance(rows, targets, VALUES), covariance(targets, targets, VALUES)
    ones = (np.ones((len(each), 1)) for each in (rows, targets))
    mean, variance, _ = kriged(among(rows, VALUES), towards, prior.diagonal(), *ones, rows.z)
    found = model.predict(targets)
    assert found.estimate.to_numpy() == pytest.approx(mean, abs=1e-4)
    assert found.std_error.to_numpy() == pytest.approx(np.sqrt(variance), rel=1e-4)


@pytest.mark.parametrize("period", [20, 0])
def test_maps_and_their_draws_have_the_dense_error_between_the_nodes(period):
    """Rows are precise and in clusters, so the error changes much within a triangle."""
    random = np.random.default_rng(3)
    rows = scattered(random, 600, period)
    rows[["x", "y"]] = 0.95 * rows[["x", "y"]].to_numpy()[rows.index % 150] + 25
    rows[["x", "y"]] += random.uniform(-9, 9, (600, 2))
    values = VALUES | logarithms({"noise": 0.003, "field.range": 0.1, "field.memory": 30})
    rows["z"] = np.linalg.cholesky(among(rows, values)) @ rows.z
    own = {name: value for name, value in values.items() if period or "memory" not in name}
    model = fit_with(own, rows, time="t" if period else None)[0]
    cells = model.grid(8, **{"times": [5]} if period else {}).to_dataframe().reset_index()
    cells = cells.assign(t=period / 4).sample(1500, random_state=0)
    towards, ones = covariance(rows, cells, values), [np.ones((n, 1)) for n in (600, 1500)]
    prior = covariance(cells[:1], cells[:1], values)[0]
    mean, variance, _ = kriged(among(rows, values), towards, prior, *ones, rows.z)
    assert cells.estimate.to_numpy() == pytest.approx(mean, abs=1e-4)
    assert cells.std_error.to_numpy() == pytest.approx(np.sqrt(variance), rel=0.02)
    xy, when = cells[["x", "y"]].to_numpy(), np.array([period / 4])
    draws = model.field.draws(xy, when, np.zeros(0), 400, seed=0)[:, 0]
    assert draws.std(axis=0) == pytest.approx(np.sqrt(variance), rel=0.17)


def test_a_zones_mean_and_its_error_are_those_of_dense_block_kriging(study):
    rows, model, _ = study
    corners = np.array([[100, 100], [620, 300], [400, 800]])
    zones = gpd.GeoDataFrame({"t": [5.0] * 3}, geometry=shapely.box(*corners.T, *corners.T + 150))
    inside = (corners[:, None] + np.mgrid[3.75:150:7.5, 3.75:150:7.5].reshape(2, -1).T).reshape(
        -1, 2
    )
    points = pd.DataFrame(inside, columns=["x", "y"]).assign(t=5.0)
    average = np.kron(np.eye(3), np.full(400, 1 / 400))
    towards = covariance(rows, points, VALUES) @ average.T
    prior = np.diag(average @ covariance(points, points, VALUES) @ average.T)
    ones = np.ones((len(rows), 1)), np.ones((3, 1))
    mean, variance, _ = kriged(among(rows, VALUES), towards, prior, *ones, rows.z)
    found = model.predict(zones)
    assert found.estimate.to_numpy() == pytest.approx(mean, abs=0.006)
    assert found.std_error.to_numpy() == pytest.approx(np.sqrt(variance), rel=0.04)


def test_the_likelihood_and_its_slopes_are_the_dense_ones(study):
    table, fit, rows = study
    model, rows = fit.field.model, replace(rows, columns=rows.columns[:, :1])
    found = Vecchia(rows, [Block(np.arange(len(rows)))], model)(model, rows.pseudo)

    def dense(name="noise", step=0.0):
        total = among(table, VALUES | {name: VALUES[name] + step}) + 100 * model.spread
        factor = stats.Covariance.from_cholesky(np.linalg.cholesky(total))
        return stats.multivariate_normal.logpdf(rows.pseudo.mean, cov=factor)

    assert found.log_likelihood == pytest.approx(dense(), abs=0.01)
    slopes = [(dense(name, 1e-4) - dense(name, -1e-4)) / 2e-4 for name in model.values]
    assert found.slopes.gradient == pytest.approx(slopes, abs=0.03)  # they are read from a table


def test_a_pattern_far_finer_than_the_triangles_is_followed():
    """Transects are sampled much more closely than any mesh of their region could be."""
    rows = transects(np.random.default_rng(2), [200, 500, 800], 8, lambda index: index % 5 > 0)
    known, hidden = rows[rows.known], rows[~rows.known]
    found = stpde.fit(known, **PLAIN | {"time": None}).predict(hidden).estimate
    assert np.std(found - hidden.truth) < 1.05 * np.std(hidden.best - hidden.truth)


@pytest.mark.parametrize("period", [20, 0])
def test_a_wall_ends_the_open_land_so_nothing_leaks_across(period):
    rows = scattered(np.random.default_rng(4), 560, period).query("abs(x - 500) > 5")
    rows["z"] = 0.1 * rows.z + np.sign(rows.x - 500) * (1 - rows.y / SIDE)
    options = {
        "domain": SQUARE - shapely.box(498, -1, 502, 900),
        "time": "t" if period else None,
    }
    beside = pd.DataFrame({"x": [495, 505], "y": 100, "t": period / 2})
    found = stpde.fit(rows, **PLAIN | options).predict(beside).estimate
    assert found.to_numpy() == pytest.approx([-0.9, 0.9], abs=0.12)
