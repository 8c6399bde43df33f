"""`stpde alerts`, where the outbreak is known or there is none."""

from unittest.mock import patch

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import stpde_engine as stpde
from stpde_engine.commands import alerts as alerts_command
from stpde_engine.core.reporter import Reporter
from stpde_engine.fitted.decisions.scan import Baseline, scan
from tests.decisions.records import CORNER, COUNTS, CRS, SIDE, SQUARE, cases, districts

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
GROUP = {"D22", "D12", "D21", "D23", "D32"}


def outbreak(first, last):
    return cases(1, lambda r: 1 + 1.5 * (r["id"].isin(GROUP) & r["t"].between(first, last)))


def test_an_outbreak_is_found_with_its_place_its_start_and_its_size(tmp_path):
    rows = outbreak(13, 15)
    stpde.alerts(rows, last=1, out=tmp_path, **COUNTS)
    (found,) = gpd.read_file(tmp_path / "alerts.gpkg").itertuples()
    assert (set(found.ids.split(", ")), found.start, found.end) == (GROUP, "13", "15")
    own = rows[rows["id"].isin(GROUP) & (rows["t"] >= 13)]
    assert found.observed == own["cases"].sum() and found.p_value == 0.001
    assert found.expected == pytest.approx(own["mean"].sum(), rel=0.1)
    assert found.geometry.area == pytest.approx(5 * (SIDE / 5) ** 2)
    assert found.ids in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_one_that_is_over_is_found_only_in_a_search_of_the_whole_record(tmp_path):
    options = {**COUNTS, "terms": "level,curve"}
    quiet = stpde.alerts(outbreak(1, 2), last=2, out=tmp_path, **options)
    assert repr(quiet).startswith("No group") and gpd.read_file(tmp_path / "alerts.gpkg").empty
    found = stpde.alerts(outbreak(1, 2), **options).tables["alerts"].iloc[0]
    assert (set(found["ids"].split(", ")), found["start"], found["end"]) == (GROUP, "1", "2")


def test_the_p_value_allows_for_the_whole_search():
    rng, shapes = np.random.default_rng(0), districts(3).geometry.to_numpy()
    mean, xy = rng.uniform(0.5, 30, (9, 3)), shapely.get_coordinates(shapely.centroid(shapes))
    alarms = 0
    for _ in range(300):
        factors = rng.gamma(20, 1 / 20, (3, 100)) * rng.gamma(10, 1 / 10, (9, 3, 100))
        drawn = rng.poisson(mean[..., None] * factors)
        baseline = Baseline.of(drawn[..., 0], mean, drawn[..., 1:], counts=True)
        alarms += bool(scan(baseline, shapes, xy, 0, Reporter()))
    assert 6 <= alarms <= 24


def test_a_cluster_of_events_is_found():
    rng, centre = np.random.default_rng(0), CORNER + 0.3 * SIDE
    xy = np.vstack([CORNER + SIDE * rng.random((600, 2)), rng.normal(centre, 2000, (25, 2))])
    events = pd.DataFrame(xy, columns=["x", "y"])
    events["year"] = np.r_[rng.integers(2018, 2022, 600), [2021] * 25]
    found = stpde.alerts(events, events=True, time="year", crs=CRS, domain=SQUARE, last=1)
    first = found.tables["alerts"].iloc[0]
    assert first.geometry.contains(shapely.Point(centre)) and first.geometry.area < 0.03 * SIDE**2
    assert (first["start"], first["end"]) == ("2021", "2021")
    assert 18 <= first["observed"] <= 32 and first["expected"] < 5


def test_a_record_that_leaves_nothing_to_learn_from_is_refused():
    with pytest.raises(stpde.InputError, match="--last 15 needs 3 other periods"):
        stpde.alerts(cases(0), last=15, **COUNTS)


def test_the_baseline_does_not_allow_for_the_change_that_is_sought():
    rows = cases(0, lambda rows: 0.05)
    assert "field" in stpde.fit(rows, family="poisson", **COUNTS).summary["allowed_for"]
    with patch.object(alerts_command, "freedom_of", wraps=alerts_command.freedom_of) as told:
        stpde.alerts(rows, last=4, **COUNTS)
    assert told.call_args.args[0].summary()["allowed_for"] == []
