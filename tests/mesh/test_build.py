import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString, MultiPolygon, Point, Polygon, box

from stpde_engine.core.errors import InputError
from stpde_engine.core.observations import Support
from stpde_engine.core.reporter import Reporter
from stpde_engine.mesh.build import build_mesh
from stpde_engine.mesh.locate import locate
from stpde_engine.mesh.shore import untangled
from stpde_engine.options.meshing import MeshOptions
from tests.shared_data import ROOT, real_data

SQUARE = box(0, 0, 1000, 1000)


def mesh_of(outline, places=None, size=None):
    support = None if places is None else Support(places, np.zeros(len(places)))
    outline = MultiPolygon(list(shapely.get_parts(outline)))
    return build_mesh(outline, support, MeshOptions(size), Reporter())


def count_parts(mesh):
    return mesh.parts.max() + 1


def count_holes(mesh):
    return count_parts(mesh) - (len(mesh.nodes) - len(mesh.edges) + len(mesh.triangles))


def sides(mesh):
    return np.linalg.norm(np.subtract(*mesh.nodes[mesh.edges.T]), axis=1)


def least_angles(mesh):
    lengths = np.sort(sides(mesh)[mesh.triangle_edges], axis=1)
    return np.degrees(np.arcsin(2 * mesh.areas / (lengths[:, 1] * lengths[:, 2])))


def covered(mesh):
    return shapely.build_area(shapely.multilinestrings(mesh.nodes[mesh.boundary_edges]))


def part_at(mesh, xy):
    return mesh.parts[mesh.triangles[locate(mesh, np.asarray(xy, dtype=float))[0], 0]]


def assert_sound(mesh, outline, size):
    """A conforming mesh, with no pinched node, whose shore is within a quarter of a side."""
    assert mesh.areas.min() > 0
    assert np.bincount(mesh.triangle_edges.ravel()).max() <= 2
    assert set(np.bincount(mesh.boundary_edges.ravel())) <= {0, 2}
    assert len(np.unique(mesh.triangles)) == len(mesh.nodes)
    region = covered(mesh)
    assert mesh.areas.sum() == pytest.approx(region.area, rel=1e-7)
    assert (
        shapely.distance(outline.boundary, shapely.points(shapely.get_coordinates(region))).max()
        < size / 3
    )
    assert region.buffer(size / 3).contains(outline.buffer(-size / 150))


