import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS, Geod

from stpde_engine.core.errors import InputError
from tests.input.samples import (
    SQUARE,
    UTM,
    X0,
    Y0,
    as_points,
    assert_twins,
    layer,
    read,
    readings,
    said,
)

TABLE = readings()
POINTS = as_points(TABLE)
DEGREES = POINTS.to_crs(4326)
LONLAT = TABLE[["date", "z"]].assign(lon=DEGREES.geometry.x, lat=DEGREES.geometry.y)
CLEAN = read(TABLE)[0]
GLOBE = Geod(ellps="WGS84")


def test_a_missing_crs(tmp_path):
    for name, shapes in (("metres", POINTS), ("degrees", DEGREES)):
        shapes.to_file(tmp_path / f"{name}.shp")
        (tmp_path / f"{name}.prj").unlink()
        dataset, reporter = read(tmp_path / f"{name}.shp")
        assert_twins(dataset, CLEAN)
        assert said(reporter.warnings, "states no CRS")
        with pytest.raises(InputError, match=r"have no CRS\. Give --crs"):
            read(tmp_path / f"{name}.shp", domain=None)
    assert_twins(read(POINTS, domain=SQUARE.geometry[0])[0], CLEAN)
    assert_twins(read(TABLE, domain=None, crs="local")[0], CLEAN)
    assert said(read(TABLE)[1].notes, "EPSG:32632")


def test_a_wrong_crs():
    with pytest.raises(InputError, match="'EPSG:99999' is unknown"):
        read(TABLE, crs="EPSG:99999")
    with pytest.raises(InputError, match=r"All observations are outside the region.*--crs"):
        read(TABLE, crs="EPSG:32633")
    with pytest.raises(InputError, match="have no CRS"):
        read(TABLE, domain=SQUARE.to_crs(4326))


def test_coordinates_that_could_be_degrees_or_metres():
    near_origin = TABLE.assign(x=(TABLE["x"] - X0) / 200, y=(TABLE["y"] - Y0) / 200)
    plot = read(near_origin, domain=layer(shapely.box(0, 0, 500, 500)))[0]
    assert (plot.observations.support.xy == near_origin[["x", "y"]].to_numpy()).all()
    unnamed = LONLAT.rename(columns={"lon": "x", "lat": "y"})
    assert_twins(read(unnamed)[0], CLEAN)
    assert said(read(unnamed, crs=UTM, domain=None)[1].warnings, "look like degrees")


def test_feet_become_metres_in_the_same_projection():
    shift = (-200_000, -5_240_000)
    metres = POINTS.set_geometry(POINTS.translate(*shift).set_crs(32118, allow_override=True))
    dataset, _ = read(metres.to_crs(2263), domain=None)
    assert dataset.conventions.crs.axis_info[0].unit_name == "metre"
    assert_twins(dataset, read(metres, domain=None)[0])


def test_web_mercator_is_not_taken_for_metres():
    dataset, _ = read(POINTS.to_crs(3857), domain=SQUARE.to_crs(3857))
    assert dataset.conventions.crs == CRS(UTM)
    assert_twins(dataset, CLEAN)


def test_degrees_minutes_and_seconds():
    def written(angle, side):
        return f"{int(angle)}°{int(angle * 60 % 60)}'{angle * 3600 % 60:.8f}\"{side}"

    texts = {
        c: LONLAT[c].map(lambda a, s=side: written(a, s))
        for c, side in (("lon", "E"), ("lat", "N"))
    }
    assert_twins(read(LONLAT.assign(**texts))[0], CLEAN)


def test_swapped_coordinates_are_put_right():
    for table, a, b in ((LONLAT, "lon", "lat"), (TABLE, "x", "y")):
        dataset, reporter = read(table.rename(columns={a: b, b: a}))
        assert_twins(dataset, CLEAN)
        assert said(reporter.warnings, "swapped")
    pacific = LONLAT.assign(lon=LONLAT["lon"] - 130)
    dataset, reporter = read(pacific.rename(columns={"lon": "lat", "lat": "lon"}), domain=None)
    assert_twins(dataset, read(pacific, domain=None)[0])
    assert said(reporter.warnings, "swapped")


def test_longitudes_from_0_to_360():
    west = LONLAT.assign(lon=LONLAT["lon"] - 109)
    clean = read(west, domain=layer(shapely.box(-101, 47, -99, 49), crs=4326))[0]
    for domain in (shapely.box(-101, 47, -99, 49), shapely.box(259, 47, 261, 49)):
        dataset, _ = read(west.assign(lon=west["lon"] + 360), domain=layer(domain, crs=4326))
        assert_twins(dataset, clean)
        assert dataset.region.outline.area == pytest.approx(clean.region.outline.area)


