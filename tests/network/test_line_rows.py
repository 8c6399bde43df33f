"""Rows that are means along lines, in the plane and on a network."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import stpde_engine as stpde

from ..additive.networks import SIDE, SQUARE, fit_with, logarithms
from ..additive.oracle import Oracle
from .rivers import CRS, layer

VALUES = logarithms({"field": 1.0, "field.range": 0.5, "field.memory": 2, "collar": 0.1})
VALUES |= logarithms({"level": 0.2, "noise": 0.05})
PLAIN = {"value": "z", "crs": "local", "domain": SQUARE}


def tows(rng, count):
    return shapely.linestrings(
        rng.uniform(0, SIDE, (count, 3, 2)) / 2 + rng.uniform(0, SIDE / 2, (count, 1, 2))
    )


def along(shapes, count=400):
    """Points (shapes, count, 2) that are evenly spread along each."""
    shares = (np.arange(count) + 0.5) / count
    points = [
        [s] * count if s.length == 0 else shapely.line_interpolate_point(s, shares, normalized=True)
        for s in shapes
    ]
    return shapely.get_coordinates(points).reshape(len(shapes), count, 2)


@pytest.mark.parametrize("solver", ["sites", "mesh"])
def test_lines_and_points_give_dense_kriging(solver, tmp_path):
    rng = np.random.default_rng(0)
    cross = shapely.linestrings([[(300, 500), (700, 500)], [(500, 300), (500, 700)]])
    shapes = np.r_[cross, tows(rng, 10), shapely.points(rng.uniform(0, SIDE, (4, 2))), tows(rng, 4)]
    site, t = np.indices((len(shapes), 3)).reshape(2, -1)
    table = gpd.GeoDataFrame({"t": t, "z": rng.normal(size=len(t))}, geometry=shapes[site])
    seen = site < 16
    model = fit_with(VALUES, table[seen], mesh_size=150, solver=solver)[0]
    model.save(tmp_path / "model.nc")

    mesh = model.field.mesh
    oracle = Oracle(mesh.nodes, mesh.triangles, VALUES)
    read = np.array([oracle.weights(xy).mean(axis=0) for xy in along(shapes)])[site]
    among = read @ oracle.matern("field") @ read.T * np.exp(-abs(t[:, None] - t) / 2)
    among += 0.2 * (site[:, None] == site) + 1e3
    weights = among[:, seen] @ np.linalg.inv(among[seen][:, seen] + 0.05 * np.eye(seen.sum()))
    found = stpde.load(tmp_path / "model.nc").predict(table.set_geometry(table.reverse()))
    assert found.estimate.to_numpy() == pytest.approx(weights @ table.z[seen], abs=5e-3)
    exact = np.sqrt((among - weights @ among[seen]).diagonal())
    assert found.std_error.to_numpy() == pytest.approx(
        exact, rel=0.08 if solver == "mesh" else 5e-3
    )


def truth(xy):
    return np.sin(xy[..., 0] / 120) * np.cos(xy[..., 1] / 150)


@pytest.mark.parametrize("terms", ["auto", "published"])
def test_tows_map_better_than_their_centres(terms):
    rng = np.random.default_rng(1)
    shapes, xy = tows(rng, 150), rng.uniform(150, 850, (200, 2))
    rows = gpd.GeoDataFrame(
        {"z": truth(along(shapes)).mean(axis=1) + rng.normal(0, 0.02, 150)}, geometry=shapes
    )
    errors = [
        stpde.fit(each, terms=terms, mesh_size=60, **PLAIN)
        .predict(gpd.GeoDataFrame(geometry=shapely.points(xy)))
        .estimate
        - truth(xy)
        for each in (rows, rows.set_geometry(rows.centroid))
    ]
    assert errors[0].std() < 0.3 * errors[1].std()


def test_road_links_that_are_joined_by_id(tmp_path):
    rng, cuts = np.random.default_rng(2), np.linspace(0, 30_000, 31)
    road = layer(
        shapely.linestrings(np.stack([np.c_[c, 0 * c] for c in (cuts[:-1], cuts[1:])], 1)),
        id=range(30),
    )
    aside = layer([shapely.LineString([(0, 0), (500, 0), (500, 500)])], id=[30])
    link, t = np.indices((30, 3)).reshape(2, -1)
    means = -np.diff(np.cos(cuts / 1500)) * 1.5
    rows = pd.DataFrame({"id": link, "t": t, "z": means[link] + rng.normal(0, 0.005, 90)})
    rows = pd.concat([rows[rows.id != 12], rows[:1].assign(id=30)])
    options = {"stations": pd.concat([road, aside]), "id": "id", "network": road}
    model = stpde.fit(rows, value="z", time="t", **options)
    assert model.summary["dropped"] == {"the place is not on the network": 1}
    x = np.linspace(2000, 28_000, 40)
    at_points = model.predict(layer(shapely.points(x, 0), t=[1] * 40)).estimate.to_numpy()
    assert at_points == pytest.approx(np.sin(x / 1500), abs=0.025)
    model.save(tmp_path / "model.nc")
    stored = stpde.load(tmp_path / "model.nc")
    by_id = stored.predict(pd.DataFrame({"id": [12, 13], "t": 1})).estimate.to_numpy()
    assert by_id == pytest.approx(means[12:14], abs=0.02)
    places = stpde.summarise(stored, cell_size=100).places
    assert places.length.to_numpy() == pytest.approx(1000)
    assert places["mean"].to_numpy() == pytest.approx(means[places.id.astype(int)], abs=0.02)


def test_a_raster_is_averaged_along_a_line(tmp_path):
    rng, centres = np.random.default_rng(3), np.arange(5, 1000, 10)
    cells = truth(np.stack(np.meshgrid(centres, centres[::-1]), axis=-1))
    grid = rasterio.Affine(10, 0, 500_000, 0, -10, 5_001_000)
    about = {
        "width": 100,
        "height": 100,
        "count": 1,
        "dtype": "float64",
        "crs": CRS,
        "transform": grid,
    }
    with rasterio.open(tmp_path / "depth.tif", "w", **about) as file:
        file.write(cells, 1)
    shapes = tows(rng, 30)
    rows = layer(shapes, z=3 * truth(along(shapes)).mean(axis=1) + rng.normal(0, 0.01, 30))
    model = stpde.fit(rows, value="z", covariate_rasters=tmp_path / "depth.tif", mesh_size=200)
    assert model.summary["coefficients"]["depth"]["estimate"] == pytest.approx(3, abs=0.03)
    assert shapely.contains(model.outline, rows.geometry).all()


def test_lines_are_cut_to_the_region_and_kriging_refuses_them():
    rng = np.random.default_rng(4)
    leaving = shapely.linestrings([[(800, 500), (1800, 500)], [(2000, 0), (3000, 0)]])
    rows = gpd.GeoDataFrame({"z": rng.normal(size=10)}, geometry=np.r_[tows(rng, 8), leaving])
    summary = stpde.fit(rows, mesh_size=250, **PLAIN).summary
    assert summary["dropped"] == {"the place is outside the region": 1}
    assert any("1 row with over 10% of the line outside" in text for text in summary["warnings"])
    with pytest.raises(stpde.InputError, match="9 rows describe lines"):
        stpde.krige(rows, **PLAIN)


def test_events_cannot_be_lines(tmp_path):
    rows, areas = layer(tows(np.random.default_rng(5), 8)), layer([SQUARE], id=["all"])
    with pytest.raises(stpde.InputError, match="events cannot be lines"):
        stpde.run("aggregate", observations=rows, areas=areas, id="id", out=tmp_path / "n.csv")
    with pytest.raises(stpde.InputError, match="events must be points"):
        stpde.fit(rows, events=True)


def test_many_tows_at_their_own_times_are_still_lines():
    """So many points in open land would be read by a closed form, which takes no means."""
    rng = np.random.default_rng(7)
    shapes = tows(rng, 420)
    means = truth(along(shapes, 50)).mean(axis=1)
    columns = {"t": rng.random(420), "z": means + rng.normal(0, 0.02, 420)}
    model = stpde.fit(gpd.GeoDataFrame(columns, geometry=shapes), time="t", terms="field", **PLAIN)
    assert model.summary["solver"] == "dense"
    assert model.summary["terms"]["noise"]["sd"] == pytest.approx(0.02, rel=0.2)


def test_another_value_is_measured_along_the_same_lines():
    rng = np.random.default_rng(6)
    shapes = tows(rng, 60)
    means = truth(along(shapes)).mean(axis=1)
    noisy = {name: k * means + rng.normal(0, 0.01, 60) for name, k in (("z", 1), ("w", 3))}
    rows = gpd.GeoDataFrame(noisy, geometry=shapes)
    rows.loc[:29, "z"] = np.nan
    model = stpde.fit(rows, also_measured="w", mesh_size=100, **PLAIN)
    found = model.predict(rows[["geometry"]][:30]).estimate.to_numpy()
    assert found == pytest.approx(means[:30], abs=0.04)
