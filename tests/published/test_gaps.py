"""Random problems with gaps and uneven weights, under the preconditioner that is made for them."""

import numpy as np
import pytest
import shapely
from scipy import sparse

from stpde_engine.core.observations import Support
from stpde_engine.core.region import BoundaryStretch, Physics
from stpde_engine.core.reporter import Reporter
from stpde_engine.models.published.fit import finish
from stpde_engine.models.published.selection.choose import choose_and_fit
from stpde_engine.models.published.setup import set_up
from stpde_engine.models.published.uncertainty.table import table_places, table_times
from stpde_engine.options.smoothing import SmoothingOptions
from tests.published.fixtures import (
    grid_mesh,
    observed,
    region_of,
    stations,
    two_islands,
    wave,
)

FIXED_SIDE = (BoundaryStretch(shapely.LineString([(0, 0), (0, 1)]), "value", 1.0),)


def random_problem(random):
    def sometimes():
        return random.random() < 0.3

    islands, times = sometimes(), int(random.choice([2, 3, 6, 14]))
    mesh = two_islands(6) if islands else grid_mesh(int(random.choice([2, 6, 9])))
    support = stations(random, int(random.choice([30, 200])), times)
    xy = support.xy + np.outer(islands & (np.arange(len(support)) % 2), [2, 0])
    time = support.time + sometimes() * random.random(len(support))
    support = Support(xy, time, time + 1 if sometimes() else None)
    support = support.take(np.abs(support.xy[:, 1] - support.time / times) > 0.2)
    weight = 10 ** (random.choice([0, 1, 3]) * np.sin(support.time + support.xy[:, 0]))
    rows = observed(support, random.normal(wave(support), weight**-0.5), weight=weight)
    physics = Physics(flow_x=3.0, ratio=2.0) if sometimes() else None
    options = SmoothingOptions(
        solver="mesh",
        lambda_space=10 ** random.uniform(-5, 1),
        lambda_time=10 ** random.uniform(-6, 1),
        as_published=sometimes(),
        penalty="identity" if sometimes() else SmoothingOptions().penalty,
    )
    region = region_of(mesh, FIXED_SIDE if sometimes() else (), physics)
    return set_up(rows, region, mesh, "gaussian", options, Reporter()), options


def dense_equations(problem, weights, options):
    """The normal equations and the design, in the splines that the model allows."""
    space, time = problem.space, problem.time
    allowed, operator = time.allowed.toarray(), space.operator.toarray()
    to_splines = np.kron(allowed, np.eye(space.size))
    design = problem.sampling.design() @ to_splines
    roughness = operator.T @ np.linalg.solve(space.mass.toarray(), operator)
    penalty = options.lambda_space * np.kron(allowed.T @ time.gram @ allowed, roughness)
    bending = allowed.T @ time.curvature @ allowed
    penalty += options.lambda_time * np.kron(bending, space.spread.toarray())
    return (design.T * weights) @ design + penalty, design, to_splines


@pytest.mark.parametrize("seed", range(10))
def test_the_fit_and_its_errors_match_dense_formulas(seed):
    random = np.random.default_rng(seed)
    setup, options = random_problem(random)
    problem, data = setup.problem, setup.data
    problem.preconditioners.escalate()
    choice = choose_and_fit(setup, options, Reporter())
    field = finish(setup, choice, options, Reporter())

    equations, design, to_splines = dense_equations(problem, data.weight, options)
    inverse, response = np.linalg.inv(equations), data.value - data.offset
    error = design @ (inverse @ (design.T @ (data.weight * response))) + data.offset
    error -= choice.fit.predictor
    assert data.weight @ error**2 < 1e-10 * (data.weight @ response**2)

    basis = problem.time.basis
    entries = sparse.kron(basis.at(table_times(basis)), table_places(setup.mesh)[:, setup.free])
    some = random.choice(np.flatnonzero(entries.sum(axis=1)), 500)
    rows = entries.tocsr()[some] @ to_splines
    ratio = field.table.values.ravel()[some] / ((rows @ inverse) * rows).sum(axis=1)
    assert np.quantile(np.abs(np.sqrt(ratio) - 1), 0.95) < 0.05
