"""Draws have the covariance that they are drawn from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from stpde_engine.core.errors import InputError
from stpde_engine.models.kriging.covariance.kinds import Covariance
from stpde_engine.models.kriging.covariance.shapes import Correlation
from stpde_engine.models.kriging.covariance.waves import Waves
from stpde_engine.models.kriging.simulate import given_covariance, prior_correlation, unconditional
from stpde_engine.options.kriging import SHAPES, CovarianceOptions
from tests.kriging import helpers as h

XY, TIMES = np.array([[0, 0], [1, 0], [0, 3], [6, 5.0]]), np.array([0, 0.5, 2])
SPACE = {"space_sill": 0.3, "space_range": 6, "space_nugget": 0.2}
TIME = {"time_sill": 0.3, "time_range": 3, "time_nugget": 0.2}
CASES = {
    "separable": {"sill": 2, "space_range": 4, "space_share": 0.2, "time_range": 2}
    | {"time_share": 0.1, "ratio": 3, "angle": 20},
    "product_sum": SPACE | TIME | {"k": 4},
    "sum_metric": SPACE | TIME | {"joint_sill": 1, "joint_range": 4, "anisotropy": 2},
    "nonseparable": {"sill": 2, "a": 1, "b": 0.3, "d": 3},
}


def options(kind):
    return CovarianceOptions(kind, parameters=h.texts(CASES[kind]))


@pytest.mark.parametrize(("shape", "order"), [*((s, 1.5) for s in SHAPES), ("matern", 0.8)])
def test_a_spectrum_transforms_back_to_its_shape(shape, order):
    correlation, lag = Correlation(shape, 2.0, 0.1, order), np.array([0, 0.1, 0.5, 1, 1.9, 4])
    waves = correlation.frequency((np.arange(200_000) + 0.5) / 200_000)
    assert_allclose(np.sinc(np.outer(lag, waves) / np.pi).mean(axis=1), correlation(lag), atol=5e-4)


@pytest.mark.parametrize("order", [0.5, 1.5, 2.5, 0.8])
def test_matern_follows_its_definition(order):
    x = np.array([1e-3, 0.3, 2, 9])
    expected = 2 ** (1 - order) / special.gamma(order) * x**order * special.kv(order, x)
    assert_allclose(Correlation("matern", 2.0, 0, order)(2 * x), expected)


@pytest.mark.parametrize("kind", CASES)
def test_unconditional_draws_have_the_covariance(kind):
    draws = unconditional(options(kind), XY, TIMES, 2000, seed=1).reshape(2000, -1)
    points, covariance = h.grid(XY, TIMES), given_covariance(options(kind))
    expected = covariance.between(points, points)
    white = np.linalg.solve(np.linalg.cholesky(expected), draws.T)
    assert_allclose(white @ white.T / 2000, np.eye(len(points)), atol=0.11)
    assert stats.kstest(white.ravel(), "norm").statistic < 0.015
    correlation = prior_correlation(options(kind), XY, TIMES, h.support(points[:1]))
    assert_allclose(correlation.ravel(), expected[0] / expected[0, 0])


def test_draws_do_not_depend_on_tiles_or_count():
    whole = unconditional(options("sum_metric"), XY, TIMES, 3, seed=4)
    part = unconditional(options("sum_metric"), XY[2:], TIMES[1:], 2, seed=4)
    assert_allclose(part, whole[:2, 1:, 2:], atol=1e-5)
    assert not np.allclose(unconditional(options("sum_metric"), XY, TIMES, 3, seed=5), whole)


@pytest.mark.parametrize("covariance", ["metric", "random_effects"])
def test_conditional_draws_have_the_kriging_mean_and_variance(covariance):
    points = h.stations(20, 5)
    value = h.draw(h.metric, points, 0.2) + points[:, 2] * np.sin(points[:, 0])
    given = h.METRIC if covariance == "metric" else None
    field = h.krige(h.observe(points, value), given, covariance=covariance, trend="time")
    xy, times = np.vstack([points[:2, :2], [[50, 50], [52, 50], [300, 0]]]), np.array([1, 2.5, 20])
    draws, moments = field.draws(xy, times, h.NONE, 1500, 0), field.cube(xy, times, h.NONE)
    standard = (draws - moments.mean) / np.sqrt(moments.variance)
    assert_allclose(standard.mean(axis=0), 0, atol=0.09)
    assert_allclose(standard.var(axis=0), 1, atol=0.13)
    correlation = field.correlation(xy, times, h.support([[*xy[2], 1]]), prior=False)
    assert_allclose((standard * standard[:, :1, 2:3]).mean(axis=0), correlation, atol=0.13)


def test_conditional_draws_pass_through_exact_data():
    points = h.stations(20, 5)
    value = h.draw(h.metric, points, 0.2)
    field = h.krige(h.observe(points, value), h.METRIC, covariance="metric", keep_error=True)
    draws = field.draws(points[:20, :2], np.arange(5.0), h.NONE, 3, 0)
    assert_allclose(draws.reshape(3, -1) - value, 0, atol=1e-4)


def test_a_covariance_with_no_data_must_be_given_in_full():
    with pytest.raises(InputError, match="needs a value for range"):
        unconditional(CovarianceOptions(parameters=("sill=1",)), XY, TIMES, 1, 0)


def test_waves_at_scattered_points_are_the_sum_of_their_cosines():
    waves = Waves.draw(Covariance("separable", parameters=CASES["separable"]), (0, 0), np.zeros(3))
    points = np.random.default_rng(0).uniform(0, 5, (30, 3))
    wanted = np.exp(2j * np.pi * points @ waves.frequency.T) @ waves.amplitude
    assert_allclose(waves.at(points), wanted.real, atol=1e-4)


def test_a_stretch_with_no_angle_runs_north():
    covariance = Covariance("spatial", parameters={"ratio": 4})
    assert_allclose(np.abs(covariance.stretch(np.eye(2))), [[0, 2], [0.5, 0]], atol=1e-12)
