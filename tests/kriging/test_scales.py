"""A field with fine detail on broad patterns gets both scales, and a plain one keeps its one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from stpde_engine.models.kriging.fitted import KrigingField
from tests.kriging import helpers as h
from tests.kriging.helpers import NONE, krige, observe, support

ERROR = 0.01
FINE, BROAD = 1.5, 20.0
SCENE = h.grid(np.mgrid[0:100:2, 0:100:2].reshape(2, -1).T, [0])
CLOUD = (SCENE[:, 0] // 20 + 2 * (SCENE[:, 1] // 20)) % 4 == 0
SERIES = h.grid([(0, 0)], range(1200))
STATIONS = h.stations(120, 12)


def matern(x):
    return (1 + x) * np.exp(-x)


def both(lag, fine=FINE, broad=BROAD):
    return matern(lag / fine) + 3 * matern(lag / broad)


def in_space(a, b):
    return both(h.lags(a, b)[0])


def in_time(a, b):
    return both(h.lags(a, b)[1])


def passing(a, b):
    distance, lag = h.lags(a, b)
    return matern(distance / 3) * np.exp(-lag / 4) + 3 * matern(distance / 30) * np.exp(-lag)


@pytest.fixture(scope="module")
def scene():
    value = h.draw(in_space, SCENE, ERROR)
    return value, krige(observe(SCENE[~CLOUD], value[~CLOUD]))


def test_gaps_are_filled_as_by_the_true_covariance(scene):
    value, field = scene
    rows, gaps = observe(SCENE[~CLOUD], value[~CLOUD]), support(SCENE[CLOUD])
    ideal, errors = h.dense(in_space, SCENE[~CLOUD], rows.value, SCENE[CLOUD], ERROR)
    found = field.predict(gaps, NONE)
    one_scale = krige(rows, {"sill": "fit"}).predict(gaps, NONE)
    excess = [np.mean((m.mean - ideal) ** 2) / np.diag(errors).mean() for m in (found, one_scale)]
    assert excess[0] < 0.01 and excess[1] > 0.05
    assert_allclose(found.variance, np.diag(errors), rtol=0.2)


@pytest.mark.parametrize(
    ("points", "kernel", "truth"),
    [
        (SCENE[~CLOUD], in_space, {"range": FINE, "second_space_range": BROAD}),
        (SERIES, in_time, {"range": FINE, "second_time_range": BROAD}),
        (
            STATIONS,
            passing,
            {"space_range": 3, "time_range": 4, "second_space_range": 30, "second_time_range": 1},
        ),
    ],
    ids=["scene", "series", "stations"],
)
def test_both_ranges_are_found(points, kernel, truth):
    found = krige(observe(points, h.draw(kernel, points, ERROR))).covariance.parameters
    # One field holds few of its broad patterns, and so fixes their range only roughly.
    assert_allclose(np.log2([found[name] / truth[name] for name in truth]), 0, atol=1)


@pytest.mark.parametrize("shape", [matern, lambda x: np.exp(-x)], ids=["matern", "exponential"])
def test_one_scale_stays_one(shape):
    points = h.stations(900, 1)
    value = h.draw(lambda a, b: shape(h.lags(a, b)[0] / 8), points, ERROR)
    assert "second_sill" not in krige(observe(points, value)).covariance.parameters


def test_the_summary_has_the_range_of_the_sum_and_storage_keeps_both(scene):
    field = scene[1]
    p, summary = field.covariance.parameters, field.summary()
    sill = p["sill"] + p["second_sill"]

    def excess(x):
        fine, broad = matern(x / p["range"]), matern(x / p["second_space_range"])
        return p["sill"] * fine + p["second_sill"] * broad - np.exp(-2) * sill

    assert "with a second scale" in summary["covariance"]["description"]
    assert summary["terms"]["field"]["range"] == pytest.approx(optimize.brentq(excess, 0, 1e3))
    assert summary["terms"]["field"]["sd"] == pytest.approx(np.sqrt(sill))
    gaps, stored = support(SCENE[CLOUD][::20]), KrigingField.from_dataset(field.to_dataset())
    assert_allclose(stored.predict(gaps, NONE).mean, field.predict(gaps, NONE).mean)
