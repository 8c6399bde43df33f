"""The area above a limit, and counts of a model whose rates are per so many people."""

import numpy as np
import pytest

import stpde_engine as stpde
from tests.decisions.records import COUNTS, SQUARE, STATIONS, cases, districts, weather

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_the_area_above_is_that_of_the_maps_and_of_their_draws(tmp_path):
    model = stpde.fit(weather(0, times=4), **STATIONS)
    zones = stpde.summarise(model, zones=SQUARE, threshold=20, cell_size=2e4, out=tmp_path).zones
    cells = model.grid(2000, threshold=20)["exceedance"]
    np.testing.assert_allclose(zones["area_above"], 4 * cells.sum(["x", "y"]), atol=10)

    x, y = np.meshgrid(cells["x"][1::3], cells["y"][1::3])
    drawn = model.field.draws(np.c_[x.ravel(), y.ravel()], model.times, np.zeros(0), 600, seed=7)
    ends = 1e4 * np.quantile((drawn > 20).mean(axis=2), [0.025, 0.975], axis=0)
    found = zones[["area_above_lower", "area_above_upper"]].to_numpy().T
    assert np.ptp(ends, axis=0).max() > 1000
    assert (abs(found - ends) <= 0.2 * np.ptp(ends, axis=0) + 40).all()
    assert "the area above" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_zones_count_is_of_cases_whatever_the_rates_are_per(tmp_path):
    rows, halves = cases(0, times=4), districts().dissolve(np.arange(25) < 10)[["geometry"]]
    options = {**COUNTS, "family": "poisson", "terms": "level,curve"}
    stpde.fit(rows, rate_per=100_000, **options).save(tmp_path / "model.nc")
    per_many = stpde.summarise(tmp_path, zones=halves, zones_only=True, threshold=75).zones
    per_one = stpde.summarise(stpde.fit(rows, **options), zones=halves, zones_only=True).zones
    right = rows.groupby(["t", rows["id"] < "D20"])["cases"].sum().to_numpy()
    assert (abs(per_many["count"] - right) < 3 * np.sqrt(right)).all()
    for name in ("count", "count_lower", "count_upper"):
        np.testing.assert_allclose(per_many[name], per_one[name], rtol=0.01)
    np.testing.assert_allclose(per_many["estimate"], 1e5 * per_one["estimate"], rtol=0.01)
    assert 0 < per_many["area_above"].sum() < per_many["area"].sum()
