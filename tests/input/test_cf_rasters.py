"""Covariate rasters whose meaning is in their attributes."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from pyproj import CRS, Transformer

from stpde_engine.core.errors import InputError
from tests.input.samples import UTM, X0, Y0, read, readings, said, write_raster

TABLE = readings()
X, Y = X0 + np.arange(-1e3, 11.5e3, 500), Y0 + np.arange(-1e3, 11.5e3, 500)
PARAMETERS = {
    "grid_mapping_name": "transverse_mercator",
    "longitude_of_central_meridian": 9.0,
    "latitude_of_projection_origin": 0.0,
    "scale_factor_at_central_meridian": 0.9996,
    "false_easting": 500_000.0,
    "false_northing": 0.0,
}


def slope(x, y):
    return (x - X0) / 1000 + 2 * (y - Y0) / 1000


def grid(mapping=None, **attributes):
    """`slope` in UTM."""
    cover = ("y", "x"), slope(*np.meshgrid(X, Y)), {"grid_mapping": "crs", **attributes}
    return xr.Dataset(
        {"cover": cover, "crs": ((), 0, mapping or CRS(UTM).to_cf())}, {"x": X, "y": Y}
    )


def layers(times, bounds=None, link="bounds", **attributes):
    """A cube whose layers hold 0, 1, 2 and so on."""
    said_of_time = {"units": "days since 2021-01-01", **attributes}
    data = grid().assign_coords(time=("time", np.array(times, float), said_of_time))
    steps = xr.DataArray(np.arange(len(times)), dims="time")
    data["cover"] = (steps + 0 * data["cover"]).assign_attrs(grid_mapping="crs")
    if bounds is not None:
        data["edges"] = ("time", "two"), np.array(bounds, float)
        data["time"].attrs[link] = "edges"
    return data


def sampled(tmp_path, data, table=TABLE, **options):
    """The covariate of each row; NaN for one that was left out."""
    data.to_netcdf(tmp_path / "cover.nc")
    dataset, _ = read(table, covariate_rasters=(str(tmp_path / "cover.nc"),), **options)
    values = np.full(len(table), np.nan)
    values[dataset.used] = dataset.observations.covariates[:, 0]
    return values


def at(*dates):
    return TABLE.assign(date=np.resize(dates, len(TABLE)))


def in_unit(data, unit, metres):
    return data.assign_coords({a: (a, data[a].values / metres, {"units": unit}) for a in "xy"})


def renamed(data, **attributes):
    for axis, index in (("x", 0), ("y", 1)):
        data[axis].attrs = {key: pair[index] for key, pair in attributes.items()}
    return data.rename(x="col", y="row")


@pytest.mark.parametrize(
    "make",
    [
        lambda: in_unit(grid(), "km", 1000),
        lambda: in_unit(grid(), "kilometers", 1000),
        lambda: in_unit(grid(), "100 km", 100_000),
        lambda: in_unit(grid(PARAMETERS | {"false_easting": 500.0}), "km", 1000),
        lambda: in_unit(grid(PARAMETERS), "km", 1000),  # as some servers cut files, against CF
        lambda: in_unit(grid(PARAMETERS | {"false_easting": 5e5 / 0.3048}), "ft", 0.3048),
        lambda: in_unit(grid({"proj4": "+proj=utm +zone=32 +datum=WGS84 +units=km"}), "km", 1000),
        lambda: grid({"grid_mapping_name": "transverse_mercator", "epsg_code": UTM}),
        lambda: grid(grid_mapping="other: lat lon crs: x y"),
        lambda: renamed(grid(), axis="XY"),
        lambda: renamed(grid(), standard_name=[f"projection_{a}_coordinate" for a in "xy"]),
        lambda: grid().transpose("x", "y"),
        lambda: grid().isel(x=slice(None, None, -1), y=slice(None, None, -1)),
        lambda: grid().assign(cover=lambda data: data["cover"].expand_dims(height=[2.0])),
    ],
)
def test_a_grid_is_placed_however_its_axes_are_described(tmp_path, make):
    np.testing.assert_allclose(sampled(tmp_path, make()), slope(TABLE["x"], TABLE["y"]), atol=1e-4)


@pytest.mark.parametrize("lacking", list(PARAMETERS)[1:4:2])
def test_an_incomplete_grid_mapping_is_refused(tmp_path, lacking):
    mapping = {key: held for key, held in PARAMETERS.items() if key != lacking}
    with pytest.raises(InputError, match=r"cover\.nc.*transverse_mercator.*lacks"):
        sampled(tmp_path, grid(mapping))


@pytest.mark.parametrize("kind", ["lambert_conformal_conic", "polar_stereographic", "unheard_of"])
def test_a_grid_mapping_with_only_a_name_and_a_meridian_is_refused(tmp_path, kind):
    with pytest.raises(InputError, match=rf"cover\.nc.*{kind}"):
        sampled(tmp_path, grid({"grid_mapping_name": kind, "longitude_of_central_meridian": 9.0}))


def test_a_rotated_pole(tmp_path):
    pole = {"grid_north_pole_longitude": -162.0, "grid_north_pole_latitude": 39.25}
    mapping = {"grid_mapping_name": "rotated_latitude_longitude", **pole}
    rlon, rlat = np.arange(-7, -5, 0.01), np.arange(-3.5, -1.5, 0.01)
    to_utm = Transformer.from_crs(CRS.from_cf(mapping), UTM, always_xy=True)
    cover = ("rlat", "rlon"), slope(*to_utm.transform(*np.meshgrid(rlon, rlat)))
    data = xr.Dataset({"cover": (*cover, {"grid_mapping": "pole"}), "pole": ((), 0, mapping)})
    data = data.assign_coords(rlon=("rlon", rlon, {"units": "degrees"}), rlat=rlat)
    np.testing.assert_allclose(sampled(tmp_path, data), slope(TABLE["x"], TABLE["y"]), atol=1e-3)
    with pytest.raises(InputError, match="rotated"):
        sampled(tmp_path, data.drop_vars("pole"))


@pytest.mark.parametrize(
    ("middle", "written"),
    [
        (0, lambda lon: lon % 360),
        (180, lambda lon: (lon + 180) % 360 - 180),
        (-90, lambda lon: lon % 360),
    ],
)
def test_a_grid_cut_across_its_seam(tmp_path, middle, written):
    east, lat = np.arange(-5, 5.1, 0.5), np.arange(45, 50.1, 0.5)
    cover = xr.DataArray(east + 0 * lat[:, None], {"lat": lat, "lon": written(middle + east)})
    offsets = np.linspace(-2, 2, len(TABLE))
    places = {"lon": (middle + offsets + 180) % 360 - 180, "lat": 47 + np.cos(9 * offsets)}
    table = TABLE.drop(columns=["x", "y"]).assign(**places)
    found = sampled(tmp_path, cover.rename("cover").sortby("lon"), table, domain=None)
    np.testing.assert_allclose(found, offsets, atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "void", "attributes"),
    [
        ("f4", 255, {"valid_range": [-10.0, 100.0]}),
        ("f4", 255, {"valid_max": 100.0}),
        ("f4", -50, {"valid_min": -10.0}),
        ("f4", -999.9, {"missing_value": -999.9}),
        ("f4", 9.96921e36, {}),
        ("i2", -32767, {"scale_factor": 0.01}),
        ("i2", 30_000, {"scale_factor": 0.01, "valid_range": np.array([-999, 9999], "i2")}),
        ("i2", 30_000, {"scale_factor": 0.01, "valid_range": np.array([-10, 100], "f4")}),
    ],
)
def test_cells_that_are_not_valid_have_no_value(tmp_path, kind, void, attributes):
    data = grid(**attributes)
    stored = np.round(data["cover"].values / attributes.get("scale_factor", 1), 2)
    data["cover"] = data["cover"].copy(data=np.where(X > X0 + 7000, void, stored).astype(kind))
    found, east = sampled(tmp_path, data), TABLE["x"] - X0
    assert np.isnan(found[east > 7500]).all() and (east > 7500).any()
    np.testing.assert_allclose(found[east < 7000], slope(TABLE.x, TABLE.y)[east < 7000], atol=1e-4)


@pytest.mark.parametrize(
    ("kind", "attributes"),
    [
        ("f4", {"valid_range": [-10.0, 50.0]}),
        ("f4", {"valid_min": -10.0, "valid_max": 50.0}),
        ("i2", {"scale_factor": 0.1, "valid_range": np.array([-100, 500], "i2")}),
        ("i2", {"scale_factor": 0.1, "valid_range": np.array([-10, 50], "f4")}),
        ("tif", {"valid_range": "{-10,50}"}),
    ],
)
@pytest.mark.parametrize(("end", "beyond"), [(-10, -10.1), (50, 50.1)])
def test_the_ends_of_a_valid_range_are_valid_and_no_more(tmp_path, kind, attributes, end, beyond):
    def cells(x, y):
        return np.where(x > X0 + 7000, beyond, np.where(x < X0 + 3000, end, 20))

    if kind == "tif":
        with rasterio.open(path := write_raster(tmp_path / "h.tif", cells), "r+") as image:
            image.update_tags(1, **attributes)
        dataset, found = read(TABLE, covariate_rasters=(path,))[0], np.full(len(TABLE), np.nan)
        found[dataset.used] = dataset.observations.covariates[:, 0]
    else:
        data = grid(**attributes)
        stored = cells(X, Y) / attributes.get("scale_factor", 1) + 0 * data["cover"].values
        data["cover"] = data["cover"].copy(data=stored.round(2).astype(kind))
        found = sampled(tmp_path, data)
    east = TABLE["x"] - X0
    assert np.isnan(found[east > 7500]).all() and (east < 2500).any()
    np.testing.assert_allclose(found[east < 2500], end, atol=1e-4)


@pytest.mark.parametrize("code", [-32768, -9999, -999, 65535, 255])
def test_an_undeclared_code_is_warned_of_until_declared(tmp_path, code):
    path = write_raster(tmp_path / "h.tif", lambda x, y: np.where(x > X0 + 8e3, code, slope(x, y)))
    assert said(read(TABLE, covariate_rasters=(path,))[1].warnings, "h.tif", f"--nodata={code}")
    dataset, reporter = read(TABLE, covariate_rasters=(path,), nodata=(str(code),))
    assert not said(reporter.warnings, "--nodata") and np.ptp(dataset.observations.covariates) < 30
    mapped = dataset.conventions.map_covariates(np.array([[X0 + 9e3, Y0 + 5e3]]), np.zeros(1))
    assert np.isnan(mapped).all()


def test_a_code_for_the_table_spares_a_raster_that_passes_through_it(tmp_path):
    path = write_raster(tmp_path / "h.tif", lambda x, y: np.round(slope(x, y)) + 985)
    dataset, reporter = read(TABLE, covariate_rasters=(path,), nodata=("999",))
    assert len(dataset.used) == len(TABLE) and not reporter.warnings


def test_a_geotiff_keeps_the_valid_range_of_the_file_it_was_made_from(tmp_path):
    path = write_raster(tmp_path / "h.tif", lambda x, y: np.where(x > X0 + 8e3, 77, slope(x, y)))
    with rasterio.open(path, "r+") as image:
        image.update_tags(1, valid_range="{-10,50}")
    assert read(TABLE, covariate_rasters=(path,))[0].observations.covariates.max() < 30


MONTHS = np.array([[0, 31], [31, 59], [59, 90], [90, 120]])


@pytest.mark.parametrize("stamps", [MONTHS[:, 0], MONTHS.mean(axis=1), MONTHS[:, 1]])
@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (("2021-01", "2021-02", "2021-04"), (0, 1, 3)),
        (("2021-01-31", "2021-02-01", "2021-05-01"), (0, 1, np.nan)),
        (("2021-01-31 23:00", "2021-03-01 01:00", "2021-04-30 12:00"), (0, 2, 3)),
    ],
)
def test_a_layer_holds_within_its_bounds_wherever_it_is_stamped(tmp_path, stamps, dates, expected):
    np.testing.assert_allclose(sampled(tmp_path, layers(stamps, MONTHS), at(*dates))[:3], expected)


def test_an_interval_weighs_layers_by_their_overlap(tmp_path):
    table = at("2021-01-31", "2021-03-01").assign(until=["2021-02-03", "2021-04-30"] * 12)
    found = sampled(tmp_path, layers(MONTHS[:, 1], MONTHS), table, time_end="until")
    np.testing.assert_allclose(found[:2], [3 / 4, (2 * 31 + 3 * 30) / 61])


def test_a_climatology_holds_in_every_year(tmp_path):
    starts = pd.date_range("1991-01-01", periods=12, freq="MS")
    ends = pd.date_range("2020-02-01", periods=12, freq="MS")
    bounds = np.column_stack([(dates - starts[0]).days for dates in (starts, ends)])
    data = layers(bounds[:, 0] + 15, bounds, "climatology", units="days since 1991-01-01")
    table = at("1980-01-01", "2021-07-31", "2024-12-31")
    np.testing.assert_allclose(sampled(tmp_path, data, table)[:3], [0, 6, 11])


@pytest.mark.parametrize(
    ("attributes", "dates", "expected"),
    [
        ({"calendar": "360_day"}, ("2021-02-28", "2021-03-01", "2021-01-31"), (57, 60, 29.5)),
        ({"calendar": "360_day"}, ("2021-01", "2021-03", "2021-04"), (14.5, 74.5, 104.5)),
        (
            {"calendar": "noleap", "units": "days since 2020-01-01"},
            ("2020-02-29", "2020-03-01"),
            (58.5, 59),
        ),
        ({"units": "months since 2020-01-01"}, ("2021-02", "2020-03"), (13, 2)),
    ],
)
def test_the_calendars_of_models(tmp_path, attributes, dates, expected):
    found = sampled(tmp_path, layers(range(120), **attributes), at(*dates))
    np.testing.assert_allclose(found[: len(dates)], expected)


def test_two_layers_for_one_time_are_refused(tmp_path):
    with pytest.raises(InputError, match="two layers for 2021-03-12"):
        sampled(tmp_path, layers([60, 70, 70, 80]))
