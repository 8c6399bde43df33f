"""A mesh that suits the fitted pattern: coarser for a broad one, and finer for a fine one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from shapely import MultiPolygon

from ...core.observations import Support
from ...core.pairs import distinct_pairs
from ...core.region import Physics
from ...core.reporter import Reporter
from ...fem.sampling import Sampling, at_points
from ...mesh.build import build_mesh
from ...mesh.graph import AnyMesh
from ...mesh.triangles import Mesh
from ...options.meshing import MeshOptions
from .model import NOISE, Model, Rows
from .places import Places
from .posterior import condition
from .solvers.mesh.preconditioner import Patterns
from .solvers.method import Method
from .solvers.plan import MOST_DENSE_ROWS
from .spaces.geometries import geometry_of

_SIDES_IN_A_RANGE = 5.0  # with fewer, the triangles blur the field
_MANY_TIMES, _MOST_SHARED_NODES = 50, 1000
_SITES_FOR_A_NODE = 3
_FOR_CROWDED_SITES = 4  # times the nodes
_LEAST_GROWTH = 3  # of the nodes, for a second mesh to be worth its time
_MOST_CHANGE = 2.0  # of the terms' variances, for which one step can vouch
_MOST_NODES, _MOST_UNKNOWNS = 36_000, 120_000  # beyond these, a fit no longer takes seconds


def meshes_to_try(mesh: AnyMesh, outline: MultiPolygon, support: Support) -> Iterator[AnyMesh]:
    """Many rows that are scattered over place and time need knots more than they need nodes."""
    rows, times = len(support), len(np.unique(support.mid_time))
    if mesh.automatic and rows > MOST_DENSE_ROWS and times > _MANY_TIMES and not support.cells:
        nodes = min(round(rows ** (2 / 3)), _MOST_SHARED_NODES)  # as many as x and y are due
        if len(distinct_pairs(*support.xy.T)[0]) > rows / 2 and nodes < len(mesh.nodes) / 2:
            yield build_mesh(outline, support, MeshOptions(), Reporter(), nodes)
    yield mesh


def is_blurred(model: Model) -> bool:
    ranges = [space.range(model.values) or np.inf for space in model.spaces]
    return bool(
        min(ranges, default=np.inf) < _SIDES_IN_A_RANGE * np.median(model.geometry.mass) ** 0.5
    )


def nodes_wanted(model: Model, knots: int) -> int | None:
    """None if the mesh will do."""
    mass, nodes = model.geometry.mass, len(model.sites) // _SITES_FOR_A_NODE
    if _has_crowded_sites(model):
        nodes = max(nodes, _FOR_CROWDED_SITES * len(mass))
    nodes = min(nodes, _MOST_NODES, _MOST_UNKNOWNS // knots)
    return nodes if is_blurred(model) and nodes >= _LEAST_GROWTH * len(mass) else None


def _has_crowded_sites(model: Model) -> bool:
    """Whether they are points that outnumber the nodes that they read, as along transects."""
    sites = model.sites
    return not sites.spans_triangles and len(sites) > len(np.unique(sites.nodes.indices))


def on_mesh(model: Model, mesh: Mesh, physics: Physics, rows: Sampling) -> Model:
    weights = at_points(model.geometry.mesh, mesh.nodes)
    design = replace(model.design, effects=tuple(e.on_nodes(weights) for e in model.design.effects))
    geometry = replace(geometry_of(mesh, physics), elongation=model.geometry.elongation)
    return replace(model, geometry=geometry, design=design, sites=Places.of_sites(rows.space))


def with_variances_of_fit(model: Model, rows: Rows, method: Method, patterns: Patterns) -> Model:
    """Each sum of squares over its degrees of freedom: one step of MacKay's (1992).

    The noise had included what the coarser mesh could not follow, and the terms had grown to make
    up for what it blurred.
    """
    if rows.evidence is not None or rows.channel is not None:
        return model
    posterior = condition(model, rows, method, Reporter(), patterns)[0]
    factor, used = rows.noise(model).value / model.noise, posterior.sampled_degrees_of_freedom()
    squares = (rows.pseudo.mean - posterior.fitted) ** 2
    noise = np.sum(squares / factor) / max(len(rows) - used, 1) - np.mean(rows.lost / factor)
    of_terms = posterior.squares - np.sum(squares / posterior.observed.variance)
    change = float(np.log(np.clip(of_terms / max(used, 1), 1 / _MOST_CHANGE, _MOST_CHANGE)))
    values = {term.name: model.values[term.name] + change for term in model.terms}
    values[NOISE] = float(np.log(max(noise, np.exp(model.parameters[NOISE].least))))
    return model.at({**model.values, **values})
