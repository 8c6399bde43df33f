"""Whole fits on networks: against dense kriging, and as users run them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import stpde_engine as stpde
from stpde_engine.fitted.decisions.monitoring import spread_over
from stpde_engine.linalg import tall

from ..additive.networks import fit_with
from ..shared_data import real_data
from .rivers import CRS, ORIGIN, River, layer

RIVER = River(4)
ON_RIVER = {"value": "z", "crs": CRS, "network": layer(RIVER.lines)}
VALUES = {"river map": 0.7, "river field": 1.0, "river field.memory": 2.0, "noise": 0.1}
VALUES |= {"river map.range": 2.0, "river field.range": 0.6, "level": 0.2}


def covariance(first, second, unit, values=VALUES):
    lags = np.abs(first.t.to_numpy()[:, None] - second.t.to_numpy())
    lasting, passing = (
        values[name] * RIVER.tail_up(first, second, unit * values[f"{name}.range"])
        for name in ("river map", "river field")
    )
    own = values["level"] * (first.to_sea.to_numpy()[:, None] == second.to_sea.to_numpy())
    return lasting + passing * np.exp(-lags / values["river field.memory"]) + own


def record(rng, sites, times):
    rows = RIVER.places(rng, sites).merge(pd.DataFrame({"t": np.arange(times * 1.0)}), how="cross")
    among = covariance(rows, rows, 1e4) + VALUES["noise"] * np.eye(len(rows))
    return rows.assign(z=10 + np.linalg.cholesky(among) @ rng.normal(size=len(rows)))


@pytest.mark.parametrize("solver", ["sites", "mesh", "dense", "in blocks"])
def test_every_solver_gives_dense_kriging(solver, monkeypatch):
    rng = np.random.default_rng(0)
    rows = record(rng, 14, 5).sample(frac=0.8, random_state=0)
    wanted = pd.concat([RIVER.places(rng, 8).assign(t=2.0), rows[:4]])
    options = {"solver": solver} if solver in ("sites", "mesh") else {}
    if solver == "dense":
        rows = rows.assign(t=rows.t + rng.uniform(0, 0.9, len(rows)))
    if solver == "in blocks":
        monkeypatch.setattr(tall, "_FROM", 0)
        monkeypatch.setattr(tall, "_BLOCK", 32)
    values = {name: np.log(value) for name, value in VALUES.items()}
    model = fit_with(values, rows, **ON_RIVER, domain=None, mesh_size=40, **options)[0]
    assert model.summary["solver"] == solver.replace("in blocks", "sites")

    unit = model.summary["terms"]["river field"]["range"] / VALUES["river field.range"]
    inverse = np.linalg.inv(covariance(rows, rows, unit) + VALUES["noise"] * np.eye(len(rows)))
    weights = covariance(wanted, rows, unit) @ inverse
    left, level = 1 - weights.sum(axis=1), inverse.sum(axis=0) @ rows.z / inverse.sum()
    variance = covariance(wanted, wanted, unit) - weights @ covariance(rows, wanted, unit)
    found = model.predict(wanted.drop(columns="z"))
    assert found.estimate.to_numpy() == pytest.approx(weights @ rows.z + left * level, abs=3e-3)
    exact = np.sqrt(variance.diagonal() + left**2 / inverse.sum())
    assert found.std_error.to_numpy() == pytest.approx(
        exact, rel=0.06 if solver == "mesh" else 5e-3
    )


def test_direction_is_kept_only_where_the_data_show_it():
    rng = np.random.default_rng(1)
    rows = record(rng, 60, 4)
    assert "river field" in stpde.fit(rows, time="t", **ON_RIVER).summary["terms"]
    both_ways = np.sin(rows.to_sea / 3000 + rows.t) + rng.normal(0, 0.1, len(rows))
    summary = stpde.fit(rows.assign(z=both_ways), time="t", **ON_RIVER).summary
    assert {"river field", "river map"} <= {*summary["dropped_terms"]}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """A river, and a separate creek with no station. One station is beside it, and one far off."""
    folder, rows = tmp_path_factory.mktemp("river"), record(np.random.default_rng(2), 25, 4)
    rows.loc[0:3, "x"] += 8
    rows.loc[4:7, "y"] -= 9000
    creek = shapely.LineString([(70, 0), (70, 600)])
    names = [f"reach {number}" for number in range(len(RIVER.lines) + 1)]
    layer([*RIVER.lines, creek], name=names).to_crs(4326).to_file(folder / "rivers.geojson")
    options = ON_RIVER | {"network": folder / "rivers.geojson", "cell_size": 30}
    return stpde.fit(rows, time="t", out=folder / "out", threshold=10, **options), folder / "out"


def test_rows_and_parts_that_are_off_are_named(result):
    summary = result[0].summary
    assert summary["dropped"] == {"the place is not on the network": 4}
    assert any("4 rows beside the network" in note for note in summary["notes"])
    assert any("1 separate part with no observations" in text for text in summary["warnings"])
    x, y = (ORIGIN + np.array([[1, 300], [45, 300]])).T
    found = result[0].predict(pd.DataFrame({"x": x, "y": y, "t": 0}))
    assert found.estimate.notna().tolist() == [True, False]


def test_the_layer_and_the_mesh_hold_what_a_stored_model_predicts(result):
    stored, pieces = stpde.load(result[1]), gpd.read_file(result[1] / "network.gpkg")
    assert sorted(pieces.map_time.unique()) == [0, 1, 2, 3]
    lengths = pieces[pieces.step == 0].dissolve("name").length
    assert lengths[[f"reach {n}" for n in range(15)]].to_numpy() == pytest.approx(
        RIVER.lengths, rel=1e-3
    )
    some = pieces.sample(50, random_state=0)
    middles = gpd.GeoDataFrame({"t": some.time}, geometry=some.interpolate(0.5, normalized=True))
    assert stored.predict(middles).estimate.to_numpy() == pytest.approx(some.estimate, abs=1e-4)

    with xr.open_dataset(result[1] / "mesh.nc") as mesh:
        assert mesh.mesh.topology_dimension == 1
        ends = np.c_[mesh.node_x, mesh.node_y][mesh[mesh.mesh.edge_node_connectivity]]
        assert shapely.length(shapely.linestrings(ends)).sum() == pytest.approx(
            RIVER.lengths.sum(), rel=1e-3
        )
        nodes = gpd.GeoDataFrame(
            geometry=gpd.points_from_xy(mesh.node_x, mesh.node_y), crs=pieces.crs
        )
        at_nodes = stored.predict(nodes.assign(t=3)).estimate.to_numpy()
        # At a station, a prediction has its level too.
        assert np.mean(abs(at_nodes - mesh.estimate[3]) < 1e-4) > 0.98
    assert "follow the water" in (result[1] / "report.html").read_text(encoding="utf-8")


def test_validation_beats_the_plane():
    rows = record(np.random.default_rng(3), 50, 3)
    along, plane = (
        stpde.validate(rows, time="t", **ON_RIVER | more).summary["ranking"]
        for more in ({}, {"network": None})
    )
    rmse = [next(e["rmse"] for e in each if e["name"] == "smoother") for each in (along, plane)]
    assert rmse[0] < 0.95 * rmse[1]


def test_a_barrier_parts_the_network():
    x = np.arange(50, 2000, 100.0)
    noise = np.random.default_rng(0).normal(0, 0.05, len(x))
    rows = pd.DataFrame({"x": x + ORIGIN[0], "y": ORIGIN[1], "z": 5.0 * (x > 1000) + noise})
    road, dam = (
        layer([shapely.LineString(c)]) for c in ([(0, 0), (2000, 0)], [(1000, -9), (1000, 9)])
    )
    model = stpde.fit(rows, value="z", crs=CRS, network=road, barriers=dam)
    found = model.predict(pd.DataFrame({"x": ORIGIN[0] + np.array([995, 1005]), "y": ORIGIN[1]}))
    assert found.estimate.to_numpy() == pytest.approx([0, 5], abs=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"terms": "published"}, "cannot go with --network"),
        ({"lambda_space": 1}, "--lambda-space belongs to the published model"),
        ({"anisotropy_ratio": 2}, "cannot go with --anisotropy-ratio"),
        ({"events": True, "value": None}, "cannot go with --events"),
        ({"mesh_size": 1e-3}, "mesh nodes"),
        ({"network": layer([shapely.box(0, 0, 9, 9)])}, "has no lines"),
        ({"network": layer(RIVER.lines).translate(1e5)}, "All observations are off the network"),
        (
            {"network": layer(RIVER.lines[:1]), "snap_distance": 1e4, "terms": "river"},
            "drawn downstream",
        ),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(stpde.InputError, match=message):
        stpde.fit(record(np.random.default_rng(0), 8, 1), **ON_RIVER | options)


def test_areas_are_refused(result):
    with pytest.raises(stpde.InputError, match="summarise --zones"):
        result[0].predict(layer([shapely.box(-99, 0, 99, 500)], t=[0]))


def test_the_middle_fork():
    """Fitted by likelihood elsewhere, the plane gives 0.77, no direction 0.74, and tail-up 0.49."""
    folder = real_data("middle_fork")
    rows = pd.read_csv(folder / "observations.csv")
    options = {"covariates": "elevation", "crs": "EPSG:32611", "network": folder / "streams.gpkg"}
    for _, hidden in rows.groupby("fold"):
        model = stpde.fit(rows.drop(hidden.index), value="temperature", **options)
        rows.loc[hidden.index, "estimate"] = model.predict(hidden).estimate
    assert np.sqrt(np.mean((rows.estimate - rows.temperature) ** 2)) < 0.56


def test_a_summary_weighs_zones_by_length(result, tmp_path):
    model, box = result[0], shapely.box(-5000, 1500, 200, 3400)
    zones = layer([box, shapely.box(9000, 0, 9500, 500)])
    found = stpde.summarise(model, zones=zones, threshold=10, cell_size=60, out=tmp_path)
    inside = shapely.intersection(shapely.multilinestrings(RIVER.lines), box)
    points = shapely.line_interpolate_point(inside, (np.arange(500) + 0.5) / 500, normalized=True)
    along = model.predict(layer(points, t=[0] * 500), threshold=10)
    zone, empty = found.zones.iloc[0], found.zones.iloc[1]
    assert zone["length"] == pytest.approx(inside.length / 1000, rel=1e-3)
    assert zone.estimate == pytest.approx(along.estimate.mean(), abs=0.01)
    assert zone.total == pytest.approx(zone.estimate * zone["length"])
    as_line = model.predict(layer([inside], t=[0])).iloc[0]
    own = model.summary["terms"].get("level", {"sd": 0})["sd"] ** 2
    assert zone.std_error == pytest.approx((as_line.std_error**2 - own) ** 0.5, rel=0.15)
    assert 0 < zone.length_above < zone["length"]
    assert np.isnan(empty.estimate)
    assert "Length (km)" in (tmp_path / "report.html").read_text(encoding="utf-8")

    means = gpd.read_file(tmp_path / "network.gpkg")
    maps = gpd.read_file(result[1] / "network.gpkg").groupby("reach").estimate.mean()
    assert means["mean"].to_numpy() == pytest.approx(maps[means.reach], abs=1e-4)


@pytest.mark.parametrize("unit", [1, 3.28])
def test_maps_take_covariates_from_the_lines_if_they_agree_with_the_rows(unit, tmp_path):
    rng = np.random.default_rng(4)
    width, shade = rng.uniform(1, 9, 15), np.array(["open", "wood", "wood"] * 5)
    truth = 2 * width - 3 * (shade == "wood")
    rows = RIVER.places(rng, 40).query("reach != 14")
    rows = rows.assign(width=width[rows.reach], shade=shade[rows.reach])
    rows["z"] = truth[rows.reach] + rng.normal(0, 0.01, len(rows))
    options = ON_RIVER | {"network": layer(RIVER.lines, Width=unit * width, shade=shade)}
    stpde.fit(rows, covariates="width,shade", **options).save(tmp_path / "model.nc")
    model = stpde.load(tmp_path / "model.nc")
    x, y = ((RIVER.tops + RIVER.mouths) / 2 + ORIGIN).T
    cells = model.grid(20).estimate.sel(x=xr.DataArray(x), y=xr.DataArray(y), method="nearest")
    if unit == 1:
        assert cells.to_numpy() == pytest.approx(truth, abs=0.05)
    assert model.held_covariates == (() if unit == 1 else ("width",))
    assert any("Check its units" in text for text in model.warnings) == (unit != 1)


def test_candidates_for_stations_are_spread_evenly_along_the_lines():
    rows = record(np.random.default_rng(0), 10, 2)
    model, _ = fit_with(
        {name: np.log(v) for name, v in VALUES.items()}, rows, **ON_RIVER, domain=None
    )
    points = shapely.points(spread_over(model, 300) - ORIGIN)
    reach = shapely.distance(points[:, None], RIVER.lines).argmin(axis=1)
    shares = RIVER.lengths / RIVER.lengths.sum()
    assert np.bincount(reach, minlength=len(shares)) == pytest.approx(300 * shares, abs=1)
