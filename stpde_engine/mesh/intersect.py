"""Cutting polygons along the triangles of a mesh."""

import numpy as np
import shapely

from ..core.arrays import Floats, Ints, Shapes
from .locate import barycentric, locate
from .triangles import Mesh


def area_quadrature(mesh: Mesh, polygons: Shapes) -> tuple[Ints, Ints, Floats, Floats]:
    """Each polygon-triangle piece: its polygon, triangle, area and barycentric centroid (k, 3).

    Summing area times a linear function at the centroid integrates that function exactly. A
    polygon that misses the mesh gets one piece, of its own area, at the nearest point on it.
    """
    # Copies: GEOS indexes a prepared shape on first use, and crashes if two threads do so at once.
    polygons = shapely.from_wkb(shapely.to_wkb(np.asarray(polygons, dtype=object)))
    shapes = shapely.polygons(mesh.nodes[mesh.triangles])
    shapely.prepare(polygons)
    polygon, triangle = shapely.STRtree(shapes).query(polygons, predicate="intersects")

    pieces = shapes[triangle]
    cut = ~shapely.contains_properly(polygons[polygon], pieces)
    pieces[cut] = shapely.intersection(polygons[polygon[cut]], pieces[cut])
    area = shapely.area(pieces)
    real = area > 0
    polygon, triangle, area = polygon[real], triangle[real], area[real]
    centroid = barycentric(mesh, triangle, shapely.get_coordinates(shapely.centroid(pieces[real])))

    missed = np.setdiff1d(np.flatnonzero(shapely.area(polygons) > 0), polygon)
    nearest, weights = locate(
        mesh, shapely.get_coordinates(shapely.point_on_surface(polygons[missed]))
    )
    polygon, triangle = np.r_[polygon, missed], np.r_[triangle, nearest]
    area, centroid = np.r_[area, shapely.area(polygons[missed])], np.r_[centroid, weights]
    order = np.lexsort((triangle, polygon))
    return polygon[order], triangle[order], area[order], centroid[order]
