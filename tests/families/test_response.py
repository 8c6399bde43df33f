"""Estimates, intervals, draws and residuals, against SciPy and brute-force integrals."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from stpde_engine.core.errors import InputError
from stpde_engine.core.families import LINKS, Binomial, Poisson
from stpde_engine.core.field import Moments
from stpde_engine.core.observations import Sizes
from tests.families.cases import CASES, EXPOSURE

RATES = np.array([0.02, 0.3, 0.9])
SIZES = Sizes(exposure=EXPOSURE)
WITH_QUASI = CASES | {"overdispersed": (Poisson(scale=3.0), lambda m: stats.nbinom(m / 2, 1 / 3))}
NORMAL = np.linspace(-7, 7, 1401)[:, None]
CHANCES = stats.norm.pdf(NORMAL[:, 0]) / stats.norm.pdf(NORMAL).sum()


@pytest.mark.parametrize("name", [name for name in WITH_QUASI if name != "tweedie"])
def test_a_known_mean_gives_the_quantiles_of_the_family(name):
    family, peer = WITH_QUASI[name]
    found = family.new_observation(Moments(family.link_function.apply(RATES), np.zeros(3)), SIZES)
    np.testing.assert_allclose(found, peer(EXPOSURE * RATES).ppf([[0.025], [0.975]]), rtol=1e-5)


@pytest.mark.parametrize("name", [name for name in WITH_QUASI if "inverse" not in name])
def test_intervals_hold_from_a_small_variance_to_a_large_one(name):
    family, peer = WITH_QUASI[name]
    spread = np.array([0.02, 0.15, 0.5, 1.5] + [4.0] * (name != "tweedie"))
    mean = family.link_function.apply(np.full(len(spread), 0.3))
    means = EXPOSURE * family.link_function.inverse(
        mean + spread * NORMAL[:: 1 + 6 * (name == "tweedie")]
    )
    chances = CHANCES if len(means) == len(CHANCES) else 7 * CHANCES[::7]
    ends = family.new_observation(Moments(mean, spread**2), SIZES)
    for end, level in zip(ends, (0.025, 0.975), strict=True):
        before = end - (1 if family.counts else 1e-9)
        assert (chances @ peer(means).cdf(end) > level - 3e-4).all()
        assert (chances @ peer(means).cdf(before) < level + 3e-4).all()


def test_tweedie_intervals_hold_between_the_nodes_of_their_lattice():
    (family, peer), mean = CASES["tweedie"], np.log(0.9) + np.linspace(0, 0.08, 5)
    spread = np.linspace(0.3, 0.32, 5)
    ends = family.new_observation(Moments(mean, spread**2), SIZES)
    law = peer(EXPOSURE * np.exp(mean + spread * NORMAL[::35]))
    found = [35 * CHANCES[::35] @ law.cdf(end) for end in ends]
    np.testing.assert_allclose(found, np.array([[0.025], [0.975]]) * np.ones(5), atol=1e-4)


@pytest.mark.parametrize("name", [name for name in CASES if "inverse" not in name])
@pytest.mark.parametrize("stratified", [False, True])
def test_a_residual_lies_within_its_rows_step_of_the_peers_distribution(name, stratified):
    (family, peer), value = CASES[name], np.array([2.0, 12.0, 30.0, EXPOSURE])
    mean = family.link_function.apply(np.array([0.06, 0.3, 0.7, 0.95]))
    spread = 0.02 if family.link == "identity" else 0.3
    law = peer(EXPOSURE * family.link_function.inverse(mean + spread * NORMAL[::35]))
    low, high = (35 * CHANCES[::35] @ law.cdf(end) for end in (value - family.counts, value))
    residuals = replace(family, stratified=stratified).quantile_residuals(
        value, Moments(mean, np.full(4, spread**2)), SIZES, seed=3
    )
    expected = low + (high - low) * np.random.default_rng(3).random(4)
    np.testing.assert_allclose(
        stats.norm.cdf(residuals), expected, atol=3e-3 if stratified else 3e-4
    )


def test_no_binomial_count_is_above_its_trials():
    assert Binomial().below(np.array([EXPOSURE]), np.zeros(1), SIZES) == 1


@pytest.mark.parametrize("name", [name for name in CASES if "inverse" not in name])
def test_draws_follow_the_peers_distribution(name):
    family, peer = CASES[name]
    moments = Moments(family.link_function.apply(np.array([0.1])), np.zeros(1))
    draws, values = family.sample(moments, SIZES, 40_000, seed=0), np.arange(13.0)
    np.testing.assert_allclose((draws <= values).mean(axis=0), peer(4.0).cdf(values), atol=0.008)


@pytest.mark.parametrize("name", [name for name in CASES if "inverse" not in name])
def test_exceedance_is_the_share_of_means_above_the_threshold(name):
    family = CASES[name][0]
    mean = family.link_function.apply(np.array([0.2, 0.3, 0.5]))
    expected = CHANCES @ (family.link_function.inverse(mean + 0.4 * NORMAL) > 0.35)
    found = family.exceedance(Moments(mean, np.full(3, 0.16)), 0.35)
    np.testing.assert_allclose(found, expected, atol=3e-3)


@pytest.mark.parametrize("stratified", [False, True])
def test_huge_counts_have_the_interval_of_their_mean(stratified):
    found = Poisson(stratified=stratified).new_observation(
        Moments(np.r_[20.0], np.r_[9.0]), Sizes()
    )
    np.testing.assert_allclose(
        np.log(found)[:, 0], 20 + 3 * stats.norm.ppf([0.025, 0.975]), atol=2e-3
    )


@pytest.mark.parametrize(
    "family", [*(case[0] for case in WITH_QUASI.values()), Binomial(scale=2.0)], ids=repr
)
def test_intervals_and_the_estimate_are_those_of_draws(family):
    family, sizes = replace(family, row_variance=0.1, posterior_mean=True), Sizes(exposure=200.0)
    moments = Moments(
        np.array([-1.0, 0.5, np.nan]) - 9 * ("inverse" in family.link), np.full(3, 0.2)
    )
    draws = family.sample(moments, sizes, 100_000, seed=0)
    expected = np.quantile(draws, [0.025, 0.975], axis=0)
    found = np.array(family.new_observation(moments, sizes))
    slack = 0.015 * np.ptp(expected, axis=0) + family.scale  # counts move in steps of the scale
    assert (np.abs(found - expected) <= slack)[:, :2].all()
    assert np.isnan(found[:, 2]).all() and np.isnan(draws[:, 2]).all()
    np.testing.assert_allclose(family.estimate(moments, sizes), draws.mean(axis=0), rtol=0.015)


@pytest.mark.parametrize("name", [name for name in CASES if "inverse" not in name])
@pytest.mark.parametrize("censored", [False, True])
def test_quantile_residuals_are_normal_only_under_the_right_model(name, censored):
    family, random = replace(CASES[name][0], row_variance=0.1), np.random.default_rng(0)
    moments = Moments(random.normal(-2, 1, 3000), random.uniform(0, 0.3, 3000))
    value, bounds = family.sample(moments, SIZES, 1, seed=1)[0], None
    if censored:
        bounds = np.where((value <= 3)[:, None], [-np.inf, 3], value[:, None])
    right = family.quantile_residuals(value, moments, SIZES, 2, bounds)
    assert stats.kstest(right, "norm").pvalue > 0.01
    shifted = Moments(moments.mean + 1, moments.variance)
    assert (
        stats.kstest(family.quantile_residuals(value, shifted, SIZES, 2, bounds), "norm").pvalue
        < 1e-4
    )


def test_residuals_of_proportions_count_their_weights_as_trials():
    shares = np.random.default_rng(0).binomial(20, 0.5, 2000) / 20
    moments = Moments(np.zeros(2000), np.zeros(2000))
    found = Binomial().quantile_residuals(shares, moments, Sizes(weight=20.0), 1)
    assert stats.kstest(found, "norm").pvalue > 0.01


@pytest.mark.parametrize("row_variance", [0, 0.7])
@pytest.mark.parametrize("family", [Binomial("cloglog"), Poisson()], ids=repr)
def test_the_interval_ends_are_exceeded_as_often_as_they_should_be(family, row_variance):
    family, moments = replace(family, row_variance=row_variance), Moments(np.r_[-1.0], np.r_[0.4])
    _, lower, upper = family.uncertainty(moments, Sizes())
    found = [family.exceedance(moments, float(t))[0] for t in (-1, lower[0], upper[0], np.inf)]
    np.testing.assert_allclose(found, [1, 0.975, 0.025, 0])


def test_a_row_effect_shifts_the_mean_and_does_not_widen_its_interval():
    moments = Moments(np.r_[1.0], np.r_[0.4])
    plain, family = Poisson(), Poisson(row_variance=0.5)
    assert family.estimate(moments, SIZES) == pytest.approx(40 * np.exp(1.25))
    assert family.slope(moments.mean) == pytest.approx(np.exp(1.25))
    expected = np.exp(0.25) * np.array(plain.uncertainty(moments, SIZES))
    np.testing.assert_allclose(family.uncertainty(moments, SIZES), expected)


@pytest.mark.parametrize("name", Binomial.links)
def test_the_mean_of_a_link_over_a_normal_field(name):
    link, spread = LINKS[name], np.array([0.1, 1.1, 1.3, 6.0, 1.3])
    mean = np.array([-3.0, 0.5, -1.0, 2.0, -12.0 if name != "probit" else -3.0])
    expected = CHANCES @ link.inverse(mean + spread * NORMAL)
    np.testing.assert_allclose(link.expected(mean, spread**2), expected, rtol=5e-4)


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_a_link_inverts_and_has_its_slope(link):
    field = link.apply(RATES)
    np.testing.assert_allclose(link.inverse(field), RATES)
    difference = (link.inverse(field + 1e-6) - link.inverse(field - 1e-6)) / 2e-6
    np.testing.assert_allclose(link.slope(field), difference, rtol=1e-6)


def test_a_link_of_another_family_is_refused():
    with pytest.raises(InputError, match="logit link does not suit the poisson family"):
        Poisson("logit")


@pytest.mark.parametrize("name", Binomial.links)
def test_the_standard_error_of_a_chance_stays_below_its_spread(name):
    mean, spread = np.array([0.0, -2.0, 0.0, 1.0]), np.array([0.05, 0.3, 3.0, 8.0])
    chances = LINKS[name].inverse(mean + spread * NORMAL)
    exact = np.sqrt(CHANCES @ (chances - CHANCES @ chances) ** 2)
    family = Binomial(name, posterior_mean=True)
    ratio = family.uncertainty(Moments(mean, spread**2), Sizes())[0] / exact
    assert (ratio < 1.001).all() and (ratio > [0.99, 0.8, 0.8, 0.8]).all()


def test_under_a_log_link_the_estimate_is_the_mean_until_that_leaves_the_interval():
    family, spread = Poisson(posterior_mean=True), np.array([0.5, 3.9, 6.0, 30.0])
    narrow, wide = (stats.lognorm(each, scale=np.exp(-9)) for each in (spread[:2], spread[2:]))
    expected = [*narrow.mean(), *wide.ppf(0.975)]
    assert family.estimate(Moments(np.full(4, -9.0), spread**2), Sizes()) == pytest.approx(expected)


def test_fewer_trials_than_the_overdispersion_all_go_one_way():
    moments, sizes = Moments(np.zeros(1), np.zeros(1)), Sizes(exposure=np.array([2.0]))
    drawn = Binomial(link="logit", scale=9.0).sample(moments, sizes, 400, seed=0)
    assert set(drawn.ravel()) == {0, 2} and drawn.mean() == pytest.approx(1, abs=0.15)
