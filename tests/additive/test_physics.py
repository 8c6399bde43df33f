"""Boundary conditions, flow and reaction in the default model."""

import json
import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import stpde_engine as stpde
from stpde_engine.commands import job
from stpde_engine.core.errors import InputError
from stpde_engine.core.observations import Support
from stpde_engine.core.region import Physics
from stpde_engine.core.reporter import Reporter
from stpde_engine.fem.envelope import envelopes
from stpde_engine.models.additive import fit as fitting
from stpde_engine.models.additive.prediction.widening import Widening
from stpde_engine.models.choice import fit_smooth_field
from stpde_engine.options.smoothing import SmoothingOptions
from stpde_engine.options.terms import TermOptions
from tests.additive.oracle import Oracle
from tests.published.fixtures import grid_mesh, observed, region_of
from tests.published.test_physics import FIXED, MANUFACTURED

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SQUARE = shapely.box(0, 0, 1000, 1000)
FIT = {"value": "z", "crs": "local", "domain": SQUARE, "mesh_size": 110}


def stations(count, times, seed=0):
    random = np.random.default_rng(seed)
    rows = pd.DataFrame(random.uniform(20, 980, (count, 2)), columns=["x", "y"])
    rows = rows.assign(site=range(count), own=random.normal(size=count))
    rows = rows.merge(pd.DataFrame({"t": np.arange(float(times))}), how="cross")
    return rows.assign(noise=random.normal(size=len(rows)))


def predict(field, support):
    return field.predict(support, np.zeros((len(support), 0)))


def dome(rows):
    return np.sin(np.pi * rows.x / 1000) * np.sin(np.pi * rows.y / 1000)


def weather(rows):
    return 3 + np.sin(rows.t / 2) + np.sin(rows.x / 200 + rows.t) + 0.5 * rows.own


@pytest.mark.parametrize("name", MANUFACTURED)
def test_far_from_the_data_the_field_is_the_solution_of_the_pde(name):
    boundaries, physics, solution = MANUFACTURED[name]
    random, mesh = np.random.default_rng(0), grid_mesh(16, 1000, 1000)
    xy = random.uniform([100, 0], [400, 1000], (30, 2))
    rows = observed(
        Support(xy, np.zeros(30)), solution(xy[:, 0] / 1000) + random.normal(0, 0.002, 30)
    )
    recipe = (
        region_of(mesh, boundaries, physics),
        mesh,
        "gaussian",
        TermOptions(),
        SmoothingOptions(),
    )
    field = fit_smooth_field(rows, *recipe, Reporter())
    probes = Support(1000 * random.random((50, 2)), np.zeros(50))
    assert "terms" in field.summary()
    assert predict(field, probes).mean == pytest.approx(solution(probes.xy[:, 0] / 1000), abs=0.02)


def test_a_flow_too_strong_for_the_triangles_leaves_no_ripples():
    mesh = grid_mesh(16, 1000, 1000)
    region = region_of(mesh, FIXED, Physics(flow_x=0.2))
    lift = envelopes(mesh, region, None)[0][0].lift
    assert lift.min() >= 1 and lift.max() <= 3
    x, y = mesh.nodes.T
    clear = np.hypot(1000 - x, np.minimum(y, 1000 - y)) > 150  # of the corners that the flow meets
    assert lift[clear] == pytest.approx(1 + 2 * np.exp(0.2 * (x[clear] - 1000)), abs=0.02)


@pytest.mark.parametrize("kind", ["flux", "mixed"])
def test_a_flux_holds_whatever_the_data_add(kind):
    rows = stations(60, 1)
    rows["z"] = 2 + np.sin(rows.y / 150) + rows.x / 500 + 0.02 * rows.noise
    east = gpd.GeoDataFrame(geometry=[shapely.LineString([(1000, 0), (1000, 1000)])])
    given = {"boundary": east, "boundary_type": kind, "boundary_value": 0.003}
    given |= {"boundary_value": 6, "boundary_exchange": 0.002} if kind == "mixed" else {}
    model = stpde.fit(rows, **FIT | given | {"mesh_size": 30})
    y = np.linspace(100, 900, 9)
    inner, shore = (model.predict(pd.DataFrame({"x": x, "y": y})).estimate for x in (990, 1000))
    wanted = 0.002 * (6 - shore) if kind == "mixed" else 0.003
    assert np.mean(np.abs((shore - inner) / 10 / wanted - 1)) < 0.15


