"""Maps in another CRS or on a raster's cells, their labels, and their times ahead."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from rasterio import Affine

import stpde_engine
from stpde_engine import InputError
from stpde_engine.coordinates.timeline import Timeline
from stpde_engine.fitted.cf import grid_mapping
from stpde_engine.fitted.layout import make_frame
from stpde_engine.fitted.times import chosen_times, mapped_times
from stpde_engine.fitted.units import unit_attributes
from stpde_engine.options.outputs import MapOptions
from stpde_engine.read.grid import Grid
from tests.output.common import CRS, DAYS, OUTLINE, QUICK, SOUTH, WEST, fit, summary, survey, truth
from tests.output.test_maps import cf_errors

DEGREES = Affine(0.004, 0, 8.99, 0, -0.0025, 49.72)  # around the survey, in oblong cells


def raster(path, transform=DEGREES, crs="EPSG:4326", shape=(32, 45), count=1):
    layout = {"height": shape[0], "width": shape[1], "count": count, "dtype": "uint8"}
    with rasterio.open(path, "w", transform=transform, crs=crs, **layout):
        return path


def assert_in_place(maps):
    """Cells are filled just where the region is, with the value that belongs there."""
    move = pyproj.Transformer.from_crs(maps["crs"].attrs["crs_wkt"], CRS, always_xy=True)
    x, y = move.transform(*np.meshgrid(maps["x"], maps["y"]))
    first = maps["estimate"][0].to_numpy()
    np.testing.assert_array_equal(np.isfinite(first), shapely.contains_xy(OUTLINE, x, y))
    assert np.nanmedian(np.abs(first - truth(x, y, 0))) < 0.08


@pytest.fixture(scope="module")
def model(result):
    return stpde_engine.load(result)


def test_files_take_the_cells_of_a_raster_and_the_users_labels(tmp_path):
    labels = {"title": "Ozone <b>", "units": "µg/m³"}
    like = raster(tmp_path / "grid.tif")
    out = fit(tmp_path, "--change", cell_size=None, like=like, forecast=2, **labels)
    with rasterio.open(out / "estimate.tif") as file:
        assert (file.crs.to_epsg(), file.shape) == (4326, (32, 45))
        assert file.transform.almost_equals(DEGREES, 1e-12)
        assert file.units[0] == "µg/m³" and file.tags()["title"] == "Ozone <b>"
        assert file.descriptions[-2:] == ("2021-03-07", "2021-03-08")
    maps = xr.load_dataset(out / "field.nc")
    assert_in_place(maps)
    assert cf_errors(out / "field.nc") == []
    assert maps["change"].attrs["units"] == "µg/m³/day"
    assert labels.items() <= summary(out).items() and summary(out)["maps"]["n_forecast"] == 2
    assert stpde_engine.load(out).grid(2000).attrs["title"] == "Ozone <b>"
    assert gpd.read_file(out / "region.gpkg").crs == CRS


@pytest.mark.parametrize(("code", "step"), [(3857, 250), (4326, 250 / 111_195), (2263, 820.208)])
def test_maps_in_another_crs_have_their_cell_size_in_metres(model, code, step):
    maps = model.grid(250, DAYS[0], output_crs=code)
    assert_in_place(maps)
    np.testing.assert_allclose(np.diff(maps["x"]), step, rtol=1e-5)


def test_a_raster_may_be_upside_down_of_many_bands_or_an_earlier_result(model, result, tmp_path):
    upside_down = raster(tmp_path / "a.tif", Affine(0.004, 0, 8.99, 0, 0.0025, 49.64), count=3)
    upright = model.grid(like=raster(tmp_path / "b.tif"))
    xr.testing.assert_allclose(model.grid(like=upside_down), upright)
    xr.testing.assert_allclose(model.grid(like=result / "field.nc"), model.grid(200))


def test_a_region_across_the_antimeridian_stays_in_one_piece():
    outline = shapely.MultiPolygon([shapely.box(700_000, 8_000_000, 900_000, 8_100_000)])
    degrees = Grid("", pyproj.CRS(4326))
    frame = make_frame(outline, pyproj.CRS(32760), None, np.zeros(1), 5000, degrees)
    assert 178 < frame.x[0] < 180 < frame.x[-1] < 182
    assert frame.inside.mean() > 0.8 and shapely.contains_xy(outline, frame.places).all()


@pytest.mark.parametrize(
    ("made", "options", "said"),
    [
        ({"transform": Affine(0.01, 0, 20, 0, -0.01, 10)}, {}, "No cell of a.tif.*spans x 20"),
        ({"transform": Affine(0.004, 0.001, 8.99, 0.001, -0.0025, 49.72)}, {}, "is rotated"),
        ({"crs": None}, {}, "states no CRS. Name it with --output-crs"),
        ({}, {"cell_size": 100}, "--like sets the cells"),
        ({}, {"output_crs": 3857}, "is in WGS 84.*but --output-crs"),
        ({"crs": None}, {"output_crs": "local"}, "Both need a CRS on the Earth"),
    ],
)
def test_a_raster_that_does_not_fit_is_refused(model, tmp_path, made, options, said):
    with pytest.raises(InputError, match=said):
        model.grid(like=raster(tmp_path / "a.tif", **made), **options)


def test_a_raster_that_leaves_out_part_of_the_region_is_warned_of(model, tmp_path):
    north = raster(tmp_path / "a.tif", Affine(500, 0, WEST, 0, -500, SOUTH + 6000), CRS, (6, 20))
    with pytest.warns(UserWarning, match="covers only 5[01]% of the region"):
        model.grid(like=north)


def test_angles_in_grads_are_written_in_degrees():
    mapping = grid_mapping(pyproj.CRS(27572))
    assert mapping["standard_parallel"] == pytest.approx(46.8)
    assert mapping["longitude_of_prime_meridian"] == pytest.approx(2.33722917)
    assert pyproj.CRS(mapping["crs_wkt"]).to_epsg() == 27572


def test_units_are_declared_to_cf_only_if_udunits_reads_them():
    from cf_units import Unit

    known = "°C;degF;K;mm;mg/L;µg/m³;μg m-3;kg/km2;kg / ha;%;ppb;m/s;m^3/s;hPa;1/km2;t per ha;mS/cm"
    for text in known.split(";"):
        assert unit_attributes(text) == {"units": text}
        assert Unit(unit_attributes(text, "year")["units"]) == Unit(text) / Unit("year")
    for text in ("cases per 100,000", "C", "days", "NTU", "ppt", "=1+1"):
        assert unit_attributes(text) == {"units_text": text}


@pytest.mark.parametrize(
    ("observed", "ahead"),
    [
        ("2020-01-06 2020-01-13 2020-01-27 2020-02-03", "2020-02-10 2020-02-17"),
        ("2019-11-01 2019-12-01 2020-01-01", "2020-02-01 2020-03-01"),
        ("2019-10-31 2019-11-30", "2019-12-31 2020-01-31"),
        ("2018-07-01 2019-07-01", "2020-07-01 2021-07-01"),
    ],
)
def test_a_forecast_goes_on_at_the_step_of_the_data(observed, ahead):
    days = Timeline("days")
    times = mapped_times(MapOptions(forecast=2), days, days.parse(observed.split()))
    assert days.labels(times) == f"{observed} {ahead}".split()


def test_ranges_take_calendar_steps_and_whole_last_periods():
    days = Timeline("days")
    daily = days.parse(pd.date_range("2019-12-01", "2021-02-01"))
    months = chosen_times(["2020-01-15..2020-07-15..3 months"], days, daily)
    assert days.labels(months) == ["2020-01-15", "2020-04-15", "2020-07-15"]
    assert len(chosen_times(["2020-01-01..2020-01-02..6hours"], days, daily)) == 5
    assert len(chosen_times(["2020..2020"], days, daily)) == 366
    with pytest.raises(InputError, match="none of the observed times, which run from 2019-12-01"):
        chosen_times(["2030..2031"], days, daily)


def test_options_of_maps_that_are_not_written_are_warned_of():
    with pytest.warns(UserWarning, match="no effect: threshold"):
        model = stpde_engine.fit(survey(), value="z", crs=CRS, threshold=3, title="Z", **QUICK)
    assert model.summary["title"] == "Z"
    with pytest.raises(InputError, match="--forecast needs data at two times"):
        model.grid(forecast=1)
