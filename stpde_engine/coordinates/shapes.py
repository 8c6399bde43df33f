"""Moving lines and polygons between CRSs, across the antimeridian and around the poles."""

import numpy as np
import shapely
from pyproj import CRS

from ..core.arrays import Floats, Shapes
from ..core.ranges import ranges
from .crs import same_crs, transform_xy, transformer

# An edge that is straight in one CRS is a curve in another, so long edges are divided first.
_STEP_DEGREES = 0.25
_STEP_METRES = 25_000.0


def transform_shapes(shapes: Shapes, source: CRS, target: CRS) -> Shapes:
    """Shapes in another CRS; None where one has no place in it. Polygons may come out invalid."""
    if same_crs(source, target):
        return shapes
    moved = shapely.transform(densify(shapes, source), lambda xy: transform_xy(xy, source, target))
    xy, owner = shapely.get_coordinates(moved, return_index=True)
    moved[owner[np.isnan(xy[:, 0])]] = None
    return moved


def densify(shapes: Shapes, crs: CRS) -> Shapes:
    """Divide long edges. One that jumps over half the longitudes goes the short way round."""
    if crs.is_engineering:
        return shapes
    wrap = crs.is_geographic
    step = _STEP_DEGREES if wrap else _STEP_METRES / crs.axis_info[0].unit_conversion_factor
    shapes = shapes.copy()
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    strides = np.abs(np.diff(xy, axis=0))
    long = ((strides[:, 0] > step) | (strides[:, 1] > step)) & (np.diff(owner) == 0)
    for index in np.unique(owner[1:][long]):
        shapes[index] = _divide_shape(shapes[index], step, wrap)
    return shapes


def clip_near(shapes: Shapes, source: CRS, near: shapely.Geometry, working: CRS) -> Shapes:
    """The parts of shapes around `near`, so that a world-wide layer survives a local projection."""
    if same_crs(source, working):
        return shapes
    west, south, east, north = near.bounds
    margin = 0.1 * max(east - west, north - south)
    box = (west - margin, south - margin, east + margin, north + margin)
    west, south, east, north = transformer(working, source).transform_bounds(*box, densify_pts=50)
    if not np.isfinite([west, south, east, north]).all():
        return shapes
    turns = (-360, 0, 360) if source.is_geographic else (0,)
    east += 360 if east < west else 0
    window = shapely.union_all([shapely.box(west + t, south, east + t, north) for t in turns])
    window = shapely.segmentize(window, (east - west) / 8)  # no edge that could pass for a jump
    clipped = shapes.copy()
    for index, shape in enumerate(shapes):
        if shape is not None and not (source.is_geographic and _jumps(shape)):
            touches = shapely.intersects(window, shapely.envelope(shape))
            clipped[index] = shapely.make_valid(shape).intersection(window) if touches else None
    return clipped


def _jumps(shape: shapely.Geometry) -> bool:
    parts = shapely.get_parts(shape)
    lines = shapely.get_rings(parts) if shapely.get_dimensions(shape) == 2 else parts
    xy, line = shapely.get_coordinates(lines, return_index=True)
    step = np.abs(np.diff(xy[:, 0]))[np.diff(line) == 0]
    return bool(((step > 180) & (step < 359.999)).any())


def _divide_shape(shape: shapely.Geometry, step: float, wrap: bool) -> shapely.Geometry:
    """As `shapely.segmentize`, but that would repair a polygon before it is unwrapped."""
    if hasattr(shape, "geoms"):
        return type(shape)([_divide_shape(part, step, wrap) for part in shape.geoms])
    if shape.is_empty or isinstance(shape, shapely.Point):
        return shape
    if isinstance(shape, shapely.Polygon):
        rings = [_divide_line(ring, step, wrap) for ring in shapely.get_rings(shape)]
        return shapely.Polygon(rings[0], rings[1:])
    return shapely.LineString(_divide_line(shape, step, wrap))


def _divide_line(line: shapely.Geometry, step: float, wrap: bool) -> Floats:
    xy = shapely.get_coordinates(line)
    edges = np.diff(xy, axis=0)
    if wrap:
        # A whole turn between two edges along the seam is meant: it bounds a cap or a band.
        along_seam = (edges[:, 0] == 0) & (edges[:, 1] != 0)
        whole_turn = (np.abs(edges[:, 0]) > 359.999) & np.roll(along_seam, 1)
        jumps = (np.abs(edges[:, 0]) > 180) & ~(whole_turn & np.roll(along_seam, -1))
        edges[jumps, 0] -= 360 * np.sign(edges[jumps, 0])
    pieces = np.clip(np.ceil(np.maximum(*np.abs(edges).T) / step), 1, 2000).astype(int)
    edge, piece = ranges(np.zeros_like(pieces), pieces)
    fraction = piece / pieces[edge]
    return np.vstack([xy[edge] + fraction[:, None] * edges[edge], xy[-1:]])
