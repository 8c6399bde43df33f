"""How far the default region reaches beyond the hull of the points."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely
from shapely import Geometry

from ...core.arrays import Floats
from .polygons import extent

Margin = Callable[[Floats], float]  # metres, from the points

_NARROWEST = 0.05  # of the extent, like the next two; shows the outermost points clear of the edge
_WIDEST = 0.25  # beyond this, most of a map of a few stations would be guesswork
_THINNEST = 0.01  # half the width that events along a line get, to have an area at all


def hull_of(points: Floats) -> Geometry:
    return shapely.convex_hull(shapely.linestrings(np.vstack([points, points[:1]])))


def spacing(points: Floats) -> float:
    """The distance between the places if they were spread evenly over their hull, or along it.

    Unlike the distance to the nearest neighbour, it does not shrink when stations come in pairs.
    """
    hull, places = hull_of(points), _count_places(points)
    return max(float(np.sqrt(hull.area / places)), extent(hull) / max(places - 1, 1))


def fixed_margin(points: Floats) -> float:
    return _NARROWEST * float(np.ptp(points, axis=0).max())


def station_margin(points: Floats) -> float:
    """Room for the next station, which is about as far out as the others are apart."""
    widest = _WIDEST * np.ptp(points, axis=0).max()
    return float(np.clip(spacing(points), fixed_margin(points), widest))


def event_margin(points: Floats) -> float:
    """Only what the hull lacks of the region that was watched: any more would be false zeros.

    A hull lacks about the same share of that region as the share of the places that are its
    corners (Ripley and Rasson 1977).
    """
    hull = hull_of(points)
    corners = shapely.get_num_coordinates(hull) - 1
    half_width = hull.area / hull.length
    lacking = half_width * corners / max(_count_places(points) - corners, 1)
    return float(max(min(lacking, fixed_margin(points)), _THINNEST * extent(hull) - half_width))


def _count_places(points: Floats) -> int:
    return len(pd.unique(points[:, 0] + 1j * points[:, 1]))
