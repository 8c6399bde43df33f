"""Fitting places to the outline: near points are moved onto it, and other shapes are cut to it."""

from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from ...core.arrays import Floats, Mask, Shapes
from ...core.wording import count
from ..tables.table import Table
from .places import Places
from .polygons import extent, inner_points, mend, middles, simple_parts

OUTSIDE = "the place is outside the region"
_REACH = 0.02
_WHOLE = 0.999  # an area with this share inside is not cut
_MOSTLY = 0.9
_INSET = 1e-8  # of the extent, so that a snapped point is inside and not on the edge


def default_reach(outline: shapely.Geometry) -> float:
    """A share of the region's size, so that it does not depend on units, mesh or data."""
    return _REACH * float(np.sqrt(outline.area))


def project_towards(table: Table, places: Places, outline: MultiPolygon, crs: CRS) -> Places:
    """`places` in the outline's CRS, with x and y exchanged if only that puts them in it."""
    projected = places.project(crs)
    if _share_inside(projected.xy, outline) < 0.1:
        swapped = places.swapped().project(crs)
        if _share_inside(swapped.xy, outline) > 0.5:
            table.reporter.warn(
                f"{table.name}: the places fall in the region only with x (longitude) and y "
                "(latitude) swapped, so they were swapped. Check that the region is the right way."
            )
            return swapped
    return projected


def confine(table: Table, places: Places, outline: MultiPolygon, reach: float) -> Places:
    """Places that are all within the outline. Rows that cannot be brought in are left out."""
    shapely.prepare(outline)
    places = _cut_lines(table, places, outline, reach)
    in_use = places.sites_of(table.kept)
    places = _snap(table, places, in_use & ~places.areal, outline, reach)
    return _cut(table, places, in_use & places.areal, outline)