def test_an_impossible_latitude_is_left_out():
    dataset, reporter = read(
        LONLAT.assign(lat=LONLAT["lat"].mask(LONLAT.index == 3, 999)), domain=None
    )
    assert len(dataset.observations) == 23
    assert said(reporter.warnings, "impossible", "row 4")


def scattered(lon, lat):
    return pd.DataFrame({"lon": lon, "lat": lat, "z": np.arange(len(lon), dtype=float)})


def true_area(polygon):
    return abs(GLOBE.geometry_area_perimeter(polygon.segmentize(0.05))[0])


@pytest.mark.parametrize(
    "domain",
    [
        [shapely.box(170, -25, 180, -10), shapely.box(-180, -22.3, -172, -12.1)],
        [shapely.box(170, -25, 180, -10).union(shapely.box(180, -22.3, 188, -12.1))],
        [
            shapely.Polygon(
                [
                    (170, -25),
                    (180, -25),
                    (180, -22.3),
                    (-172, -22.3),
                    (-172, -12.1),
                    (180, -12.1),
                    (180, -10),
                    (170, -10),
                ]
            )
        ],
    ],
    ids=["split", "to 360", "jumping"],
)
def test_a_region_across_the_antimeridian_is_one_piece(domain):
    table = scattered([179.9, -179.9, 175, -175, 180], [-17, -17, -20, -15, -14])
    dataset, reporter = read(table, time=None, domain=layer(*domain, crs=4326))
    (whole,) = dataset.region.outline.geoms
    expected = true_area(shapely.box(0, -25, 10, -10)) + true_area(shapely.box(0, -22.3, 8, -12.1))
    assert whole.area == pytest.approx(expected, rel=1e-4)
    assert whole.length == pytest.approx(7.1e6, rel=0.02)  # no crack along the seam
    assert not whole.interiors and not reporter.warnings
    first, second = dataset.observations.support.xy[:2]
    apart = GLOBE.inv(179.9, -17, -179.9, -17)[2]
    assert np.hypot(*(first - second)) == pytest.approx(apart, rel=1e-3)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("form", ["cap", "ring", "closed ring"])
def test_a_region_around_a_pole_is_a_disc(form, side):
    ring = [(lon, 75 * side) for lon in range(-180, 181, 30)]
    domain = {
        "cap": shapely.box(-180, 75 * side, 180, 90 * side),
        "ring": shapely.Polygon(ring[:-1]),
        "closed ring": shapely.Polygon(ring),
    }[form]
    table = scattered([0, 180, 90, -120, 10], side * np.array([89, 89, 80, 77, 90]))
    dataset, reporter = read(table, time=None, domain=layer(domain, crs=4326))
    (disc,) = dataset.region.outline.geoms
    area, length = GLOBE.polygon_area_perimeter(np.arange(0, 360, 0.1), np.full(3600, 75))
    assert disc.area == pytest.approx(area, rel=1e-4)
    assert disc.length == pytest.approx(length, rel=0.02)
    assert len(dataset.observations) == 5 and not reporter.warnings


def test_world_wide_layers_serve_local_data():
    home = SQUARE.to_crs(4326).geometry[0]
    far = [
        shapely.box(-175, -55, -165, -40),
        shapely.box(-180, -90, 180, -70),
        shapely.box(60, 0, 120, 50),
    ]
    dataset, _ = read(LONLAT, domain=layer(home, *far, crs=4326))
    assert dataset.region.outline.area == pytest.approx(1e8, rel=1e-3)
    assert_twins(dataset, CLEAN)
    land = layer(*far, shapely.box(9.07, -30, 170, 80), crs=4326)
    water = read(LONLAT, exclude=land)[0].region.outline
    expected = gpd.GeoSeries([home.difference(land.geometry[3])], crs=4326).to_crs(UTM)
    assert water.area == pytest.approx(expected.area[0], rel=1e-3)


def test_one_world_wide_polygon_is_cut_to_the_data():
    dataset, reporter = read(LONLAT, domain=layer(shapely.box(-180, -80, 180, 80), crs=4326))
    assert_twins(dataset, CLEAN)
    assert 1e8 < dataset.region.outline.area < 4e8
    assert said(reporter.warnings, "much of the globe")


def test_the_whole_globe_is_refused():
    lon, lat = np.meshgrid(np.arange(-180, 180, 20), np.arange(-80, 81, 20))
    with pytest.raises(InputError, match="most of the globe"):
        read(scattered(lon.ravel(), lat.ravel()), time=None, domain=None)
