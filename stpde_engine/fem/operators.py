"""The differential operator of a region, with its boundary conditions, on a mesh."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from ..core.arrays import Floats, Ints, Mask
from ..core.errors import InputError
from ..core.region import BoundaryStretch, Coefficient, Physics, Region
from ..mesh.triangles import Mesh
from .elements import Elements


@dataclass(frozen=True, eq=False)
class Discretised:
    """The field is `lift`, which meets the boundary conditions, plus unknowns at `free` nodes."""

    operator: sparse.csr_array  # R1 and R0, among the free nodes
    mass: sparse.csr_array
    free: Mask
    lift: Floats


def discretise(
    mesh: Mesh, region: Region, length: float, *, lumped: bool, upwind: bool = False
) -> Discretised:
    """Assemble in coordinates whose unit is `length` metres.

    With `upwind`, a flow or a reaction too strong for the triangles is damped.
    """
    elements = elements_of(mesh, region.physics, length)
    diffusion, flow, reaction = coefficients_on(mesh, region.physics, length)
    if upwind:
        operator = elements.operator(diffusion, 0 * flow, 0 * reaction)
        operator += transport(mesh, region.physics, length)
    else:
        operator = elements.operator(diffusion, flow, reaction)
    mass = elements.mass()
    if lumped:
        mass = sparse.diags_array(mass.sum(axis=1)).tocsr()

    free = np.ones(len(mesh.nodes), dtype=bool)
    lift, load = np.zeros(len(free)), np.zeros(len(free))
    for stretch, edges in zip(region.boundaries, _edges_along(mesh, region), strict=True):
        along = elements.edge_mass(edges) * length
        if stretch.kind == "value":
            free[edges], lift[edges] = False, stretch.value
        elif stretch.kind == "flux":
            load += stretch.value * along.sum(axis=1)
        else:
            operator = operator + stretch.exchange * along
            load += stretch.exchange * stretch.value * along.sum(axis=1)
    if not free.any():
        raise InputError("Every node of the mesh has a fixed value. Set a smaller --mesh-size.")
    load = (load - operator @ lift)[free]
    operator, mass = operator[free][:, free], mass[free][:, free]
    if load.any():
        lift[free] = _least_penalised(operator, mass, load)
    return Discretised(operator, mass, free, lift)


def flat_parts(operator: sparse.csr_array) -> Floats:
    """Indicators of the connected parts on which a constant costs nothing, one to a column."""
    count, part = connected_components(operator, directed=False)
    leak = np.abs(operator.sum(axis=1)) > 1e-12 * abs(operator).sum(axis=1)
    return (part[:, None] == np.setdiff1d(np.arange(count), part[leak])).astype(float)


def _sample(coefficient: Coefficient, xy: Floats) -> Floats:
    return coefficient(xy) if callable(coefficient) else np.full(len(xy), float(coefficient))


def elements_of(mesh: Mesh, physics: Physics, length: float) -> Elements:
    nodes = np.column_stack([mesh.nodes, _sample(physics.elevation, mesh.nodes)])
    return Elements((nodes - nodes.mean(axis=0)) / length, mesh.triangles)


def coefficients_on(mesh: Mesh, physics: Physics, length: float) -> tuple[Floats, Floats, Floats]:
    """The diffusion, flow and reaction in each triangle."""
    xy = mesh.nodes[mesh.triangles].mean(axis=1)
    angle, ratio = np.radians(_sample(physics.angle, xy)), _sample(physics.ratio, xy)
    flat = np.zeros(len(xy))
    axis = np.column_stack([np.sin(angle), np.cos(angle), flat])
    along = axis[:, :, None] * axis[:, None, :]
    diffusion = along * ratio[:, None, None] + (np.eye(3) - along) / ratio[:, None, None]
    flow = np.column_stack([_sample(physics.flow_x, xy), _sample(physics.flow_y, xy), flat])
    return diffusion, flow * length, _sample(physics.reaction, xy) * length**2


def reaction_at_nodes(mesh: Mesh, physics: Physics, length: float) -> Floats:
    return _sample(physics.reaction, mesh.nodes) * length**2


def transport(mesh: Mesh, physics: Physics, length: float) -> sparse.csr_array:
    """b·∇ + c, with the reaction lumped, and with diffusion along the streamlines.

    That is Pe·coth(Pe) − 1 times the field's own, for a triangle's Péclet number Pe, which is exact
    at the nodes in one dimension, and vanishes as the square of the triangles' size.
    """
    elements = elements_of(mesh, physics, length)
    diffusion, flow, _ = coefficients_on(mesh, physics, length)
    speed = np.linalg.norm(flow, axis=1)
    way = flow / np.maximum(speed, 1e-300)[:, None]
    own = np.maximum(np.einsum("ti,tij,tj->t", way, diffusion, way), 1e-300)
    across = np.abs(np.einsum("tcd,td->tc", elements.gradients, way)).sum(axis=1)  # 2 / its length
    peclet = np.maximum(speed / np.maximum(across * own, 1e-300), 1e-9)
    added = (own * (peclet / np.tanh(peclet) - 1))[:, None, None] * way[:, :, None] * way[:, None]
    lumped = reaction_at_nodes(mesh, physics, length) * elements.mass().sum(axis=1)
    return sparse.csr_array(elements.operator(added, flow, 0 * speed) + sparse.diags_array(lumped))


def _edges_along(mesh: Mesh, region: Region) -> list[Ints]:
    """The boundary edges that each stretch follows. An edge goes to the nearest stretch."""
    if not region.boundaries:
        return []
    edges = mesh.boundary_edges
    start, end = mesh.nodes[edges].transpose(1, 0, 2)
    lengths = np.linalg.norm(end - start, axis=1)
    # Both quarter points must be near, or an edge that only starts at the line's end would count.
    quarters = shapely.points(np.stack([0.75 * start + 0.25 * end, 0.25 * start + 0.75 * end]))
    gaps = np.array([shapely.distance(quarters, s.line).max(axis=0) for s in region.boundaries])
    nearest = np.where(gaps.min(axis=0) < 0.5 * lengths, gaps.argmin(axis=0), -1)
    for index, stretch in enumerate(region.boundaries):
        if index not in nearest:
            raise InputError(_astray(index, stretch))
    return [edges[nearest == index] for index in range(len(region.boundaries))]


def _astray(index: int, stretch: BoundaryStretch) -> str:
    return (
        f"Boundary line {index + 1} ({stretch.kind} {stretch.value:g}) follows no edge of the "
        "mesh. Draw it along the region's outline or, if it is short, set a smaller --mesh-size."
    )


def _least_penalised(operator: sparse.csr_array, mass: sparse.csr_array, load: Floats) -> Floats:
    """The solution of the PDE or, where the fluxes do not balance, the nearest thing to one."""
    flat = sparse.csr_array(flat_parts(operator))
    system = sparse.block_array(
        [[mass, operator, None], [operator.T, None, flat], [None, flat.T, None]], format="csc"
    )
    solution = spsolve(system, np.pad(load, (0, system.shape[0] - len(load))))
    return solution[len(load) : 2 * len(load)]
