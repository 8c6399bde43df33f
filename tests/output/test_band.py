"""--simultaneous, against draws from kriging's dense formulas."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from shapely import box

import stpde_engine as stpde
from stpde_engine.fitted import frame
from tests.kriging.helpers import METRIC, dense, draw, metric, stations, texts
from tests.output.common import counts, districts, summary

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

POINTS = stations(25, 4)
VALUES = draw(metric, POINTS, METRIC["error"])


def kriged(values=VALUES, **options):
    rows = pd.DataFrame(POINTS, columns=["x", "y", "t"]).assign(z=values)
    fixed = {"covariance": "metric", "shape": "exponential", "parameters": texts(METRIC)}
    where = {"crs": "local", "domain": box(0, 0, 100, 100), "terms": "field"}
    return stpde.krige(rows, value="z", time="t", **where, **fixed, **options)


def shares_held(maps):
    """For each time, how often a field from the exact posterior stays within the whole map."""
    shares = []
    for time, cells in maps.to_dataframe().reset_index().groupby("time"):
        targets = cells[["x", "y"]].assign(t=time).to_numpy(float)
        mean, covariance = dense(metric, POINTS, VALUES, targets, METRIC["error"])
        assert cells.estimate.to_numpy() == pytest.approx(mean, abs=1e-3)
        fields = np.random.default_rng(0).multivariate_normal(mean, covariance, 3000, method="eigh")
        held = (cells.lower.to_numpy() <= fields) & (fields <= cells.upper.to_numpy())
        shares.append(held.all(axis=1).mean())
    return np.array(shares)


@pytest.mark.parametrize("tile", [256, 8])
def test_the_band_holds_whole_maps_however_they_are_tiled(tile, monkeypatch):
    monkeypatch.setattr(frame, "TILE", tile)
    model, times = kriged(), [0, 1, 2, 3, 9]
    plain, band = (model.grid(6.25, times, simultaneous=each) for each in (False, True))
    assert shares_held(plain).max() < 0.2
    shares = shares_held(band)
    assert shares.min() > 0.9 and 0.93 < shares.mean() < 0.97
    assert plain.std_error.equals(band.std_error)


def test_errors_that_go_together_need_a_narrower_band_than_independent_ones():
    """With levels alone a map is flat, so its cells have one error between them."""
    rows = pd.DataFrame(POINTS, columns=["x", "y", "t"]).assign(z=VALUES)
    options = {"crs": "local", "domain": box(0, 0, 100, 100), "mesh_size": 25}
    maps = stpde.fit(rows, value="z", time="t", terms="curve", **options).grid(5, simultaneous=True)
    assert ((maps.upper - maps.estimate) / maps.std_error).to_numpy() == pytest.approx(2, abs=0.3)


def test_every_file_has_the_band_and_says_so(tmp_path):
    options = {"areas": districts(), "id": "id", "value": "cases", "time": "year"}
    options |= {"family": "poisson", "exposure": "people", "mesh_size": 1500, "cell_size": 500}
    model = stpde.fit(counts(), simultaneous=True, out=tmp_path, **options)
    plain, multiples = model.grid(500), np.array(summary(tmp_path)["maps"]["simultaneous"])
    maps = xr.load_dataset(tmp_path / "field.nc")
    widening = (
        np.log(maps.upper / maps.lower).to_numpy() / np.log(plain.upper / plain.lower).to_numpy()
    )
    assert widening.reshape(5, -1).T / multiples == pytest.approx(1 / 1.96, rel=2e-3)
    assert multiples.min() > 2.3 and "simultaneous" in maps.lower.attrs["comment"]
    nodes = xr.load_dataset(tmp_path / "mesh.nc")
    reach = np.log(nodes.upper / nodes.lower) / 2 / (nodes.std_error / nodes.estimate)
    assert reach.to_numpy().T / multiples == pytest.approx(1, rel=2e-3)

    areas = gpd.read_file(tmp_path / "districts.gpkg")
    reach = np.log(areas.upper / areas.lower) / 2 / (areas.std_error / areas.estimate)
    assert (1 - 2 * stats.norm.sf(reach)) ** 20 == pytest.approx(0.95, abs=1e-3)
    assert "everywhere in a map at once" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_lazy_grid_has_the_same_band():
    pytest.importorskip("dask")
    model = kriged()
    eager, lazy = (model.grid(20, simultaneous=True, lazy=each) for each in (False, True))
    np.testing.assert_allclose(lazy.upper, eager.upper)