class Held(Oracle):
    """Every term times the envelope."""

    def covariance(self, first, second):
        return np.outer(first.share, second.share) * super().covariance(first, second)


def test_a_fixed_value_holds_every_term_as_in_the_dense_formula(tmp_path):
    rows = stations(25, 8)
    rows["z"] = 5 + dome(rows) * weather(rows) + 0.1 * rows.noise
    terms = "field,curve,level"
    stpde.fit(rows, time="t", boundary_value=5, terms=terms, **FIT).save(tmp_path / "model.nc")
    model = stpde.load(tmp_path / "model.nc")
    field, envelope = replace(model.field.free, widening=Widening.none()), model.field.envelope
    model = replace(model, field=replace(model.field, free=field))
    oracle = Held(field.mesh.nodes, field.mesh.triangles, field.model.values)
    nodes = pd.DataFrame(field.mesh.nodes, columns=["x", "y"]).assign(site=-1, t=3.0)
    targets = pd.concat([nodes, rows[::8].assign(t=9.0), rows[::5]], ignore_index=True)
    rows, targets = (
        r.assign(share=oracle.weights(r[["x", "y"]]) @ envelope.share) for r in (rows, targets)
    )
    wide = 1e5
    among = oracle.among(rows) + wide * np.outer(rows.share, rows.share)
    towards = oracle.covariance(rows, targets) + wide * np.outer(rows.share, targets.share)
    prior = oracle.covariance(targets, targets).diagonal() + wide * targets.share**2
    gain = np.linalg.solve(among, towards)
    found = model.predict(targets[["x", "y", "t"]])
    assert found.estimate.to_numpy() == pytest.approx(5 + (rows.z - 5) @ gain, abs=2e-3)
    error = np.sqrt(prior - np.sum(gain * towards, axis=0))
    assert found.std_error.to_numpy() == pytest.approx(error, rel=0.02, abs=1e-4)
    shore = found[(targets.x == 0) | (targets.y == 1000)]
    assert len(shore) and shore.estimate.to_numpy() == pytest.approx(5, abs=1e-4)


class Carried(Oracle):
    """With a flow to the east, and a reaction that is the least plus what rises to the north."""

    def matern(self, name):
        size, length = len(self.nodes), np.sqrt(self.areas.sum())
        mass, operator = np.zeros(size), np.zeros((size, size))
        for corners, frame, area in zip(self.triangles, self.frames, self.areas, strict=True):
            slopes, peclet = frame[:2], 0.01 / np.abs(frame[0]).sum()
            tensor = np.diag([peclet / np.tanh(peclet), 1])
            mass[corners] += area / 3 / length**2
            operator[np.ix_(corners, corners)] += area * (
                slopes.T @ tensor @ slopes + 0.01 * slopes[0] / 3
            )
        kappa_squared = 8 / np.exp(self.values[f"{name}.range"]) ** 2
        green = np.linalg.inv(
            np.diag((kappa_squared + 20 * self.nodes[:, 1] / 1000) * mass) + operator
        )
        return self.intensity * (green * mass) @ green.T


@pytest.mark.parametrize(("solver", "refined"), [("sites", False), ("mesh", False), ("mesh", True)])
def test_flow_and_reaction_join_the_operator(solver, refined, monkeypatch):
    rows, mesh = stations(25, 5), grid_mesh(8, 1000, 1000)
    first = replace(grid_mesh(6, 1000, 1000), automatic=True) if refined else mesh
    monkeypatch.setattr(fitting, "nodes_wanted", lambda *_: len(mesh.nodes))
    monkeypatch.setattr(fitting, "build_mesh", lambda *_: mesh)
    rows["z"] = weather(rows) + 0.1 * rows.noise
    physics = Physics(flow_x=0.01, reaction=lambda xy: 1e-6 + 2e-8 * xy[:, 1], sealed=True)
    given = observed(Support(rows[["x", "y"]].to_numpy(), rows.t.to_numpy()), rows.z.to_numpy())
    options = TermOptions(("field", "level")), SmoothingOptions(solver=solver)
    field = fit_smooth_field(
        given, region_of(mesh, (), physics), first, "gaussian", *options, Reporter()
    )
    field = replace(type(field).from_dataset(field.to_dataset()), widening=Widening.none())
    values, geometry = field.model.values, field.model.geometry
    assert np.exp(values["field.range"]) <= np.sqrt(8) + 1e-9  # which the least reaction allows
    oracle = Carried(mesh.nodes, mesh.triangles, values)
    oracle.intensity = geometry.operator(values, np.exp(values["field.range"]))[1].sum()
    targets = pd.DataFrame(mesh.nodes, columns=["x", "y"]).assign(site=-1, t=2.0)
    mean, variance, _ = oracle.krige(rows, targets, [])
    found = predict(field, Support(mesh.nodes, targets.t.to_numpy()))
    assert found.mean == pytest.approx(mean, abs=2e-3)
    assert found.variance == pytest.approx(variance, rel=0.01 if solver == "sites" else 0.25)


