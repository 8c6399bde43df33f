import numpy as np
import pytest
from scipy import linalg, sparse

from stpde_engine.core.errors import ConvergenceError
from stpde_engine.core.reporter import Reporter
from stpde_engine.linalg.dissection import Dissection
from stpde_engine.linalg.multifrontal import Factors
from stpde_engine.models.published.penalty import Smoothing
from stpde_engine.models.published.regression import regress
from stpde_engine.models.published.setup import set_up
from stpde_engine.models.published.solver import preconditioner, system
from stpde_engine.models.published.solver.frames import in_time
from stpde_engine.models.published.solver.interpolation import at_each
from stpde_engine.models.published.solver.preconditioner import Plan
from stpde_engine.models.published.uncertainty.controls import FrameControl
from stpde_engine.models.published.uncertainty.table import table_places
from stpde_engine.models.published.uncertainty.targets import Targets
from stpde_engine.options.smoothing import SmoothingOptions
from tests.published.dense import Dense
from tests.published.fixtures import grid_mesh, observed, region_of, stations, two_islands, wave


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
    ("solver", "banded_work", "patience", "plan", "most"),
    [
        ("sites", np.inf, 40, Plan.BANDED, 70),
        ("sites", 0, 40, Plan.LAYERED, 200),
        ("mesh", np.inf, 40, Plan.CORRECTED, 200),
        ("mesh", np.inf, 1, Plan.LAYERED, 200),
    ],
)
def test_weights_that_swing_are_solved_in_few_iterations(
    solver, banded_work, patience, plan, most, monkeypatch
):
    monkeypatch.setattr(preconditioner, "BANDED_WORK", banded_work)
    monkeypatch.setitem(preconditioner.PATIENCE, Plan.CORRECTED, patience)
    setup, smoothing = swinging(solver), Smoothing(0.05, 1e-3)
    problem, dense = setup.problem, Dense(setup.observations, setup.mesh)
    fit = regress(problem, problem.unknowns.penalty(smoothing), setup.data, 1e-9)

    expected = dense.design @ dense.solution(smoothing)
    np.testing.assert_allclose(fit.predictor, expected, atol=1e-5)
    assert problem.iterations < most and fit.system.preconditioner().plan is plan


@pytest.mark.parametrize("plan", [Plan.STEADY, Plan.CORRECTED, Plan.LAYERED])
@pytest.mark.parametrize("lambda_time", [1e-6, 10], ids=["bumps", "modes"])
def test_a_control_is_definite_and_knows_its_own_variances(plan, lambda_time):
    setup = swinging("mesh")
    problem, nodes = setup.problem, setup.problem.nodes
    penalty = nodes.penalty(Smoothing(0.05, lambda_time))
    made = problem.preconditioners.make(plan, penalty, setup.data.weight)
    control = FrameControl(
        nodes, made.frame, made.blocks, np.ones(len(made.frame)), made.correction
    )
    size = problem.time.basis.size * nodes.size
    loads = in_time(problem.time.modes.T, np.eye(size).reshape(-1, nodes.size, size))
    inverse = control.solve(loads).reshape(size, size)
    targets = Targets(table_places(setup.mesh), problem.time.basis.at(np.linspace(0, 29, 17)))
    functionals = sparse.kron(targets.time, targets.space).toarray()

    eigenvalues = np.linalg.eigvalsh(inverse + inverse.T)
    assert eigenvalues[0] > -1e-6 * eigenvalues[-1]
    expected = ((functionals @ inverse) * functionals).sum(axis=1)
    np.testing.assert_allclose(control.known(targets).ravel(), expected, rtol=2e-3)


def test_matrices_of_many_modes_are_interpolated_from_a_few():
    random, calls = np.random.default_rng(0), []
    seen, roughness = np.linalg.qr(random.normal(size=(60, 8)))[0], np.geomspace(1e-2, 1e13, 60)

    def matrix(stiffness):
        calls.append(stiffness)
        return np.linalg.inv(seen.T / (stiffness + roughness) @ seen)

    stiffness = np.append(0.0, np.arange(900.0) ** 4)
    found = at_each(matrix, stiffness, 8)
    assert len(calls) < 120
    for value, result in zip(stiffness, found, strict=True):
        np.testing.assert_allclose(linalg.eigvalsh(result, matrix(value)), 1, atol=1e-8)


def test_a_solve_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(system, "MOST_ITERATIONS", 3)
    monkeypatch.setitem(preconditioner.PATIENCE, Plan.CORRECTED, 1)
    setup = swinging("mesh")
    penalty = setup.problem.unknowns.penalty(Smoothing(0.05, 1e-3))
    with pytest.raises(ConvergenceError, match="did not converge in 3 iterations"):
        regress(setup.problem, penalty, setup.data, 1e-9)
