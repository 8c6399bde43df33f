"""Mending polygons, and dissolving them into one outline without slivers."""

from contextlib import suppress
from functools import partial
from operator import call

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon
from shapely.errors import GEOSException

from ...core.arrays import Floats, Mask, Shapes
from ...core.threads import in_parallel
from ...mesh.proximity import is_pinched

_LATTICE_ACROSS = 100
_HAIRLINE = 1e-6  # of the extent: nothing so thin was drawn on purpose
_ROUNDING = 1e-12  # of a sum of areas
_GAP = 1e-3  # of a typical district's width
_SLIVER_WIDTH = 0.02  # likewise
_SLIVER_ROUNDNESS = 0.2  # where a circle has 1, and a rectangle of 1 by 14 has 0.2


def extent(shape: Geometry) -> float:
    west, south, east, north = shape.bounds
    return max(east - west, north - south)


def simple_parts(shapes: Shapes | Geometry, dimension: int) -> Shapes:
    """The points, lines or polygons in shapes, however they are nested."""
    parts = shapely.get_parts(shapes)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)]


def only(shapes: Shapes, wanted: Mask) -> Shapes:
    """The shapes, with None in place of those that are not wanted."""
    return np.where(wanted, shapes, np.full(1, None))


def as_multipolygon(shape: Geometry) -> MultiPolygon:
    return MultiPolygon(list(simple_parts(shape, 2)))


def mend(polygons: Shapes) -> Shapes:
    """Valid polygons that cover what the given ones were meant to; None where that is nothing."""
    polygons = polygons.copy()
    mixed = shapely.get_type_id(polygons) == shapely.GeometryType.GEOMETRYCOLLECTION
    polygons[mixed] = [as_multipolygon(shape) for shape in polygons[mixed]]
    invalid = ~shapely.is_valid(polygons)
    polygons[invalid] = shapely.make_valid(
        polygons[invalid], method="structure", keep_collapsed=False
    )
    polygons[~(shapely.area(polygons) > 0)] = None
    return polygons


def inner_points(polygons: Shapes) -> Floats:
    """Each polygon's centroid, or another point inside it if that is outside."""
    points = shapely.centroid(polygons)
    outside = ~shapely.contains(polygons, points)
    points[outside] = shapely.point_on_surface(polygons[outside])
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def middles(lines: Shapes) -> Floats:
    """A point on each line, just off its middle, where another line may well cross it."""
    points = shapely.line_interpolate_point(shapely.normalize(lines), 0.499, normalized=True)
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def lattice(outline: MultiPolygon) -> Floats:
    """Points spread evenly over the outline, with at least one in each of its parts."""
    west, south, east, north = outline.bounds
    step = extent(outline) / _LATTICE_ACROSS
    axes = np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step)
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    inner = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(outline)))
    return np.vstack([grid[shapely.contains_xy(outline, grid)], inner])


def dissolve(polygons: Shapes, *, districts: bool = False) -> MultiPolygon:
    """The union of valid polygons. `districts` are meant to meet, so wider gaps are closed."""
    union, typical = polygons[0], float(np.sqrt(np.median(shapely.area(polygons))))
    if len(polygons) > 1:
        union = _fill_slivers(_union(polygons), polygons, _SLIVER_WIDTH * typical)
    gap = _HAIRLINE * extent(union)
    if districts and len(polygons) > 1:
        gap = max(gap, _GAP * typical)
    elif not is_pinched(union, gap):
        return tidy(union)
    # Most layers have no gap to close, so the union is tidied while they are looked for.
    closed, tidied = in_parallel(call, [partial(_close_gaps, union, gap), partial(tidy, union)])
    return tidied if closed is union else tidy(closed)


def tidy(shape: Geometry) -> MultiPolygon:
    """A valid outline without near-duplicate vertices, or hairline parts and spikes."""
    shape = as_multipolygon(shape)
    if shape.is_empty:
        return shape
    hairline = _HAIRLINE * extent(shape)
    parts = shapely.get_parts(shape)
    shape = MultiPolygon(list(parts[_width(parts) > hairline]))
    if not shape.is_empty and is_pinched(shape, hairline):
        shape = as_multipolygon(shapely.simplify(_close_gaps(shape, -hairline), hairline / 10))
    return shapely.normalize(shape)


def _union(polygons: Shapes) -> Geometry:
    """Polygons that meet edge to edge need only lose their shared edges, which is far quicker.

    Any others give an invalid shape or another area that way, and testing the result is quicker
    than testing them.
    """
    with suppress(GEOSException):
        union = shapely.coverage_union_all(polygons)
        total = shapely.area(polygons).sum()
        if abs(union.area - total) <= _ROUNDING * total and union.is_valid:
            return union
    return shapely.union_all(polygons)


def _width(polygons: Shapes) -> Floats:
    return 2 * shapely.area(polygons) / shapely.length(polygons)


def _fill_slivers(union: Geometry, polygons: Shapes, width: float) -> Geometry:
    """Fill the long thin holes between polygons. A hole within one of them is a real island."""
    parts = simple_parts(union, 2)
    holes = shapely.polygons(np.array([ring for p in parts for ring in p.interiors], dtype=object))
    if not len(holes):
        return union
    roundness = 4 * np.pi * shapely.area(holes) / shapely.length(holes) ** 2
    thin = (_width(holes) < width) & (roundness < _SLIVER_ROUNDNESS)
    holes = holes[thin | (_width(holes) < width * _GAP / _SLIVER_WIDTH)]
    shells = shapely.polygons(shapely.get_exterior_ring(simple_parts(polygons, 2)))
    islands = shapely.STRtree(shells).query(shapely.point_on_surface(holes), "within")[0]
    slivers = np.delete(holes, islands)
    return shapely.union_all([union, *slivers]) if len(slivers) else union


def _close_gaps(shape: Geometry, width: float) -> Geometry:
    """Close cracks narrower than `width` or, if it is negative, remove spikes that narrow."""
    closed = shape.buffer(width / 2, join_style="mitre").buffer(-width / 2, join_style="mitre")
    # Only a closed crack shortens the outline much. Without one, keep the exact vertices.
    changed = shape.length - closed.length > 10 * abs(width)
    return closed if changed or _holes(closed) < _holes(shape) else shape


def _holes(shape: Geometry) -> int:
    return int(shapely.get_num_interior_rings(simple_parts(shape, 2)).sum())