def test_counts_meet_a_fixed_rate_and_follow_the_data_within():
    rows = stations(80, 3)
    rate = np.exp(np.log(0.5) + 4 * dome(rows))
    rows["z"] = np.random.default_rng(0).poisson(rate)
    model = stpde.fit(rows, time="t", family="poisson", boundary_value=np.log(0.5), **FIT)
    assert np.sqrt(np.mean(np.log(model.fitted.fitted / rate) ** 2)) < 0.2
    shore = model.predict(pd.DataFrame({"x": [0.0], "y": 400.0, "t": 1.0})).iloc[0]
    assert (shore.lower, shore.upper, shore.pred_lower) == pytest.approx((0.5, 0.5, 0), abs=0.01)


def test_the_data_choose_how_soon_the_terms_fade():
    rows = stations(120, 1)
    inward = np.minimum(rows[["x", "y"]], 1000 - rows[["x", "y"]]).min(axis=1)
    wide, narrow = (
        stpde.fit(
            rows.assign(z=10 * shape + 0.2 * rows.noise),
            boundary_value=0,
            **FIT | {"mesh_size": 50},
        )
        for shape in (dome(rows), 1 - np.exp(-inward / 40))
    )
    assert wide.summary["boundary_width"] is None
    assert 15 < (width := narrow.summary["boundary_width"]) < 100
    reach = float(re.search(r"within about (\d+) m", " ".join(narrow.notes))[1])
    assert 1 - np.exp(-reach / width) == pytest.approx(0.86, abs=0.02)  # of the terms' full size


def test_totals_add_up_beside_a_fixed_value():
    def squares(count):
        corners = np.indices((count, count)).reshape(2, -1) * 1000 / count
        return gpd.GeoDataFrame(geometry=shapely.box(*corners, *(corners + 1000 / count)))

    areas = squares(4)
    areas["z"] = 100 * dome(areas.centroid) + np.random.default_rng(0).normal(0, 3, 16)
    given = {"value": "z", "crs": "local", "mesh_size": 110, "area_value": "integral"}
    model = stpde.fit(areas, boundary_value=0, **given)
    parts = model.predict(squares(8), crs="local").estimate.to_numpy().reshape(4, 2, 4, 2)
    assert parts.sum(axis=(1, 3)).ravel() == pytest.approx(model.fitted.fitted.to_numpy(), rel=1e-3)
    with pytest.raises(InputError, match="cannot go with totals"):
        stpde.fit(areas.assign(z=areas.z.abs()), boundary_value=0, family="gamma", **given)


def test_skewed_values_keep_their_boundary_in_their_own_units():
    rows = stations(30, 12)
    rows["z"] = 2 + dome(rows) * np.exp(weather(rows) + 0.3 * rows.noise)
    model = stpde.fit(rows, time="t", boundary_value=2, **FIT)
    shore = model.predict(pd.DataFrame({"x": [0.0], "y": 400.0, "t": 1.0}))
    assert shore.estimate[0] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(
    "options, published",
    [
        ({"boundary_value": 0}, True),
        ({"flow_x": 0.1}, True),
        ({"area_value": "integral"}, True),
        ({"boundary_value": 0, "boundary_type": "none", "reaction": 0}, False),
    ],
)
def test_a_job_of_format_2_keeps_the_model_that_it_had(tmp_path, monkeypatch, options, published):
    options = options | {"observations": "rows.csv", "value": "z", "out": "out"}
    for version in (2, 3):
        document = {"format": version, "command": "fit", "options": options}
        (tmp_path / "job.json").write_text(json.dumps(document))
        terms = job.read_job(tmp_path / "job.json")[TermOptions].terms
        assert terms == (("published",) if published and version == 2 else ("auto",))
