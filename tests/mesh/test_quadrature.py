"""The pieces of a polygon in a grid, against shapely's clipping."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from stpde_engine.mesh.quadrature import grid_quadrature

RING = shapely.Point(0, 0).buffer(50).difference(shapely.Point(5, 3).buffer(42))
SHAPES = {
    "ring": RING,
    "reversed": shapely.reverse(RING),
    "on the lines": shapely.box(0, 0, 70, 50).difference(shapely.box(10, 10, 30, 40)),
    "parts": shapely.MultiPolygon([RING, shapely.box(81, 62, 83, 65)]),
    "sliver": shapely.Polygon([(0, 0), (100, 83), (100, 83.01)]),
}


@pytest.mark.parametrize("cells", [(1, 1), (7, 5), (2, 31)], ids=str)
@pytest.mark.parametrize("name", SHAPES)
def test_pieces_have_the_areas_and_centroids_of_clipped_ones(name, cells):
    polygon = shapely.transform(SHAPES[name], lambda xy: xy + np.array([5e5, 6e6]))
    west, south, east, north = polygon.bounds
    x, y = np.linspace(west, east, cells[0] + 1), np.linspace(south, north, cells[1] + 1)
    pieces = shapely.intersection(shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:]), polygon)
    pieces = pieces[shapely.area(pieces) > 0]

    places, areas = grid_quadrature(polygon, np.array(cells))
    assert_allclose(areas, shapely.area(pieces), atol=1e-6)
    assert_allclose(places, shapely.get_coordinates(shapely.centroid(pieces)), rtol=0, atol=1e-4)
    inner, _ = grid_quadrature(polygon, np.array(cells), inside=True)
    assert shapely.intersects_xy(pieces, inner).all()
