"""With an id, positions that wander are one station. What really moves stays where it was."""

import json

import numpy as np
import pandas as pd
import pytest

import stpde_engine
from stpde_engine.commands.cli import main
from tests.input.samples import UTM, X0, Y0, as_points, read, readings, said, targets

DAYS = pd.DataFrame({"date": pd.date_range("2021-03-01", periods=20).strftime("%Y-%m-%d")})
SITES = readings(12).drop(columns="date").assign(station=[f"S{i}" for i in range(12)])
EXACT = SITES.merge(DAYS, how="cross")
EXACT["z"] += np.random.default_rng(0).normal(0, 100, len(EXACT))


def wandering(table, metres=4.0, seed=1):
    off = np.random.default_rng(seed).normal(0, metres, (2, len(table)))
    return table.assign(x=table["x"] + off[0], y=table["y"] + off[1])


def positions(table, **options):
    return read(table, id="station", **options)[0].observations.support.xy


def assert_at_the_stations(found, exact, within):
    assert len(np.unique(found, axis=0)) == len(exact[["x", "y"]].drop_duplicates())
    np.testing.assert_allclose(found, exact[["x", "y"]], rtol=0, atol=within)


@pytest.mark.parametrize("metres", [0.01, 4, 20])
def test_a_position_that_wanders_is_one_station(metres):
    table = wandering(EXACT, metres)
    for source in (table, as_points(table).to_crs(4326)):
        assert_at_the_stations(positions(source), EXACT, metres)
    dataset, reporter = read(table, id="station", domain=None, crs=UTM)
    assert said(reporter.notes, "moved by up to", "'station'")
    assert dataset.rows.geometry.x.tolist() == table["x"].tolist()
    assert len(np.unique(read(table)[0].observations.support.xy, axis=0)) == len(table)


def test_poor_fixes_do_not_move_a_station():
    table = EXACT.assign(x=EXACT["x"] + 80 * (EXACT.index % 10 == 0))
    assert_at_the_stations(positions(table), EXACT, 0)


def test_a_relocated_station_keeps_both_places():
    moved = EXACT.assign(x=EXACT["x"] + 300 * (EXACT["date"] > "2021-03-14"))
    assert_at_the_stations(positions(wandering(moved)), moved, 6)


def test_neighbours_with_other_ids_stay_apart():
    both = pd.concat([EXACT, EXACT.assign(station=EXACT["station"] + "b", x=EXACT["x"] + 10)])
    assert_at_the_stations(positions(wandering(both)), both, 4)


def test_two_tables_share_their_stations():
    table = wandering(EXACT)
    found = positions(table[::2], also=(table[1::2],))
    assert_at_the_stations(found, pd.concat([EXACT[::2], EXACT[1::2]]), 4)


@pytest.mark.parametrize("step", [15, 60, 400])
def test_a_track_is_kept(step):
    table = EXACT.assign(x=EXACT["x"] + step * (EXACT.index % 20))
    assert_at_the_stations(positions(table, domain=None, crs=UTM), table, 0)


@pytest.mark.parametrize("side", [20, 500, 2000])
def test_an_id_of_a_plot_or_a_survey_is_no_station(side):
    x, y = np.random.default_rng(0).random((2, 240))
    plot = (2 * x).astype(int) + 2 * (2 * y).astype(int)
    table = EXACT.assign(x=X0 + side * x, y=Y0 + side * y, station=plot)
    assert_at_the_stations(positions(table, domain=None, crs=UTM), table, 0)


def test_rows_without_an_id_stay():
    table = wandering(EXACT).assign(station=EXACT["station"].mask(EXACT.index < 20))
    assert (positions(table)[:20] == table[["x", "y"]][:20]).all(axis=None)


@pytest.mark.parametrize("fitted", [EXACT, wandering(EXACT)], ids=["exact", "wandering"])
def test_rows_to_predict_at_find_their_station(fitted):
    dataset, _ = read(fitted, id="station")
    asked = wandering(EXACT, seed=2)
    asked.loc[0, "station"], asked.loc[1, "x"] = "new", asked["x"][1] + 300
    found = targets(dataset, asked)[0].support.xy
    assert (found[2:] == dataset.observations.support.xy[2:]).all()
    assert (found[:2] == asked[["x", "y"]][:2]).all(axis=None)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_saved_model_knows_each_station_s_level(tmp_path):
    options = {"value": "z", "time": "date", "crs": UTM, "id": "station"}
    stpde_engine.fit(wandering(EXACT), **options).save(tmp_path / "model.nc")
    found = stpde_engine.load(tmp_path / "model.nc").predict(wandering(EXACT, seed=2))
    level = EXACT["station"].map(SITES.set_index("station")["z"])
    assert (found["estimate"] - level).std() < 50  # the noise is 100, and the levels vary by 900


@pytest.mark.parametrize(("version", "rows", "places"), [(1, 242, 240), (2, 240, 12)])
def test_a_job_of_release_0_1_takes_its_rows_as_they_stand(tmp_path, capsys, version, rows, places):
    table = wandering(EXACT)
    slips = [table, table[:1], table[:1].assign(date="2121-03-01")]
    pd.concat(slips).to_csv(tmp_path / "in.csv", index=False)
    options = {"observations": "in.csv", "value": "z", "time": "date", "crs": UTM, "id": "station"}
    job = {"format": version, "command": "check", "options": options}
    (tmp_path / "job.json").write_text(json.dumps(job))
    assert main(["run", str(tmp_path / "job.json")]) == 0
    assert f"{rows} of 242 rows can be used, at {places} places" in capsys.readouterr().out
