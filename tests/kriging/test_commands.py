"""`stpde variogram` and `stpde krige`, from files to files."""

import json
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from stpde_engine.commands.cli import main
from tests.kriging.test_random_effects import FIXED, simulated
from tests.kriging.test_reference import POINTS, REFERENCE


def run(command, table, folder, *options):
    table.to_csv(folder / "rows.csv", index=False)
    common = ["--value", "z", "--crs", "EPSG:32610", "--out", str(folder / "out")]
    return main([command, str(folder / "rows.csv"), *common, *options])


def test_variogram_names_its_units(tmp_path):
    dated = POINTS.assign(t=pd.Timestamp("2020-01-01") + pd.to_timedelta(POINTS["t"], "D"))
    classes = ["--max-distance", "9", "--distance-bins", "6", "--time-lags", "4"]
    assert run("variogram", dated, tmp_path, "--time", "t", *classes) == 0
    table = pd.read_csv(tmp_path / "out" / "variogram.csv")
    expected = pd.DataFrame(REFERENCE["variograms"][0]["gstat"]).query("np > 0")
    found = table[["time_lag_days", "upper_m", "distance_m", "pairs", "semivariance"]]
    assert_allclose(found, expected[["time_lag", "upper", "dist", "np", "gamma"]], atol=1e-6)
    assert np.median(np.abs(table["fitted"] / table["semivariance"] - 1)) < 0.2
    labels = set(ElementTree.parse(tmp_path / "out" / "variogram.svg").getroot().itertext())
    assert {"distance (m)", "time lag (days)"} <= labels
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["units"] == {
        "distance": "metres",
        "time_lag": "days",
        "semivariance": "z squared",
    }


def test_a_variogram_with_no_pairs_says_so(tmp_path, capsys):
    assert run("variogram", POINTS.query("t == 0"), tmp_path, "--max-distance", "0.001") == 2
    assert "--max-distance" in capsys.readouterr().err


def test_too_many_classes_are_refused_before_they_take_memory(tmp_path, capsys):
    assert run("variogram", POINTS.query("t == 0"), tmp_path, "--distance-bins", "1e13") == 2
    assert "Lower --distance-bins" in capsys.readouterr().err


def test_a_sites_repeated_rows_are_all_counted(tmp_path):
    options = ["--covariance", "random_effects", "--cell-size", "30"]
    assert run("krige", simulated().query("t < 4"), tmp_path, *options) == 0
    assert gpd.read_file(tmp_path / "out" / "sites.gpkg")["n_observations"].tolist() == [4] * 90


def test_random_effects_write_each_sites_line(tmp_path):
    options = ["--time", "t", "--group", "g", "--covariance", "random_effects", "--cell-size", "30"]
    assert run("krige", simulated(), tmp_path, *options) == 0
    lines = gpd.read_file(tmp_path / "out" / "sites.gpkg")
    assert len(lines) == 90
    assert_allclose(lines.groupby("group")[["intercept", "slope"]].mean(), FIXED, atol=1e-6)


def test_only_a_threshold_that_no_logarithm_reaches_gets_a_warning(tmp_path):
    rows = POINTS.assign(z=np.exp(POINTS["z"] - POINTS["z"].mean()))
    for threshold, is_unsuited in (("0.5", False), ("0", True)):
        options = "--time", "t", "--transform", "log", "--threshold", threshold
        assert run("krige", rows, tmp_path, *options, "--covariance", "metric") == 0
        said = json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))["warnings"]
        assert any("Give one above zero" in warning for warning in said) == is_unsuited


def test_a_ratio_with_no_angle_stretches_to_the_north(tmp_path):
    def fitted(rows, *more):
        held = ",".join(("range=5", "sill=1", "error=0.1", *more))
        assert run("krige", rows, tmp_path, "--shape", "exponential", "--parameters", held) == 0
        return gpd.read_file(tmp_path / "out/fitted.gpkg")["fitted"]

    rows = POINTS.drop_duplicates(["x", "y"]).drop(columns="t")
    squeezed = rows.assign(x=2 * rows["x"], y=rows["y"] / 2)
    assert_allclose(fitted(rows, "ratio=4"), fitted(squeezed, "ratio=1"), rtol=1e-5)
