"""The choice of cells and times, and evaluation in blocks."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from pyproj import CRS

import stpde_engine
from stpde_engine.coordinates.timeline import Timeline
from stpde_engine.core.errors import InputError
from stpde_engine.core.observations import Support
from stpde_engine.core.reporter import Reporter
from stpde_engine.core.workers import LOCAL
from stpde_engine.fitted import frame as frames
from stpde_engine.fitted.layout import make_frame
from stpde_engine.fitted.times import chosen_times, default_times
from stpde_engine.options.outputs import MapOptions
from stpde_engine.write.maps import write_maps
from tests.output.common import DAYS, SOUTH, WEST, fit
from tests.output.make_stored import STORED

DATES = Timeline("days")


def times_for(times, timeline=DATES):
    return default_times(Support(np.zeros((len(times), 2)), np.asarray(times, float)), timeline)


@pytest.fixture(scope="module")
def model(result):
    return stpde_engine.load(result)


def test_shared_times_are_mapped_as_observed():
    years = [2003, 2004, 2005, 2007, 2009]
    assert list(times_for(years * 9, Timeline("years"))) == years
    assert len(times_for(np.repeat(np.arange(416) * 7, 5))) == 416


@pytest.mark.parametrize(
    ("days", "step"),
    [(50 / 86400, 1 / 86400), (0.2, 5 / 1440), (2, 1 / 24), (50, 1), (365, 7), (3000, 50)],
)
def test_scattered_times_are_mapped_at_round_steps_within_the_period(days, step):
    observed = 18_000 + np.random.default_rng(0).uniform(0, days, 5000)
    times = times_for(observed)
    rounding = np.spacing(times[-1]) / step  # which only a step of a second is small enough to feel
    np.testing.assert_allclose(np.diff(times), step, rtol=max(1e-7, rounding))
    assert observed.min() <= times[0] and times[-1] <= observed.max() and 30 <= len(times) <= 61
    assert times[0] - step < observed.min() and observed.max() < times[-1] + step


def test_times_are_sorted_and_may_be_ranges():
    default = np.arange(10.0)
    given = ["1970-01-20", "1970-01-02..1970-01-03", "1970-01-11..1970-01-12..0.5", "1970-01-02"]
    assert list(chosen_times(given, DATES, default)) == [1, 2, 10, 10.5, 11, 19]
    for bad in ("soon", "1970-01-05..1970-01-01..1", "1970-01-01..1970-01-05..0", "1970-01-01.."):
        with pytest.raises(InputError, match="--times"):
            chosen_times([bad], DATES, default)


@pytest.mark.parametrize("side", [0.5, 300, 2e6])
def test_the_automatic_cell_size_follows_the_region_and_the_number_of_maps(side):
    outline = shapely.MultiPolygon([shapely.box(0, 0, side, side / 3)])
    for maps, fewest, most in [(1, 80_000, 151_000), (400, 8000, 15_500)]:
        frame = make_frame(outline, CRS(32632), DATES, np.arange(maps))
        assert fewest < frame.inside.sum() < most


def test_blocks_join_without_seams_in_memory_in_files_and_lazily(model, monkeypatch, tmp_path):
    monkeypatch.setattr(frames, "_BLOCK_CELLS", 2 * frames.TILE**2)
    frame = model.frame(cell_size=20, times=DAYS[:3])
    assert len(list(frame.windows())) == 8
    covariates = model.map_covariates(frame.places, frame.times)
    whole = frame.spread(model.field.cube(frame.places, frame.times, covariates).mean)

    eager, lazy = model.grid(20, DAYS[:3]), model.grid(20, DAYS[:3], lazy=True)
    np.testing.assert_array_equal(eager["estimate"], whole)
    assert lazy["estimate"].chunks
    xr.testing.assert_identical(lazy.compute(), eager)
    write_maps(tmp_path, model, frame, MapOptions(), LOCAL, Reporter())
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "field.nc", decode_coords="all"), eager)
    with rasterio.open(tmp_path / "estimate.tif") as file:
        np.testing.assert_array_equal(file.read(), whole)


def test_a_netcdf_covariate_is_read_by_many_blocks_while_netcdf_is_written(tmp_path, monkeypatch):
    """The NetCDF library crashes if two threads use it at once."""
    x, y = WEST + np.arange(0, 10_001, 500.0), SOUTH + np.arange(0, 6001, 500.0)
    wind = np.random.default_rng(0).normal(size=(len(DAYS), len(y), len(x)))
    cube = xr.Dataset({"wind": (("time", "y", "x"), wind)}, {"time": DAYS, "y": y, "x": x})
    cube["wind"].attrs["grid_mapping"] = "crs"
    cube.assign(crs=((), 0, CRS(32632).to_cf())).to_netcdf(tmp_path / "wind.nc")
    out = fit(tmp_path, covariate_rasters=tmp_path / "wind.nc")
    whole = xr.load_dataset(out / "field.nc")
    monkeypatch.setattr(frames, "TILE", 16)
    monkeypatch.setattr(frames, "_BLOCK_CELLS", 16 * 16)
    out = fit(tmp_path, covariate_rasters=tmp_path / "wind.nc")
    xr.testing.assert_allclose(xr.load_dataset(out / "field.nc"), whole)


def test_maps_that_lack_standard_errors_say_so(tmp_path):
    model = stpde_engine.load(STORED / "format-2/smoothing-areas")
    reporter, broken = Reporter(), replace(model, field=replace(model.field, scale=np.nan))
    write_maps(tmp_path, broken, model.frame(1000), MapOptions(), LOCAL, reporter)
    assert "no standard error" in reporter.warnings[0]


def test_a_lazy_grid_computes_only_what_is_read(model):
    tracemalloc.start()
    cube = model.grid(5, "2021-03-01..2021-03-06..0.0125", lazy=True)["estimate"]
    series = cube.isel(x=100, y=100, time=slice(3)).compute()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cube.nbytes > 3e9 and peak < 3e8 and series.notnull().all()


def test_a_cluster_writes_the_same_maps(tmp_path, result):
    from distributed import LocalCluster

    settings = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **settings) as cluster:
        out = fit(tmp_path, "--change", threshold=15, scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    xr.testing.assert_equal(xr.load_dataset(out / "field.nc"), xr.load_dataset(result / "field.nc"))
