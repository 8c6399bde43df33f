"""From an outline of about unit size to the boundary edges of its mesh."""

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from ..core.arrays import Floats
from .proximity import is_pinched
from .rings import CONTACT, Rings
from .simplify import simplify
from .sizing import Size
from .slivers import mitred, paired, widened

_GRID = 2.0**-26
# Fractions of a triangle's side.
_SMALLEST_HOLE = 0.4
_SMALLEST_PART = 1 / 100
_INVISIBLE = 1 / 200


def untangled(outline: MultiPolygon) -> MultiPolygon:
    """The outline in a standard form, in which no two rings touch.

    A node shared by two shores would let the field through. Rounding makes the result the same
    wherever the origin was.
    """
    if not outline.boundary.is_simple or is_pinched(outline, CONTACT):
        outline = shapely.normalize(outline).buffer(-CONTACT, join_style="mitre")
        outline = shapely.set_precision(shapely.set_precision(outline, _GRID), 0, "pointwise")
    else:  # rounding cannot bring these shores together, so each vertex is rounded on its own
        outline = shapely.remove_repeated_points(outline)
        outline = shapely.transform(outline, lambda xy: np.floor(xy / _GRID + 0.5) * _GRID)
    parts = shapely.get_parts(outline)
    return shapely.normalize(MultiPolygon(list(parts[shapely.area(parts) > 0])))


def shore(outline: MultiPolygon, size: Size, places: Floats) -> Rings:
    """Rings that follow an untangled outline, with segments near `size` where its shape allows."""
    outline = _without_small_holes(_without_crumbs(outline, size, places), size)
    rings = _subdivided(Rings.of(_thinned(outline, size)), size)
    rings = _subdivided(mitred(simplify(rings, rings.spacing(size)), size), size)
    return paired(widened(paired(rings, size), size), size)


def _without_crumbs(outline: MultiPolygon, size: Size, places: Floats) -> MultiPolygon:
    """Drop the specks that overlays leave behind, unless something was observed in them."""
    parts = shapely.get_parts(outline)
    area = shapely.area(parts)
    side = _SMALLEST_PART * size(shapely.get_coordinates(shapely.centroid(parts)))
    crumbs = np.flatnonzero(area < np.minimum(side**2, _SMALLEST_PART * area.max()))
    if not len(crumbs):
        return outline
    observed = shapely.STRtree(parts[crumbs]).query(shapely.points(places), "intersects")[1]
    return shapely.multipolygons(np.delete(parts, np.delete(crumbs, observed)))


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
    for tolerance in (_INVISIBLE * finest, CONTACT / 4):
        thinned = shapely.simplify(outline, tolerance)
        if thinned.is_valid and not is_pinched(thinned, CONTACT / 2):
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
