"""The figures of a summary, each against a value that is worked out here."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from scipy import optimize
from scipy.spatial.distance import cdist

import stpde_engine as stpde
from stpde_engine.mesh.build import build_mesh
from stpde_engine.models.additive import fit as fitting
from stpde_engine.models.additive.estimation.search import estimate_parameters
from stpde_engine.models.additive.refinement import with_variances_of_fit
from stpde_engine.options.meshing import MeshOptions

from .networks import PLAIN, SIDE, fit_with, logarithms, network
from .oracle import Oracle

ROWS = network(np.random.default_rng(1), 12, np.arange(10), missing=0.2)
FIELD = {"noise": 0.3, "field": 1.3, "field.range": 0.5, "field.memory": 2.5, "collar": 0.2}


@pytest.mark.parametrize(
    ("values", "columns", "parameters"),
    [({"noise": 0.3, "level": 0.6}, [], 3), (FIELD, ["w"], 7)],
)
def test_aic_charges_for_each_parameter_and_coefficient(values, columns, parameters):
    model = fit_with(logarithms(values), ROWS, covariates=columns, mesh_size=200)[0]
    oracle = Oracle(model.field.mesh.nodes, model.field.mesh.triangles, logarithms(values))
    log_likelihood = oracle.krige(ROWS, ROWS[:1], columns)[2]
    assert model.summary["aic"] == pytest.approx(2 * parameters - 2 * log_likelihood, abs=0.1)


def test_the_degrees_of_freedom_are_the_trace_of_the_hat_matrix():
    model = fit_with(logarithms(FIELD), ROWS, covariates=["w"], mesh_size=200)[0]
    oracle = Oracle(model.field.mesh.nodes, model.field.mesh.triangles, logarithms(FIELD))
    mean, variance, _ = oracle.krige(ROWS, ROWS, ["w"])
    trace, rows = variance.sum() / FIELD["noise"], len(ROWS)
    assert model.summary["edf"] == pytest.approx(trace, abs=0.1)
    gcv = rows * np.sum((ROWS.z - mean) ** 2) / (rows - trace) ** 2
    assert model.summary["gcv"] == pytest.approx(gcv, rel=0.01)


def test_the_noise_allows_for_what_the_fit_has_used_up():
    """A balanced layout of levels, in which REML is the analysis of variance within the sites."""
    rng = np.random.default_rng(2)
    rows = network(rng, 10, np.arange(3))
    rows["z"] += rng.normal(0, 10, 10)[rows.site]
    model = stpde.fit(rows, terms="level", mesh_size=300, **PLAIN)
    within = np.sum((rows.z - rows.groupby("site").z.transform("mean")) ** 2) / (30 - 10)
    assert model.summary["terms"]["noise"]["sd"] ** 2 == pytest.approx(within, rel=0.08)


@pytest.mark.parametrize("bearing", [30, 120])
def test_the_stretch_is_a_bearing_clockwise_from_north(bearing):
    rng = np.random.default_rng(bearing)
    rows = network(rng, 70, np.arange(6))
    east, north = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    xy = rows[rows.t == 0][["x", "y"]].to_numpy()
    scaled = np.c_[xy @ [east, north] / 900, xy @ [north, -east] / 200]
    lag = cdist(scaled, scaled)
    fields = np.linalg.cholesky((1 + lag) * np.exp(-lag)) @ rng.normal(size=(70, 6))
    rows["z"] = fields.ravel() + 0.05 * rows.z
    stretch = stpde.fit(rows, mesh_size=120, **PLAIN).summary["stretch"]
    assert stretch["angle"] == pytest.approx(bearing, abs=12) and stretch["ratio"] > 2


def test_after_a_finer_mesh_each_variance_is_of_its_own_degrees_of_freedom():
    values, seen = logarithms(FIELD), []

    def recorded(*given):
        seen.append(with_variances_of_fit(*given))
        return seen[-1]

    def small_mesh(outline, support, _, reporter, nodes):
        return build_mesh(outline, support, MeshOptions(mesh_size=150), reporter)

    changes = {"nodes_wanted": lambda *_: 1, "with_variances_of_fit": recorded}
    with patch.multiple(fitting, build_mesh=small_mesh, **changes):
        model = fit_with(values, ROWS, solver="mesh")[0]
    oracle = Oracle(model.field.mesh.nodes, model.field.mesh.triangles, values)
    mean, variance, _ = oracle.krige(ROWS, ROWS, [])
    used = variance.sum() / FIELD["noise"]
    assert len(seen) == 1 and used > len(ROWS) / 3
    noise = np.sum((ROWS.z - mean) ** 2) / (len(ROWS) - used)
    assert model.summary["terms"]["noise"]["sd"] ** 2 == pytest.approx(noise, rel=0.1)
    of_field = np.linalg.solve(oracle.among(ROWS) + 1e6, ROWS.z) @ mean / used
    assert abs(np.log(of_field)) > 0.15  # or no change at all would pass
    assert np.exp(seen[0].values["field"]) == pytest.approx(FIELD["field"] * of_field, rel=0.1)


def greatest_likelihood(values, parts):
    """Restricted, up to a constant, over the variances of these covariances."""

    def deviance(logs):
        among = np.tensordot(np.exp(logs), parts, 1)
        of_ones, of_values = np.linalg.solve(among, np.c_[np.ones(len(values)), values]).T
        squares = values @ of_values - of_values.sum() ** 2 / of_ones.sum()
        return np.linalg.slogdet(among)[1] + np.log(of_ones.sum()) + squares

    bounds = [(-12, 5)] * len(parts)
    return -optimize.minimize(deviance, np.zeros(len(parts)), bounds=bounds).fun / 2


@pytest.mark.parametrize(("share", "kept"), [(0.7, False), (1.4, True)])
def test_a_tilt_must_gain_half_the_logarithm_of_the_rows(share, kept):
    """Schwarz's criterion. Akaike's would keep both tilts, and twice the penalty neither."""
    rng = np.random.default_rng(3)
    rows = network(rng, 40, np.arange(3))
    rows["z"] += rng.normal(size=40)[rows.site]
    plane = np.c_[np.ones(len(rows)), rows.x, rows.y]
    rows["z"] -= plane @ np.linalg.lstsq(plane, rows.z)[0]
    mesh = fit_with({"noise": 0.0, "level": 0.0}, rows, mesh_size=300)[0].field.mesh
    oracles = (Oracle(mesh.nodes, mesh.triangles, {name: 0}) for name in ("noise", "level", "tilt"))
    parts = [oracle.among(rows) for oracle in oracles]

    def tilted(slope):
        return (rows.z + slope * rows.x / SIDE).to_numpy()

    def surplus(slope):
        with_it, without = (greatest_likelihood(tilted(slope), parts[:n]) for n in (3, 2))
        return with_it - without - share * np.log(len(rows)) / 2

    def of_levels_and_tilt(given, model, _, reporter, *_more):
        values = {name: model.values[name] for name in ("noise", "level", "tilt")}
        terms = tuple(term for term in model.terms if term.name == "level")
        model = replace(model, terms=terms, values=values)
        return estimate_parameters(given, model, ["level"], reporter)

    rows["z"] = tilted(optimize.brentq(surplus, 0, 8, xtol=0.02))
    with patch.object(fitting, "estimate_parameters", of_levels_and_tilt):
        assert ("tilt" in stpde.fit(rows, mesh_size=300, **PLAIN).summary["terms"]) == kept


def test_the_summary_counts_knots_only_where_there_is_time():
    assert fit_with(logarithms(FIELD), ROWS)[0].summary["knots"] == 10
    once = stpde.fit(ROWS[ROWS.t == 0], **PLAIN | {"time": None}, title="Ozone", units="ppb")
    assert [once.summary[name] for name in ("knots", "title", "units")] == [None, "Ozone", "ppb"]


def test_values_far_from_zero_give_the_same_map_moved():
    """As pressures in pascals are, or heights above the sea."""
    rows = ROWS.assign(z=0.3 * ROWS.z + np.sin(ROWS.x / 300 + ROWS.t / 3))
    near, far = (stpde.fit(rows.assign(z=rows.z + c), **PLAIN).predict(rows) for c in (0, 1e5))
    assert (far.estimate - 1e5).to_numpy() == pytest.approx(near.estimate, abs=1e-3)
    assert far.std_error.to_numpy() == pytest.approx(near.std_error, rel=1e-2)


def test_the_mesh_solver_gives_the_dense_likelihood_of_one_map():
    rows = network(np.random.default_rng(1), 40, [0])
    values = logarithms({"noise": 0.3, "map": 1.3, "map.range": 0.5, "collar": 0.2})
    model = fit_with(values, rows, mesh_size=200, solver="mesh", time=None)[0]
    oracle = Oracle(model.field.mesh.nodes, model.field.mesh.triangles, values)
    wanted = oracle.krige(rows, rows[:1], [])[2]
    assert model.summary["log_likelihood"] == pytest.approx(wanted, abs=0.05)
