"""Other programs read the maps as they are meant: same value, north up, right dates."""

import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr

import stpde_engine
from stpde_engine.coordinates.timeline import Timeline
from stpde_engine.fitted.layout import make_frame
from stpde_engine.write.netcdf import cube_file
from tests.output.common import DAYS, OUTLINE, SOUTH, WEST, fit, summary, survey, truth

# The centre of a cell in the north-west, where a flipped or mirrored map would be far out.
X, Y, DAY = WEST + 1700, SOUTH + 4900, 4
SYSTEM_PYTHON = "/usr/bin/python3"

READ_WITH_MDAL = """
import json, sys
from qgis.core import QgsApplication, QgsMeshDatasetIndex, QgsMeshLayer, QgsPointXY
from qgis.core import QgsCoordinateTransform
application = QgsApplication([], False)
application.initQgis()
layer = QgsMeshLayer(sys.argv[1], "field", "mdal")
layer.updateTriangularMesh(QgsCoordinateTransform())
firsts = [QgsMeshDatasetIndex(group, 0) for group in layer.datasetGroupsIndexes()]
groups = list(map(layer.datasetGroupMetadata, firsts))
number = [group.name() for group in groups].index("estimate")
index = QgsMeshDatasetIndex(number, int(sys.argv[4]))
seconds = round(3600 * layer.datasetMetadata(index).time())
print(json.dumps({
    "value": layer.datasetValue(index, QgsPointXY(*map(float, sys.argv[2:4]))).scalar(),
    "time": groups[number].referenceTime().addSecs(seconds).toString("yyyy-MM-dd HH:mm"),
    "crs": layer.crs().authid(),
}), flush=True)
"""


def output_of(program, *words, **settings):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run([program, *map(str, words)], capture_output=True, text=True, **settings)
    if "No module named 'qgis'" in done.stderr:
        pytest.skip("QGIS is not installed")
    assert done.stdout, done.stderr
    return done.stdout


def with_mdal(path, step):
    words = ("-c", READ_WITH_MDAL, path, X, Y, step)
    return json.loads(output_of(SYSTEM_PYTHON, *words, env={"QT_QPA_PLATFORM": "offscreen"}))


def cf_errors(path):
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as dataset:
        results, crashes = suite.run_all(dataset, ["cf:1.8"], skip_checks=[])["cf:1.8"]
    assert results and not crashes
    return [r.msgs for r in results if r.weight == 3 and r.value[0] < r.value[1]]


@pytest.fixture(scope="module")
def field(result):
    return xr.load_dataset(result / "field.nc")


@pytest.fixture(scope="module")
def value(field):
    return field["estimate"].sel(x=X, y=Y, time=DAYS[DAY]).item()


def test_xarray_finds_the_true_field_and_nothing_outside_the_region(field, value):
    assert field["estimate"].dims == ("time", "y", "x")
    assert list(field["time"].to_index()) == list(DAYS)
    assert value == pytest.approx(truth(X, Y, DAY), abs=0.15)
    missing = field["estimate"].isnull()
    assert missing.sel(x=WEST + 7500, y=SOUTH + 1500).all()
    assert missing.sum() == len(DAYS) * 25  # the pond is five cells square
    assert (
        (field["lower"] < field["estimate"]) & (field["estimate"] < field["upper"]) | missing
    ).all()


def test_predict_agrees_with_the_map(result, field):
    row = stpde_engine.load(result).predict(pd.DataFrame({"x": [X], "y": [Y], "date": DAYS[DAY]}))
    for name in ("estimate", "std_error", "lower", "upper"):
        assert row[name][0] == pytest.approx(field[name].sel(x=X, y=Y)[DAY].item(), rel=1e-5)


@pytest.mark.parametrize("name", ["estimate", "std_error", "exceedance", "change"])
def test_geotiffs_hold_the_same_maps_with_a_date_for_each_band(result, field, name):
    with rasterio.open(result / f"{name}.tif") as file:
        assert file.descriptions == tuple(DAYS.strftime("%Y-%m-%d"))
        assert file.crs.to_epsg() == 32632 and file.transform.e < 0
        assert file.profile["tiled"] and file.compression
        assert file.xy(0, 0) == (field["x"][0], field["y"][0])
        np.testing.assert_array_equal(file.read(), field[name])


@pytest.mark.parametrize("source", ["{}/estimate.tif", "NETCDF:{}/field.nc:estimate"])
def test_gdal_reads_the_same_value_at_a_longitude_and_latitude(result, value, source):
    place = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(X, Y)
    words = ("-valonly", "-wgs84", "-b", DAY + 1, source.format(result), *place)
    assert float(output_of("gdallocationinfo", *words)) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("name", ["field.nc", "mesh.nc"])
def test_mdal_reads_the_same_value_date_and_crs(result, value, name):
    assert with_mdal(result / name, DAY) == {
        "value": pytest.approx(value, rel=1e-5),
        "time": "2021-03-05 00:00",
        "crs": "EPSG:32632",
    }


def test_cdo_reads_the_dates_and_the_values(result, field):
    assert output_of("cdo", "-s", "showdate", result / "field.nc").split() == list(
        DAYS.strftime("%Y-%m-%d")
    )
    highest = output_of("cdo", "-s", "output", "-fldmax", "-selname,estimate", result / "field.nc")
    expected = field["estimate"].max(["x", "y"])
    np.testing.assert_allclose(np.array(highest.split(), dtype=float), expected, rtol=1e-5)


