"""Rows that keep no common clock, against dense formulas and known truths."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import special

import stpde_engine as stpde
from stpde_engine.models.additive import fit as fitting
from stpde_engine.models.additive.solvers import plan
from stpde_engine.models.additive.spaces.independent import Everywhere
from stpde_engine.models.additive.terms.passing import Passing

from .networks import PLAIN, SIDE, fit_with, logarithms, network, scattered
from .oracle import Oracle
from .test_dense import TERMS

FIELD = logarithms(
    {"noise": 0.1, "field": 1.3, "field.range": 0.6, "field.memory": 3, "collar": 0.2}
)
OPTIONS = {"covariates": ["w"], "season": "8", "mesh_size": 200}


def wells(count, visits, seed=0):
    random = np.random.default_rng(seed)
    rows = network(random, count, np.arange(visits))
    return rows.assign(t=random.uniform(0, 40, len(rows)))


def with_truth(rows, values):
    mesh = fit_with(values, rows[:30], **OPTIONS | {"season": "none"})[0].field.mesh
    among = Oracle(mesh.nodes, mesh.triangles, values).among(rows)
    return rows.assign(z=np.linalg.cholesky(among) @ rows.z.to_numpy())


def targets_of(model, rows, times):
    nodes = pd.DataFrame(model.field.mesh.nodes[::4], columns=["x", "y"])
    places = pd.concat(
        [rows.drop_duplicates("site")[:15], nodes.assign(site=-1 - nodes.index, w=0.5)]
    )
    return pd.DataFrame({"t": times}).merge(places.drop(columns="t"), how="cross")


def oracle_of(model, values):
    return Oracle(model.field.mesh.nodes, model.field.mesh.triangles, values, 8, 26)


@pytest.mark.filterwarnings("ignore:.*outside the observed period")
@pytest.mark.parametrize("term", TERMS)
def test_the_dense_solver_is_universal_kriging_at_any_time(term):
    rows, values = wells(12, 20), logarithms({"noise": 0.3, **TERMS[term]})
    model, _ = fit_with(values, rows, **OPTIONS)
    targets = targets_of(model, rows, [-3.3, rows.t[5], 17.77, 44.1])
    mean, variance, log_likelihood = oracle_of(model, values).krige(rows, targets, ["w"])
    found = model.predict(targets)
    assert model.summary["solver"] == "dense"
    assert found.estimate.to_numpy() == pytest.approx(mean, abs=1e-4)
    assert found.std_error.to_numpy() == pytest.approx(variance**0.5, rel=1e-3)
    assert model.summary["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-3)


@pytest.mark.parametrize("rows", [wells(12, 20), scattered(np.random.default_rng(0), 200, 40)])
def test_its_maps_draws_and_changes_are_the_dense_ones(rows):
    values = FIELD | logarithms({"field.inertia": 0.2, "map": 0.5, "map.range": 0.8})
    model, _ = fit_with(values, rows, **OPTIONS)
    field, oracle = pickle.loads(pickle.dumps(model.field)), oracle_of(model, values)
    xy, times, half = field.mesh.nodes, np.array([7.1, 20.3]), field.model.clock.step / 2

    def at(when):
        cells = pd.DataFrame({"t": when}).merge(pd.DataFrame(xy, columns=["x", "y"]), how="cross")
        return cells.assign(site=-1, w=2.0)

    mean, variance, _ = oracle.krige(rows, at(times), ["w"])
    for some in (slice(None), slice(2)):  # whole maps are kept, and a few places are not
        found = field.cube(xy[some], times, np.array([2.0]))
        assert found.mean == pytest.approx(mean.reshape(2, -1)[:, some], abs=1e-4)
        assert found.variance == pytest.approx(variance.reshape(2, -1)[:, some], rel=1e-3)
    draws = field.draws(xy, times, np.array([2.0]), 2000, seed=0).reshape(2000, -1)
    squares = np.mean((draws - mean) ** 2, axis=0) / variance
    assert squares == pytest.approx(1, abs=0.15) and squares.mean() == pytest.approx(1, abs=0.03)

    before, after = at(times - half), at(times + half)
    towards = oracle.covariance(rows, after) - oracle.covariance(rows, before)
    prior = 2 * (oracle.covariance(after, after) - oracle.covariance(after, before)).diagonal()
    left = prior - np.sum(towards * np.linalg.solve(oracle.among(rows), towards), axis=0)
    rise = oracle.krige(rows, after, ["w"])[0] - oracle.krige(rows, before, ["w"])[0]
    change = field.change(xy, times)
    assert change.mean.ravel() == pytest.approx(rise / (2 * half), abs=1e-4)
    assert np.mean(change.variance.ravel() / left) == pytest.approx((2 * half) ** -2, rel=0.1)


def test_the_levels_of_wells_are_the_dense_ones():
    rows, values = wells(12, 20), FIELD | logarithms({"level": 0.6})
    model, _ = fit_with(values, rows, mesh_size=200)
    found = model.field.own_traits()
    own = 0.6 * (rows.x.to_numpy()[:, None] == found["x"])
    weights = np.linalg.solve(oracle_of(model, values).among(rows) + 1e6, own)
    assert found["level"] == pytest.approx(rows.z.to_numpy() @ weights, abs=1e-4)
    left = 0.6 - np.sum(own * weights, axis=0)
    assert found["level_std_error"] ** 2 == pytest.approx(left, rel=1e-3)


def test_in_open_land_the_field_is_whittles_however_fine(tmp_path):
    random = np.random.default_rng(1)
    rows, targets = scattered(random, 500, 10), scattered(random, 40, 10)
    values = logarithms({"noise": 0.1, "field": 1.3, "field.range": 0.05, "field.memory": 5})
    fit_with(values, rows)[0].save(tmp_path / "model.nc")

    class Whittle(Oracle):
        def covariance(self, first, second):
            x, y, t = (first[c].to_numpy()[:, None] - second[c].to_numpy() for c in "xyt")
            scaled = np.sqrt(8) / 0.05 * np.hypot(x, y) / SIDE + 1e-12
            return 1.3 * (1 + 6 * 0.05**2 / 8) * scaled * special.k1(scaled) * np.exp(-abs(t) / 5)

    model = stpde.load(tmp_path / "model.nc")
    oracle = Whittle(model.field.mesh.nodes, model.field.mesh.triangles, values)
    (mean, variance, _), found = oracle.krige(rows, targets, []), model.predict(targets)
    assert found.estimate.to_numpy() == pytest.approx(mean, abs=1e-4)
    assert found.std_error.to_numpy() == pytest.approx(variance**0.5, rel=1e-3)


@pytest.mark.parametrize(("solver", "sites"), [("sites", 12), ("mesh", 30)])
def test_knots_that_follow_the_memory_lose_next_to_nothing(solver, sites, recwarn):
    rows = with_truth(wells(sites, 8), FIELD)
    model, _ = fit_with(FIELD, rows, **OPTIONS, solver=solver)
    targets = targets_of(model, rows, np.linspace(1, 39, 9))
    mean, variance, _ = oracle_of(model, FIELD).krige(rows, targets, ["w"])
    found = model.predict(targets)
    assert np.mean((found.estimate - mean) ** 2 / variance) < 0.03
    assert np.mean(found.std_error / variance**0.5) == pytest.approx(1, abs=0.04)
    assert not [each for each in recwarn if "knots" in str(each.message)]


def test_a_budget_that_forces_coarser_knots_says_how_much_may_be_lost(monkeypatch):
    monkeypatch.setattr(plan, "_MOST_MESH_KNOTS", 12)
    rows = with_truth(wells(60, 10), FIELD)
    with pytest.warns(UserWarning, match=r"600 times are read from 1. knots") as caught:
        model, _ = fit_with(FIELD, rows, **OPTIONS, solver="mesh")
    oracle, knots = oracle_of(model, FIELD), model.field.predictor.knots.inner
    weights = np.array([np.interp(rows.t, knots, unit) for unit in np.eye(len(knots))]).T
    towards, among = (
        oracle.markov("field", t[:, None] - knots) for t in (rows.t.to_numpy(), knots)
    )
    missed = 1 + np.sum((weights @ among - 2 * towards) * weights, axis=1)
    lost = np.mean(missed * oracle.covariance(rows, rows).diagonal())
    said = int(re.search(r"up to (\d+)%", str(caught[0].message))[1])
    assert said == pytest.approx(100 * (np.sqrt(1 + lost / 0.2) - 1), abs=0.6)


def test_too_many_knots_for_the_mesh_solver_are_refused_before_any_fitting(monkeypatch):
    monkeypatch.delattr(fitting, "estimate_parameters")
    with pytest.raises(stpde.InputError, match=r"9,000 time knots.*Set fewer --knots"):
        stpde.fit(wells(12, 20), **PLAIN, knots=9000, solver="mesh")


def test_seconds_of_jitter_change_neither_the_fit_nor_the_times_to_map():
    random = np.random.default_rng(2)
    rows = with_truth(network(random, 15, np.arange(30.0)), FIELD)
    rows["t"] = pd.Timestamp("2021-03-01") + pd.to_timedelta(rows.t, "h")
    jittered = rows.assign(t=rows.t + pd.to_timedelta(random.integers(-30, 31, len(rows)), "s"))
    clean, found = (stpde.fit(each, **PLAIN) for each in (rows, jittered))
    assert (found.summary["solver"], found.summary["knots"], len(found.times)) == ("sites", 30, 30)
    assert found.predict(rows).estimate.to_numpy() == pytest.approx(
        clean.predict(rows).estimate, abs=1e-3
    )


@pytest.mark.parametrize("inertia", [1e-3, 0.1, 0.25, 0.6, 2])
def test_a_departure_fades_to_a_share_of_one_over_e_within_the_memory(inertia):
    values, term = (
        logarithms({"c.memory": 7, "c.inertia": inertia}),
        Passing("c", "curve", Everywhere(), 1),
    )
    correlation = term.correlation(values, np.linspace(0, term.describe(values)["memory"], 50))
    assert correlation[-1] == pytest.approx(1 / np.e) and (np.diff(correlation) < 0).all()


def test_a_parameter_that_ends_at_a_bound_is_reported():
    rows = network(np.random.default_rng(0), 12, np.arange(20))
    exact = stpde.fit(rows.assign(z=rows.site % 5), **PLAIN, terms="level").summary
    noisy = stpde.fit(rows.assign(z=rows.site % 5 + rows.z), **PLAIN, terms="level").summary
    assert (exact["at_bounds"], noisy["at_bounds"]) == ({"noise": "lower"}, {})


@pytest.mark.parametrize("width", [60, 1500])
def test_gauges_along_a_river_beat_straight_lines_between_them(width):
    def course(along):
        return np.column_stack([8e4 * along, 4e3 * np.sin(11 * along)])

    random, along = np.random.default_rng(0), np.linspace(0.02, 0.98, 46)
    rows = pd.DataFrame(course(along), columns=["x", "y"]).assign(along=along)
    rows = rows.merge(pd.DataFrame({"t": range(5)}), how="cross")
    rows["truth"] = 5 * np.cos(10 * rows.along) + rows.t % 3
    rows["z"] = rows.truth + random.normal(0, 0.3, len(rows))
    seen, hidden = (rows[rows.along.isin(along[::3]) == flag] for flag in (True, False))
    river = shapely.linestrings(course(np.linspace(0, 1, 150))).buffer(width / 2)
    found = stpde.fit(seen, **PLAIN | {"domain": river}).predict(hidden).estimate
    lines = [np.interp(r.along, along[::3], seen.z[seen.t == r.t]) for r in hidden.itertuples()]
    assert np.mean((found - hidden.truth) ** 2) < np.mean((lines - hidden.truth) ** 2)


def test_the_passes_of_a_satellite_fill_the_days_between_them():
    number, along = np.divmod(np.arange(900) / 30, 1)
    rows = pd.DataFrame({"x": (0.618 * number + 0.3 * along * (-1) ** number) % 1, "y": along})
    random = np.random.default_rng(0)
    between = pd.DataFrame(random.random((300, 3)) * [1, 1, 58], columns=["x", "y", "t"])
    rows, between = (
        each.assign(
            z=np.sin(5 * each.x - each.t / 8) * np.cos(4 * each.y), x=SIDE * each.x, y=SIDE * each.y
        )
        for each in (rows.assign(t=2 * number + along / 100), between)
    )
    rows["z"] += random.normal(0, 0.2, len(rows))
    model = stpde.fit(rows, **PLAIN | {"domain": shapely.box(0, 0, SIDE, SIDE)})
    error = model.predict(between).estimate - between.z
    assert np.sqrt(np.mean(error**2)) < 0.4 * between.z.std()
