"""Curved and varying effects of covariates, against known ones."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stpde_engine as stpde
from stpde_engine.models.additive.effects import Curved

from .networks import PLAIN, SIDE, network

MIDDLE = {"x": SIDE / 2, "y": SIDE / 2, "t": 2}


def test_a_curve_is_recovered_within_its_band():
    rng = np.random.default_rng(0)
    rows = network(rng, 60, np.arange(6))
    rows["w"] = rng.uniform(0, 6, len(rows))
    rows["z"] = np.sin(rows.w) + rows.x / SIDE + 0.2 * rows.z
    curve = pd.DataFrame(stpde.fit(rows, **PLAIN, smooth="w").summary["curves"]["w"])
    truth = np.sin(curve.x) - np.sin(rows.w).mean()
    assert curve.estimate.to_numpy() == pytest.approx(truth, abs=0.12)
    assert truth.between(curve.lower, curve.upper).mean() > 0.85
    assert (curve.upper - curve.lower).median() < 0.15


def test_a_straight_effect_is_not_bent():
    rows = network(np.random.default_rng(1), 60, np.arange(6))
    model = stpde.fit(rows.assign(z=2 * rows.w + 0.2 * rows.z), **PLAIN, smooth="w")
    found = model.predict(pd.DataFrame(MIDDLE | {"w": [-2, -1, 0, 1, 2]})).estimate
    assert np.diff(found) == pytest.approx(2, abs=0.04)


def test_beyond_the_deepest_empty_net_the_estimate_stays_low():
    rng = np.random.default_rng(0)
    rows = network(rng, 80, np.arange(5))
    rows["w"] = rng.lognormal(5.1, 0.45, len(rows))
    rows["z"] = rng.poisson(np.exp(3 - (np.log(rows.w / 130) / 0.25) ** 2))
    model = stpde.fit(rows, **PLAIN, smooth="w", family="poisson")
    deep = model.predict(pd.DataFrame(MIDDLE | {"w": rows.w.max() * np.array([1, 1.3, 2, 5])}))
    assert (deep.upper < 0.5).all()


def test_beyond_the_data_a_curve_goes_on_with_its_overall_slope():
    rng = np.random.default_rng(0)
    rows = network(rng, 60, np.arange(6))
    rows["w"] = rng.uniform(0, 6, len(rows))
    effect = 2 * rows.w + np.cos(2 * rows.w)
    model = stpde.fit(rows.assign(z=effect + 0.2 * rows.z), **PLAIN, smooth="w")
    found = model.predict(pd.DataFrame(MIDDLE | {"w": [7, 8, 9]})).estimate
    assert np.diff(found) == pytest.approx(np.polyfit(rows.w, effect, 1)[0], abs=0.03)


def test_a_varying_effect_is_recovered_within_its_error():
    def effect(x, y):
        return 1 + np.sin(4 * x / SIDE) * y / SIDE

    rows = network(np.random.default_rng(0), 100, np.arange(6))
    rows["w"] = 10 * np.random.default_rng(1).standard_normal(len(rows))
    rows["z"] = effect(rows.x, rows.y) * rows.w + 3 * rows.z
    xy = np.random.default_rng(2).uniform(0, SIDE, (200, 2))
    found = stpde.fit(rows, **PLAIN, varying="w").field.varying_effects(xy)["w"]
    error = found.mean - effect(*xy.T)
    assert np.sqrt(np.mean(error**2)) < 0.25 * np.std(effect(*xy.T))
    assert np.mean(error**2 < 4 * found.variance) > 0.9


def test_a_curve_has_a_smoothing_splines_prior_with_its_straight_line_taken_out():
    values = np.random.default_rng(0).gamma(3, 0.1, 4000)
    curved = Curved.of("w", 0, values)
    at_rows = curved.columns(values, None)
    assert np.mean(np.sum(at_rows**2, axis=1)) == pytest.approx(1, abs=0.05)
    assert np.polyfit(stats.zscore(values), at_rows, 1) == pytest.approx(0, abs=0.02)
    # The coefficients' squares add up to the integral of the squared curvature, but for a factor.
    grid = np.linspace(values.min(), values.max(), 20_001)
    bends = np.diff(curved.columns(grid, None), 2, axis=0)
    penalty = bends.T @ bends
    assert penalty / penalty[0, 0] == pytest.approx(np.eye(len(penalty)), abs=2e-3)
