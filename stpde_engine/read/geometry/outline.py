"""The outline: the default one, what is cut out of it, and its parts that have no data."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon

from ...core.arrays import Floats, Mask, Shapes
from ...core.errors import InputError
from ...core.reporter import Reporter
from ...core.wording import count
from .margins import Margin, fixed_margin, hull_of
from .polygons import as_multipolygon, dissolve, extent, simple_parts, tidy

_BESIDE_AREAS = 0.05  # of the extent, like the next two
_SLIT_WIDTH = 2e-5
_UNDERSHOOT = 2e-3
_STRAY = 20  # times the spread of the other points


def default_outline(
    points: Floats, areas: Shapes, margin: Margin, reporter: Reporter
) -> MultiPolygon:
    """The dissolved areas; or, if there are points away from them, a hull around everything."""
    if len(areas):
        outline = dissolve(areas, districts=True)
        if shapely.dwithin(outline, shapely.points(points), _BESIDE_AREAS * extent(outline)).all():
            reporter.note("The region is the union of the areas. Give --domain for another.")
            return outline
        points = np.vstack([points, shapely.get_coordinates(outline.convex_hull)])
        margin = fixed_margin  # the corners of areas are no stations
    hull = hull_of(points)
    if extent(hull) == 0:
        raise InputError("All rows are at one place, which makes no region. Give --domain.")
    _warn_of_far_places(points, reporter)
    reporter.note("The region is a hull around the points. Give --domain for its real shape.")
    return tidy(hull.buffer(margin(points), quad_segs=3))


def _warn_of_far_places(points: Floats, reporter: Reporter) -> None:
    distance = np.hypot(*(points - np.median(points, axis=0)).T)
    if strays := (distance > _STRAY * np.percentile(distance, 90, method="lower")).sum():
        reporter.warn(
            f"The region is stretched by {count(strays, 'place')} far from all the others. Check "
            "for wrong coordinates such as (0, 0), or give --domain."
        )


def subtract(outline: MultiPolygon, shapes: Shapes, name: str, reporter: Reporter) -> MultiPolygon:
    """The outline without the polygons in `shapes`, and slit along the lines."""
    polygons = simple_parts(shapes, 2)
    cuts = [dissolve(polygons)] if len(polygons) else []
    width = _SLIT_WIDTH * extent(outline)
    for line in simple_parts(
        shapely.line_merge(shapely.multilinestrings(simple_parts(shapes, 1))), 1
    ):
        line = _reach_shore(line, outline)
        cuts.append(line.buffer(width / 2, cap_style="square", join_style="mitre"))
    cut = shapely.union_all(cuts)
    if not outline.intersection(cut).area:
        reporter.warn(f"{name} does not overlap the region, and has no effect. Check its CRS.")
        return outline
    left = tidy(outline.difference(cut))
    if left.is_empty:
        raise InputError(f"{name} covers the whole region, so nothing is left to map.")
    return left


def _reach_shore(line: Geometry, outline: MultiPolygon) -> Geometry:
    """A barrier drawn almost to the shore is meant to reach it, and must not leak at the end."""
    xy = shapely.get_coordinates(line)
    for _ in range(2):
        gap = shapely.shortest_line(shapely.Point(xy[-1]), outline.boundary)
        near = gap.length < min(_UNDERSHOOT * extent(outline), line.length / 20)
        if near and gap.length > 0 and shapely.contains_xy(outline, *xy[-1]):
            xy = np.vstack([xy, shapely.get_coordinates(gap)[1]])
        xy = xy[::-1]
    return shapely.LineString(xy)


def parts_with_data(outline: MultiPolygon, points: Floats, areas: Shapes) -> Mask:
    parts = shapely.get_parts(outline)
    shapely.prepare(parts)
    found = np.zeros(len(parts), dtype=bool)
    x, y = points.T
    for index, (west, south, east, north) in enumerate(shapely.bounds(parts)):
        near = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        found[index] = shapely.intersects_xy(parts[index], points[near]).any()
    for part, area in shapely.STRtree(areas).query(parts, "intersects").T:
        if not found[part]:
            shared = parts[part].intersection(areas[area]).area
            found[part] = shared > 1e-3 * min(parts[part].area, areas[area].area)
    return found


def drop_empty_parts(
    outline: MultiPolygon, with_data: Mask, reach: float, reporter: Reporter
) -> tuple[MultiPolygon, Sequence[Geometry]]:
    """The parts with data, and those of the others that are within `reach` of them."""
    if with_data.all():
        return outline, ()
    parts = shapely.get_parts(outline)
    kept, empty = MultiPolygon(list(parts[with_data])), parts[~with_data]
    share = shapely.area(empty).sum() / outline.area
    reporter.warn(
        f"The region has {count(len(empty), 'separate part')} with no observations "
        f"({100 * share:.2g}% of its area), left empty in the maps."
    )
    shapely.prepare(kept)
    surroundings = kept.envelope.buffer(reach, join_style="mitre")
    near = shapely.intersection(empty[shapely.dwithin(kept, empty, reach)], surroundings)
    return kept, tuple(as_multipolygon(shape) for shape in near)
