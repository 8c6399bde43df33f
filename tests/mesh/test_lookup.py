import numpy as np
import pytest
import shapely
from scipy.spatial import Delaunay
from shapely import Point, box

from stpde_engine.mesh.intersect import area_quadrature
from stpde_engine.mesh.locate import locate
from stpde_engine.mesh.triangles import Mesh

ORIGIN = np.array([5e5, 6e6])


@pytest.fixture(scope="module")
def mesh():
    """Uneven triangles of both orientations, around a hole."""
    nodes = np.random.default_rng(0).uniform(-1, 1, (600, 2)) ** 3 * 1000
    triangles = Delaunay(nodes).simplices
    triangles[::2] = triangles[::2, ::-1]
    return Mesh(nodes + ORIGIN, triangles).keep(np.hypot(*(nodes - 300).T) > 250)


@pytest.fixture(scope="module")
def covered(mesh):
    return shapely.union_all(shapely.polygons(mesh.nodes[mesh.triangles]))


def place(mesh, triangle, weights):
    return np.einsum("nk,nkd->nd", weights, mesh.nodes[mesh.triangles[triangle]])


def test_points_get_themselves_or_the_nearest_point_on_the_mesh(mesh, covered):
    scattered = ORIGIN + np.random.default_rng(1).uniform(-1100, 1100, (60_000, 2))
    xy = np.vstack([scattered, mesh.nodes, mesh.nodes[mesh.edges].mean(axis=1), [[-1e7, 1e7]]])
    triangle, weights = locate(mesh, xy)
    assert weights.min() >= 0
    assert np.allclose(weights.sum(axis=1), 1)
    moved = np.hypot(*(place(mesh, triangle, weights) - xy).T)
    assert np.allclose(moved, shapely.distance(covered, shapely.points(xy)), atol=1e-6)


def test_nothing_to_look_up_gives_empty_arrays(mesh):
    assert locate(mesh, np.empty((0, 2)))[1].shape == (0, 3)
    assert area_quadrature(mesh, np.empty(0, dtype=object))[3].shape == (0, 3)


def test_pieces_integrate_linear_functions_exactly(mesh, covered):
    shapes = [
        box(-2000, -2000, 2000, 2000),
        Point(0, 0).buffer(400) - box(0, 0, 50, 90),
        box(5, 5, 6, 6),
    ]
    polygons = shapely.transform(np.array(shapes), lambda xy: xy + ORIGIN)
    polygon, triangle, area, centroid = area_quadrature(mesh, polygons)
    for index, expected in enumerate(shapely.intersection(polygons, covered)):
        rows = polygon == index
        mean = np.average(place(mesh, triangle[rows], centroid[rows]), axis=0, weights=area[rows])
        assert area[rows].sum() == pytest.approx(expected.area)
        assert np.allclose(mean, expected.centroid.coords[0], rtol=0, atol=1e-6)


def test_a_polygon_off_the_mesh_gets_the_nearest_point(mesh, covered):
    outside = Point(ORIGIN + 1500).buffer(5)
    _, triangle, area, centroid = area_quadrature(mesh, np.array([outside]))
    assert area == pytest.approx([outside.area])
    nearest = shapely.shortest_line(covered, outside.centroid).coords[0]
    assert np.allclose(place(mesh, triangle, centroid)[0], nearest, rtol=0, atol=1e-3)


def test_parts_far_apart_are_told_apart(mesh):
    both = Mesh(
        np.vstack([mesh.nodes, mesh.nodes + 3e6]),
        np.vstack([mesh.triangles, mesh.triangles + len(mesh.nodes)]),
    )
    triangle, _ = locate(both, both.nodes[both.triangles].mean(axis=1))
    assert np.array_equal(triangle, np.arange(len(both.triangles)))
