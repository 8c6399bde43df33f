"""What cdo, rioxarray and GDAL's validator make of the files."""

import sqlite3
import subprocess
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rioxarray  # noqa: F401  (adds `rio` to xarray's objects)
import shapely
import xarray as xr

import stpde_engine
from stpde_engine.coordinates.timeline import Timeline
from stpde_engine.fitted.layout import make_frame
from stpde_engine.write.netcdf import cube_file
from stpde_engine.write.table import write_table
from tests.output.common import CRS, fit
from tests.output.test_maps import SYSTEM_PYTHON

PLACES = {
    32632: (9.0, 50.0),
    27700: (-1.5, 53.0),
    28992: (5.4, 52.1),
    2056: (8.2, 46.8),
    3035: (14.0, 47.0),
    5070: (-90.0, 38.0),
    2263: (-73.9, 40.7),  # in feet
    5514: (15.0, 49.8),  # which CF does not name
    27572: (3.0, 46.0),  # from the meridian of Paris
    3413: (-40.0, 72.0),
}


@pytest.mark.parametrize("code", PLACES)
def test_cdo_regrids_a_projected_map(tmp_path, code):
    """The maps hold each cell's own x and y, so the regridded ones say where cdo looked."""
    crs, (lon, lat) = pyproj.CRS(code), PLACES[code]
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    outline = shapely.MultiPolygon([shapely.box(x - 3e4, y - 2e4, x + 2e4, y + 3e4)])
    frame = make_frame(outline, crs, Timeline("days"), np.arange(1), 2000)
    with cube_file(tmp_path / "field.nc", frame, {"east": {}, "north": {}}) as file:
        file["east"][0], file["north"][0] = np.meshgrid(frame.x - x, frame.y - y)
    command = ["cdo", "-s", f"remapbil,lon={lon}_lat={lat}", "field.nc", "there.nc"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    there = xr.load_dataset(tmp_path / "there.nc")
    # cdo shifts no datum, and old ones lie some 100 m from WGS 84.
    assert np.hypot(there["east"].item(), there["north"].item()) < 200


def test_rioxarray_keeps_the_crs_through_arithmetic(result, tmp_path):
    store = fit(tmp_path, format="zarr") / "field.zarr"
    for maps in (
        xr.load_dataset(result / "field.nc"),
        xr.load_dataset(result / "field.nc", decode_coords="all"),
        xr.open_zarr(store),
        stpde_engine.load(result).grid(1000),
    ):
        for made in (maps["estimate"].mean("time", keep_attrs=False), maps["upper"] > 15):
            assert made.rio.crs == CRS
            assert made.rio.transform() == maps.rio.transform()


def test_a_geopackage_has_its_times_in_utc(result, tmp_path):
    times = pd.to_datetime(["2021-03-01 06:30", None])
    columns = {"plain": times, "zoned": times.tz_localize("Asia/Tokyo")}
    layer = gpd.GeoDataFrame(columns, geometry=shapely.points([[0, 0], [1, 1]]), crs=CRS)
    write_table(tmp_path / "rows.gpkg", layer)
    with closing(sqlite3.connect(tmp_path / "rows.gpkg")) as database:
        stored = database.execute("SELECT plain, zoned FROM rows").fetchall()
    assert stored == [("2021-03-01T06:30:00.000Z", "2021-02-28T21:30:00.000Z"), (None, None)]
    validator = [SYSTEM_PYTHON, "-m", "osgeo_utils.samples.validate_gpkg", "--extra"]
    subprocess.run([*validator, "--warning-as-error", result / "fitted.gpkg"], check=True)
