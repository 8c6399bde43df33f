"""Fitting places to a network: each moves to its nearest line."""

from dataclasses import replace

import numpy as np
import shapely

from ...core.arrays import Floats, Ints
from ...core.wording import count
from ...mesh.along import points_along
from ...mesh.polylines import end_points
from ..tables.table import Table
from .network import Network
from .places import Places
from .snapping import metres

_ON_THE_LINE = 0.5  # metres: so small a move is rounding
_SURELY = 0.25  # of the reach: from farther off, the nearest line may not be the one that was meant


def onto_network(table: Table, places: Places, network: Network, reach: float) -> Places:
    """Places that are all on the lines. Rows that cannot be brought there are left out."""
    table.refuse(
        places.rows_at(places.areal) & table.kept,
        "the place is an area, and the field lives only on the lines of --network",
        cure="Give points or lines. For means over zones, use stpde summarise --zones.",
    )
    sites = np.flatnonzero(places.sites_of(table.kept))
    xy, moved, is_empty = places.xy.copy(), np.zeros(len(places.xy)), np.zeros(len(places.xy), bool)
    line, xy[sites], moved[sites] = _nearest(network, places.xy[sites])
    is_empty[sites] = line >= len(network.lines)
    if len(linear := sites[places.linear[sites]]):
        along, average = points_along(places.polygons[linear], network.usual_reach)
        moved[linear] = np.maximum.reduceat(_nearest(network, along)[2], average.indptr[:-1])
    table.leave_out(
        places.rows_at(moved > max(reach, _ON_THE_LINE)),
        "the place is not on the network",
        cure=f"Only places within {metres(reach)} are snapped to it (--snap-distance).",
    )
    table.leave_out(places.rows_at(is_empty), "that part of the network had no observations")
    if (snapped := places.rows_at(moved > _ON_THE_LINE) & table.kept).any():
        farthest = moved[places.sites_of(snapped)].max()
        text = (
            f"{table.name}: {count(snapped.sum(), 'row')} beside the network, snapped to the "
            f"nearest line by up to {metres(farthest)}"
        )
        if (far := places.rows_at(moved > _SURELY * network.usual_reach) & table.kept).any():
            table.reporter.warn(f"{text}. Check that it is the right one for {table.rows(far)}.")
        else:
            table.reporter.note(f"{text}.")
    return replace(places, xy=xy)


def _nearest(network: Network, xy: Floats) -> tuple[Ints, Floats, Floats]:
    """The nearest line, the nearest place on it, and how far that is."""
    points = shapely.points(xy)
    line = network.tree.nearest(points)
    ways = shapely.shortest_line(points, network.tree.geometries[line])
    return line, end_points(ways)[:, 1], shapely.length(ways)
