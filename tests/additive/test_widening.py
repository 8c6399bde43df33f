"""Intervals that allow for the parameters' error, against Student's."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stpde_engine as stpde
from stpde_engine.models.additive.estimation.search import Estimated
from stpde_engine.models.additive.prediction.widening import Widening

from .networks import PLAIN, network

QUICK = PLAIN | {"mesh_size": 400}


@pytest.mark.parametrize("sites", [5, 12])
def test_a_new_station_gets_student_s_interval_from_the_others_levels(sites, tmp_path):
    random = np.random.default_rng(sites)
    rows = network(random, sites, np.arange(40))
    rows["z"] = 5 * random.normal(size=sites)[rows.site] + random.normal(0, 0.2, len(rows))
    stpde.fit(rows, **QUICK, terms="level").save(tmp_path / "model.nc")
    found = stpde.load(tmp_path / "model.nc").predict(pd.DataFrame({"x": [1.0], "y": 1.0, "t": 3}))
    spread = rows.groupby("site").z.mean().std() * np.sqrt(1 + 1 / sites)
    reach = (found.upper - found.estimate).item()
    assert reach == pytest.approx(stats.t.ppf(0.975, sites - 1) * spread, rel=0.04)


def test_a_forecast_from_a_few_swings_is_widened_and_the_record_itself_hardly():
    random = np.random.default_rng(0)
    rows = network(random, 20, np.arange(12))
    rows["z"] = 5 * random.normal(size=12)[rows.t] + random.normal(0, 0.2, len(rows))
    model = stpde.fit(rows, **QUICK, terms="curve")
    found = model.predict(rows[:2].assign(t=[3, 20]))
    inside, ahead = found.upper - found.estimate
    assert inside == pytest.approx(1.96 * 0.2 / 20**0.5, rel=0.12)
    spread = rows.groupby("t").z.mean().std() * np.sqrt(1 + 1 / 12)
    assert 0.98 < ahead / (stats.t.ppf(0.975, 11) * spread) < 1.25


def test_a_forecast_has_satterthwaites_degrees_of_freedom():
    """The noise is known from 40 rows, and a curve of a third of its variance from 2."""
    fit = stpde.fit(network(np.random.default_rng(0), 5, range(4)), **QUICK, terms="curve")
    model = fit.field.model.at({"noise": np.log(3), "curve": 0.0, "curve.memory": 0.0})
    found = Estimated(model, 41, 3.0, np.diag([2 / 40, 2 / 2, 0]))
    now, ahead = Widening.of(found, 0, has_areas=False).at(np.array([3, 500.0]), elsewhere=False)
    degrees = (3 + 1) ** 2 / (3**2 / 40 + 1 / 2)
    wanted = stats.t.ppf(0.975, degrees) / stats.t.ppf(0.975, 40)
    assert np.sqrt(ahead / now) == pytest.approx(wanted, rel=1e-4)


def test_parameters_of_shape_raise_the_variance_as_akaike_says():
    """Of three, one is the scale, and one is half known beforehand."""
    fit = stpde.fit(network(np.random.default_rng(0), 5, range(4)), **QUICK, terms="curve")
    model = fit.field.model.at({"noise": np.log(3), "curve": 0.0, "curve.memory": 0.0})
    prior = model.parameters["curve.memory"].prior_sd
    found = Estimated(model, 21, 3.0, np.diag([0.1, 1, prior**2 / 2]))
    now = Widening.of(found, 0, has_areas=False).at(np.array([3.0]), elsewhere=False).item()
    assert now == pytest.approx(21.5 / 18.5 * (stats.t.ppf(0.975, 20) / 1.96) ** 2, rel=1e-3)
