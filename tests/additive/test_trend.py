"""The trend term, against its dense formula and each site's own line."""

import numpy as np
import pandas as pd
import pytest

import stpde_engine as stpde

from .networks import PLAIN, SIDE, fit_with, logarithms, network
from .oracle import Oracle

pytestmark = pytest.mark.filterwarnings("ignore:.*outside the observed period")
TRENDS = {"trend": 0.8, "trend map": 0.5, "trend level": 0.3}


class WithTrends(Oracle):
    """For a record from 0 to 12."""

    def covariance(self, first, second):
        def functions(rows):
            slopes = [np.ones_like] + [
                lambda u, k=k: np.cos(k * np.pi * u.clip(0, 1)) / (2 * k) for k in (1,)
            ]
            paths = np.linspace(0, rows.t.to_numpy() / 12, 2001)
            found = np.array([np.trapezoid(slope(paths), paths, axis=0) for slope in slopes])
            return 12**0.5 * (found.T - [0.5, 0])

        left, right = (self.weights(rows[["x", "y"]].to_numpy()) for rows in (first, second))
        same, one, other = (
            first.site.to_numpy()[:, None] == second.site.to_numpy(),
            *map(functions, (first, second)),
        )
        in_space = 0.5 * left @ self.matern("map") @ right.T + 0.3 * same
        return 0.8 * one @ other.T + in_space * np.outer(one[:, 0], other[:, 0])


def test_forecasts_and_their_errors_are_the_dense_ones():
    rows = network(np.random.default_rng(0), 10, np.arange(13), missing=0.1)
    values = logarithms({"noise": 0.3, "map.range": 0.6, "collar": 0.2, **TRENDS})
    model, _ = fit_with(values, rows, mesh_size=200)
    targets = (
        rows.drop_duplicates("site")
        .drop(columns="t")
        .merge(pd.DataFrame({"t": [-5, 4, 30, 400]}), how="cross")
    )
    oracle = WithTrends(model.field.mesh.nodes, model.field.mesh.triangles, values)
    (mean, variance, _), found = oracle.krige(rows, targets, []), model.predict(targets)
    assert found.estimate.to_numpy() == pytest.approx(mean, rel=2e-3, abs=3e-3)
    assert found.std_error.to_numpy() == pytest.approx(variance**0.5, rel=0.02)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_fall_in_the_west_and_a_rise_in_the_east_both_go_on(family):
    random = np.random.default_rng(1)
    rows = network(random, 20, np.arange(22))
    rows["truth"] = 5 + 0.08 * (rows.x / SIDE - 0.5) * rows.t + random.normal(0, 0.05, 22)[rows.t]
    counts = family == "poisson"
    rows["z"] = random.poisson(np.exp(rows.truth)) if counts else rows.truth + rows.z / 10
    past, future = rows[rows.t < 14], rows[rows.t >= 14]
    model = stpde.fit(past, **PLAIN, family=family)
    link = np.log if counts else np.asarray
    lines = [
        np.polyval(np.polyfit(s.t, link(s.z), 1), range(14, 22)) for _, s in past.groupby("site")
    ]
    found = model.predict(future)
    assert "trend map" in model.summary["terms"]
    assert np.mean((link(found.estimate) - future.truth) ** 2) < np.mean(
        (np.ravel(lines) - future.truth) ** 2
    )
    assert found.z.between(found.pred_lower, found.pred_upper).mean() > 0.88


def test_weather_alone_gets_no_trend():
    kept = []
    for seed in range(4):
        random = np.random.default_rng(seed)
        rows = network(random, 15, np.arange(20))
        rows["z"] += np.convolve(random.normal(size=22), np.ones(3), "valid")[rows.t]
        kept += [name for name in stpde.fit(rows, **PLAIN).summary["terms"] if "trend" in name]
    assert not kept


def test_four_censuses_carry_each_places_growth_on():
    random = np.random.default_rng(0)
    rows = network(random, 50, np.arange(5), missing=0.03)
    level, slope = random.normal(0, 3, 50), random.normal(1, 0.5, 50)
    rows["truth"] = level[rows.site] + slope[rows.site] * rows.t
    rows["z"] = rows.truth + 0.1 * rows.z
    past, next_one = rows[rows.t < 4], rows[rows.t == 4]
    found = stpde.fit(past, **PLAIN).predict(next_one)
    # A line through four readings errs at the fifth by 1.22 times their noise.
    assert np.sqrt(np.mean((found.estimate - found.truth) ** 2)) < 1.3 * 0.122
    assert found.truth.between(found.lower, found.upper).mean() > 0.85
