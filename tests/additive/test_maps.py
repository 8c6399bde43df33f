"""What the default model's maps must respect: walls, fine patterns and the districts' own rates."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import MultiPolygon, box

import stpde_engine as stpde
from stpde_engine.core.observations import Support
from stpde_engine.core.reporter import Reporter
from stpde_engine.mesh.build import build_mesh
from stpde_engine.models.additive.refinement import meshes_to_try
from stpde_engine.options.meshing import MeshOptions
from tests.shared_data import real_data

from .networks import PLAIN, SIDE, SQUARE, network, transects


@pytest.mark.parametrize("solver", ["sites", "mesh"])
def test_nothing_leaks_through_a_narrow_wall(solver):
    def truth(rows):
        return np.sign(rows.x - SIDE / 2) * np.minimum(1.2 * (1 - rows.y / SIDE), 1) * (4 + rows.t)

    rng, wall = np.random.default_rng(0), box(499, -1, 501, 0.85 * SIDE)
    rows = network(rng, 120, np.arange(4)).query("abs(x - 500) > 1")
    rows = rows.assign(z=truth(rows) + 0.2 * rows.z)
    model = stpde.fit(rows, **PLAIN | {"domain": SQUARE - wall, "solver": solver})
    beside = pd.DataFrame({"x": [497, 503] * 2, "y": [200, 200, 500, 500], "t": 2})
    assert model.predict(beside).estimate.to_numpy() == pytest.approx(truth(beside), rel=0.15)


def test_a_pattern_in_one_direction_is_mapped_and_not_left_to_the_sites_levels():
    def truth(rows):
        return 3 * rows.t - 5 * np.cos(np.pi * rows.y / SIDE)

    x, y, t = np.meshgrid(*[SIDE * np.array([0.05, 0.27, 0.5, 0.73, 0.95])] * 2, np.arange(5))
    rows = pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "t": t.ravel()})
    rows["z"] = truth(rows) + np.random.default_rng(0).normal(0, 0.035, len(rows))
    between = pd.DataFrame({"x": 400, "y": np.linspace(100, 900, 9), "t": 0})
    found = stpde.fit(rows, **PLAIN, mesh_size=140).predict(between)
    assert found.estimate.to_numpy() == pytest.approx(truth(between), abs=0.15)


def test_dense_data_with_a_fine_pattern_get_a_finer_mesh():
    rows = network(np.random.default_rng(0), 60_000, [0])
    truth = np.sin(rows.x / 8) * np.sin(rows.y / 8)
    model = stpde.fit(rows.assign(z=truth + 0.2 * rows.z), **PLAIN | {"time": None})
    error = model.predict(rows[:500]).estimate - truth[:500]
    assert model.summary["mesh_nodes"] > 12_000 and np.sqrt(np.mean(error**2)) < 0.15


def test_close_samples_along_a_transect_in_a_bay_are_followed_nearly_as_by_the_true_model():
    rows = transects(np.random.default_rng(0), [200, 600], reach=15)
    model = stpde.fit(rows, **PLAIN | {"time": None, "domain": SQUARE - box(380, -1, 420, 500)})
    assert np.std(model.fitted.fitted - rows.truth) < 1.15 * np.std(rows.best - rows.truth)


def test_data_without_noise_have_no_more_degrees_of_freedom_than_rows():
    rows = network(np.random.default_rng(0), 20, np.arange(6))
    rows["z"] = np.sin(rows.x / 200 + rows.t) + rows.y / 500
    assert 20 < stpde.fit(rows, **PLAIN).summary["edf"] < len(rows) + 0.01


def test_the_map_of_glasgow_agrees_with_its_zones():
    folder = real_data("glasgow_respiratory")
    rows, zones = pd.read_csv(folder / "observations.csv"), gpd.read_file(folder / "areas.gpkg")
    options = {"value": "observed", "time": "year", "exposure": "expected", "family": "poisson"}
    model = stpde.fit(rows, areas=zones, id="id", **options)
    maps = model.grid(cell_size=50, times=[2009]).isel(time=0)
    highest = (rows.observed / rows.expected).max()
    assert maps.estimate.max() < 1.5 * highest and maps.upper.max() < 5 * highest

    cells = maps.estimate.to_series().dropna().reset_index()
    cells = gpd.GeoDataFrame(cells, geometry=gpd.points_from_xy(cells.x, cells.y), crs=zones.crs)
    means = cells.sjoin(zones).groupby("id").estimate.mean()
    predicted = model.predict(rows.query("year == 2009").assign(expected=1)).set_index("id")
    assert (means / predicted.estimate).between(0.97, 1.03).mean() >= 0.99


def test_the_years_of_the_cod_survey_differ():
    folder = real_data("pcod")
    rows = pd.read_csv(folder / "observations.csv")
    options = {"value": "present", "time": "year", "family": "binomial", "crs": "EPSG:32609"}
    with pytest.warns(UserWarning, match="outside"):
        model = stpde.fit(rows, domain=folder / "domain.gpkg", **options)
    maps = model.grid(cell_size=4000)
    mapped, seen = maps.estimate.mean(["x", "y"]), rows.groupby("year").present.mean()
    assert np.corrcoef(mapped, seen)[0, 1] > 0.8 and np.std(mapped) > 0.5 * np.std(seen)
    assert maps.std_error.max() < 0.5
    assert not any("only noise" in note for note in model.notes)


@pytest.mark.parametrize(("sites", "tries"), [(6000, 2), (100, 1)])
def test_a_coarser_mesh_is_tried_first_only_for_rows_at_places_of_their_own(sites, tries):
    rng, outline = np.random.default_rng(0), MultiPolygon([SQUARE])
    xy = np.tile(rng.uniform(0, SIDE, (sites, 2)), (6000 // sites, 1))
    support = Support(xy, rng.uniform(0, 100, 6000))
    mesh = build_mesh(outline, support, MeshOptions(), Reporter(), 1500)
    sizes = [len(each.nodes) for each in meshes_to_try(mesh, outline, support)]
    assert len(sizes) == tries and sizes == sorted(sizes) and sizes[-1] == len(mesh.nodes)
