import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from pyproj import CRS

from stpde_engine.core.errors import InputError
from tests.input.samples import (
    UTM,
    X0,
    Y0,
    as_points,
    counts,
    districts,
    km,
    read,
    read_areal,
    readings,
    said,
    write_raster,
)

TABLE = readings().assign(
    depth=np.arange(24.0) ** 2, cover=["wood", "Field", "town ", "field"] * 6, code=[10, 2, 1] * 8
)


def slope(x, y):
    return (x - X0) / 1000 + 2 * (y - Y0) / 1000


def test_words_are_classes_and_numbers_only_when_declared():
    dataset, _ = read(TABLE, covariates=("DEPTH", "cover", "code"), categorical=("code",))
    observed = dataset.observations
    assert observed.covariate_names == ("depth", "cover=town", "cover=wood", "code=2", "code=10")
    assert observed.covariates[:3].tolist() == [[0, 0, 1, 0, 1], [1, 0, 0, 1, 0], [4, 1, 0, 0, 0]]
    held = dataset.conventions.map_covariates(np.zeros((3, 2)), np.zeros(2))
    assert held.shape == (2, 3, 5) and (held == observed.covariates.mean(axis=0)).all()
    assert read(TABLE, covariates=("code",))[0].observations.covariate_names == ("code",)


@pytest.mark.parametrize("option", [{"covariates": ("cover",)}, {"group": "cover"}])
@pytest.mark.parametrize("slip", ["wood.", "wo od", "\uff57ood"])
def test_two_spellings_of_a_class_are_warned_of(slip, option):
    assert not read(TABLE, **option)[1].warnings
    table = TABLE.assign(cover=[slip, *TABLE["cover"][1:]])
    assert said(read(table, **option)[1].warnings, "'wood'", f"'{slip}'", "two classes")


def test_a_stray_word_does_not_make_numbers_into_classes():
    table = TABLE.assign(depth=["deep", *TABLE["depth"][1:]])
    dataset, reporter = read(table, covariates=("depth",))
    assert dataset.observations.covariate_names == ("depth",)
    assert said(reporter.warnings, "row 1: 'deep'")


def test_a_class_with_no_row_in_use_is_no_level():
    table = TABLE.assign(z=TABLE["z"].mask(TABLE["cover"] == "wood"))
    assert read(table, covariates=("cover",))[0].observations.covariate_names == ("cover=town",)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (3 * TABLE["depth"] - TABLE["code"] + 1e6, "'extra' follows from 'depth', 'code'\\. "),
        ((TABLE["cover"] == "wood") * 1, "'extra' follows from 'cover=wood'\\. "),
        (0.1, "'extra' is constant"),
        ("same", "'extra' is constant"),
    ],
)
def test_collinear_covariates_are_named(extra, message):
    with pytest.raises(InputError, match=message):
        read(TABLE.assign(extra=extra), covariates=("depth", "cover", "code", "extra"))


def test_the_value_cannot_explain_itself():
    with pytest.raises(InputError, match="'z' is the value"):
        read(TABLE, covariates=("Z",))


def test_groups():
    observed = read(TABLE, group="cover")[0].observations
    assert [observed.group_names[g].lower() for g in observed.group[:4]] == [
        "wood",
        "field",
        "town",
        "field",
    ]


def test_a_raster_is_sampled_at_points_and_in_maps(tmp_path):
    dataset, _ = read(TABLE, covariate_rasters=(write_raster(tmp_path / "height.tif", slope),))
    assert dataset.observations.covariate_names == ("height",)
    np.testing.assert_allclose(dataset.observations.covariates[:, 0], slope(TABLE["x"], TABLE["y"]))
    mapped = dataset.conventions.map_covariates(np.array([km(1, 2), km(50, 0)]), np.zeros(2))
    np.testing.assert_allclose(mapped[..., 0], [[5, np.nan]] * 2)
    assert dataset.conventions.held_covariates == ()


def test_a_column_is_fitted_and_its_raster_mapped(tmp_path):
    raster = write_raster(tmp_path / "Depth.tif", slope)
    dataset, _ = read(TABLE, covariates=("depth",), covariate_rasters=(raster,))
    assert list(dataset.observations.covariates[:, 0]) == list(TABLE["depth"])
    assert dataset.conventions.map_covariates(np.array([km(1, 2)]), np.zeros(1)) == pytest.approx(5)


def test_a_raster_in_another_crs_with_gaps(tmp_path):
    def north_only(lon, lat):
        return np.where(lat > 47.89, 100 * lon, -9999)

    raster = write_raster(
        tmp_path / "r.tif", north_only, (8.9, 47.8, 9.2, 48), 400, 4326, nodata=-9999
    )
    dataset, reporter = read(TABLE, covariate_rasters=(raster,))
    degrees = as_points(TABLE).to_crs(4326).geometry
    assert list(dataset.used) == list(np.flatnonzero(degrees.y > 47.89))
    np.testing.assert_allclose(dataset.observations.covariates[:, 0], 100 * degrees.x[dataset.used])
    assert said(reporter.warnings, "raster of 'r' has no value")


