"""The likelihood over blocks, and the search, against dense formulas and SciPy."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import stpde_engine as stpde
from stpde_engine.core.reporter import Reporter
from stpde_engine.models.additive.estimation import blocks as vecchia
from stpde_engine.models.additive.estimation import site_noise
from stpde_engine.models.additive.estimation.blocks import Block, Budget, choose_blocks
from stpde_engine.models.additive.estimation.objective import Point, climb
from stpde_engine.models.additive.estimation.vecchia import Vecchia
from stpde_engine.models.additive.propagation import Normal
from stpde_engine.models.additive.spaces.independent import Everywhere, Own
from stpde_engine.models.additive.terms.harmonics import Harmonics

from .networks import PLAIN, fit_with, logarithms, network, scattered, weather
from .oracle import Oracle

VALUES = {
    **{"field": 1.3, "field.range": 0.5, "field.memory": 2.5, "field.inertia": 0.1},
    **{"collar": 0.2, "stretch.axes": 0.3, "stretch.diagonals": -0.2, "map": 0.9, "map.range": 0.8},
    **{"curve": 0.7, "curve.memory": 4, "level": 0.6, "drift": 0.5, "drift.memory": 3},
}
UNEVEN = np.cumsum([0, 1, 1, 1.2, 1, 1.1, 1, 1, 0.9, 1])


def study(table, noise=0.3):
    fit, rows = fit_with(logarithms({"noise": noise, **VALUES}), table, mesh_size=200)
    return fit.field.model, replace(rows, columns=rows.columns[:, :1])


def stations(sites, times):
    return network(np.random.default_rng(3), sites, times, missing=0.2)


def as_table(model, rows):
    """The fit puts the rows in an order of its own."""
    sampling = rows.sampling
    x, y = (sampling.space @ model.geometry.mesh.nodes)[sampling.site].T
    times = (sampling.time @ model.clock.times)[sampling.slot]
    return pd.DataFrame({"x": x, "y": y, "t": times, "site": sampling.site})


@pytest.mark.parametrize(
    ("table", "noise"),
    [
        (stations(12, np.arange(10)), 0.3),
        (stations(12, UNEVEN), 0.3),
        (stations(40, np.arange(4)).eval("t = t + site % 2 / 2"), 0.3),
        (stations(12, np.arange(10)).assign(t=lambda rows: rows.t + np.sin(rows.index) / 3), 0.3),
        (stations(12, np.arange(10)), 1e-3),
    ],
)
def test_blocks_give_the_product_of_dense_conditionals_and_its_gradient(table, noise):
    model, rows = study(table, noise)
    random, cells = np.random.default_rng(0), as_table(model, rows)
    order, blocks = random.permutation(len(rows)), []
    for start, stop in pairwise([0, 31, 38, 39, 64, len(rows)]):
        given = random.choice(order[:start], min(start, 20), replace=False)
        blocks.append(Block(np.r_[given, order[start:stop]], len(given)))
    pseudo = Normal(rows.pseudo.mean, noise * random.uniform(0.1, 2.5, len(rows)))
    found = Vecchia(rows, blocks, model)(model, pseudo)

    def dense(name="noise", step=0.0):
        """The blocks' regressions make a covariance, to which the intercept's prior adds."""
        mesh, values = model.geometry.mesh, {**model.values, name: model.values[name] + step}
        among = Oracle(mesh.nodes, mesh.triangles, values).among(cells) + np.diag(pseudo.variance)
        precision = np.zeros_like(among)
        for block in blocks:
            for part, sign in ((block.rows, 1), (block.rows[: block.given], -1)):
                precision[np.ix_(part, part)] += sign * np.linalg.inv(among[np.ix_(part, part)])
        covariance = np.linalg.inv(precision) + 100 * model.spread
        return stats.multivariate_normal.logpdf(pseudo.mean, cov=(covariance + covariance.T) / 2)

    assert found.log_likelihood == pytest.approx(dense(), rel=1e-5)
    slopes = [(dense(name, 1e-4) - dense(name, -1e-4)) / 2e-4 for name in model.values]
    assert found.slopes.gradient == pytest.approx(slopes, rel=5e-3, abs=5e-3)


def test_the_information_is_on_average_fishers():
    model, rows = study(stations(12, np.arange(10)))
    mesh, cells = model.geometry.mesh, as_table(model, rows)

    def among(name="noise", step=0.0):
        values = {**model.values, name: model.values[name] + step}
        return Oracle(mesh.nodes, mesh.triangles, values).among(cells) + 100 * model.spread

    changes = [
        np.linalg.solve(among(), among(n, 1e-4) - among(n, -1e-4)) / 2e-4 for n in model.values
    ]
    fishers = np.einsum("aij,bji->ab", changes, changes) / 2
    likelihood = Vecchia(rows, [Block(np.arange(len(rows)))], model)
    # The columns of a root have the covariance as the sum of their products.
    found = sum(
        likelihood(model, Normal(column, rows.pseudo.variance)).slopes.information
        for column in np.linalg.cholesky(among()).T
    )
    assert found == pytest.approx(fishers, rel=0.01, abs=0.01)


@pytest.mark.parametrize(
    "table", [stations(30, np.arange(60)), scattered(np.random.default_rng(0), 1200, 50)]
)
def test_every_row_is_a_member_once_and_is_given_only_earlier_ones(table):
    fit, rows = fit_with(logarithms({"noise": 1, "curve": 1, "curve.memory": 3}), table)
    model, seen = fit.field.model, []
    for block in choose_blocks(rows, model, model.clock.step, Budget(10**6, 10**9)):
        assert set(block.rows[: block.given]) <= set(seen) and (block.given or not seen)
        seen += block.rows[block.given :].tolist()
    assert len(rows) > vecchia.WHOLE and sorted(seen) == list(range(len(rows)))


def test_a_likelihood_that_is_asked_again_does_not_answer_for_an_earlier_model():
    model, rows = study(stations(12, np.arange(10)))
    blocks = [Block(np.arange(40)), Block(np.arange(30, 80), 10)]
    used = Vecchia(rows, blocks, model)
    for name in ("field.range", "collar", "level", "map.range", "field.range"):
        model = model.at({**model.values, name: model.values[name] - 0.3})
        used(model, rows.pseudo, slopes=False)
        fresh = Vecchia(rows, blocks, model)(model, rows.pseudo).slopes.gradient
        assert used(model, rows.pseudo).slopes.gradient == pytest.approx(fresh, abs=1e-9)
    for pseudo in (rows.pseudo, Normal(2 * rows.pseudo.mean, rows.pseudo.variance)):
        fresh = Vecchia(rows, blocks, model)(model, pseudo).log_likelihood
        assert used.height(model, pseudo) == pytest.approx(fresh, abs=1e-9)


def test_a_climb_ends_at_the_top_and_leaves_held_parameters_alone():
    model, rows = study(stations(12, np.arange(10)))
    held = model.space_names
    likelihood = Vecchia(rows, [Block(np.arange(len(rows)))], model, held)
    start = Point.at(likelihood, model, rows.pseudo)
    top, converged = climb(likelihood, start, 1e-3, Reporter())
    assert converged and top.value > start.value + 10
    assert all(top.model.values[name] == pytest.approx(model.values[name]) for name in held)

    def depth(vector):
        point = Point.at(
            likelihood, model.at(dict(zip(model.values, vector, strict=True))), rows.pseudo
        )
        return -point.value, -point.gradient

    bounds = [(model.parameters[name].least, model.parameters[name].most) for name in model.values]
    best = optimize.minimize(depth, top.vector, jac=True, bounds=bounds, method="L-BFGS-B")
    assert -best.fun < top.value + 0.05


def test_levels_do_not_take_a_smooth_pattern_from_the_map():
    shares = np.array([0.05, 0.27, 0.5, 0.73, 0.95])
    x, y, t = (each.ravel() for each in np.meshgrid(1000 * shares, 1000 * shares, range(5)))
    z = -5 * np.cos(np.pi * y / 1000) + 3 * t + np.random.default_rng(0).normal(0, 0.035, 125)
    model = stpde.fit(pd.DataFrame({"x": x, "y": y, "t": t, "z": z}), **PLAIN, mesh_size=150)
    found = model.predict(pd.DataFrame({"x": [400.0], "y": 380.0, "t": 0}))
    assert model.summary["terms"]["level"]["sd"] < 0.05
    assert found.estimate.item() == pytest.approx(-5 * np.cos(0.38 * np.pi), abs=0.1)


def test_a_few_sites_keep_levels_that_they_cannot_rule_out():
    """The likeliest model of these has no levels, though the truth has."""
    random = np.random.default_rng(3)
    rows = network(random, 15, np.arange(6))
    lasting = 2 * weather(random, rows.assign(t=0), 900) + random.normal(0, 0.4, 15)[rows.site]
    rows["z"] = lasting + random.normal(0, 0.3, len(rows))
    summary = stpde.fit(rows, **PLAIN).summary
    assert summary["terms"]["level"]["sd"] == pytest.approx(0.4, abs=0.15)
    assert "level" not in summary["dropped_terms"]


def test_sites_that_are_all_alike_get_no_levels():
    random = np.random.default_rng(0)
    rows = network(random, 15, np.arange(6))
    rows["z"] = rows.t + random.normal(0, 0.3, len(rows))
    assert "level" not in stpde.fit(rows, **PLAIN).summary["terms"]


def test_rows_over_intervals_enter_the_likelihood_as_means_of_their_instants():
    table = stations(12, np.arange(0.0, 12, 3)).eval("end = t + 1 + site % 3")
    values = logarithms({"noise": 0.3, **VALUES})
    fit, rows = fit_with(values, table, time_end="end", mesh_size=200)
    model, rows = fit.field.model, replace(rows, columns=rows.columns[:, :1])
    sampling, mesh = rows.sampling, model.geometry.mesh
    weights = sampling.time[sampling.slot].tocoo()
    assert weights.nnz > 1.5 * len(rows)
    instants = as_table(model, rows).iloc[weights.row].assign(t=model.clock.times[weights.col])
    means = (np.arange(len(rows))[:, None] == weights.row) * weights.data
    among = Oracle(mesh.nodes, mesh.triangles, values).among(instants) - 0.3 * np.eye(weights.nnz)
    covariance = means @ among @ means.T + np.diag(rows.noise(model).value) + 100 * model.spread
    found = Vecchia(rows, [Block(np.arange(len(rows)))], model)(model, rows.pseudo)
    dense = stats.multivariate_normal.logpdf(rows.pseudo.mean, cov=covariance)
    assert found.log_likelihood == pytest.approx(dense, rel=1e-5)


def test_a_climb_on_counts_in_blocks_gains_what_the_exact_likelihood_does():
    table = stations(12, np.arange(10))
    table["z"] = np.random.default_rng(0).poisson(30 * np.exp(table.z / 4))
    fit, rows = fit_with(
        logarithms({"noise": 0.3, **VALUES}), table, family="poisson", mesh_size=200
    )
    model, order = fit.field.model, np.arange(len(rows))
    rows = replace(rows, columns=rows.columns[:, :1])
    moved = model.at({**model.values, "noise": np.log(0.2)})
    # The second block is given all the rows before it, so nothing is approximated.
    whole = Vecchia(rows, [Block(order)], model)
    halves = Vecchia(rows, [Block(order[:50]), Block(order, 50)], model)
    pseudo = rows.pseudo
    for _ in range(8):
        pseudo = whole(model, pseudo).improved
    gains = []
    for likelihood in (whole, halves):
        before = Point.at(likelihood, model, pseudo)
        gains.append(Point.at(likelihood, moved, pseudo, before).value - before.value)
    assert abs(gains[0]) > 1 and gains[1] == pytest.approx(gains[0], rel=0.03)


def test_only_states_and_seasonal_maps_are_costly_and_one_wave_has_no_shape():
    values = logarithms({"noise": 1, "level": 1, "curve": 1, "curve.memory": 3})
    model = fit_with(values, stations(12, np.arange(10)))[0].field.model
    maps, waves = (
        Harmonics(name, "season", space, name, 8, 1)
        for name, space in (("maps", Own()), ("waves", Everywhere()))
    )
    known = replace(model, terms=(*model.terms, maps, waves)).parameters
    costly = {name for name in ("level", "curve", "maps", "waves") if known[name].costly}
    assert costly == {"curve", "maps"} and not waves.parameters(model.clock)


def test_heavy_tails_weaken_what_a_site_says_of_its_noise():
    """By two over the kurtosis less one, as the variance of a square is larger by so much."""
    table, falls = network(np.random.default_rng(0), 6, np.arange(100)), []
    # Both have a variance of one at each site. Their kurtoses are 1 and 10.
    for pattern in ([1, -1], [10**0.5, -(10**0.5), *[0] * 18]):
        values = {"noise": 0.0, "level": -15.0}
        fit, rows = fit_with(values, table.assign(z=np.resize(pattern, len(table))))
        model, rows = fit.field.model, replace(rows, columns=rows.columns[:, :1])
        found = Vecchia(rows, [Block(np.arange(len(rows)))], model)(model, rows.pseudo)
        heights = site_noise._heights(found)[0][0]
        falls.append(heights[28] - heights[32])  # from that noise to e times as much
    assert falls == pytest.approx(50 * np.exp(-1) * np.array([1, 2 / 9]), rel=0.03)
