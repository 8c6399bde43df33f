"""The geometry that goes with each kind of mesh."""

import numpy as np
from scipy import sparse

from ....core.region import Physics
from ....mesh.graph import AnyMesh, Graph
from .geometry import Geometry
from .linear import Linear
from .planar import Planar
from .transport import Transport


def geometry_of(mesh: AnyMesh, physics: Physics) -> Geometry:
    if isinstance(mesh, Graph):
        return Linear.of(mesh)
    still = Planar.of(mesh, physics)
    return Transport.around(still, physics) if physics.transports else still


def stored_geometry(
    mesh: AnyMesh,
    arrays: dict[str, np.ndarray],
    stiffness: tuple[sparse.csr_array, ...],
    elongation: float,
) -> Geometry:
    if isinstance(mesh, Graph):
        return Linear(mesh, arrays["mass"], stiffness, elongation)
    still = Planar(mesh, arrays["mass"], stiffness, elongation)
    return Transport.stored(still, arrays) if "transport_values" in arrays else still
