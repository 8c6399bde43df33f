"""From an outline and the observed places to a mesh."""

import numpy as np
import shapely
from shapely import MultiPolygon

from ..core.errors import InputError
from ..core.observations import Support
from ..core.reporter import Reporter
from ..options.meshing import MeshOptions
from .generator import triangulate
from .sizing import automatic_size, even_length, expected_nodes, sample_size, uniform_size
from .triangles import Mesh


def build_mesh(
    outline: MultiPolygon, support: Support | None, options: MeshOptions, reporter: Reporter
) -> Mesh:
    """Mesh the outline."""
    origin = np.array(outline.bounds[:2])
    scale = np.ptp(np.reshape(outline.bounds, (2, 2)), axis=0).max()
    unit = shapely.transform(outline, lambda xy: (xy - origin) / scale)
    xy = np.empty((0, 2)) if support is None else (support.xy - origin) / scale
    size = (
        uniform_size(options.mesh_size / scale)
        if options.mesh_size
        else automatic_size(unit, xy, 0)
    )
    h = float(np.median(size(shapely.get_coordinates(unit))))
    unit = shapely.segmentize(shapely.simplify(unit, h / 5), 1.3 * h)
    parts = [
        [shapely.get_coordinates(r)[:-1] for r in shapely.get_rings(p)]
        for p in shapely.get_parts(unit)
    ]
    mesh = triangulate(parts, *sample_size(unit, size))
    return Mesh(origin + scale * mesh.nodes, mesh.triangles)
