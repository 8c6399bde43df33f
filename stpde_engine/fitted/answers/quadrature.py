"""Points and weights for the mean over a polygon, whatever the cells of the maps."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...core.arrays import Floats, Ints, Shapes
from ...read.geometry.polygons import inner_points, simple_parts

_SAMPLES = 4  # along each side of a square, to find how much of it is inside
_MOST_SQUARES = 60_000  # over the envelope of one part, however thin the part is


@dataclass(frozen=True)
class Quadrature:
    places: Floats  # (n, 2), polygon after polygon
    weights: Floats  # with sum one over each polygon
    starts: Ints  # where each polygon's places begin

    @classmethod
    def over(cls, polygons: Shapes, sides: Floats) -> "Quadrature":
        """The centroid rule, on the pieces that squares of these sides cut each polygon into."""
        rules = []
        for polygon, side in zip(polygons, sides, strict=True):
            pieces = np.vstack([_pieces(part, side) for part in simple_parts(polygon, 2)])
            rules.append(pieces / [1, 1, polygon.area])
        joined, counts = np.vstack(rules), np.array([len(rule) for rule in rules])
        return cls(joined[:, :2], joined[:, 2], np.cumsum(counts) - counts)

    def integrate(self, values: Floats) -> Floats:
        """From (times, places) to (times, polygons)."""
        return np.add.reduceat(values * self.weights, self.starts, axis=1)


def _pieces(part: shapely.Polygon, side: float) -> Floats:
    """x, y and area of each piece. They are sampled, which is far quicker than clipping."""
    corner, size = np.array(part.bounds[:2]), np.ptp(np.reshape(part.bounds, (2, 2)), axis=0)
    squares = np.ceil(size / max(side, np.sqrt(size.prod() / _MOST_SQUARES))).astype(int)
    column, row = np.indices(squares * _SAMPLES).reshape(2, -1)
    xy = corner + (np.column_stack([column, row]) + 0.5) * size / (squares * _SAMPLES)
    shapely.prepare(part)
    inside = shapely.contains_xy(part, xy)
    if not inside.any():
        return np.append(inner_points(np.array([part])), part.area)[None]
    xy, square = xy[inside], (column // _SAMPLES * squares[1] + row // _SAMPLES)[inside]
    _, first, piece, counts = np.unique(
        square, return_index=True, return_inverse=True, return_counts=True
    )
    centroids = np.column_stack([np.bincount(piece, along) / counts for along in xy.T])
    astray = ~shapely.contains_xy(part, centroids)  # in a bay, or on a barrier
    centroids[astray] = xy[first[astray]]
    return np.column_stack([centroids, counts / counts.sum() * part.area])
