"""The quick ways through reading give what the plain ones do."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS
from shapely import MultiPolygon, affinity, box

from stpde_engine.coordinates.crs import LONLAT, transform_xy
from stpde_engine.coordinates.shapes import densify
from stpde_engine.core.reporter import Reporter
from stpde_engine.options.tables import CoordinateOptions, FormatOptions
from stpde_engine.read.geometry.places import Places, own_places
from stpde_engine.read.geometry.plausibility import warn_of_wrong_units
from stpde_engine.read.geometry.polygons import dissolve, inner_points
from stpde_engine.read.geometry.snapping import confine
from stpde_engine.read.plausibility.neighbours import nearest_at_the_time
from stpde_engine.read.tables.vector import frame_table

UTM = CRS.from_epsg(32632)
SQUARE = box(5e5, 6e6, 5.1e5, 6.01e6)


def districts(seed):
    centres = np.random.default_rng(seed).uniform(SQUARE.bounds[:2], SQUARE.bounds[2:], (30, 2))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(centres)))
    return shapely.intersection(cells, SQUARE)


LAYERS = {
    "edge to edge": lambda cells: cells,
    "with gaps": lambda cells: cells[::2],
    "one twice": lambda cells: np.append(cells, cells[7]),
    "one within another": lambda cells: np.append(cells, cells[7].buffer(-100)),
    "one moved": lambda cells: np.append(cells[1:], affinity.translate(cells[0], 300, 200)),
    "all overlapping": lambda cells: shapely.buffer(cells, 50, join_style="mitre"),
    "a union as well": lambda cells: np.append(cells, shapely.union_all(cells[:9])),
    "a corner on an edge": lambda _: np.array([box(0, 0, 2e3, 1e3), box(0, 1e3, 1e3, 2e3)]),
}


@pytest.mark.parametrize("layer", LAYERS)
@pytest.mark.parametrize("seed", range(3))
def test_dissolving_gives_the_overlays_union(layer, seed):
    polygons = LAYERS[layer](districts(seed))
    outline, expected = dissolve(polygons), shapely.union_all(polygons)
    assert outline.is_valid
    assert (outline ^ expected).area < 1e-7 * expected.area


def test_an_area_is_cut_only_if_over_a_thousandth_of_it_is_outside():
    outside = np.array([-0.5, 0, 1e-6, 9e-4, 1.1e-3, 0.05] * 2)
    side = np.repeat([5000, 50], 6)
    west = 5e5 - outside * side
    polygons = box(west, 6e6, west + side, 6e6 + side)
    places = Places(np.arange(12), inner_points(polygons), polygons, UTM)
    table = frame_table(pd.DataFrame({"side": side}), "areas", FormatOptions(), Reporter())
    confined = confine(table, places, MultiPolygon([SQUARE]), 0)
    expected = side**2 * np.where(outside > 1e-3, 1 - outside, 1)
    assert np.allclose(shapely.area(confined.polygons), expected, rtol=1e-9)


def test_districts_are_joined_across_a_crack_and_lose_a_hairline():
    hair = box(5e3, 1e4, 5e3 + 1e-3, 1.1e4)
    for crack in (0, 1):
        halves = np.array([box(0, 0, 1e4, 1e4) | hair, box(1e4 + crack, 0, 2e4, 1e4)])
        outline = dissolve(halves, districts=True)
        assert shapely.hausdorff_distance(outline, box(0, 0, 2e4, 1e4)) < 0.1
        assert len(outline.geoms) == 1


def places_of(*shapes):
    table = frame_table(gpd.GeoSeries(shapes, crs=UTM), "areas", FormatOptions(), Reporter())
    return own_places(table, CoordinateOptions(), None)


def test_only_equal_polygons_are_one_place():
    halves = shapely.get_parts(shapely.delaunay_triangles(SQUARE))
    places = places_of(halves[0], SQUARE.buffer(9), halves[1], halves[0], SQUARE, halves[1])
    assert list(places.site) == [0, 1, 2, 0, 3, 2]


SHAPES = {
    "convex": SQUARE,
    "hollow": SQUARE - SQUARE.buffer(-100),
    "crossed": shapely.Polygon(shapely.get_coordinates(SQUARE)[[0, 2, 1, 3]]),
    "with a line": shapely.GeometryCollection([SQUARE, SQUARE.buffer(500).exterior]),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("crs", [UTM, CRS.from_epsg(3035)])
def test_projected_polygons_are_valid_and_hold_their_points(shape, crs):
    places = places_of(SQUARE.centroid, SHAPES[shape]).project(crs).project(crs)
    polygon = places.polygons[1]
    assert polygon.is_valid and "Polygon" in polygon.geom_type
    assert shapely.contains_xy(polygon, *places.xy[1])


# Another datum; the meridians of Paris, in grads, and of Jakarta; axes that point south and west.
@pytest.mark.parametrize("code", [23700, 27572, 5330, 2053])
def test_places_are_warned_of_only_far_from_the_land_of_their_crs(code):
    crs = CRS.from_epsg(code)
    middle = np.reshape(crs.area_of_use.bounds, (2, 2)).mean(axis=0)
    for north, warnings in ((0, 0), (25, 1)):
        xy = transform_xy(middle + np.array([[0, north]]), LONLAT, crs)
        table = frame_table(pd.DataFrame(xy), "rows", FormatOptions(), Reporter())
        warn_of_wrong_units(table, xy, crs, "--crs", alone=True)
        assert len(table.reporter.warnings) == warnings


def test_only_long_edges_are_divided():
    round_one, tall = SQUARE.centroid.buffer(1e5), box(0, 0, 1000, 60_000)
    divided = densify(np.array([round_one, None, tall]), UTM)
    assert divided[0].equals_exact(round_one, 0)
    assert divided[1] is None
    assert divided[2].equals_exact(shapely.segmentize(tall, 25_000), 1e-6)


@pytest.mark.parametrize("count", [4, 13])
def test_neighbours_are_the_nearest_rows_of_the_same_time(count):
    random = np.random.default_rng(0)
    xy = random.uniform(0, 1000, (12, 2))
    networks = [np.arange(12), np.arange(8), np.arange(4, 12), np.arange(4), np.arange(3)] * 3
    time = np.repeat(np.arange(len(networks)) / 7, list(map(len, networks)))
    shuffled = random.permutation(len(time))
    site, time = np.concatenate(networks)[shuffled], time[shuffled]
    for row, near in enumerate(nearest_at_the_time(xy, site, time, count)):
        others = np.flatnonzero(time == time[row])
        others = others[np.argsort(np.hypot(*(xy[site[others]] - xy[site[row]]).T))]
        assert list(near) == (list(others[:count]) if len(others) >= count else [row] * count)
