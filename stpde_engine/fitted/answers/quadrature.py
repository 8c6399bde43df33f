"""Points and weights for the mean over a polygon or along lines, whatever the cells of the maps."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...core.arrays import Floats, Ints, Shapes
from ...mesh.along import points_along
from ...mesh.quadrature import grid_quadrature
from ...read.geometry.polygons import simple_parts

_MOST_SQUARES = 60_000  # over the envelope of one part, however thin the part is


@dataclass(frozen=True)
class Quadrature:
    places: Floats  # (n, 2), polygon after polygon
    weights: Floats  # with sum one over each polygon
    starts: Ints  # where each polygon's places begin

    @classmethod
    def over(cls, polygons: Shapes, sides: Floats) -> "Quadrature":
        """The centroid rule, on the pieces that squares of these sides cut each polygon into."""
        if (shapely.get_dimensions(polygons) == 1).all():
            places, average = points_along(polygons, sides)
            return cls(places, average.data, average.indptr[:-1])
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
    """x, y and area of each piece."""
    size = np.ptp(np.reshape(part.bounds, (2, 2)), axis=0)
    cells = np.ceil(size / max(side, np.sqrt(size.prod() / _MOST_SQUARES))).astype(np.intp)
    return np.column_stack(grid_quadrature(part, cells, inside=True))
