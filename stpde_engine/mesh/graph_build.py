"""From lines that meet at their ends, and the observed places, to a graph."""

import numpy as np
import pandas as pd
import shapely

from ..core import limits
from ..core.arrays import Floats, Ints, Shapes
from .drainage import Drainage, flow_shares
from .graph import Graph
from .polylines import cut, divide, junctions, nearest_on

_FOR_A_PLACE, _FEWEST, _MOST = 10, 1_500, 10_000  # elements, if the lines were one
_LEAST_GAP = 0.1  # of an element: a nearer place shares a node, which keeps the equations sound


def build_graph(lines: Shapes, xy: Floats, size: float | None, *, downstream: bool) -> Graph:
    """With elements no longer than `size`. `downstream` lines are rivers, drawn that way."""
    lines = shapely.line_merge(shapely.multilinestrings(lines), directed=downstream)
    lines, xy = shapely.get_parts(shapely.remove_repeated_points(lines)), np.unique(xy, axis=0)
    total = shapely.length(lines).sum()
    if size is None:
        size = total / np.clip(_FOR_A_PLACE * len(xy), _FEWEST, _MOST)
    cure = "Leave out the smallest lines, or map a part with --domain."
    if total / size > len(lines):
        cure = f"The mesh size, {size:g}, is in metres, and the lines are {total:,.0f} m long."
    limits.NETWORK_NODES.check(total / size + len(lines), cure)
    if 0 < len(xy) <= _MOST / _FOR_A_PLACE:
        lines = _cut_at(lines, xy, _LEAST_GAP * size)
    counts = np.maximum(np.ceil(shapely.length(lines) / size).astype(int), _fewest_pieces(lines))
    shapes = divide(lines, counts)[0]
    nodes, cells = junctions(shapes)
    if not downstream:
        return Graph(nodes, cells, shapes)
    drainage = Drainage.of(cells, shapely.length(shapes))
    against = drainage.against
    cells[against], shapes[against] = cells[against, ::-1], shapely.reverse(shapes[against])
    return Graph(nodes, cells, shapes, flow_shares(cells, drainage.main))


def _cut_at(lines: Shapes, xy: Floats, gap: float) -> Shapes:
    """A field is rough on rivers, so the elements follow it best with a node at each station."""
    line, along = nearest_on(shapely.STRtree(lines), xy)
    order = np.lexsort([along, line])
    line, along = line[order], along[order]
    since = np.where(np.diff(line, prepend=-1) > 0, along, np.diff(along, prepend=0))
    kept = np.minimum(since, shapely.length(lines[line]) - along) > gap
    return cut(lines, line[kept], along[kept])[0]


def _fewest_pieces(lines: Shapes) -> Ints:
    """Three for a ring, and two for each of several lines between the same two junctions."""
    ends = np.sort(junctions(lines)[1], axis=1)
    return np.where(ends[:, 0] == ends[:, 1], 3, 1 + pd.DataFrame(ends).duplicated(keep=False))
