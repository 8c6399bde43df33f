"""Elements, boundaries, varying coefficients and surfaces, against solutions known on paper."""

import numpy as np
import pytest
import shapely
from scipy import linalg

from stpde_engine.core.errors import InputError
from stpde_engine.core.observations import Support
from stpde_engine.core.region import BoundaryStretch, Physics
from stpde_engine.fem.operators import discretise
from stpde_engine.mesh.triangles import Mesh
from tests.published.fixtures import (
    at,
    fit,
    grid_mesh,
    observed,
    predict,
    region_of,
    stations,
    wave,
)


def side(x):
    return shapely.LineString([(x, 0), (x, 1000)])


@pytest.mark.parametrize("lumped", [False, True])
def test_eigenvalues_converge_at_second_order(lumped):
    errors = []
    for cells in (6, 12, 24):
        mesh = grid_mesh(cells)
        pde = discretise(mesh, region_of(mesh), 1.0, lumped=lumped)
        values = linalg.eigvalsh(pde.operator.toarray(), pde.mass.toarray())
        errors.append(abs(values[3] - 2 * np.pi**2))
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.15)


def test_the_fitted_field_converges_at_second_order():
    # Data spread evenly with total weight one shrink an eigenfunction by 1 / (1 + λμ²).
    ticks = (np.arange(72) + 0.5) / 72
    support = at(np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2))
    value = np.cos(np.pi * support.xy).prod(axis=1)
    exact = value / (1 + 0.002 * (2 * np.pi**2) ** 2)
    rows = observed(support, value, weight=1 / len(value))
    fields = [fit(rows, grid_mesh(cells), lambda_space=0.002) for cells in (6, 12, 24)]
    errors = [np.std(predict(field, support).mean - exact) for field in fields]
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.15)


FIXED = (BoundaryStretch(side(0), "value", 1.0), BoundaryStretch(side(1000), "value", 3.0))
MANUFACTURED = {  # with s = x / 1000, in a square 1,000 m across
    "fixed values": (FIXED, Physics(), lambda s: 1 + 2 * s),
    "given flux": (
        (FIXED[0], BoundaryStretch(side(1000), "flux", 0.004)),
        Physics(),
        lambda s: 1 + 4 * s,
    ),
    "mixed": (
        (FIXED[0], BoundaryStretch(side(1000), "mixed", 5.0, exchange=0.003)),
        Physics(),
        lambda s: 1 + 3 * s,
    ),
    "varying anisotropy": (
        FIXED,
        Physics(angle=90, ratio=lambda xy: 1 + xy[:, 0] / 1000),
        lambda s: 1 + 2 * np.log2(1 + s),
    ),
    "varying flow": (
        FIXED,
        Physics(flow_x=lambda xy: 1 / (1000 + xy[:, 0])),
        lambda s: 1 + 2 * ((1 + s) ** 2 - 1) / 3,
    ),
    "varying reaction": (
        (FIXED[0], BoundaryStretch(side(1000), "value", 4.0)),
        Physics(reaction=lambda xy: 2 / (1000 + xy[:, 0]) ** 2),
        lambda s: (1 + s) ** 2,
    ),
}


@pytest.mark.parametrize("name", MANUFACTURED)
def test_heavy_smoothing_gives_the_solution_of_the_pde(name):
    boundaries, physics, solution = MANUFACTURED[name]
    random, mesh = np.random.default_rng(0), grid_mesh(16, 1000, 1000)
    support = stations(random, 10, 3)
    rows = observed(Support(1000 * support.xy, support.time), random.normal(size=30))
    region = region_of(mesh, boundaries, physics)
    field = fit(rows, mesh, region=region, lambda_space=1e6, lambda_time=1.0)
    probes = at(1000 * random.random((50, 2)), 1.3)
    np.testing.assert_allclose(
        predict(field, probes).mean, solution(probes.xy[:, 0] / 1000), atol=5e-3
    )


def test_fluxes_that_do_not_balance_leave_the_level_to_the_data():
    mesh = grid_mesh(16, 1000, 1000)
    region = region_of(mesh, (BoundaryStretch(side(1000), "flux", 0.002),))
    support = at(1000 * np.random.default_rng(0).random((20, 2)))
    exact = 7 + (support.xy[:, 0] / 1000) ** 2
    field = fit(observed(support, exact), mesh, region=region, lambda_space=1e5)
    np.testing.assert_allclose(predict(field, support).mean, exact, atol=5e-3)


def test_a_boundary_line_off_the_outline_is_refused():
    mesh = grid_mesh(8, 1000, 1000)
    region = region_of(mesh, (BoundaryStretch(side(5000), "value", 1.0),))
    with pytest.raises(InputError, match=r"Boundary line 1 .* follows no edge"):
        discretise(mesh, region, 1.0, lumped=True)


def test_a_rolled_sheet_smooths_like_the_flat_one():
    def roll(xy):
        return np.column_stack([0.4 * np.sin((xy[:, 0] - 0.5) / 0.4), xy[:, 1]])

    random, flat = np.random.default_rng(0), grid_mesh(30)
    rolled = Mesh(roll(flat.nodes), flat.triangles)
    arch = region_of(rolled, physics=Physics(elevation=lambda xy: np.sqrt(0.16 - xy[:, 0] ** 2)))
    xy = flat.nodes[random.choice(len(flat.nodes), 60, replace=False)]
    value = wave(at(xy)) + random.normal(0, 0.3, 60)
    rows = observed(at(roll(xy)), value)
    # λ is measured against the area on the map, which rolling shrinks.
    smoothing = 0.01 / rolled.areas.sum()

    expected = fit(observed(at(xy), value), flat, lambda_space=0.01).surface.field
    on_terrain = fit(rows, rolled, region=arch, lambda_space=smoothing).surface.field
    on_map = fit(rows, rolled, lambda_space=smoothing).surface.field
    np.testing.assert_allclose(on_terrain, expected, atol=1e-3)
    assert np.abs(on_map - expected).max() > 0.05
