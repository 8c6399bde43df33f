"""The likelihood over blocks, and the search's steps, against dense formulas and SciPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from stpde_engine.models.additive.likelihood import Likelihood

from stpde_engine.core.reporter import Reporter
from stpde_engine.models.additive import dense, elimination, newton
from stpde_engine.models.additive.propagation import Normal

from .networks import fit_with, logarithms, network
from .oracle import Oracle

VALUES = {
    **{"field": 1.3, "field.range": 0.5, "field.memory": 2.5, "field.inertia": 0.1},
    **{"collar": 0.2, "stretch.axes": 0.3, "stretch.diagonals": -0.2, "map": 0.9, "map.range": 0.8},
    **{"curve": 0.7, "curve.memory": 4, "level": 0.6, "drift": 0.5, "drift.memory": 3},
}
UNEVEN = np.cumsum([0, 1, 1, 1.2, 1, 1.1, 1, 1, 0.9, 1])


def study(sites, times, noise, **options):
    table = network(np.random.default_rng(3), sites, times, missing=0.2)
    values = logarithms({"noise": noise, **VALUES})
    fit, rows = fit_with(values, table, mesh_size=200, **options)
    model = fit.field.model
    # The fit puts the rows in an order of its own.
    places = rows.sampling.space @ model.geometry.mesh.nodes
    return model, replace(rows, columns=rows.columns[:, :1]), places


@pytest.mark.parametrize(
    ("sites", "times", "noise", "options"),
    [
        (12, np.arange(10), 0.3, {}),
        (12, UNEVEN, 0.3, {}),
        (12, np.arange(10), 0.3, {"knots": 6}),  # rows lie between the knots
        (150, np.arange(5), 0.3, {}),  # blocks hardly share sites
        (12, np.arange(10), 1e-3, {}),
    ],
)
def test_blocks_of_any_size_sum_to_the_dense_likelihood_and_information(
    sites, times, noise, options
):
    model, rows, places = study(sites, times, noise, **options)
    random, sampling, knots = np.random.default_rng(0), rows.sampling, model.knots.inner
    blocks = [np.sort(random.choice(len(rows), size, replace=False)) for size in (31, 7, 18, 25, 1)]
    pseudo = Normal(rows.pseudo.mean, noise * random.uniform(0.1, 2.5, len(rows)))
    likelihood = Likelihood(replace(rows, pseudo=pseudo), blocks, knots)
    found = likelihood(model, likelihood.start)

    def covariances(values):
        mesh, found = model.geometry.mesh, []
        for block in blocks:
            site = np.repeat(sampling.site[block], len(knots))
            cells = pd.DataFrame(places[site], columns=["x", "y"])
            cells = cells.assign(site=site, t=np.tile(knots, len(block)))
            whole = Oracle(mesh.nodes, mesh.triangles, values).covariance(cells, cells)
            read = sampling.time[sampling.slot[block]].toarray()
            among = np.einsum("ik,ikjl,jl->ij", read, whole.reshape(read.shape * 2), read)
            own = np.exp(values["noise"]) * rows.noise_factor[block] + pseudo.variance[block]
            found.append(among + 100 * model.spread + np.diag(own))
        return found

    weight = len(np.unique(np.concatenate(blocks))) / 82
    at, means = covariances(model.values), [pseudo.mean[block] for block in blocks]
    value = sum(stats.multivariate_normal.logpdf(z, cov=k) for z, k in zip(means, at, strict=True))
    assert found.log_likelihood == pytest.approx(weight * value, rel=1e-6)
    assert likelihood.of_pseudo(model, likelihood.start) == pytest.approx(weight * value, rel=1e-6)

    changes = []
    for name, held in model.values.items():
        above, below = (covariances({**model.values, name: held + s}) for s in (1e-4, -1e-4))
        changes.append([(a - b) / 2e-4 for a, b in zip(above, below, strict=True)])
    gradient, information = 0, 0
    for z, k, of_block in zip(means, at, zip(*changes, strict=True), strict=True):
        inverse = np.linalg.inv(k)
        images = np.array(of_block) @ inverse @ z
        gradient += (images @ inverse @ z - np.sum(np.array(of_block) * inverse, axis=(1, 2))) / 2
        information += images @ inverse @ images.T / 2
    assert found.gradient == pytest.approx(weight * gradient, rel=2e-3, abs=2e-3)
    assert found.information == pytest.approx(weight * information, rel=2e-3, abs=2e-3)


def test_a_likelihood_that_is_asked_again_does_not_answer_for_an_earlier_model():
    model, rows, _ = study(12, np.arange(10), 0.3)
    blocks, knots = [np.arange(40), np.arange(30, 80)], model.knots.inner
    used = Likelihood(rows, blocks, knots)
    for name in ("field.range", "collar", "level", "map.range", "field.range"):
        model = model.at({**model.values, name: model.values[name] - 0.3})
        used.of_pseudo(model, used.start)
        fresh = Likelihood(rows, blocks, knots)(model, used.start)
        assert used(model, used.start).gradient == pytest.approx(fresh.gradient, abs=1e-9)


def test_a_climb_ends_at_the_top_and_leaves_held_parameters_alone():
    model, rows, _ = study(12, np.arange(10), 0.3)
    held = model.mesh_names
    likelihood = Likelihood(rows, [np.arange(len(rows))], model.knots.inner, held)
    start = newton.Point.at(likelihood, model, likelihood.start)
    top, converged = newton.climb(likelihood, start, 1e-3, Reporter())
    assert converged and top.height > start.height + 10
    assert all(top.model.values[name] == pytest.approx(model.values[name]) for name in held)

    def depth(vector):
        values = dict(zip(model.values, vector, strict=True))
        point = newton.Point.at(likelihood, model.at(values), likelihood.start)
        return -point.height, -point.gradient

    known = model.parameters()
    bounds = [(known[name].least, known[name].most) for name in model.values]
    best = optimize.minimize(depth, top.vector, jac=True, bounds=bounds, method="L-BFGS-B")
    assert -best.fun < top.height + 0.05


@pytest.mark.parametrize("seed", range(5))
def test_a_step_is_the_best_within_its_limits(seed):
    model, rows, _ = study(12, np.arange(10), 0.3)
    random, size = np.random.default_rng(seed), len(model.values)
    root = random.normal(size=(size, size - 3)) * np.exp(random.normal(0, 1.5, (size, 1)))
    gradient = 3 * root @ random.normal(size=size - 3) + random.normal(size=size) / 10
    point = newton.Point(model, rows.pseudo, 0.0, gradient, root @ root.T, 0.0)
    step, promised = newton._best_step(point, 0.8)

    def loss(step):
        bend = point.information.diagonal() @ step**4 / 32
        return step @ point.curvature @ step / 2 + bend - gradient @ step

    known = model.parameters()
    bounds = [
        (max(known[name].least - value, -0.8), min(known[name].most - value, 0.8))
        for name, value in model.values.items()
    ]
    best = optimize.minimize(loss, np.zeros(size), bounds=bounds, method="SLSQP")
    assert all(low <= each <= high for each, (low, high) in zip(step, bounds, strict=True))
    assert promised == pytest.approx(-loss(step)) and promised > -best.fun * 0.999


def test_the_slopes_foreseen_for_a_simpler_model_are_near_its_own():
    model, rows, _ = study(25, np.arange(20), 0.3)
    likelihood = Likelihood(rows, [np.arange(len(rows))], model.knots.inner)
    start = newton.Point.at(likelihood, model, likelihood.start)
    top = newton.climb(likelihood, start, 1e-2, Reporter())[0]
    values = {**top.model.values, "level": np.log(0.002)}
    point = newton.Point.at(likelihood, top.model.at(values), likelihood.start)
    simpler = point.model.without(["level"])
    simpler = simpler.at({**simpler.values, "noise": simpler.values["noise"] + 0.02})
    found = elimination._foreseen(point, simpler, ["level"])
    own = newton.Point.at(likelihood, simpler, likelihood.start)
    unchanged = np.delete(point.gradient, list(values).index("level"))
    assert np.isnan(found.height)
    # The average information is only near the true curvature.
    missed, moved = (np.linalg.norm(each - own.gradient) for each in (found.gradient, unchanged))
    assert missed < moved / 3
    assert newton.climb(likelihood, found, 1e-2, Reporter())[0].height >= own.height


def test_curvature_that_the_information_lacks_is_read_from_the_slopes():
    model, rows, _ = study(12, np.arange(10), 0.3)
    random, size = np.random.default_rng(0), len(model.values)
    root, lacking = random.normal(size=(size, size)), random.normal(size=size)
    step = np.r_[0.01, random.choice([-0.5, 0.8], size - 1)]
    moved = model.at({n: v + s for (n, v), s in zip(model.values.items(), step, strict=True)})
    point = newton.Point(model, rows.pseudo, 0.0, np.ones(size), root @ root.T, 0.0)
    tried = replace(point, model=moved, gradient=1 - (root @ root.T + np.diag(lacking)) @ step)
    assert newton._missed_curvature(point, tried) == pytest.approx(np.r_[0, lacking[1:].clip(0)])


@pytest.mark.parametrize(("noise", "single"), [(0.3, True), (1e-3, False)])
def test_many_rows_take_single_precision_only_where_the_search_cannot_tell(
    monkeypatch, noise, single
):
    model, rows, _ = study(40, np.arange(50), noise)
    likelihood = Likelihood(rows, np.array_split(np.arange(len(rows)), 12), model.knots.inner)
    found = likelihood(model, likelihood.start)
    monkeypatch.setattr(dense, "_ROUNDING", 0)
    exact = likelihood(model, likelihood.start)
    assert (found.log_likelihood != exact.log_likelihood) == single
    assert found.log_likelihood == pytest.approx(exact.log_likelihood, abs=0.05)
    assert found.gradient == pytest.approx(exact.gradient, rel=1e-3, abs=0.02)