def test_the_cf_checker_finds_no_error(result):
    assert cf_errors(result / "field.nc") == []


@pytest.mark.parametrize("code", [28992, 27700, 3413, 3031, 2056, 27572, 3035])
def test_other_projections_pass_the_checker_and_reach_gdal_exactly(tmp_path, code):
    crs, path = pyproj.CRS(code), tmp_path / "field.nc"
    frame = make_frame(shapely.MultiPolygon([OUTLINE]), crs, Timeline("days"), np.arange(2), 2000)
    with cube_file(path, frame, {"estimate": {"long_name": "estimate"}}) as file:
        file["estimate"][:] = 1
    assert cf_errors(path) == []
    with rasterio.open(path) as file:
        assert file.crs.to_epsg() == code and file.transform == frame.transform
    assert output_of("gdalsrsinfo", "-o", "epsg", path).split() == [f"EPSG:{code}"]


def test_clock_times_survive_in_every_reader(tmp_path):
    rows = survey()
    rows["date"] = DAYS[0] + pd.Timedelta("6h") + (rows["date"] - DAYS[0]) / 72
    out = fit(tmp_path, rows=rows)
    assert list(xr.load_dataset(out / "field.nc")["time"].to_index()) == sorted(set(rows["date"]))
    assert cf_errors(out / "field.nc") == []
    assert with_mdal(out / "field.nc", 1)["time"] == "2021-03-01 06:20"


@pytest.mark.parametrize("time", [None, "step"])
def test_maps_without_dates(tmp_path, time):
    rows = survey()
    rows["step"] = (rows["date"] - DAYS[0]).dt.days / 2
    out = fit(tmp_path, rows=rows, time=time)
    field = xr.load_dataset(out / "field.nc")
    assert field["estimate"].dims == ("time", "y", "x")[time is None :]
    assert field["estimate"].sel(x=X, y=Y).mean() == pytest.approx(truth(X, Y, 2.5), abs=0.5)
    # The checker wants dates on any axis named time, and plain numbers have none.
    errors = [text for texts in cf_errors(out / "field.nc") for text in texts]
    assert [text for text in errors if not (time and "standard_name='time'" in text)] == []
    assert "estimate" in output_of("cdo", "-s", "showname", out / "field.nc")


def test_exceedance_and_change_match_the_known_field(field):
    assert field["change"].median() == pytest.approx(0.5, abs=0.03)
    assert field["change"].attrs["comment"] == "change in z per day"
    assert field["exceedance"].where(field["lower"] > 15).min() > 0.974
    assert field["exceedance"].where(field["upper"] < 15).max() < 0.026


@pytest.mark.parametrize(("terms", "level"), [("auto", "notes"), ("published", "warnings")])
def test_maps_outside_the_observed_period_say_so(tmp_path, field, terms, level):
    out = fit(tmp_path, times="2021-03-05..2021-03-09..2", terms=terms)
    said = "2 of 3 maps lie outside the observed period, 2021-03-01 to 2021-03-06"
    assert said in " ".join(summary(out)[level])
    assert said in (out / "report.html").read_text(encoding="utf-8")
    for name in ("field.nc", "mesh.nc"):
        assert said in xr.load_dataset(out / name).attrs["comment"]
    with rasterio.open(out / "estimate.tif") as file:
        assert said in file.tags()["comment"]
    assert "outside" not in field.attrs.get("comment", "")


def test_a_covariate_is_mapped_from_its_raster_or_said_to_be_held(tmp_path):
    height = np.random.default_rng(1).normal(100, 1, (30, 50)).astype("float32")
    layout = {"height": 30, "width": 50, "count": 1, "dtype": "float32", "crs": "EPSG:32632"}
    transform = rasterio.Affine(200, 0, WEST, 0, -200, SOUTH + 6000)
    with rasterio.open(tmp_path / "height.tif", "w", transform=transform, **layout) as file:
        file.write(height, 1)
    rows = survey()
    rows[["x", "y"]] = rows[["x", "y"]] // 200 * 200 + 100
    rows["height"] = height[rasterio.transform.rowcol(transform, rows["x"], rows["y"])]
    rows["z"] += 2 * rows["height"]

    held = xr.load_dataset(fit(tmp_path, rows=rows, covariates="height") / "field.nc")
    assert re.search("hold .* at their means: height", held.attrs["comment"])
    options = {"rows": rows.drop(columns="height"), "covariate_rasters": tmp_path / "height.tif"}
    mapped = xr.load_dataset(fit(tmp_path, **options) / "field.nc")
    assert "comment" not in mapped.attrs
    added = (mapped["estimate"] - held["estimate"])[0]
    assert np.nanmax(np.abs(added - 2 * (height - rows["height"].mean()))) < 0.3


def test_zarr_holds_the_same_cube_and_replaces_the_netcdf(tmp_path, field):
    fit(tmp_path)
    out = fit(tmp_path, format="zarr")
    assert not (out / "field.nc").exists() and not list(out.glob("*.tif"))
    stored = xr.open_zarr(out / "field.zarr")
    xr.testing.assert_equal(stored["estimate"], field["estimate"])
    assert stored["crs"].attrs["spatial_ref"] == field["crs"].attrs["spatial_ref"]
    assert not (fit(tmp_path) / "field.zarr").exists()