def blob(rng, centre, radius):
    angle = np.sort(rng.uniform(0, 2 * np.pi, rng.choice([3, 5, 20, 150])))
    reach = radius * (1 - rng.choice([0.05, 0.4, 0.95]) * rng.random(len(angle)))
    ring = centre + reach[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return shapely.make_valid(Polygon(ring), method="structure", keep_collapsed=False)


def random_outline(rng):
    """Ragged shapes or raster cells, less islands and hairline barriers, somewhere on Earth."""
    if rng.random() < 0.25:
        x, y = 100 * np.array(np.nonzero(rng.random((10, 10)) < 0.7))
        outline = shapely.union_all(shapely.box(x, y, x + 100, y + 100))
    else:
        outline = shapely.union_all([blob(rng, rng.uniform(0, 1000, 2), 500) for _ in range(3)])
    for _ in range(rng.integers(15)):
        outline -= blob(rng, rng.uniform(0, 1000, 2), 10 ** rng.uniform(0, 2.2))
    for _ in range(rng.integers(3)):
        path = rng.uniform(0, 1000, 2) + rng.normal(10, 40, (rng.integers(2, 20), 2)).cumsum(axis=0)
        outline -= LineString(path).buffer(10 ** rng.uniform(-5, 0))
    moved = shapely.transform(outline, lambda xy: xy + np.array([5e5, 6e6]))
    return shapely.make_valid(moved, method="structure", keep_collapsed=False)


@pytest.mark.parametrize("seed", range(60))
def test_random_outlines_always_mesh(seed):
    rng = np.random.default_rng(seed)
    outline, size = random_outline(rng), 10 ** rng.uniform(1.3, 2.5)
    mesh = mesh_of(outline, size=size)
    assert_sound(mesh, outline, size)
    solid = [part for part in shapely.get_parts(outline) if part.area > (size / 100) ** 2]
    inside = [shapely.maximum_inscribed_circle(part).coords[0] for part in solid]
    assert len(set(part_at(mesh, inside))) == len(solid)


def test_a_given_size_is_the_length_of_a_side_and_corners_are_kept():
    outline = box(0, 0, 3000, 1000) - box(500, 300, 900, 700)
    mesh = mesh_of(outline, size=50)
    assert np.median(sides(mesh)) == pytest.approx(50, rel=0.05)
    assert mesh.areas.sum() == pytest.approx(outline.area, rel=1e-12)
    assert least_angles(mesh).min() > 30


@pytest.mark.parametrize("size", [0.01, 1e-300])
def test_a_size_that_gives_too_many_nodes_is_refused_with_a_better_one(size):
    with pytest.raises(InputError, match=re.escape("in metres: leave it out, or try about 15.")):
        mesh_of(SQUARE, size=size)


def test_a_size_larger_than_the_region_keeps_its_shape():
    outline = SQUARE - box(300, 300, 700, 700)
    assert mesh_of(outline, size=1e9).areas.sum() == pytest.approx(outline.area)


@pytest.mark.parametrize("outline", [MultiPolygon(), box(0, 0, 1e6, 1e-3)])
def test_a_region_without_width_is_refused(outline):
    with pytest.raises(InputError, match="The region"):
        mesh_of(outline)


def test_parts_that_touch_at_a_point_share_no_node():
    mesh = mesh_of(MultiPolygon([SQUARE, box(1000, 1000, 2000, 2000)]), size=100)
    assert list(np.sort(part_at(mesh, [[999, 999], [1001, 1001]]))) == [0, 1]


@pytest.mark.parametrize("shell", [SQUARE, SQUARE.segmentize(500)], ids=["side", "vertex"])
def test_a_hole_that_touches_the_shore_shares_no_node_with_it(shell):
    outline = Polygon(shell.exterior, [[(500, 0), (600, 400), (400, 400)]])
    mesh = mesh_of(outline, size=100)
    assert_sound(mesh, outline, 100)
    assert count_holes(mesh) == 0


@pytest.mark.parametrize("width", [1e-6, 1e-3, 1])
def test_a_winding_barrier_keeps_its_sides_apart(width):
    y = np.linspace(-10, 1010, 2000)
    x = 500 + 100 * np.sin(y / 80)
    mesh = mesh_of(SQUARE - LineString(np.column_stack([x, y])).buffer(width / 2), size=50)
    west, east = (set(part_at(mesh, np.column_stack([x + dx, y])[30:-30])) for dx in (-4, 4))
    assert len(west) == len(east) == 1
    assert west != east
    assert len(mesh.nodes) < 1000


@pytest.mark.parametrize("cap", ["flat", "round"])
def test_a_barrier_in_open_water_stays_and_makes_no_needles(cap):
    mesh = mesh_of(
        SQUARE - LineString([(200, 300), (800, 600)]).buffer(0.01, cap_style=cap), size=50
    )
    assert count_holes(mesh) == 1
    assert least_angles(mesh).min() > 20


@pytest.mark.parametrize("join", ["round", "bevel"])
def test_the_bends_of_a_barrier_make_no_needles(join):
    zigzag = LineString([(200, 200), (700, 300), (300, 500), (310, 800)])
    assert least_angles(mesh_of(SQUARE - zigzag.buffer(0.01, join_style=join), size=50)).min() > 10


def test_a_crumb_is_dropped_unless_it_holds_an_observation():
    outline = MultiPolygon([SQUARE, box(1200, 0, 1200.1, 0.1), box(1200, 500, 1200.1, 500.1)])
    assert count_parts(mesh_of(outline, size=100)) == 1
    assert count_parts(mesh_of(outline, np.array([[1200.05, 0.05]]), size=100)) == 2


@pytest.mark.parametrize("width", [0.01, 2])
def test_a_narrow_channel_stays_open_without_slivers(width):
    canal = LineString([(990, 300), (1200, 420), (1350, 380), (1510, 600)]).buffer(width / 2)
    mesh = mesh_of(SQUARE | canal | box(1500, 0, 2500, 1000), size=100)
    assert count_parts(mesh) == 1
    assert least_angles(mesh).min() > 0.1


def test_near_duplicate_vertices_make_no_tiny_triangles():
    ring = np.repeat(Point(0, 0).buffer(500, 8).exterior.coords[:-1], 3, axis=0)
    ring[:, 1] += np.tile([0, 1e-9, 1e-4], 32) * np.sign(ring[:, 0])
    outline = shapely.make_valid(Polygon(ring), method="structure")
    assert sides(mesh_of(outline, size=100)).min() > 50


def test_specks_are_filled_unless_another_part_lies_in_them():
    specks = SQUARE - box(200, 200, 210, 210) - box(700, 700, 720, 720)
    mesh = mesh_of(specks | box(705, 705, 715, 715), size=100)
    assert (count_parts(mesh), count_holes(mesh)) == (2, 1)


@pytest.mark.parametrize("seed", range(4))
def test_the_mesh_ignores_origin_row_order_repeats_and_ring_direction(seed):
    rng = np.random.default_rng(seed)
    outline = random_outline(rng)
    places = np.array([5e5, 6e6]) + rng.uniform(0, 1000, (40, 2))
    shift = np.array([-499_123.456, 3_210_987.654])
    moved = shapely.transform(outline.reverse(), lambda xy: xy + shift)
    first, second = mesh_of(outline, places), mesh_of(moved, np.tile(places[::-1] + shift, (3, 1)))
    assert np.array_equal(first.triangles, second.triangles)
    assert np.allclose(first.nodes + shift, second.nodes, rtol=0, atol=1e-6)


def test_the_mesh_is_finer_where_places_cluster():
    rng = np.random.default_rng(0)
    places = np.vstack([rng.normal(250, 30, (150, 2)), rng.uniform(0, 1000, (50, 2))])
    mesh = mesh_of(SQUARE, places)
    town, country = mesh.areas[locate(mesh, np.array([[250.0, 250], [750, 750]]))[0]]
    assert town < country / 9
    assert least_angles(mesh).min() > 25


@pytest.mark.parametrize(("places", "least", "most"), [(1, 500, 800), (300_000, 5000, 6300)])
def test_the_number_of_nodes_is_bounded(places, least, most):
    mesh = mesh_of(SQUARE, np.random.default_rng(0).uniform(0, 1000, (places, 2)))
    assert least < len(mesh.nodes) < most


def test_meshing_leaves_signal_handlers_in_place():
    program = """
import signal, threading
from tests.mesh.test_build import SQUARE, mesh_of
signal.signal(signal.SIGTERM, lambda *_: print("handled"))
thread = threading.Thread(target=mesh_of, args=(SQUARE, None, 300))
thread.start()
thread.join()
signal.raise_signal(signal.SIGTERM)
signal.raise_signal(signal.SIGPIPE)
"""
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT) == b"handled\n"


