"""Predictions from a stored model, and the rows of a fit."""

import csv

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
import xarray as xr

import stpde_engine
from stpde_engine.commands.cli import main
from stpde_engine.write.table import write_table
from tests.output.common import (
    ADDED,
    CRS,
    DAYS,
    OUTLINE,
    QUICK,
    SOUTH,
    WEST,
    counts,
    districts,
    fit,
    flags,
    rate,
    region,
    summary,
    survey,
    truth,
)


def predict(result, at, out, *more):
    assert main(["predict", str(result / "model.nc"), *flags(at=at, out=out), *more]) == 0
    return out


def test_rows_come_back_as_given_and_unusable_ones_are_empty(result, tmp_path, capsys):
    given = [
        ["name", "x", "y", "date"],
        ["007", "502000", "5505000", "2021-03-03"],
        ["far away", "902000", "5505000", "2021-03-03"],
        ["no place", "", "5505000", "2021-03-03"],
        ["Überlingen, Süd", "509000", "5500500", "2021-03-01"],
    ]
    with (tmp_path / "at.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(given)
    out = predict(result, tmp_path / "at.csv", tmp_path / "out.csv")
    written = list(csv.reader(out.read_text(encoding="utf-8").splitlines()))
    assert [row[:4] for row in written] == given and written[0][4:] == ADDED
    assert written[2][4:] == written[3][4:] == [""] * 6
    assert capsys.readouterr().err.count("warning: ") == 2
    row = pd.read_csv(out).iloc[0]
    assert row.estimate == pytest.approx(truth(row.x, row.y, 2), abs=0.15)
    assert row.pred_lower < row.lower < row.estimate < row.upper < row.pred_upper


def test_places_are_repeated_at_times_with_change_and_exceedance(result, tmp_path):
    pd.DataFrame({"x": [WEST + 2000], "y": [SOUTH + 3000], "lower": "mine"}).to_csv(
        tmp_path / "at.csv", index=False
    )
    more = ["--times", "2021-03-02,2021-03-06", "--change", "--threshold", "15"]
    rows = gpd.read_file(predict(result, tmp_path / "at.csv", tmp_path / "out.gpkg", *more))
    assert list(rows["date"]) == ["2021-03-02", "2021-03-06"] and rows.crs == CRS
    assert list(rows["lower_input"]) == ["mine"] * 2 and list(rows.geometry.x) == [WEST + 2000] * 2
    assert list(rows["exceedance"].round(2)) == [0, 1]
    assert (abs(rows["change"] - 0.5) < 3 * rows["change_std_error"]).all()


@pytest.mark.parametrize("far", ["2021-02-27", "2021-03-19"])
def test_rows_before_the_period_or_far_beyond_it_are_warned_of(result, far):
    at = pd.DataFrame({"x": WEST + 2000, "y": SOUTH + 3000, "date": ["2021-03-06", far]})
    with pytest.warns(UserWarning, match="1 of 2 rows lie outside the observed period") as caught:
        rows = stpde_engine.load(result).predict(at)
    assert caught[0].filename == __file__
    assert rows["std_error"][1] > rows["std_error"][0]


def test_a_polygon_gets_the_mean_of_the_map_over_it_with_a_smaller_error(result):
    zone = shapely.box(WEST + 1000, SOUTH + 1000, WEST + 5000, SOUTH + 5000)
    at = gpd.GeoDataFrame({"date": [DAYS[2]]}, geometry=[zone], crs=CRS, index=["zone"])
    row = stpde_engine.load(result).predict(at.to_crs(4326)).loc["zone"]
    west, south, east, north = zone.bounds
    cells = xr.load_dataset(result / "field.nc").sel(x=slice(west, east), y=slice(north, south))
    assert row.estimate == pytest.approx(cells["estimate"][2].mean().item(), abs=0.005)
    assert 0 < row.std_error < cells["std_error"][2].mean()


def test_with_exposure_maps_show_rates_and_rows_show_counts(tmp_path):
    options = {"value": "cases", "time": "year", "family": "poisson", "exposure": "people"}
    rows = counts()
    model = stpde_engine.fit(rows, areas=districts(), id="id", out=tmp_path, **options, **QUICK)
    field = xr.load_dataset(tmp_path / "field.nc")
    assert field.attrs["title"] == "cases per unit of people"
    ratio = field["estimate"] / rate(field["x"], field["time"].dt.year)
    assert ratio.median() == pytest.approx(1, abs=0.03)

    same = model.predict(rows)
    np.testing.assert_allclose(same["estimate"], model.fitted["fitted"])
    np.testing.assert_allclose(same["estimate"], same["rate"] * rows["people"])
    fitted = gpd.read_file(tmp_path / "fitted.gpkg")
    np.testing.assert_allclose(fitted["map_value"], rows["cases"] / rows["people"])

    halves = districts(2, 1).assign(year=2020)
    rates = stpde_engine.load(tmp_path).predict(halves)
    np.testing.assert_allclose(rates["estimate"], rate(halves.centroid.x, 2020), rtol=0.05)
    assert rates["std_error"].gt(0).all() and rates["pred_upper"].isna().all()


def test_map_value_leaves_out_the_offset_as_the_maps_do(tmp_path):
    rows = counts().eval("log_people = log(people)")
    rows.loc[0, "cases"] = 0
    options = {"value": "cases", "time": "year", "family": "poisson", "offset": "log_people"}
    stpde_engine.fit(rows, areas=districts(), id="id", out=tmp_path, **options, **QUICK)
    fitted = gpd.read_file(tmp_path / "fitted.gpkg")
    np.testing.assert_allclose(fitted["map_value"], rows["cases"] / rows["people"])

    rows = survey().eval(f"lift = 1000 + (x - {WEST}) / 10")
    out = fit(tmp_path, rows=rows.eval("z = z + lift"), offset="lift")
    np.testing.assert_allclose(gpd.read_file(out / "fitted.gpkg")["map_value"], rows["z"])


def test_one_row_maps_an_island_and_an_island_with_none_is_left_empty():
    unseen, seen = (shapely.box(x, SOUTH, x + 1000, SOUTH + 1000) for x in WEST + np.r_[12e3, 15e3])
    rows, domain = survey(), region(OUTLINE | seen | unseen)
    place = WEST + 15_500, SOUTH + 500
    rows.loc[1, ["x", "y", "z"]] = *place, truth(*place, day=1)
    with pytest.warns(UserWarning, match="1 separate part with no observations"):
        model = stpde_engine.fit(rows, value="z", time="date", crs=CRS, domain=domain, **QUICK)
    maps = model.grid(500, times=rows["date"][1]).sel(y=SOUTH + 500, method="nearest").squeeze()
    on_unseen, on_seen = (maps.sel(x=WEST + x, method="nearest") for x in (12_500, 15_500))
    assert (
        abs(on_seen["estimate"] - truth(on_seen["x"], on_seen["y"], 1)) < 2 * on_seen["std_error"]
    )
    assert on_unseen["estimate"].isnull()


def test_every_row_is_in_the_layer_and_those_not_used_say_why(tmp_path):
    island = shapely.box(WEST + 12_000, SOUTH, WEST + 14_000, SOUTH + 2000)
    rows = survey().assign(fid=1, Fitted="mine")
    rows.loc[0, "z"] = np.nan
    rows.loc[1, ["x", "y"]] = WEST + 13_000, SOUTH + 1000
    out = fit(tmp_path, rows=rows, outline=OUTLINE | island, terms="published")
    layer, told = gpd.read_file(out / "fitted.gpkg"), summary(out)
    assert list(layer["used"]) == [False, False] + [True] * (len(rows) - 2)
    assert (told["n_observations"], told["n_dropped"]) == (len(rows) - 2, 2)
    assert "too little data" in layer["reason"][1] and layer["reason"][0]
    assert sum(told["dropped"].values()) == 2 and told["warnings"]
    assert layer["fitted"][:2].isna().all() and (layer["Fitted_input"] == "mine").all()
    np.testing.assert_allclose((layer["fitted"] + layer["residual"])[2:], rows["z"][2:])
    assert list(layer["map_time"][2:]) == list(rows["date"][2:].dt.tz_localize("UTC"))
    on_island = xr.load_dataset(out / "field.nc").sel(x=slice(WEST + 12_000, None))
    assert on_island["estimate"].size and on_island["estimate"].isnull().all()


def test_text_that_a_spreadsheet_would_run_stays_text(tmp_path):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tA1", "\r=1", "-1e1+A1"]
    harmless = ["-81.4", "+5", "-1e-3", "-3,5", "a=b", "-", "a\r=1"]
    write_table(tmp_path / "a.csv", pd.DataFrame({"=name": formulas + harmless, "n": -1.5}))
    with (tmp_path / "a.csv").open(newline="") as file:
        names, numbers = zip(*csv.reader(file), strict=True)
    assert list(names) == ["'=name", *("'" + text for text in formulas), *harmless]
    assert set(numbers[1:]) == {"-1.5"}


@pytest.mark.parametrize("ending", ["gpkg", "geojson"])
def test_a_layer_takes_any_column_that_a_data_frame_can_hold(tmp_path, ending):
    table = districts(2, 1).rename_geometry("shape")
    odd = {
        "ID": [[1], None],
        "geom": pd.Timedelta("1D"),
        "geometry": pd.Categorical(["a", None]),
        "fid": np.float16(0.5),
        "mixed": [1, "a"],
        "month": DAYS[:2].to_period("M"),
        "zoned": DAYS[:2].tz_localize("Europe/Oslo"),
        "centre": table.centroid,
    }
    table = gpd.GeoDataFrame({**table, **odd, 5: 1}, geometry="shape")
    write_table(tmp_path / f"a.{ending}", table)
    about, _, shapes, _ = pyogrio.raw.read(tmp_path / f"a.{ending}")
    assert len(about["fields"]) == len(table.columns) - 1
    expected = (table.to_crs(4326) if ending == "geojson" else table).geometry.to_numpy()
    assert shapely.equals_exact(shapely.from_wkb(shapes), expected, 1e-6).all()


@pytest.mark.parametrize("ending", ["gpkg", "geojson"])
def test_a_layer_keeps_every_digit_of_an_id_and_any_bytes(tmp_path, ending):
    table = districts(2, 1)[["geometry"]].assign(
        OGC_FID=7, long=np.uint64([1, 2**60 + 1]), cell=np.uint64([1, 2**63 + 1]), photo=b"\xff"
    )
    write_table(tmp_path / f"a.{ending}", table)
    assert gpd.read_file(tmp_path / f"a.{ending}").iloc[1].tolist()[:4] == [
        7,
        2**60 + 1,
        str(2**63 + 1),
        str(b"\xff"),
    ]
