"""Cutting polygons along the triangles of a mesh."""

from weakref import WeakKeyDictionary

import numpy as np
import shapely

from ..core.arrays import Floats, Ints, Shapes
from .locate import affine_maps, all_weights, locate
from .moments import enclosed_moments
from .triangles import Mesh

_ROUNDING = 1e-12  # of a triangle's size: a thinner piece is what is left of sums that cancel

Pieces = tuple[Ints, Ints, Floats, Floats]

# A fit asks for the pieces of its areas more than once.
_LATEST: WeakKeyDictionary[Mesh, tuple[list[shapely.Geometry], Pieces]] = WeakKeyDictionary()


def area_quadrature(mesh: Mesh, polygons: Shapes) -> Pieces:
    """Each polygon-triangle piece: its polygon, triangle, area and barycentric centroid (k, 3).

    Summing area times a linear function at the centroid integrates that function exactly. A
    polygon that misses the mesh gets one piece, of its own area, at the nearest point on it.
    """
    latest = _LATEST.get(mesh)
    if latest is None or list(map(id, latest[0])) != list(map(id, polygons)):
        latest = _LATEST[mesh] = list(polygons), _pieces(mesh, np.asarray(polygons, dtype=object))
    polygon, triangle, area, centroid = latest[1]
    return polygon.copy(), triangle.copy(), area.copy(), centroid.copy()


def signed_rings(polygons: Shapes) -> tuple[Shapes, Ints, Ints]:
    """Every ring, its polygon, and 1 if that lies to its left or else −1."""
    parts, owner = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    is_shell = np.diff(part, prepend=-1) > 0
    return rings, owner[part], np.where(shapely.is_ccw(rings) == is_shell, 1, -1)


def _pieces(mesh: Mesh, polygons: Shapes) -> Pieces:
    polygon, triangle, moments = _shared_moments(mesh, polygons)
    side = np.sqrt(mesh.areas[triangle])
    real = moments[0] > _ROUNDING * side * np.minimum(side, shapely.length(polygons)[polygon])
    polygon, triangle, area = polygon[real], triangle[real], moments[0, real]
    centroid = all_weights(moments[1, real] / area, moments[2, real] / area)

    missed = np.setdiff1d(np.flatnonzero(shapely.area(polygons) > 0), polygon)
    if not len(missed):
        return polygon, triangle, area, centroid
    nearest, weights = locate(
        mesh, shapely.get_coordinates(shapely.point_on_surface(polygons[missed]))
    )
    polygon, triangle = np.r_[polygon, missed], np.r_[triangle, nearest]
    area, centroid = np.r_[area, shapely.area(polygons[missed])], np.r_[centroid, weights]
    order = np.lexsort((triangle, polygon))
    return polygon[order], triangle[order], area[order], centroid[order]


def _shared_moments(mesh: Mesh, polygons: Shapes) -> tuple[Ints, Ints, Floats]:
    """Polygons and triangles that may overlap, in order, and the integrals (3, k) over what they
    share: of one, and of the weights of the second and third corners."""
    rings, owner, sign = signed_rings(polygons)
    counts = shapely.get_num_coordinates(rings)
    last = np.cumsum(counts) - 1
    first = last - counts + 1

    ring, triangle = shapely.STRtree(shapely.linestrings(mesh.nodes[mesh.triangles])).query(rings)
    maps = affine_maps(mesh).take(triangle, axis=1)
    moments = enclosed_moments(shapely.get_coordinates(rings), first[ring], last[ring], maps)
    moments *= sign[ring] / (maps[2] * maps[5] - maps[3] * maps[4])

    size = len(mesh.triangles)
    keys, piece = np.unique(owner[ring] * size + triangle, return_inverse=True)
    return keys // size, keys % size, np.array([np.bincount(piece, row) for row in moments], float)
