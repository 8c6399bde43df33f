import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from shapely import LineString, Polygon, affinity

from stpde_engine.core.errors import InputError
from stpde_engine.core.reporter import Reporter
from stpde_engine.mesh.build import build_mesh
from stpde_engine.options.inputs import RegionOptions
from stpde_engine.options.meshing import MeshOptions
from stpde_engine.read.region import read_region
from tests.input.samples import SQUARE, box, km, layer, read, readings, said
from tests.shared_data import real_data

TABLE = readings()


def outline_of(*shapes, **options):
    region, _ = read_region(RegionOptions(domain=layer(*shapes), **options), Reporter())
    return region.outline


def ring(*corners):
    return [km(*corner) for corner in corners]


def line(*corners):
    return LineString(ring(*corners))


def holes(outline):
    return sum(len(part.interiors) for part in outline.geoms)


def meshed_area(outline):
    mesh = build_mesh(outline, None, MeshOptions(mesh_size=600), Reporter())
    return shapely.area(shapely.polygons(mesh.nodes[mesh.triangles])).sum()


CORNERS = (0, 0), (10, 0), (10, 10), (0, 10)
AWKWARD = {
    "bow tie": (Polygon(ring((0, 0), (10, 10), (10, 0), (0, 10))), 50),
    "spike": (Polygon(ring((0, 0), (10, 0), (15, 0), (10, 0), (10, 10), (0, 10))), 100),
    "overlapping parts": (shapely.MultiPolygon([box(0, 0, 6, 10), box(4, 0, 10, 10)]), 100),
    "near-duplicate vertices": (
        Polygon(ring((0, 0), (1e-9, 1e-10), (1e-9, 1e-10), *CORNERS[1:])),
        100,
    ),
    "parts that touch": (shapely.MultiPolygon([box(0, 0, 5, 5), box(5, 5, 10, 10)]), 50),
    "hole on the shore": (Polygon(ring(*CORNERS), [ring((0, 5), (4, 3), (4, 7))]), 92),
    "hole along the shore": (Polygon(ring(*CORNERS), [box(0, 4, 2, 6).exterior]), 96),
    "collection": (shapely.GeometryCollection([box(0, 0, 10, 10), line((0, 0), (20, 20))]), 100),
    "very large coordinates": (affinity.translate(box(0, 0, 10, 10), 3.2e7, 1e9), 100),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_polygon_keeps_its_area_and_meshes(name):
    polygon, area = AWKWARD[name]
    outline = outline_of(polygon)
    assert outline.is_valid
    assert outline.area == pytest.approx(area * 1e6)
    assert shapely.get_num_coordinates(outline) <= 11
    assert meshed_area(outline) == pytest.approx(outline.area, rel=0.01)


def test_slivers_between_districts_go_and_islands_stay():
    island, reef = box(1, 1, 1.1, 1.1), box(2, 2, 2.01, 4)
    west = Polygon(ring((0, 0), (5, 0), (4.99, 3), (5, 6), (5, 10), (0, 10)))
    west = west.difference(island).difference(reef)
    outline = outline_of(west, box(5, 0, 10, 10))
    assert len(outline.geoms) == 1 and holes(outline) == 2
    assert outline.area == pytest.approx(1e8 - island.area - reef.area)


def test_hairline_cracks_close_and_a_causeway_does_not():
    cracked = (
        box(0, 0, 10, 10).difference(box(5, 0, 5.000001, 8)).difference(box(2, 2, 2.000001, 8))
    )
    assert outline_of(cracked).length == pytest.approx(40_000)
    assert len(outline_of(box(0, 0, 5, 10), box(5.000001, 0, 10, 10)).geoms) == 1
    assert len(outline_of(box(0, 0, 5, 10), box(5.002, 0, 10, 10)).geoms) == 2


def test_glasgow_dissolves_without_slivers():
    folder = real_data("glasgow_respiratory")
    options = {"value": "observed", "time": "year", "id": "id", "domain": None}
    dataset, _ = read(folder / "observations.csv", areas=folder / "areas.gpkg", **options)
    assert len(dataset.region.outline.geoms) == 3 and holes(dataset.region.outline) == 0


def test_the_default_region_is_a_hull_with_a_margin():
    dataset, reporter = read(TABLE, domain=None, crs="EPSG:32632")
    points = shapely.multipoints(dataset.observations.support.xy)
    assert dataset.region.outline.contains(points)
    apart = np.sqrt(points.convex_hull.area / 24)
    assert 0.92 * apart < dataset.region.outline.boundary.distance(points) <= apart  # cut corners
    assert said(reporter.notes, "hull") and not reporter.warnings
    transect = read(TABLE.assign(y=TABLE["y"][0]), domain=None, crs="local")[0]
    assert transect.region.outline.area > 0
    with pytest.raises(InputError, match="one place"):
        read(TABLE.assign(x=1.0, y=2.0), domain=None, crs="local")


def test_a_stray_point_that_stretches_the_hull_is_warned_of():
    table = TABLE.copy()
    table.loc[0, ["x", "y"]] = 0
    assert said(read(table, domain=None, crs="local")[1].warnings, "1 place far from")


def with_points(*places):
    x, y = zip(*(km(*place) for place in places), strict=True)
    return pd.concat([TABLE, pd.DataFrame({"x": x, "y": y, "date": "2021-03-10", "z": 1.0})])


@pytest.mark.parametrize("scale", [1e-3, 1, 100])
def test_near_points_are_snapped_and_far_ones_left_out_at_any_scale(scale):
    table = with_points((10.1, 5), (-0.1, -0.1), (10.5, 5), (10, 3))
    table[["x", "y"]] *= scale
    domain = affinity.scale(SQUARE.geometry[0], scale, scale, origin=(0, 0))
    dataset, reporter = read(table, domain=domain, crs="local")
    assert said(reporter.warnings, "2 rows just outside", "rows 25, 26")
    assert said(reporter.warnings, "1 row left out", "outside", "row 27")
    xy = dataset.observations.support.xy
    np.testing.assert_allclose(xy[24:] / scale, [km(10, 5), km(0, 0), km(10, 3)], rtol=0, atol=0.01)
    assert shapely.intersects_xy(dataset.region.outline, xy).all()
    assert dataset.rows.geometry[24].x == table["x"].iloc[24]


def test_a_point_is_snapped_into_the_tip_of_a_needle():
    needle = Polygon(ring((0, 0), (10, 0), (10, 4.99), (15, 5), (10, 5.01), (10, 10), (0, 10)))
    dataset, _ = read(with_points((15.05, 5)), domain=layer(needle))
    assert shapely.contains_xy(needle, *dataset.observations.support.xy[24])


def test_the_snapping_distance_can_be_set():
    table = with_points((10.1, 5), (10.5, 5))
    assert len(read(table, snap_distance=600)[0].observations) == 26
    assert len(read(table, snap_distance=0)[0].observations) == 24


def test_land_is_cut_out():
    land = layer(box(4, 4, 6, 6), box(9, -5, 20, 20)).to_crs(4326)
    outline = outline_of(box(0, 0, 10, 10), exclude=land)
    assert outline.area == pytest.approx(86e6, rel=1e-3) and holes(outline) == 1
    with pytest.raises(InputError, match="covers the whole region"):
        read(TABLE, exclude=layer(box(-1, -1, 11, 11)))
    assert said(read(TABLE, exclude=layer(box(20, 0, 30, 10)))[1].warnings, "does not overlap")


@pytest.mark.parametrize(
    ("barrier", "parts", "slits"),
    [
        ([line((5, -1), (5, 11))], 2, 0),
        ([line((5, 0.01), (5, 9.99))], 2, 0),
        ([line((5, 0), (4, 5)), line((4, 5), (5, 10))], 2, 0),
        ([line((5, 0), (5, 9))], 1, 0),
        ([line((5, 2), (5, 8))], 1, 1),
    ],
    ids=["across", "almost across", "in two pieces", "pier", "detached"],
)
def test_a_barrier_is_a_thin_slit_that_the_mesh_goes_around(barrier, parts, slits):
    outline = outline_of(box(0, 0, 10, 10), barriers=layer(*barrier))
    assert (len(outline.geoms), holes(outline)) == (parts, slits)
    assert 0.9999e8 < outline.area < 1e8
    mesh = build_mesh(outline, None, MeshOptions(mesh_size=600), Reporter())
    start, end = mesh.triangles.ravel(), np.roll(mesh.triangles, 1, axis=1).ravel()
    lengths = np.hypot(*(mesh.nodes[start] - mesh.nodes[end]).T)
    west, east = (np.hypot(*(mesh.nodes - km(x, 5)).T).argmin() for x in (3, 7))
    walk = dijkstra(coo_array((lengths, (start, end))), directed=False, indices=west)[east]
    assert walk > 6500  # the straight way is 4,000


def test_a_part_without_observations_is_removed_with_a_warning():
    dataset, reporter = read(TABLE, domain=layer(box(0, 0, 10, 10), box(11, 0, 21, 10)))
    assert dataset.region.outline.equals(box(0, 0, 10, 10))
    assert said(reporter.warnings, "1 separate part with no observations", "50%")


def test_a_region_must_be_polygons():
    with pytest.raises(InputError, match=r"\(--domain\) has no polygons"):
        read(TABLE, domain=layer(line((0, 0), (10, 10))))
    with pytest.raises(InputError, match="--domain-crs"):
        read_region(RegionOptions(domain=box(0, 0, 10, 10)), Reporter())


@pytest.mark.parametrize("seed", [*range(6), 36, 62])
def test_random_tangles_give_a_valid_outline_that_holds_every_point_used(seed):
    random = np.random.default_rng(seed)
    # Corners on a coarse grid, so that edges overlap and touch as well as cross.
    tangles = [Polygon(ring(*random.integers(0, 11, (9, 2)))) for _ in range(3)]
    barrier = line(*random.integers(0, 11, (4, 2)))
    options = {
        "domain": layer(*tangles[:2]),
        "exclude": layer(tangles[2]),
        "barriers": layer(barrier),
    }
    dataset, _ = read(readings(200), **options)
    outline = dataset.region.outline
    assert outline.is_valid
    assert shapely.intersects_xy(outline, dataset.observations.support.xy).all()
    assert len(dataset.used) + (dataset.reasons != "").sum() == 200
    assert meshed_area(outline) == pytest.approx(outline.area, rel=0.1)