def test_meshing_works_on_several_threads():
    with ThreadPoolExecutor(3) as pool:
        meshes = list(pool.map(lambda _: mesh_of(SQUARE, size=100), range(6)))
    assert all(np.array_equal(mesh.nodes, meshes[0].nodes) for mesh in meshes)


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("noaa_tmax", 650, 850),
        ("lake_victoria", 1800, 2600),
        ("pcod", 1800, 2800),
        ("meuse", 700, 1300),
    ],
)
def test_real_regions_get_well_shaped_meshes_of_a_fitting_size(name, least, most):
    domain = gpd.read_file(real_data(name) / "domain.gpkg")
    rows = pd.read_csv(real_data(name) / "observations.csv")
    places = gpd.GeoSeries.from_xy(*rows.filter(["lon", "lat", "x", "y"]).values.T, crs=domain.crs)
    crs = domain.estimate_utm_crs() if domain.crs.is_geographic else domain.crs
    outline = domain.to_crs(crs).union_all()
    mesh = mesh_of(outline, places.to_crs(crs).get_coordinates().values)
    assert least < len(mesh.nodes) < most
    assert least_angles(mesh).min() > 12
    assert mesh.areas.sum() == pytest.approx(outline.area, rel=0.005)


@pytest.mark.parametrize(
    ("name", "file", "size"),
    [("outline_salish_sea", "domain.gpkg", 3000), ("glasgow_respiratory", "areas.gpkg", 1000)],
)
def test_detailed_coasts_keep_their_parts(name, file, size):
    outline = gpd.read_file(real_data(name) / file).union_all()
    mesh = mesh_of(outline, size=size)
    assert_sound(mesh, outline, size)
    assert count_parts(mesh) == len(shapely.get_parts(outline))
    assert len(mesh.nodes) < 7000


def test_meshing_leaves_meshio_unloaded_and_pygmsh_whole():
    program = """
import sys
from tests.mesh.test_build import SQUARE, mesh_of
assert "pygmsh" not in sys.modules
mesh_of(SQUARE, size=500)
assert "pygmsh" in sys.modules and "meshio" not in sys.modules
import meshio, pygmsh
with pygmsh.geo.Geometry() as geometry:
    geometry.add_rectangle(0, 1, 0, 1, 0, mesh_size=1)
    assert isinstance(geometry.generate_mesh(), meshio.Mesh)
"""
    subprocess.run([sys.executable, "-c", program], check=True, cwd=Path(__file__).parents[2])


def test_shores_that_keep_apart_are_rounded_as_an_overlay_rounds_them():
    ring = shapely.get_coordinates(Point(0.5, 0.5).buffer(0.4)).repeat(2, axis=0)
    outline = MultiPolygon([Polygon(ring, [box(0.4, 0.4, 0.6, 0.6).exterior]), box(0, 0, 0.1, 0.1)])
    expected = shapely.normalize(shapely.set_precision(outline, 2.0**-26))
    assert untangled(outline).equals_exact(expected, 0)


def test_a_callers_own_gmsh_session_is_neither_ended_nor_heeded():
    import gmsh

    expected = mesh_of(SQUARE, size=500)
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.model.add("theirs")
        point = gmsh.model.geo.addPoint(1, 2, 3)
        gmsh.model.geo.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeFactor", 0.5)
        mesh = mesh_of(SQUARE, size=500)
        assert gmsh.isInitialized() and gmsh.model.getCurrent() == "theirs"
        assert gmsh.model.getEntities() == [(0, point)]
        assert gmsh.option.getNumber("Mesh.MeshSizeFactor") == 0.5
    finally:
        gmsh.finalize()
    np.testing.assert_array_equal(mesh.nodes, expected.nodes)
    np.testing.assert_array_equal(mesh.triangles, expected.triangles)
