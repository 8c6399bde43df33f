"""The centroid rule over a polygon, on the pieces that a grid cuts it into.

It serves any smooth function. Finite elements have kinks along the mesh, so `intersect` cuts along
the triangles instead, which is exact for them.
"""

import numpy as np
import shapely

from ..core.arrays import Floats, Ints
from .intersect import signed_rings

_CRUMB = 1e-9  # of the largest piece: less is what is left of sums that cancel


def grid_quadrature(
    polygon: shapely.Geometry, cells: Ints, *, inside: bool = False
) -> tuple[Floats, Floats]:
    """Each piece's centroid and area, for so many cells along x and y of the polygon's envelope.

    With `inside`, a centroid that lies in a bay or on a barrier gives way to a point of its piece.
    """
    corner, far = np.reshape(polygon.bounds, (2, 2))
    size = (far - corner) / cells
    moments = unit_square_moments(
        shapely.transform(polygon, lambda xy: (xy - corner) / size), cells
    )
    kept = moments[0] > _CRUMB * moments[0].max()
    low, areas = corner + np.argwhere(kept) * size, moments[0, kept]
    places = low + np.clip(moments[1:, kept] / areas, 0, 1).T * size
    if inside:
        shapely.prepare(polygon)
        astray = np.flatnonzero(~shapely.contains_xy(polygon, places))
        pieces = shapely.intersection(shapely.box(*low[astray].T, *(low[astray] + size).T), polygon)
        xy, piece = shapely.get_coordinates(shapely.point_on_surface(pieces), return_index=True)
        places[astray[piece]] = xy
    return places, areas * size.prod()


def unit_square_moments(polygon: shapely.Geometry, cells: Ints) -> Floats:
    """The integrals of 1, x and y over each unit square's piece, from the square's own corner.

    By Green's theorem, an edge adds what lies below it: in its own square, and all those beneath.
    That is far quicker than clipping.
    """
    rings, _, sign = signed_rings(np.array([polygon]))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.flatnonzero(np.diff(ring) == 0)
    start, end, edge = _cut_at_whole_numbers(xy[edges], xy[edges + 1])
    square = np.clip((start + end) // 2, 0, cells - 1).astype(np.intp)
    (x, y), (dx, dy) = ((start + end) / 2 - square).T, (end - start).T
    width, index = -dx * sign[ring[edges[edge]]], square @ [cells[1], 1]

    def summed(*means: Floats | float) -> Floats:
        sums = [np.bincount(index, width * mean, int(cells.prod())) for mean in means]
        return np.reshape(sums, (3, *cells))

    whole = summed(1.0, x, 0.5)
    from_above = np.cumsum(whole[..., ::-1], axis=2)[..., ::-1] - whole
    return from_above + summed(y, x * y + dx * dy / 12, (y * y + dy * dy / 12) / 2)


def _cut_at_whole_numbers(start: Floats, end: Floats) -> tuple[Floats, Floats, Ints]:
    """Segments that each lie in one unit square, and the edge that each is from."""
    edge, along = [np.arange(len(start))] * 2, [np.zeros(len(start)), np.ones(len(start))]
    for a, b in zip(start.T, end.T, strict=True):
        first = np.floor(np.minimum(a, b)) + 1
        counts = np.maximum(np.ceil(np.maximum(a, b)) - first, 0).astype(np.intp)
        cut = np.repeat(np.arange(len(a)), counts)
        line = first[cut] + np.arange(len(cut)) - (np.cumsum(counts) - counts)[cut]
        edge.append(cut)
        along.append((line - a[cut]) / (b - a)[cut])
    owner, share = np.concatenate(edge), np.concatenate(along)
    order = np.lexsort((share, owner))
    owner = owner[order]
    points = start[owner] + share[order, None] * (end - start)[owner]
    joined = np.flatnonzero(np.diff(owner) == 0)
    return points[joined], points[joined + 1], owner[joined]
