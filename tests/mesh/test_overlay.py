"""The engine's own geometry, against what GEOS finds."""

import numpy as np
import pytest
import shapely
from scipy.spatial import Delaunay
from shapely import Polygon, box

from stpde_engine.mesh.intersect import area_quadrature
from stpde_engine.mesh.proximity import is_pinched, points_in_boxes
from stpde_engine.mesh.triangles import Mesh

ORIGIN = np.array([5e5, 6e6])
SIDE = 1024


def at_origin(shapes):
    return shapely.transform(np.array(shapes), lambda xy: xy + ORIGIN)


def mesh_of(nodes):
    triangles = Delaunay(nodes).simplices
    triangles[::2] = triangles[::2, ::-1]
    return Mesh(nodes + ORIGIN, triangles)


def star(random, vertices):
    angle = 2 * np.pi * (np.arange(vertices) + random.uniform(0, 0.4, vertices)) / vertices
    radius = SIDE * random.uniform(0.1, 0.5) * (1.3 + np.sin(5 * angle) / 2)
    radius *= random.uniform(0.9, 1, vertices)
    xy = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return Polygon(xy + random.uniform(0.3 * SIDE, 0.7 * SIDE, 2))


def assert_pieces_are_the_overlays(mesh, polygons):
    polygon, triangle, area, centroid = area_quadrature(mesh, polygons)
    # GEOS rounds the points where edges cross, so it works near zero.
    corners = mesh.nodes[mesh.triangles] - ORIGIN
    near_zero = shapely.transform(polygons, lambda xy: xy - ORIGIN)
    pieces = shapely.intersection(near_zero[:, None], shapely.polygons(corners))
    expected = np.nonzero(shapely.area(pieces) > 0)
    assert np.array_equal([polygon, triangle], expected)
    assert np.allclose(area, shapely.area(pieces[expected]), rtol=0, atol=1e-8)
    centres = shapely.get_coordinates(shapely.centroid(pieces[expected]))
    off = np.einsum("nk,nkd->nd", centroid, corners[triangle]) - centres
    assert np.abs(off * area[:, None]).max() < 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_pieces_of_overlapping_polygons_with_holes_and_parts(seed):
    random = np.random.default_rng(seed)
    mesh = mesh_of(random.uniform(0, SIDE, (60, 2)))
    shapes = [star(random, vertices) for vertices in (3, 8, 9, 64, 65, 700)]
    shapes += [
        shapes[3] ^ shapes[5],
        shapely.reverse(shapes[5] - shapes[5].buffer(-20)),
        box(-SIDE, -SIDE, 2 * SIDE, 2 * SIDE) - shapes[4],
        Polygon([(0, 0), (SIDE, SIDE), (SIDE, SIDE + 1e-3)]),
        box(500, 500, 500.01, 500.01),
        Polygon(),
    ]
    assert_pieces_are_the_overlays(mesh, at_origin(shapes))


@pytest.mark.parametrize("seed", range(4))
def test_pieces_of_polygons_that_run_along_sides_and_through_nodes(seed):
    random = np.random.default_rng(seed)
    mesh = mesh_of(np.mgrid[0:961:192, 0:961:192].reshape(2, -1).T.astype(float))
    cells = mesh_of(np.mgrid[0:961:96, 0:961:96].reshape(2, -1).T.astype(float))
    shapes = []
    for source in (mesh, cells):
        triangles = shapely.polygons(source.nodes[source.triangles])
        union = shapely.union_all(triangles[random.random(len(triangles)) < 0.5])
        shapes += [union, shapely.segmentize(union, 12), triangles[seed]]
    assert_pieces_are_the_overlays(mesh, np.array([shapes[0], *shapes[2:4], shapes[5]]))
    # Vertices that are on the sides only to within rounding leave the areas as they are.
    polygon, _, area, _ = area_quadrature(mesh, np.array(shapes))
    assert np.allclose(np.bincount(polygon, area), shapely.area(shapes), rtol=1e-9)


def test_an_uneven_mesh_cuts_its_own_triangles_into_one_piece_each():
    mesh = mesh_of(np.random.default_rng(0).uniform(0, SIDE, (60, 2)))
    assert_pieces_are_the_overlays(mesh, shapely.polygons(mesh.nodes[mesh.triangles]))


def test_more_pieces_than_one_batch_holds_add_up():
    random = np.random.default_rng(0)
    mesh = mesh_of(random.uniform(-SIDE, 2 * SIDE, (20_000, 2)))
    polygons = at_origin([star(random, 30_000), star(random, 5)])
    polygon, _, area, _ = area_quadrature(mesh, polygons)
    assert np.allclose(np.bincount(polygon, area), shapely.area(polygons), rtol=1e-10)


def test_pieces_do_not_depend_on_what_was_asked_before():
    random = np.random.default_rng(0)
    mesh = mesh_of(random.uniform(0, SIDE, (30, 2)))
    polygons = at_origin([star(random, 9)])
    area_quadrature(mesh, polygons)[2][:] = 0
    assert_pieces_are_the_overlays(mesh, polygons)
    polygons[:] = at_origin([star(random, 9)])
    assert_pieces_are_the_overlays(mesh, polygons)


@pytest.mark.parametrize("spread", [(20, 20), (20, 1), (1, 20)])
@pytest.mark.parametrize("largest", [1, 8])
def test_points_in_boxes_include_those_on_the_sides(spread, largest):
    random = np.random.default_rng(0)
    xy = ORIGIN + random.integers(0, spread, (200, 2))
    low = ORIGIN + random.integers(-3, 23, (300, 2))
    high = low + random.integers(0, largest, (300, 2))
    expected = np.argwhere(((xy >= low[:, None]) & (xy <= high[:, None])).all(axis=2))
    assert sorted(np.transpose(points_in_boxes(xy, low, high)).tolist()) == expected.tolist()


@pytest.mark.parametrize("seed", range(12))
def test_a_shape_is_pinched_just_above_its_minimum_clearance(seed):
    random = np.random.default_rng(seed)
    shapes = [
        star(random, 12) - star(random, 7).buffer(-60, join_style="mitre"),
        star(random, 200),
        box(0, 0, 9, 9) | box(9, 9, 20, 20) | box(2, 9 + random.uniform(0, 1), 7, 15),
        Polygon([(0, 0), (9, 0), (9, 0), (9, 9), (4, random.uniform(0, 1)), (0, 9)]),
    ]
    for shape in at_origin(shapes):
        clearance = shapely.minimum_clearance(shape)
        assert is_pinched(shape, 1.001 * clearance)
        assert not is_pinched(shape, 0.999 * clearance)
