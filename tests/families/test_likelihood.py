"""Likelihoods against SciPy's and mgcv's, and their derivatives against differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from stpde_engine.core.families import (
    FAMILIES,
    Binomial,
    Gaussian,
    NegativeBinomial,
    Poisson,
    Tweedie,
    family_from_json,
)
from stpde_engine.core.families.compound import log_series
from stpde_engine.core.field import Moments
from stpde_engine.core.observations import Sizes
from tests.families.cases import CASES, EXPOSURE, CompoundPoisson

MEANS = np.array([[0.8, 12.0, 30.0, 5.0], [3.0, 9.0, 36.0, 1.0]])
VALUES = np.array([1.0, 14.0, 29.0, 7.0])
OFFSET = np.array([0.1, -0.2, 0.0, 0.3])
SIZES = Sizes(exposure=EXPOSURE, offset=OFFSET)
BOUNDS = np.array([[-np.inf, 4], [14, 14], [25, np.inf], [3, 9]])
every_family = pytest.mark.parametrize("family, peer", CASES.values(), ids=CASES)


def field_of(family):
    return family.link_function.apply(MEANS / EXPOSURE) - OFFSET


def log_density(distribution, value):
    return getattr(distribution, "logpmf" if hasattr(distribution, "pmf") else "logpdf")(value)


@every_family
def test_the_log_likelihood_is_the_peers(family, peer):
    found = family.log_likelihood(VALUES, field_of(family), SIZES)
    np.testing.assert_allclose(found, log_density(peer(MEANS), VALUES), rtol=1e-10)


@every_family
def test_a_censored_row_has_the_probability_of_its_interval(family, peer):
    cdf, step = peer(MEANS).cdf, float(family.counts)
    chance = cdf(np.minimum(BOUNDS[:, 1], 1e9)) - cdf(np.maximum(BOUNDS[:, 0] - step, -1e9))
    found = family.log_likelihood(VALUES, field_of(family), SIZES, BOUNDS)
    np.testing.assert_allclose(np.exp(found[:, [0, 2, 3]]), chance[:, [0, 2, 3]], rtol=1e-7)
    np.testing.assert_allclose(found[:, 1], log_density(peer(MEANS), VALUES)[:, 1])


@every_family
@pytest.mark.parametrize("bounds", [None, BOUNDS], ids=["exact", "censored"])
def test_derivatives_are_those_of_the_likelihood(family, peer, bounds):
    field, sizes = field_of(family), replace(SIZES, weight=np.array([1, 2, 0.5, 3]))
    step = 1e-3 / np.sqrt(family.information(field, sizes))
    left, middle, right = (
        family.log_likelihood(VALUES, field + k * step, sizes, bounds) for k in (-1, 0, 1)
    )
    score, curvature = family.derivatives(VALUES, field, sizes, bounds)
    np.testing.assert_allclose(score * step, (right - left) / 2, rtol=1e-4, atol=1e-9)
    np.testing.assert_allclose(
        curvature * step**2, 2 * middle - left - right, rtol=1e-4, atol=1e-11
    )


@every_family
def test_information_is_the_variance_of_the_score_of_draws(family, peer):
    field = field_of(family)[0]
    sizes = SIZES if family.counts else replace(SIZES, weight=2.0)
    draws = family.sample(Moments(field, np.zeros(4)), sizes, 40_000, seed=1)
    score = family.derivatives(draws, np.broadcast_to(field, draws.shape), sizes)[0]
    np.testing.assert_allclose((score**2).mean(axis=0), family.information(field, sizes), rtol=0.05)


@every_family
def test_deviance_is_what_the_likelihood_falls_short_by(family, peer):
    saturated, fitted = (log_density(peer(mean), VALUES) for mean in (VALUES, MEANS[0]))
    found = family.deviance(VALUES, MEANS[0], replace(SIZES, weight=3.0))
    if family.name == "student":  # its weight is inside the logarithm
        found = 3 * family.deviance(VALUES, MEANS[0], SIZES)
    np.testing.assert_allclose(found, 3 * 2 * family.scale * (saturated - fitted))


@every_family
def test_far_tails_stay_finite_and_point_back(family, peer):
    field = np.array([[-25.0], [25.0]]) * np.ones(4)
    if family.link == "negative_inverse":
        field = -np.exp(-field)
    sizes = Sizes(exposure=EXPOSURE)
    for bounds in (None, BOUNDS):
        assert np.isfinite(family.log_likelihood(VALUES, field, sizes, bounds)).all()
        score, curvature = family.derivatives(VALUES, field, sizes, bounds)
        assert np.isfinite(curvature).all()
        assert (score[0, 1:] > 0).all() and (score[1, :2] < 0).all()
    zeros = np.array([0.0, 40.0]) if family.has_zeros else VALUES[:2]
    assert np.isfinite(family.start(zeros, sizes)).all()


@pytest.mark.parametrize("name", ["poisson", "negative_binomial", "logit"])
def test_a_tail_that_underflows_is_the_sum_of_its_terms(name):
    family, sizes, counts = CASES[name][0], Sizes(exposure=5000.0), np.arange(5001.0)
    family = replace(family, size=3000.0) if name == "negative_binomial" else family
    field = family.link_function.apply(np.array([0.5, 0.001]))
    found = family.log_likelihood(np.zeros(2), field, sizes, np.array([[0, 20], [900, np.inf]]))
    terms = family.log_likelihood(counts, field[:, None] * np.ones(5001), sizes)
    expected = special.logsumexp(terms[0, :21]), special.logsumexp(terms[1, 900:])
    assert max(expected) < -750
    np.testing.assert_allclose(found, expected, atol=1e-3)


# mgcv 1.8-41: ldTweedie(y, mu, p, phi)
MGCV = {
    (1.1, 0.8): [
        -0.744287126761,
        -27.094289958670,
        -0.714040140998,
        -1.439363081560,
        -4.752300688315,
        -21.403266640309,
    ],
    (1.5, 2.0): [
        -0.707106781187,
        -1.416288789921,
        -1.494066376414,
        -2.220336255780,
        -4.223767407372,
        -6.847926737108,
    ],
    (1.9, 0.3): [
        -31.101099717894,
        -8.360938822011,
        -1.480173017017,
        -1.384284131799,
        -4.064698595823,
        -7.015136919963,
    ],
    (1.3, 0.02): [
        -43.969443333747,
        -103.929460364256,
        -11.415971334036,
        0.322120605802,
        -36.427059792594,
        -182.193797669119,
    ],
}


@pytest.mark.parametrize("power, scale", MGCV)
@pytest.mark.parametrize("others", [0, 3000], ids=["summed", "interpolated"])
def test_the_tweedie_density_is_mgcvs(power, scale, others):
    value = np.r_[0, 0.01, 0.7, 3, 40, 900, np.geomspace(1e-3, 1e4, others)]
    mean = np.r_[0.5, 2, 0.3, 3, 55, 700, np.ones(others)]
    found = Tweedie(scale=scale, power=power).log_likelihood(value, np.log(mean), Sizes())
    np.testing.assert_allclose(found[:6], MGCV[power, scale], atol=1e-7, rtol=0)


@pytest.mark.parametrize("power", [1.05, 1.5, 1.95])
def test_tweedie_tails_hold_for_many_amounts(power):
    scale = 1 / (60 * (2 - power))
    value = 1 + np.sqrt(scale) * np.array([-1.5, -0.5, 0, 1, 3])
    found = Tweedie(scale=scale, power=power).below(value, np.zeros(5), Sizes())
    np.testing.assert_allclose(found, CompoundPoisson(1.0, scale, power).cdf(value), atol=1e-3)


def test_weights_divide_the_variance_or_count_the_trials_of_a_proportion():
    one, weighted = np.array([0.25]), Sizes(weight=8.0)
    found = Gaussian(scale=2.0).log_likelihood(one, np.zeros(1), weighted)
    assert found == pytest.approx(stats.norm.logpdf(0.25, 0, 0.5))
    found = Binomial().log_likelihood(one, np.zeros(1), weighted)
    assert found == pytest.approx(stats.binom.logpmf(2, 8, 0.5))


def test_the_largest_size_is_poisson():
    family = NegativeBinomial().with_parameters([NegativeBinomial().parameter_bounds[0][1]])
    field = np.log(MEANS)
    expected = Poisson().log_likelihood(VALUES, field, Sizes())
    np.testing.assert_allclose(family.log_likelihood(VALUES, field, Sizes()), expected, rtol=1e-4)


@pytest.mark.parametrize("kind", FAMILIES.values(), ids=FAMILIES)
def test_parameters_are_set_read_and_stored(kind):
    vector = kind().parameters + 0.3
    family = kind(row_variance=0.2, posterior_mean=True).with_parameters(vector)
    np.testing.assert_allclose(family.parameters, vector)
    assert all(
        low < v < high for v, (low, high) in zip(vector, family.parameter_bounds, strict=True)
    )
    assert len(family.named_parameters) == len(vector)
    assert family_from_json(family.to_json()) == family


@pytest.mark.parametrize("power", [1.2, 1.8])
def test_a_sum_of_very_many_amounts_has_a_normal_density_at_its_mean(power):
    events = np.array([1e5, 1e7, 1e10])
    normal = stats.norm.logpdf(0, scale=((2 - power) * events) ** -0.5)
    assert log_series(events, power) == pytest.approx(normal, abs=1e-4)
