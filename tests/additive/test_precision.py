"""The site solver's economies: single precision, long steps, sampled columns and later maps."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

from stpde_engine.core.observations import Observations, Support
from stpde_engine.fem.knots import Knots
from stpde_engine.models.additive import posterior
from stpde_engine.models.additive.solvers.filter import kalman, solver
from stpde_engine.models.additive.solvers.filter.linear import Transition
from stpde_engine.models.additive.solvers.method import Method
from stpde_engine.models.additive.spaces.independent import Everywhere
from stpde_engine.models.additive.terms.passing import Passing

from .networks import fit_with, logarithms, network
from .oracle import Oracle

VALUES = {
    **{"field": 1.3, "field.range": 0.5, "field.memory": 2.5, "field.inertia": 0.6, "collar": 0.2},
    **{"map": 0.9, "map.range": 0.8, "level": 0.6, "drift": 0.5, "drift.memory": 3},
    **{"season (8) map": 0.5, "season (8) map.decay": 1.5, "season (8) level": 0.2},
}
OPTIONS = {"covariates": ["w"], "season": "8", "mesh_size": 200, "solver": "sites"}


def observed(part):
    support = Support(part[["x", "y"]].to_numpy(), part.t.to_numpy(float))
    return Observations(support, part.z.to_numpy(), part[["w"]].to_numpy(), ("w",))


def against_dense(rows, values, times):
    """The model, its errors in standard deviations, and its standard errors over the dense ones."""
    model, _ = fit_with(logarithms(values), rows, **OPTIONS)
    mesh = model.field.mesh
    nodes = pd.DataFrame(mesh.nodes[::3], columns=["x", "y"])
    places = pd.concat([rows.drop_duplicates("site"), nodes.assign(site=-1 - nodes.index, w=0.5)])
    targets = places.drop(columns="t").merge(pd.DataFrame({"t": times}), how="cross")
    oracle = Oracle(mesh.nodes, mesh.triangles, logarithms(values), 8, 4)
    mean, variance, _ = oracle.krige(rows, targets, ["w"])
    found, deviation = model.predict(targets), np.sqrt(variance)
    return model, (found.estimate - mean) / deviation, found.std_error / deviation


@pytest.mark.filterwarnings("ignore:.*outside the observed period")
@pytest.mark.parametrize(
    ("changes", "twins", "single"),
    [
        ({"noise": 0.3}, False, True),
        ({"noise": 0.3}, True, True),
        ({"noise": 1e-6}, False, False),
        ({"noise": 0.3, "field.range": 25}, False, False),  # whose level has a huge variance
        ({"noise": 0.3, "map": 100, "level": 100}, False, True),
    ],
)
def test_single_precision_is_used_only_where_it_gives_the_dense_answer(
    monkeypatch, changes, twins, single
):
    monkeypatch.setattr(solver, "_COSTLY", 0)
    rows = network(np.random.default_rng(1), 12, np.arange(17), missing=0.2)
    if twins:
        rows.loc[rows.site == 1, ["x", "y"]] = rows[["x", "y"]].iloc[0].to_numpy() + 0.05
    model, error, ratio = against_dense(rows, VALUES | changes, [-1, 0, 7, 16, 18])
    assert (model.field.conditions.solver.kalman.states.prior.dtype == np.float32) == single
    assert error.abs().max() < 0.01 and (ratio - 1).abs().max() < 0.01


@pytest.mark.parametrize(("cells", "steps"), [(1, 17), (24, 9), (60, 4), (1000, 2)])
@pytest.mark.parametrize("uneven", [0, 0.2])
def test_steps_of_any_length_give_the_dense_answer(monkeypatch, cells, steps, uneven):
    monkeypatch.setattr(kalman, "_CELLS", cells)
    times = np.arange(17) + uneven * (np.arange(17) % 3)
    rows = network(np.random.default_rng(1), 12, times, missing=0.3)
    model, error, ratio = against_dense(rows, VALUES | {"noise": 0.3}, times[::2])
    assert len(model.field.conditions.solver.kalman.steps) == steps
    assert error.abs().max() < 2e-3 and (ratio - 1).abs().max() < 2e-3


@pytest.mark.parametrize("costly", [0, np.inf])
@pytest.mark.parametrize("silent_until", [175, 479])
def test_a_steady_state_is_kept_until_the_reporting_sites_change(monkeypatch, costly, silent_until):
    monkeypatch.setattr(solver, "_COSTLY", costly)
    rows = network(np.random.default_rng(1), 3, np.arange(480), missing=0)
    rows = rows[(rows.site > 0) | ~rows.t.between(170, silent_until)]
    times = [0, 80, 165, 172, 180, 350, 479]
    model, error, ratio = against_dense(rows, VALUES | {"noise": 0.3}, times)
    steps = model.field.conditions.solver.kalman.steps
    assert len({id(step.gain) for step in steps}) < 0.7 * len(steps)
    assert error.abs().max() < 2e-3 and (ratio - 1).abs().max() < 2e-3


@pytest.mark.parametrize(("sites", "missing"), [(3, 0.02), (3, 0.4), (4, 0.4)])
def test_a_few_stations_with_gaps_keep_a_knot_at_each_of_their_times(sites, missing):
    rows = network(np.random.default_rng(0), sites, np.arange(60), missing=missing)
    model, _ = fit_with(logarithms({"noise": 0.3, "curve": 1, "curve.memory": 3}), rows)
    assert len(rows) < 3 * rows.t.nunique()
    assert model.field.predictor.knots.inner == pytest.approx(np.arange(np.ptp(rows.t) + 1))


def test_over_a_long_record_the_sampled_share_leaves_the_errors_within_a_few_per_cent():
    rows = network(np.random.default_rng(2), 26, np.arange(104), missing=0.55)
    model, error, ratio = against_dense(rows, VALUES | {"noise": 0.3}, [0, 50, 103])
    assert model.field.conditions.solver.lasting.size > solver._SAMPLES
    assert error.abs().max() < 0.01 and 1e-4 < (ratio - 1).abs().max() < 0.03


@pytest.mark.parametrize("method", ["sites", "mesh"])
def test_a_rough_fold_predicts_within_the_period_as_the_dense_model_does(method):
    rows = network(np.random.default_rng(3), 36, np.arange(22), missing=0.2)
    values = VALUES | {"noise": 0.3}
    model, _ = fit_with(logarithms(values), rows, **OPTIONS | {"solver": method})
    mesh, hidden = model.field.mesh, (rows.index % 20 == 0) | (rows.t == 21)
    train, test = rows[~hidden], rows[hidden]
    test = pd.concat([test, test.query("t < 21").eval("t = t + 0.5")])
    fold = model.field.refit(observed(train))
    found = fold.predict(observed(test).support, observed(test).covariates)
    oracle = Oracle(mesh.nodes, mesh.triangles, logarithms(values), 8, 4)
    mean, variance, _ = oracle.krige(train, test, ["w"])
    assert not fold.summary()
    assert np.abs((found.mean - mean) / np.sqrt(variance)).max() < 0.05
    assert np.sqrt(found.variance / variance).mean() == pytest.approx(1, abs=0.05)


def test_a_fold_gives_hidden_stations_the_errors_of_its_whole_map():
    rows = network(np.random.default_rng(3), 36, np.arange(22), missing=0.2)
    model, _ = fit_with(logarithms(VALUES | {"noise": 0.3}), rows, **OPTIONS)
    fold, hidden = model.field.refit(observed(rows[rows.site > 2])), observed(rows[rows.site <= 2])
    by_map = replace(fold, predictor=replace(fold.predictor, at_nodes=None))
    found, expected = (each.predict(hidden.support, hidden.covariates) for each in (fold, by_map))
    assert fold.predictor.at_nodes is not None
    assert found.variance == pytest.approx(expected.variance, rel=1e-5)


def test_the_maps_variances_are_worked_out_once_and_only_when_wanted(monkeypatch):
    calls, variances = [], solver.FilterSolver.variances
    monkeypatch.setattr(
        solver.FilterSolver, "variances", lambda *given: calls.append(1) or variances(*given)
    )
    rows = network(np.random.default_rng(1), 12, np.arange(17), missing=0.2)
    model, _ = fit_with(logarithms(VALUES | {"noise": 0.3}), rows, **OPTIONS)
    model.predict(rows)
    assert not calls
    copy, elsewhere = pickle.loads(pickle.dumps(model.field)), rows.assign(x=rows.x / 2)
    assert model.predict(elsewhere).std_error.gt(0).all() and len(calls) == 1
    assert np.array_equal(
        copy.predictor.maps().nodes.values, model.field.predictor.maps().nodes.values
    )


def test_a_factorisation_that_serves_again_gives_what_a_new_one_would(monkeypatch):
    random = np.random.default_rng(4)
    rows = network(random, 15, np.arange(20), missing=0.1)
    rows["z"] = random.poisson(40 * np.exp(0.3 * np.sin(rows.t / 2) + rows.x / 2000))
    values = {"curve": 0.05, "curve.memory": 4, "level": 0.03, "noise": 0.01}
    made, make, found = [], Method.solver, []
    monkeypatch.setattr(Method, "solver", lambda *given: made.append(1) or make(*given))
    for bias in (posterior._BIAS, 0):
        monkeypatch.setattr(posterior, "_BIAS", bias)
        model, _ = fit_with(logarithms(values), rows, family="poisson", mesh_size=200)
        found.append(model.predict(rows))
    again, anew = found
    assert len(made) == 1 + 2
    assert ((again.estimate - anew.estimate) / anew.std_error).abs().max() < 0.05
    assert again.std_error.to_numpy() == pytest.approx(anew.std_error.to_numpy(), rel=0.05)


@pytest.mark.parametrize("sites", [3, 90])
@pytest.mark.parametrize("orders", [(2, 2, 1), (1, 1, 1)])
def test_a_transition_is_the_kronecker_product_of_each_terms(sites, orders):
    random, sizes = np.random.default_rng(0), np.array([sites, 1, sites])
    blocks, ends = [random.normal(size=(n, n)) for n in orders], np.cumsum([0, *sizes * orders])
    whole = linalg.block_diag(*map(np.kron, blocks, map(np.eye, sizes)))
    spans = map(slice, ends, ends[1:])
    found = Transition(list(zip(spans, blocks, strict=True)), len(whole), np.dtype(float))
    columns = random.normal(size=whole.shape)
    for some in (columns, columns.T, columns[:, :1]):
        np.testing.assert_allclose(found.transposed @ some, whole.T @ some, atol=1e-12)
        np.testing.assert_allclose(found.overwriting(some.copy()), whole @ some, atol=1e-12)
    columns += columns.T
    np.testing.assert_allclose(found.sandwich(columns), whole @ columns @ whole.T, atol=1e-12)


@pytest.mark.parametrize("count", [2, 33, 150])
@pytest.mark.parametrize("inertia", [None, 0.1, 0.25, 0.2500001, 1.5])
def test_a_sum_that_a_state_carries_through_time_is_the_dense_product(count, inertia):
    random, term = np.random.default_rng(0), Passing("curve", "curve", Everywhere(), 2)
    values = logarithms({"curve.memory": 40} | ({"curve.inertia": inertia} if inertia else {}))
    knots, weights = Knots(random.uniform(0.2, 2, count).cumsum()), random.normal(size=(count, 3))
    among = term.transitions(values, np.abs(knots.all[:, None] - knots.inner))[..., 0, 0]
    np.testing.assert_allclose(term.correlate(values, knots, weights), among @ weights, atol=1e-7)


@pytest.mark.parametrize("own", [{}, {"level": 0.6}])
def test_the_mesh_solver_gives_the_dense_answer_from_the_gram_of_many_rows(own):
    table = network(np.random.default_rng(1), 20, np.arange(3))
    table = pd.concat([table.assign(z=table.z + turn / 9) for turn in range(12)])
    field = {"field": 1.3, "field.range": 0.9, "field.memory": 2, "collar": 0.2}
    values = logarithms({"noise": 2} | field | own)
    model, _ = fit_with(values, table, covariates=["w"], mesh_size=300, solver="mesh")
    mesh, wanted = model.field.mesh, table[:60]
    mean, variance, _ = Oracle(mesh.nodes, mesh.triangles, values).krige(table, wanted, ["w"])
    assert model.field.conditions.solver.equations._gram is not None
    assert np.abs((model.predict(wanted).estimate - mean) / np.sqrt(variance)).max() < 0.03


@pytest.mark.parametrize("noise", [0.3, 1e-3])
def test_in_single_precision_a_precise_row_is_left_out_as_in_the_dense_model(monkeypatch, noise):
    monkeypatch.setattr(solver, "_COSTLY", 0)
    rows = network(np.random.default_rng(1), 12, np.arange(17), missing=0.2)
    values = logarithms(VALUES | {"noise": noise})
    model, _ = fit_with(values, rows, **OPTIONS)
    mesh, fixed = model.field.mesh, np.c_[np.ones(len(rows)), rows.w]
    among = Oracle(mesh.nodes, mesh.triangles, values, 8, 4).among(rows) + 1e6 * fixed @ fixed.T
    precision = np.linalg.inv(among)
    errors = precision @ rows.z / precision.diagonal()
    assert model.field.conditions.solver.is_single
    assert (rows.z - model.fitted.held_out).to_numpy() == pytest.approx(errors, rel=0.01, abs=0.01)


@pytest.mark.parametrize("gaps", [0, 3])
def test_a_few_gaps_among_precise_rows_keep_their_errors_on_the_mesh(gaps):
    """Complete rows need only the modes, which would be blind to a gap's error."""
    table = network(np.random.default_rng(1), 15, np.arange(20))
    wanted = table.loc[[50, 130, 215]]
    table = table.drop(wanted.index[:gaps])
    field = {"field": 1.3, "field.range": 0.4, "field.memory": 3, "collar": 0.2}
    values = logarithms({"noise": 0.001} | field)
    model, _ = fit_with(values, table, mesh_size=130, solver="mesh")
    mesh = model.field.mesh
    wanted = pd.concat([wanted, pd.DataFrame(mesh.nodes[::9], columns=["x", "y"]).assign(t=7)])
    mean, variance, _ = Oracle(mesh.nodes, mesh.triangles, values).krige(table, wanted, [])
    found = model.predict(wanted)
    assert bool(model.field.conditions.solver._match) == (not gaps)
    assert np.abs((found.estimate - mean) / np.sqrt(variance)).max() < 0.01
    assert found.std_error.to_numpy() == pytest.approx(np.sqrt(variance), rel=0.15)
