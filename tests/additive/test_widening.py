"""Intervals that allow for the parameters' error, against Student's."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stpde_engine as stpde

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
