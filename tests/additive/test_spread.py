"""A spread that follows the level."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stpde_engine as stpde
from stpde_engine.core.families import Skewed, family_from_json
from stpde_engine.core.field import Moments
from stpde_engine.core.observations import Sizes
from tests.shared_data import real_data

from .networks import PLAIN, network, weather
from .oracle import Oracle

QUICK = PLAIN | {"mesh_size": 250, "terms": "field"}


def test_the_family_is_a_shifted_log_normal_whose_field_is_its_mean():
    family = family_from_json(Skewed(scale=36, posterior_mean=True, shift=4, centre=16).to_json())
    field, sizes = Moments(np.array([5.0, 30]), np.array([9.0, 25]), np.array([1, 2.0])), Sizes(0.5)
    middle, error = np.log(20) + (field.mean - 16) / 20, field.variance / 400
    noise = 36 / 0.5 * field.noise / 400
    of_mean = stats.lognorm(error**0.5, -4, np.exp(middle))
    new = stats.lognorm((error + noise) ** 0.5, -4, np.exp(middle - noise / 2))
    assert family.estimate(field, sizes) == pytest.approx(new.mean())
    assert family.uncertainty(field, sizes)[1:] == pytest.approx(of_mean.ppf([[0.025], [0.975]]))
    assert family.exceedance(field, 10) == pytest.approx(of_mean.sf(10))
    ends = np.maximum(new.ppf([[0.025], [0.975]]), 0)
    assert family.new_observation(field, sizes) == pytest.approx(ends)
    drawn = family.sample(field, sizes, 40_000, 0)
    assert drawn.mean(axis=0) == pytest.approx(new.mean(), rel=0.02) and drawn.min() >= 0
    value = np.array([7.0, 20])
    scores = family.quantile_residuals(value, field, sizes, 0)
    assert scores == pytest.approx(stats.norm.ppf(new.cdf(value)), abs=2e-3)
    given = stats.lognorm(0.3, -4, np.exp(middle - 0.045))
    assert family.log_likelihood(value, field.mean, Sizes()) == pytest.approx(given.logpdf(value))


@pytest.fixture(scope="module")
def amounts():
    random = np.random.default_rng(0)
    rows = network(random, 14, np.arange(70))
    rows["mean"] = np.exp(3 + 0.7 * weather(random, rows, 2500, 2) + 0.1 * rows.w)
    rows["z"] = rows["mean"] * np.exp(random.normal(-0.02, 0.2, len(rows)))
    seen = random.random(len(rows)) < 0.5
    return rows[seen], rows[~seen], stpde.fit(rows[seen], **QUICK, covariates="w")


def test_low_and_high_values_are_both_covered_and_estimates_are_means(amounts):
    _, hidden, model = amounts
    found = model.predict(hidden)
    held = found.z.between(found.pred_lower, found.pred_upper)
    assert held.groupby(pd.qcut(found.estimate, 3, labels=False)).mean().between(0.9, 0.99).all()
    assert found.pred_lower.min() >= 0
    assert found.estimate.mean() == pytest.approx(found.z.mean(), rel=0.025)
    assert any("--spread constant" in note for note in model.notes)


def test_a_coefficient_is_the_mean_effect_in_the_data_s_units(amounts):
    seen, _, model = amounts
    effect = model.summary["coefficients"]["w"]
    assert effect["estimate"] == pytest.approx(
        0.1 * seen["mean"].mean(), abs=2.5 * effect["std_error"]
    )
    assert effect["std_error"] < 0.2 * effect["estimate"] and model.effect_scale == "identity"


def test_the_likelihood_is_that_of_the_values_themselves(amounts):
    seen, _, model = amounts
    shift, centre = (model.summary["spread"][key] for key in ("shift", "centre"))
    linked = seen.assign(z=(centre + shift) * np.log(seen.z + shift))
    mesh = model.field.mesh
    height = Oracle(mesh.nodes, mesh.triangles, model.field.model.values).krige(
        linked, linked[:1], ["w"]
    )[2]
    jacobian = np.log((centre + shift) / (seen.z + shift)).sum()
    assert model.summary["log_likelihood"] == pytest.approx(height + jacobian, abs=0.05)


def test_it_can_be_turned_off(amounts):
    plain = stpde.fit(amounts[0], **QUICK, covariates="w", spread="constant")
    assert plain.summary["spread"] is None
    assert plain.summary["aic"] > amounts[2].summary["aic"] + 100


def test_the_mean_over_a_period_is_the_mean_of_its_days(amounts):
    model, place = amounts[2], {"x": 500.0, "y": 500.0, "w": 0.0}
    times = np.arange(10.5, 50)
    daily = model.field.predict(*_rows(model, place, times, None))
    whole = model.field.predict(*_rows(model, place, np.array([10.0]), np.array([50.0])))
    estimates = [model.field.response.estimate(each, Sizes()).mean() for each in (daily, whole)]
    assert estimates[1] == pytest.approx(estimates[0], rel=0.005)


def _rows(model, place, start, end):
    support = model.dataset.observations.support
    xy = np.tile([place["x"], place["y"]], (len(start), 1))
    return type(support)(xy, start, end), np.zeros((len(start), 1))


def test_a_skewed_pattern_with_even_noise_keeps_its_scale():
    random = np.random.default_rng(1)
    rows = network(random, 20, np.arange(20))
    plume = 40 * np.exp(-((rows.x - 300) ** 2 + (rows.y - 300) ** 2) / 8e4)
    rows["z"] = 5 + plume + weather(random, rows) + random.normal(0, 0.5, len(rows))
    assert stpde.fit(rows, **PLAIN, mesh_size=200).summary["spread"] is None


def test_real_nox_is_covered_at_every_level():
    folder = real_data("mesa_nox")
    rows = pd.read_csv(min(folder.glob("observations.csv*")))
    hidden = rows.test_gaps == 1
    model = stpde.fit(rows[~hidden], value="nox", time="date", domain=folder / "domain.gpkg")
    found = model.predict(rows[hidden])
    held = found.nox.between(found.pred_lower, found.pred_upper)
    assert held.groupby(pd.qcut(found.estimate, 5, labels=False)).mean().between(0.9, 0.98).all()
    assert found.pred_lower.min() >= 0
