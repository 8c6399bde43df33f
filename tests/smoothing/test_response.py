import numpy as np
import pytest
from scipy import stats

from stpde_engine.core.errors import InputError
from stpde_engine.core.families import LINKS, link_for
from stpde_engine.core.field import Moments
from stpde_engine.core.observations import Sizes
from stpde_engine.core.response import FamilyResponse

MEANS = np.array([0.02, 0.3, 0.9])
CASES = {
    "gaussian": (FamilyResponse(scale=4.0), stats.norm(40 * MEANS, 2)),
    "poisson": (FamilyResponse("poisson", "log"), stats.poisson(40 * MEANS)),
    "overdispersed": (FamilyResponse("poisson", "log", 3.0), stats.nbinom(20 * MEANS, 1 / 3)),
    "binomial": (FamilyResponse("binomial", "probit"), stats.binom(40, MEANS)),
    "gamma": (FamilyResponse("gamma", "log", 0.5), stats.gamma(2, scale=20 * MEANS)),
}


@pytest.mark.parametrize("name", CASES)
def test_a_known_mean_gives_the_quantiles_of_the_family(name):
    response, peer = CASES[name]
    moments = Moments(LINKS[response.link].apply(MEANS), np.zeros(3))
    found = response.new_observation(moments, Sizes(exposure=40.0))
    np.testing.assert_allclose(found, peer.ppf([[0.025], [0.975]]), rtol=1e-5)


@pytest.mark.parametrize(
    "response", [*(case[0] for case in CASES.values()), FamilyResponse("binomial", "logit", 2.0)]
)
def test_an_uncertain_mean_gives_the_quantiles_of_draws(response):
    moments, sizes = Moments(np.array([-1.0, 0.5, np.nan]), np.full(3, 0.3)), Sizes(exposure=200.0)
    draws = response.sample(moments, sizes, 100_000, seed=0)
    expected = np.quantile(draws, [0.025, 0.975], axis=0)
    found = np.array(response.new_observation(moments, sizes))
    slack = 0.015 * np.ptp(expected, axis=0) + response.scale  # counts move in steps of the scale
    assert (np.abs(found - expected) <= slack)[:, :2].all()
    assert np.isnan(found[:, 2]).all() and np.isnan(draws[:, 2]).all()


def test_the_interval_ends_are_exceeded_as_often_as_they_should_be():
    response, moments = (
        FamilyResponse("binomial", "cloglog"),
        Moments(np.array([-1.0]), np.array([0.4])),
    )
    _, lower, upper = response.uncertainty(moments, Sizes())
    found = [response.exceedance(moments, float(t))[0] for t in (-1, lower[0], upper[0], 1)]
    np.testing.assert_allclose(found, [1, 0.975, 0.025, 0])


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_a_link_inverts_and_has_its_slope(link):
    field = link.apply(MEANS)
    np.testing.assert_allclose(link.inverse(field), MEANS)
    difference = (link.inverse(field + 1e-6) - link.inverse(field - 1e-6)) / 2e-6
    np.testing.assert_allclose(link.slope(field), difference, rtol=1e-6)


def test_a_link_of_another_family_is_refused():
    with pytest.raises(InputError, match="logit link does not suit the poisson family"):
        link_for("poisson", "logit")
