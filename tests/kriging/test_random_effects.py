"""Random intercepts and slopes, against R's nlme."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from tests.kriging import helpers as h

# nlme 3.1-162: lme(z ~ 0 + g + g:t, random = ~ t | site, method = ...) on `simulated()`.
NLME = {
    "reml": {
        "components": [3.6906055158, 0.07486162549, 0.3679512769, 2.189893445],
        "errors": [0.36956280534, 0.05104073482],
        "effects": [[2.6953728459, 0.17947959946], [-0.1356546354, 0.06459609262]],
    },
    "ml": {
        "components": [3.5540288487, 0.07225646888, 0.3709900879, 2.189893445],
        "errors": [0.36335122336, 0.05018284625],
        "effects": [[2.686201901, 0.18016699995], [-0.133129921, 0.06436801522]],
    },
}
FIXED = np.array(
    [[9.9004830247, 0.8907347012], [10.2167271660, 1.5001181836], [9.7863921534, 2.0598913465]]
)
GIVEN = {"intercept_variance": 4, "slope_variance": 0.25, "correlation": -0.5, "error": 0.3}


def lines_kernel(a, b, among=((4, -0.5), (-0.5, 0.25))):
    lines = [np.column_stack([np.ones(len(p)), p[:, 2]]) for p in (a, b)]
    return (h.lags(a, b)[0] == 0) * (lines[0] @ among @ lines[1].T)


def simulated():
    """90 sites by 20 times, in three groups with slopes 1, 1.5 and 2."""
    random = np.random.RandomState(7)  # its stream never changes
    site, time = np.tile(np.arange(90), 20), np.repeat(np.arange(20.0), 90)
    lines = random.normal(size=(90, 2)) @ np.array([[2, 0.1], [0, 0.25]])
    slope = np.array([1, 1.5, 2])[site % 3] + lines[site, 1]
    value = 10 + lines[site, 0] + slope * time + 1.5 * random.normal(size=1800)
    columns = {"site": site, "x": site * 10.0, "y": site % 7 * 10.0, "t": time, "z": value}
    return pd.DataFrame(columns | {"g": np.array(list("abc"))[site % 3]})


@pytest.mark.parametrize("method", NLME)
def test_components_fixed_effects_and_lines_match_nlme(method):
    table, expected = simulated(), NLME[method]
    groups = {"group": table["site"].to_numpy() % 3, "group_names": ("a", "b", "c")}
    rows = h.observe(table[["x", "y", "t"]], table["z"], **groups)
    field = h.krige(rows, covariance="random_effects", fit_by=method)
    summary = field.summary()
    found = summary["covariance"]["parameters"]
    names = ("intercept_variance", "slope_variance", "correlation", "error")
    assert_allclose([found[name] for name in names], expected["components"], rtol=1e-4)
    effects = pd.DataFrame(summary["coefficients"]).T
    assert list(effects.index[:2]) == ["intercept[a]", "trend_time[a]"]
    assert_allclose(effects["estimate"], FIXED.ravel(), atol=1e-6)
    assert_allclose(effects["std_error"], expected["errors"] * 3, rtol=1e-4)
    lines = pd.DataFrame(field.site_lines(rows.support.xy)).sort_values("x")[:2]
    assert list(lines["group"]) == ["a", "b"]
    assert_allclose(lines[["intercept", "slope"]], FIXED[:2] + expected["effects"], atol=1e-4)


def test_predictions_are_kriging_with_that_covariance():
    points = h.stations(9, 6)[np.arange(54) % 5 != 1]
    value, weight = h.draw(lines_kernel, points, 0.3), np.linspace(0.5, 2, len(points))
    field = h.krige(h.observe(points, value, weight=weight), GIVEN, covariance="random_effects")
    xy, times = np.vstack([points[:3, :2], [1, 1]]), np.array([0.5, 9])
    targets = h.grid(xy, times)
    designs = [np.column_stack([np.ones(len(p)), p[:, 2]]) for p in (points, targets)]
    mean, errors = h.dense(lines_kernel, points, value, targets, 0.3 / weight, *designs)
    for moments in (field.predict(h.support(targets), h.NONE), field.cube(xy, times, h.NONE)):
        assert_allclose(moments.mean.ravel(), mean, atol=1e-8)
        assert_allclose(moments.variance.ravel(), np.diag(errors), atol=1e-8)


def test_with_no_time_sites_have_intercepts_only():
    table = simulated().query("t < 4")
    rows = h.observe(table[["x", "y", "t"]] * [1, 1, 0], table["z"])
    found = h.krige(rows, covariance="random_effects").covariance.parameters
    # For balanced data, restricted likelihood is the analysis of variance.
    by_site = table.groupby("site")["z"]
    within = by_site.var().mean()
    expected = {"intercept_variance": by_site.mean().var() - within / 4, "error": within}
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("restricted", [False, True])
def test_the_likelihood_is_the_dense_one_where_sites_keep_different_times(restricted):
    points = h.stations(12, 8)
    points = points[points[:, 2] <= 2 + np.arange(len(points)) % 12 / 2]
    value = h.draw(lines_kernel, points, 0.3) + points[:, 2]
    design = np.column_stack([np.ones(len(points)), points[:, 2]])

    def deviance(packed):
        root = np.array([[packed[0], 0], packed[1:3]])
        among = lines_kernel(points, points, root @ root.T) + packed[3] ** 2 * np.eye(len(value))
        white = np.linalg.solve(np.linalg.cholesky(among), np.c_[design, value])
        squares = np.linalg.qr(white, "r").diagonal() ** 2
        return np.linalg.slogdet(among)[1] + squares[2] + restricted * np.log(squares[:2]).sum()

    first, shared, own, error = optimize.minimize(deviance, [2, 0, 0.5, 0.5]).x
    method = "reml" if restricted else "ml"
    found = h.krige(h.observe(points, value), covariance="random_effects", fit_by=method)
    names = ("intercept_variance", "slope_variance", "error")
    expected = [first**2, shared**2 + own**2, error**2]
    assert_allclose([found.covariance.parameters[name] for name in names], expected, rtol=1e-3)


@pytest.mark.parametrize("prior", [False, True])
def test_correlations_with_a_station_are_the_dense_ones(prior):
    points = h.stations(9, 6)
    value = h.draw(lines_kernel, points, 0.3)
    field = h.krige(h.observe(points, value), GIVEN, covariance="random_effects")
    xy, times = points[:3, :2], np.array([0.5, 2, 9])
    targets = h.grid(xy, times)
    designs = [np.column_stack([np.ones(len(p)), p[:, 2]]) for p in (points, targets)]
    among = h.dense(lines_kernel, points, value, targets, 0.3, *designs)[1]
    among = lines_kernel(targets, targets) if prior else among
    found = field.correlation(xy, times, h.support(targets[:1]), prior=prior)
    assert_allclose(found.ravel(), among[0] / np.sqrt(among[0, 0] * np.diag(among)), atol=1e-8)