def _share_inside(xy: Floats, outline: MultiPolygon) -> float:
    return float(shapely.intersects_xy(outline, xy[:: len(xy) // 1000 + 1]).mean())


def _snap(table: Table, places: Places, sites: Mask, outline: MultiPolygon, reach: float) -> Places:
    outside = np.flatnonzero(sites & ~shapely.intersects_xy(outline, places.xy))
    if not len(outside):
        return places
    nearest = _nearest_inside(places.xy[outside], outline, reach)
    xy = places.xy.copy()
    xy[outside] = nearest
    moved = np.nan_to_num(np.hypot(*(xy - places.xy).T))
    table.leave_out(
        places.rows_at(sites & np.isnan(xy[:, 0])),
        OUTSIDE,
        cure=f"Only points within {metres(reach)} are snapped to it (--snap-distance).",
    )
    snapped = places.rows_at(moved > 100 * _INSET * extent(outline)) & table.kept
    if snapped.any():
        table.reporter.warn(
            f"{table.name}: {count(snapped.sum(), 'row')} just outside the region, snapped to its "
            f"outline by up to {metres(moved.max())} ({table.rows(snapped)})."
        )
    return replace(places, xy=xy)


def _nearest_inside(xy: Floats, outline: MultiPolygon, reach: float) -> Floats:
    """The nearest place in the outline, or NaN beyond `reach`."""
    inset = _INSET * extent(outline)
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(outline)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    real = (np.diff(ring) == 0) & (np.diff(corners, axis=0) != 0).any(axis=1)
    ends = np.stack([corners[:-1], corners[1:]], axis=1)[real]
    point, edge = shapely.STRtree(shapely.linestrings(ends)).query_nearest(
        shapely.points(xy), max_distance=reach + inset, all_matches=False
    )
    start, along = ends[edge, 0], ends[edge, 1] - ends[edge, 0]
    length = np.hypot(*along.T)
    margin = np.minimum(50 * inset / length, 0.5)  # off the corner, where no side is inward
    share = np.clip(((xy[point] - start) * along).sum(axis=1) / length**2, margin, 1 - margin)
    inward = along[:, ::-1] * [-1, 1] / length[:, None]
    nearest = np.full_like(xy, np.nan)
    nearest[point] = start + share[:, None] * along + inset * inward
    # In a very sharp corner, that step inward crosses the other side.
    for missed in point[~shapely.intersects_xy(outline, nearest[point])]:
        around = shapely.Point(nearest[missed]).buffer(100 * inset).intersection(outline)
        nearest[missed] = around.point_on_surface().coords[0]
    return nearest


def _cut(table: Table, places: Places, sites: Mask, outline: MultiPolygon) -> Places:
    crossing = np.flatnonzero(sites)
    if len(crossing):
        crossing = crossing[~_surely_whole(places.polygons[crossing], outline)]
    crossing = crossing[~shapely.covers(outline, places.polygons[crossing])]
    if not len(crossing):
        return places
    inside = mend(shapely.intersection(places.polygons[crossing], outline))
    share = np.ones(len(sites))
    share[crossing] = np.nan_to_num(shapely.area(inside) / shapely.area(places.polygons[crossing]))
    table.leave_out(places.rows_at(share < 1 - _WHOLE), OUTSIDE)
    if (partly := places.rows_at(share < _MOSTLY) & table.kept).any():
        table.reporter.warn(
            f"{table.name}: {count(partly.sum(), 'row')} with over {1 - _MOSTLY:.0%} of the area "
            f"outside the region, taken to describe the part inside ({table.rows(partly)})."
        )
    cut = share[crossing] < _WHOLE
    xy, polygons = places.xy.copy(), places.polygons.copy()
    polygons[crossing[cut]], xy[crossing[cut]] = inside[cut], inner_points(inside[cut])
    return replace(places, xy=xy, polygons=polygons)


def _cut_lines(table: Table, places: Places, outline: MultiPolygon, reach: float) -> Places:
    """What lies within `reach` of the outline is read at the nearest place in it, as points are."""
    crossing = np.flatnonzero(places.linear & places.sites_of(table.kept))
    crossing = crossing[~shapely.covers(outline, places.polygons[crossing])]
    if not len(crossing):
        return places
    near = outline.simplify(reach / 10).buffer(reach + 100 * _INSET * extent(outline), quad_segs=2)
    inside, share = shapely.intersection(places.polygons[crossing], near), np.ones(len(places.xy))
    share[crossing] = shapely.length(inside) / shapely.length(places.polygons[crossing])
    table.leave_out(places.rows_at(share < 1 - _WHOLE), OUTSIDE)
    if (partly := places.rows_at(share < _MOSTLY) & table.kept).any():
        table.reporter.warn(
            f"{table.name}: {count(partly.sum(), 'row')} with over {1 - _MOSTLY:.0%} of the line "
            f"outside the region, taken to describe the part inside ({table.rows(partly)})."
        )
    cut = (share[crossing] < _WHOLE) & (share[crossing] > 0)
    xy, lines = places.xy.copy(), places.polygons.copy()
    lines[crossing[cut]] = [shapely.multilinestrings(simple_parts(one, 1)) for one in inside[cut]]
    xy[crossing[cut]] = middles(lines[crossing[cut]])
    return replace(places, xy=xy, polygons=lines)


def _surely_whole(polygons: Shapes, outline: MultiPolygon) -> Mask:
    """Which polygons reach at most into a rim around the outline that is too thin to matter.

    Districts that share the outline's edges are slow to compare with it, but not with the rim.
    """
    spare = (1 - _WHOLE) * shapely.area(polygons)
    widened = outline.buffer(spare.min() / (2 * outline.length), join_style="mitre")
    shapely.prepare(widened)
    return (abs(widened.area - outline.area) < spare) & shapely.contains_properly(widened, polygons)


def metres(length: float) -> str:
    return f"{length:,.0f} m" if length >= 100 else f"{length:.2g} m"
