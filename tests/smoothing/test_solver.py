import numpy as np
import pytest
from scipy import sparse

from stpde_engine.core.errors import ConvergenceError
from stpde_engine.core.reporter import Reporter
from stpde_engine.options.smoothing import SmoothingOptions
from stpde_engine.smoothing.penalty import Smoothing
from stpde_engine.smoothing.regression import regress
from stpde_engine.smoothing.setup import set_up
from stpde_engine.smoothing.solver import system
from stpde_engine.smoothing.solver.cholesky import Factors
from stpde_engine.smoothing.solver.dissection import Dissection
from tests.smoothing.dense import Dense
from tests.smoothing.fixtures import grid_mesh, observed, region_of, stations, two_islands, wave


@pytest.mark.parametrize("mesh", [grid_mesh(17), two_islands(9)], ids=["square", "islands"])
def test_batched_cholesky_solves_and_inverts(mesh):
    random, size = np.random.default_rng(0), len(mesh.nodes)
    matrices = []
    for _ in range(3):
        links = sparse.coo_array((random.normal(size=len(mesh.edges)), mesh.edges.T), (size, size))
        root = links + links.T + sparse.eye_array(size)
        matrices.append((root @ root + 0.1 * sparse.eye_array(size)).tocsr())
    dissection = Dissection(abs(matrices[0]), mesh.nodes)
    factors = Factors(dissection, np.stack([dissection.entries_of(m) for m in matrices]), float)
    inverses = np.linalg.inv([matrix.toarray() for matrix in matrices])
    right = random.normal(size=(3, size, 2))

    assert len(dissection.fronts) > 5
    np.testing.assert_allclose(factors.solve(right), inverses @ right, atol=1e-8)
    expected = [dissection.entries_of(inverse) for inverse in inverses]
    np.testing.assert_allclose(factors.inverse_entries(), expected, atol=1e-8)


def swinging(solver):
    """An epidemic's weights, which rise and fall by six orders of magnitude."""
    random, mesh = np.random.default_rng(1), grid_mesh(5)
    support = stations(random, 25, 30)
    weight = 10 ** (3 * np.sin(support.time / 2.5) + random.normal(0, 0.2, len(support)))
    rows = observed(support, wave(support) + random.normal(size=len(support)), weight=weight)
    options = SmoothingOptions(solver=solver)
    return set_up(rows, region_of(mesh), mesh, "gaussian", options, Reporter())


@pytest.mark.parametrize(
    ("solver", "banded_work", "most"), [("sites", np.inf, 70), ("sites", 0, 200), ("mesh", 0, 200)]
)
def test_weights_that_swing_are_solved_in_few_iterations(solver, banded_work, most, monkeypatch):
    monkeypatch.setattr(system, "BANDED_WORK", banded_work)
    setup, smoothing = swinging(solver), Smoothing(0.05, 1e-3)
    problem, dense = setup.problem, Dense(setup)
    fit = regress(problem, problem.unknowns.penalty(smoothing), setup.data, 1e-9)

    expected = dense.design @ dense.solution(smoothing) + setup.data.offset
    np.testing.assert_allclose(fit.predictor, expected, atol=1e-5)
    assert problem.iterations < most


def test_a_solve_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(system, "MOST_ITERATIONS", 3)
    setup = swinging("mesh")
    penalty = setup.problem.unknowns.penalty(Smoothing(0.05, 1e-3))
    with pytest.raises(ConvergenceError, match="did not converge in 3 iterations"):
        regress(setup.problem, penalty, setup.data, 1e-9)
