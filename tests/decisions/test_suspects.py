"""Rows and stations that the others contradict, where the faults are known."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import stpde_engine as stpde
from stpde_engine.fitted.decisions.drifts import _Difference
from tests.decisions.records import COUNTS, STATIONS, cases, weather

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_fit_lists_wrong_rows_and_names_faulty_stations_but_spares_what_is_real(tmp_path):
    rows = weather(1, stations=20, times=30, reach=3e5)
    real = 10 * (rows["t"] == 9) - 6 * (rows["id"] == "S05") + rows["t"] / 5
    faults = 4 * (rows["id"] == "S02") * rows["t"] / 29 - 3 * (rows["id"] == "S07") * (
        rows["t"] >= 18
    )
    rows["right"] = rows["z"] + real + faults
    rows["z"] = rows["right"] + 4 * (rows.index == 100) - 5 * (rows.index == 400)
    stpde.fit(rows, cell_size=2e4, times=0, out=tmp_path, **STATIONS)

    listed = pd.read_csv(tmp_path / "suspects.csv")
    assert {("S03", 10), ("S13", 10)} == set(zip(listed["id"][:2], listed["t"][:2], strict=True))
    assert set(listed["id"][2:]) <= {"S02", "S07"}
    np.testing.assert_allclose(listed["expected"][:2], listed["right"][:2], atol=1.2)
    assert (np.sign(listed["score"]) == np.sign(listed["z"] - listed["expected"])).all()
    sites = gpd.read_file(tmp_path / "sites.gpkg").set_index("id")
    assert set(sites.index[sites["suspect"]]) == {"S02", "S07"}
    verb, way, _, size, *_, when = sites["fault"]["S07"].split()
    assert (verb, way, when) == ("jumps", "down", "18") and float(size) == pytest.approx(3, abs=0.5)
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert summary["n_observations"] == len(rows) and summary["suspects"]["n_rows"] == len(listed)
    assert "jumps down" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("options", [{}, {"family": "student"}])
def test_a_lost_decimal_point_does_not_make_its_neighbours_suspect(options):
    rows = weather(2, times=12)
    rows.loc[50, "z"] *= 10
    assert list(stpde.fit(rows, **STATIONS, **options).suspects.index) == [50]


def test_a_count_is_suspect_only_if_chance_cannot_explain_it():
    rows = cases(0, times=8)
    rows.loc[rows["mean"].idxmax(), "cases"] = 0
    rows.loc[rows["id"] == "D00", ["people", "cases"]] = 100, 0
    model = stpde.fit(rows, family="poisson", terms="level,curve", **COUNTS)
    assert list(model.suspects.index) == [rows["mean"].idxmax()]
    assert model.suspect_stations is None


def test_a_jump_in_a_long_record_has_its_size_and_its_time(tmp_path):
    rows = weather(2, stations=12, times=250, reach=3e5)
    rows["z"] += 2 * (rows["id"] == "S04") * (rows["t"] >= 150)
    stpde.fit(rows, cell_size=2e4, times=0, season="none", out=tmp_path, **STATIONS)
    sites = gpd.read_file(tmp_path / "sites.gpkg").set_index("id")
    assert list(sites.index[sites["suspect"]]) == ["S04"]
    verb, way, _, size, *_, when = sites["fault"]["S04"].split()
    assert (verb, way) == ("jumps", "up") and float(size) == pytest.approx(2, abs=0.3)
    assert float(when) == pytest.approx(150, abs=3)


def test_a_station_with_lasting_weather_of_its_own_is_seldom_taken_to_drift():
    """The usual station has none, so each one's own memory must guard it."""
    random, times = np.random.default_rng(0), np.arange(100.0)
    series = signal.lfilter([1], [1, -0.7], random.normal(size=(200, 150)))[:, 50:]
    changes = [_Difference(times, each, np.ones((100, 1))).best_change(0, 0) for each in series]
    alarms = sum(change.score > stats.norm.isf(0.05 / 100) for change in changes)
    assert stats.binomtest(int(alarms), len(series), 0.05, "greater").pvalue > 0.05
