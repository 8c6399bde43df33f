"""From an outline and the observed places to a mesh."""

import numpy as np
import shapely
from shapely import MultiPolygon

from ..core import limits
from ..core.errors import InputError
from ..core.observations import Support
from ..core.reporter import Reporter
from ..options.meshing import MeshOptions
from . import sizing
from .generator import triangulate
from .shore import shore, untangled
from .triangles import Mesh

# Events' cells are the quadrature points of the intensity. Between too few, the field is free to
# rise, and the map holds more events than there were.
_CELLS_PER_NODE = 3


def build_mesh(
    outline: MultiPolygon,
    support: Support | None,
    options: MeshOptions,
    reporter: Reporter,
    nodes: int | None = None,
) -> Mesh:
    """Triangulate the outline, finely enough for the places in `support` unless a size is given.

    `nodes` replaces the usual number of nodes for those places.
    """
    reporter.progress(0, "Meshing")
    if not outline.area > 0:
        raise InputError("The region has no area. Give polygons that enclose the observations.")
    if options.mesh_size is not None:
        _check_size(outline, options.mesh_size)

    # gmsh's tolerances suit shapes of about unit size. A power of two scales without rounding.
    origin, top = np.reshape(outline.bounds, (2, 2))
    scale = 2.0 ** np.round(np.log2((top - origin).max()))
    unit = untangled(shapely.transform(outline, lambda xy: (xy - origin) / scale))
    if unit.is_empty:
        raise InputError(
            "The region is too thin to mesh: it is nowhere wider than a millionth of its length. "
            "Check its coordinates and CRS."
        )
    places = np.empty((0, 2)) if support is None else (support.xy - origin) / scale
    if support is not None and support.cells:
        nodes = len(np.unique(places, axis=0)) // _CELLS_PER_NODE
        if options.mesh_size is not None:
            _warn_if_finer_than_cells(outline, options.mesh_size, nodes, reporter)
    if options.mesh_size is None:
        size = sizing.automatic_size(unit, places, _count_areas(support), nodes)
    else:
        size = sizing.uniform_size(min(options.mesh_size / scale, 1))

    rings = shore(unit, size, places)
    size = sizing.graded(size, rings.xy + rings.sides / 2, rings.lengths)
    mesh = triangulate(rings, *sizing.sample_size(rings.outline(), size))
    reporter.progress(1, "Meshing")
    return Mesh(origin + scale * mesh.nodes, mesh.triangles, options.mesh_size is None)


def _check_size(outline: MultiPolygon, length: float) -> None:
    limits.MESH_NODES.check(
        sizing.expected_nodes(outline, length),
        f"The mesh size, {length:g}, is in metres: leave it out, or try about "
        f"{float(f'{sizing.even_length(outline, 5000):.2g}'):g}.",
    )


def _warn_if_finer_than_cells(
    outline: MultiPolygon, length: float, nodes: int, reporter: Reporter
) -> None:
    if sizing.expected_nodes(outline, length) > nodes * _CELLS_PER_NODE:
        reporter.warn(
            "The triangles are smaller than the cells that the events were counted into, so the "
            "map may be too high between those. Leave out --mesh-size, or give "
            f"{float(f'{sizing.even_length(outline, nodes):.2g}'):g} or more."
        )


def _count_areas(support: Support | None) -> int:
    return 0 if support is None else len(np.unique(support.area_index[support.is_area]))
