"""From an outline of about unit size to the boundary edges of its mesh."""

from dataclasses import replace

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from ..core.arrays import Floats, Ints
from .rings import Rings, cross, project
from .simplify import simplify
from .sizing import Size

_CONTACT = 2.0**-20  # shores closer than this touch
_GRID = 2.0**-26
# Fractions of a triangle's side.
_SMALLEST_HOLE = 0.4
_INVISIBLE = 1 / 200
_NARROWEST = 1 / 200
_FLAT = -0.6  # the cosine of the widest angle that a triangle across a channel should have


def untangled(outline: MultiPolygon) -> MultiPolygon:
    """The outline in a standard form, in which no two rings touch.

    A node shared by two shores would let the field through. Rounding makes the result the same
    wherever the origin was.
    """
    if not outline.boundary.is_simple or shapely.minimum_clearance(outline) < _CONTACT:
        outline = shapely.normalize(outline).buffer(-_CONTACT, join_style="mitre")
    parts = shapely.get_parts(shapely.set_precision(outline, _GRID))
    parts = shapely.set_precision(parts[shapely.area(parts) > 0], 0)
    return shapely.normalize(MultiPolygon(list(parts)))


def shore(outline: MultiPolygon, size: Size) -> Rings:
    """Rings that follow an untangled outline, with segments near `size` where its shape allows."""
    rings = _subdivided(Rings.of(_thinned(_without_small_holes(outline, size), size)), size)
    rings = _subdivided(simplify(rings, rings.spacing(size)), size)
    return _paired(_widened(_paired(rings, size), size), size)


def _without_small_holes(outline: MultiPolygon, size: Size) -> MultiPolygon:
    """Fill holes too short to hold the field back, unless another part lies in them."""
    parts = shapely.get_parts(outline)
    rings, part = shapely.get_rings(parts, return_index=True)
    corner = shapely.get_coordinates(shapely.get_point(rings, 0))
    keep = 2 * shapely.minimum_bounding_radius(rings) >= _SMALLEST_HOLE * size(corner)
    shell = np.r_[True, np.diff(part) > 0]
    shells = shapely.STRtree(shapely.points(corner[shell]))
    keep[shells.query(shapely.polygons(rings), predicate="contains")[0]] = True
    return shapely.multipolygons(shapely.polygons(rings[keep | shell], indices=part[keep | shell]))


def _thinned(outline: MultiPolygon, size: Size) -> MultiPolygon:
    """Drop detail far below the size of a triangle, which is quicker than `simplify`."""
    vertices = shapely.get_coordinates(outline)
    finest = size(vertices[:: len(vertices) // 5000 + 1]).min()
    finest = min(finest, outline.length / 20)
    for tolerance in (_INVISIBLE * finest, _CONTACT / 4):
        thinned = shapely.simplify(outline, tolerance)
        if thinned.is_valid and shapely.minimum_clearance(thinned) > _CONTACT / 2:
            return MultiPolygon([thinned]) if isinstance(thinned, Polygon) else thinned
    return outline


def _subdivided(rings: Rings, size: Size) -> Rings:
    """Cut long segments, halving first so that the pieces can follow a changing size."""
    while True:
        pieces = np.maximum(np.floor(rings.lengths / rings.spacing(size) + 0.6), 1).astype(np.intp)
        long = np.flatnonzero(pieces > 6)
        if not len(long):
            break
        rings = rings.split(long, pieces[long] // 2 / pieces[long])
    segment = np.repeat(np.arange(len(rings)), pieces - 1)
    step = np.arange(len(segment)) - np.searchsorted(segment, segment) + 1
    return rings.split(segment, step / pieces[segment])


def _facing(rings: Rings, reach: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Vertices within `reach` of a segment across the region, each with the nearest such segment,
    the fraction along it of the nearest point, and the distance."""
    vertex, segment = rings.nearby(reach)
    start = rings.xy[segment]
    along, distance = project(rings.xy[vertex], start, rings.xy[rings.following[segment]])
    toward = start + along[:, None] * rings.sides[segment] - rings.xy[vertex]
    arriving, leaving = rings.sides[rings.preceding[vertex]], rings.sides[vertex]
    left = np.array([cross(side, toward) for side in (arriving, leaving)]) > 1e-6 * distance**2
    inward = np.where(cross(arriving, leaving) > 0, left.all(axis=0), left.any(axis=0))
    faces = inward & (cross(rings.sides[segment], toward) < 0) & (distance < reach[vertex])
    pairs = np.flatnonzero(faces)
    pairs = pairs[np.lexsort((segment[pairs], distance[pairs], vertex[pairs]))]
    pairs = pairs[np.unique(vertex[pairs], return_index=True)[1]]
    return vertex[pairs], segment[pairs], along[pairs], distance[pairs]


def _paired(rings: Rings, size: Size) -> Rings:
    """Put a vertex opposite each one in a narrow channel.

    Staggered vertices make triangles with an angle near 180°, which stop the field from bending.
    """
    _, segment, along, distance = _facing(rings, 0.4 * size(rings.xy))
    back, ahead = along * rings.lengths[segment], (1 - along) * rings.lengths[segment]
    cosine = (distance**2 - back * ahead) / (np.hypot(distance, back) * np.hypot(distance, ahead))
    flat = np.flatnonzero(cosine < _FLAT)
    flat = flat[np.lexsort((along[flat], segment[flat]))]
    crowded = (np.diff(segment[flat]) == 0) & (np.diff(back[flat]) < distance[flat][1:])
    flat = np.delete(flat, np.flatnonzero(crowded) + 1)
    return rings.split(segment[flat], along[flat])


def _widened(rings: Rings, size: Size) -> Rings:
    """Push hairline channels apart where there is room, since slivers ruin the conditioning."""
    narrowest = _NARROWEST * rings.spacing(size)
    vertex, segment, along, distance = _facing(rings, narrowest)
    if not len(vertex):
        return rings
    away = rings.xy[vertex] - rings.xy[segment] - along[:, None] * rings.sides[segment]
    push = np.zeros_like(rings.xy)
    push[vertex] = away * (narrowest[vertex] / distance - 1)[:, None]
    while True:
        moved = replace(rings, xy=rings.xy + push)
        a, b = shapely.STRtree(moved.segments).query(moved.segments, "dwithin", _CONTACT / 4)
        clash = a[(a != b) & (rings.following[a] != b) & (rings.following[b] != a)]
        clash = np.r_[clash, rings.following[clash]]
        if not push[clash].any():
            return moved if moved.outline().is_valid else rings
        push[clash] = 0
