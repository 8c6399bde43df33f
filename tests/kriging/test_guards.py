"""Kriging says when it cannot do what was asked, or when an option does nothing."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stpde_engine.core.errors import InputError
from stpde_engine.core.reporter import Reporter
from stpde_engine.linalg import newton
from stpde_engine.models.kriging.estimation import marquardt
from stpde_engine.models.kriging.estimation.likelihood import Likelihood
from stpde_engine.models.kriging.fit import fit_kriging
from stpde_engine.options.kriging import KrigingOptions
from tests.kriging import helpers as h
from tests.kriging.helpers import METRIC, NONE, krige, observe, support

NOISE = 0.3
POINTS = h.stations(12, 6)
ROWS = observe(POINTS, h.draw(h.metric, POINTS, 0.2))
PLACES, ELSEWHERE = h.stations(200, 1), h.stations(300, 1, seed=1)


def hills(points):
    return 3 * np.sin(points[:, 0] / 15) * np.cos(points[:, 1] / 20)


NOISY = observe(PLACES, hills(PLACES) + np.random.default_rng(2).normal(0, NOISE, len(PLACES)))


def miss(field):
    return np.sqrt(np.mean((field.predict(support(ELSEWHERE), NONE).mean - hills(ELSEWHERE)) ** 2))


def warnings_of(rows, parameters=None, **options):
    reporter = Reporter()
    krige(rows, parameters, reporter, **options)
    return reporter.warnings


@pytest.mark.parametrize(
    ("parameters", "options"),
    [
        ({}, {"shape": "gaussian"}),
        ({}, {"shape": "gaussian", "fit_by": "variogram"}),
        ({}, {"shape": "matern", "smoothness": 2.5}),
        ({"sill": 4, "range": 30}, {"shape": "gaussian"}),
    ],
    ids=str,
)
def test_a_smooth_shape_with_no_error_gets_a_nugget(parameters, options):
    reporter = Reporter()
    field = krige(NOISY, parameters, reporter, measurement_error=0, **options)
    (warning,) = reporter.warnings
    assert "ill-conditioned" in warning
    assert miss(field) < 0.75 * NOISE
    unguarded = krige(NOISY, parameters, measurement_error=0, terms=("published",), **options)
    assert miss(unguarded) > NOISE
    assert_allclose(field.predict(NOISY.support, NONE).mean, NOISY.value, atol=1e-6)


def test_the_published_method_warns_and_keeps_the_covariance():
    reporter, given = Reporter(), {"sill": 4, "range": 30, "error": 0}
    field = krige(NOISY, given, reporter, shape="gaussian", terms=("published",))
    assert "ill-conditioned" in reporter.warnings[0]
    assert field.covariance.parameters == given


def test_exact_values_or_a_rough_shape_need_no_nugget():
    assert not warnings_of(NOISY, shape="exponential", measurement_error=0)
    assert not warnings_of(observe(PLACES, hills(PLACES)), shape="matern", measurement_error=0)


@pytest.mark.parametrize("terms", [(), ("published",)], ids=str)
def test_a_search_that_runs_out_of_steps_says_so(monkeypatch, terms):
    monkeypatch.setattr(newton, "_MOST_STEPS", 1)
    monkeypatch.setattr(marquardt, "_ITERATIONS", 1)
    assert "before it had settled" in warnings_of(ROWS, covariance="metric", terms=terms)[0]


@pytest.mark.parametrize("terms", [(), ("published",)], ids=str)
def test_a_search_that_stalls_says_so(monkeypatch, terms):
    derivatives = Likelihood.derivatives

    def uphill(*arguments):
        gradient, hessian = derivatives(*arguments)
        return -gradient, hessian

    monkeypatch.setattr(Likelihood, "derivatives", uphill)
    assert "before it had settled" in warnings_of(NOISY, shape="exponential", terms=terms)[0]


@pytest.mark.parametrize(
    ("parameters", "options", "named"),
    [
        (METRIC, {"fit_by": "ml"}, "--fit-by"),
        (METRIC | {"error": 0}, {"keep_error": True}, "--keep-error"),
        (METRIC, {"neighbourhood": "nearby"}, "--neighbourhood nearby"),
        (METRIC, {"shape": "gaussian", "joint_shape": "spherical"}, "--shape"),
        (METRIC, {"smoothness": 2.5}, "--smoothness"),
        (METRIC | {"angle": 30}, {}, "The parameter angle"),
    ],
)
def test_an_idle_option_is_named(parameters, options, named):
    (warning,) = warnings_of(ROWS, parameters, covariance="metric", **options)
    assert warning.startswith(f"{named} has no effect")


def test_idle_weights_and_groups_are_named():
    weighted = observe(POINTS, ROWS.value, weight=1 + POINTS[:, 2])
    assert "--weights" in warnings_of(weighted, METRIC | {"error": 0}, covariance="metric")[0]
    grouped = replace(ROWS, group=np.arange(len(ROWS)) % 2, group_names=("a", "b"))
    assert "--group" in warnings_of(grouped, METRIC, covariance="metric", mean=0.0)[0]


def test_censored_rows_are_refused_or_by_the_published_method_left_out():
    bounds = np.column_stack([ROWS.value, ROWS.value])
    bounds[:3, 0] = -np.inf
    censored, reporter = replace(ROWS, bounds=bounds), Reporter()
    with pytest.raises(InputError, match=r"3 censored rows.*stpde fit"):
        krige(censored)
    field = krige(censored, METRIC, reporter, covariance="metric", terms=("published",))
    assert "left out 3 censored rows" in reporter.warnings[0]
    assert len(field.rows) == len(field.refit(censored).rows) == len(ROWS) - 3


@pytest.mark.parametrize("effect", ["smooth", "varying"])
def test_curved_and_varying_effects_are_refused(effect):
    rows = replace(observe(POINTS, ROWS.value, POINTS[:, :1]), **{effect: (0,)})
    with pytest.raises(InputError, match=f"--{effect} w1"):
        krige(rows)


@pytest.mark.parametrize("family", ["negative_binomial", "tweedie", "student"])
def test_other_families_are_refused(family):
    with pytest.raises(InputError, match=f"not {family} data"):
        fit_kriging(ROWS, KrigingOptions(), Reporter(), family)