@pytest.mark.parametrize("size", [12, 1200])
def test_a_raster_is_averaged_over_areas(tmp_path, size):
    def bowl(x, y):
        return slope(x, y) ** 2

    raster = write_raster(tmp_path / "bowl.tif", bowl, size=size)
    means = read_areal(counts(), covariate_rasters=(raster,))[0].observations.covariates[:4, 0]
    centres = shapely.get_coordinates(districts().centroid)
    variance = 5 * (25 - (12 / size) ** 2) / 12  # of x + 2y over the cells of a district
    np.testing.assert_allclose(means, bowl(*centres.T) + variance, rtol=5e-3)


def test_a_raster_of_classes_gives_shares_of_areas(tmp_path):
    raster = write_raster(tmp_path / "soil.tif", lambda x, y: np.where(x < X0 + 2000, 7, 3))
    options = {"covariate_rasters": (raster,), "categorical": ("soil",)}
    observed = read_areal(counts(), **options)[0].observations
    assert observed.covariate_names == ("soil=7",)
    np.testing.assert_allclose(observed.covariates[:4, 0], [0.4, 0, 0.4, 0])
    assert list(read(TABLE, **options)[0].observations.covariates[:, 0]) == list(
        TABLE["x"] < X0 + 2000
    )


def write_cube(path, dates, offsets):
    x, y = km(np.arange(-1.0, 12), np.arange(-1.0, 12))
    values = slope(*np.meshgrid(x, y)) + np.array(offsets)[:, None, None]
    coordinates = {"time": pd.to_datetime(dates), "y": y, "x": x}
    cube = xr.Dataset({"rain": (("time", "y", "x"), values)}, coordinates)
    cube.assign(crs=((), 0, CRS(UTM).to_cf())).to_netcdf(path)
    return str(path)


def test_a_cube_is_interpolated_in_time_and_not_beyond(tmp_path):
    cube = write_cube(tmp_path / "cube.nc", ["2021-03-17", "2021-03-07"], [100, 0])
    dataset, _ = read(TABLE, covariate_rasters=(cube,))
    expected = slope(TABLE["x"], TABLE["y"]) + 10 * (pd.to_datetime(TABLE["date"]).dt.day - 7)
    np.testing.assert_allclose(dataset.observations.covariates[:, 0], expected)
    times = dataset.conventions.timeline.parse(["2021-03-12", "2022-01-01"])
    mapped = dataset.conventions.map_covariates(np.array([km(1, 2)]), times)
    np.testing.assert_allclose(mapped.ravel(), [55, np.nan])


def test_a_year_takes_the_mean_of_its_own_layers(tmp_path):
    dates = ["2010-04-01", "2010-10-01", "2011-07-01"]
    cube = write_cube(tmp_path / "cube.nc", dates, [10, 30, 100])
    table = TABLE.assign(date=[2010, 2011] * 12)
    found = read(table, covariate_rasters=(cube,))[0].observations.covariates[:, 0]
    np.testing.assert_allclose(found - slope(TABLE["x"], TABLE["y"]), [20, 100] * 12)


def test_a_global_grid_from_0_to_360_has_no_seam(tmp_path):
    lon, lat = np.arange(0.0, 360), np.arange(90.0, -91, -1)
    signed = np.broadcast_to((lon + 180) % 360 - 180, (181, 360))
    xr.Dataset({"a": (("lat", "lon"), signed)}, {"lon": lon, "lat": lat}).to_netcdf(
        tmp_path / "g.nc"
    )
    table = pd.DataFrame({"lon": np.linspace(-1.4, 1.4, 9), "lat": np.arange(9.0), "z": range(9)})
    dataset, _ = read(table, time=None, domain=None, covariate_rasters=(tmp_path / "g.nc",))
    np.testing.assert_allclose(dataset.observations.covariates[:, 0], table["lon"], atol=1e-6)


def test_rasters_that_cannot_serve(tmp_path):
    (tmp_path / "text.tif").write_text("no image")
    elsewhere = write_raster(tmp_path / "far.tif", slope, (0, 0, 1, 1))
    cube = write_cube(tmp_path / "cube.nc", ["2021-03-07", "2021-03-17"], [0, 1])
    for raster, options, message in (
        (tmp_path / "text.tif", {}, "cannot be read as a GeoTIFF"),
        (elsewhere, {}, "raster of 'far' has no value"),
        (cube, {"time": None}, "needs --time"),
    ):
        with pytest.raises(InputError, match=message):
            read(TABLE, covariate_rasters=(raster,), **options)
