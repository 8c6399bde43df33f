"""A finer mesh, for dense data whose pattern turns out to be as fine as the triangles."""

from dataclasses import replace

import numpy as np

from ...core.region import Physics
from ...core.reporter import Reporter
from ...fem.sampling import at_points
from ...mesh.triangles import Mesh
from .effects import Curved, Tilt, Varying
from .geometry import Geometry
from .mesh.preconditioner import Patterns
from .model import NOISE, Model, Rows
from .posterior import condition
from .spatial import Matern

_SIDES_IN_A_RANGE = 5.0  # with fewer, the triangles blur the field
_SITES_FOR_A_NODE = 3
_LEAST_GROWTH = 3  # of the nodes, for a second mesh to be worth its time
_MOST_NODES, _MOST_UNKNOWNS = 36_000, 120_000  # beyond these, a fit no longer takes seconds


def nodes_wanted(model: Model) -> int | None:
    """None if the mesh will do."""
    mass, steps = model.geometry.mass, len(model.knots.inner)
    nodes = min(model.sites // _SITES_FOR_A_NODE, _MOST_NODES, _MOST_UNKNOWNS // steps)
    ranges = [space.range(model.values) for space in model.spaces if isinstance(space, Matern)]
    blurred = min(ranges, default=np.inf) < _SIDES_IN_A_RANGE * np.sqrt(np.median(mass))
    return nodes if blurred and nodes >= _LEAST_GROWTH * len(mass) else None


def on_mesh(model: Model, mesh: Mesh, physics: Physics) -> Model:
    def moved(effect: Varying | Tilt) -> Varying | Tilt:
        return replace(effect, shapes=at_points(model.geometry.mesh, mesh.nodes) @ effect.shapes)

    effects = tuple(e if isinstance(e, Curved) else moved(e) for e in model.design.effects)
    design = replace(model.design, effects=effects)
    return replace(model, geometry=Geometry.of(mesh, physics), design=design)


def with_noise_of_residuals(model: Model, rows: Rows, patterns: Patterns) -> Model:
    """The noise had included what the coarser mesh could not follow."""
    if rows.evidence is not None:
        return model
    posterior = condition(model, rows, "mesh", Reporter(), patterns)[0]
    squares = np.sum((rows.pseudo.mean - posterior.fitted) ** 2 / rows.noise_factor)
    noise = squares / max(len(rows) - posterior.sampled_degrees_of_freedom(), 1)
    least = np.exp(model.parameters()[NOISE].least)
    return model.at({**model.values, NOISE: float(np.log(max(noise, least)))})
