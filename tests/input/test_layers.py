import shutil

import pandas as pd
import pyogrio
import pytest
import shapely

from stpde_engine.core.errors import InputError
from tests.input.samples import (
    SQUARE,
    UTM,
    as_points,
    assert_twins,
    read,
    readings,
    said,
)

TABLE = readings()
POINTS = as_points(TABLE)
DEGREES = POINTS.to_crs(4326)
CLEAN = read(TABLE)[0]


@pytest.mark.parametrize("name", ["é 湖.shp", "p.gpkg", "p.geojson", "p.fgb", "zipped"])
def test_a_layer_reads_like_the_table(tmp_path, name):
    path = tmp_path / name
    if name == "zipped":
        (path / "inner").mkdir(parents=True)
        POINTS.to_file(path / "inner" / "p.shp")
        path = shutil.make_archive(tmp_path / "my data", "zip", path)
    else:
        (DEGREES if name.endswith("json") else POINTS).to_file(path)
    assert_twins(read(path)[0], CLEAN)


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson", "zip"])
def test_signs_in_a_path_are_not_those_of_a_url(tmp_path, ending):
    folder = tmp_path / "Important! #1 50%"
    folder.mkdir()
    POINTS.to_file(tmp_path / ("p.shp.zip" if ending == "zip" else f"p.{ending}"))
    for file in tmp_path.glob("p.*"):
        file.rename(folder / f"a;b{file.suffix}")
    dataset, reporter = read(folder / f"a;b.{ending}")
    assert_twins(dataset, CLEAN)
    assert not reporter.warnings
    if ending == "zip":
        assert_twins(read(f"/vsizip/{folder}/a;b.zip/p.shp")[0], CLEAN)


def test_geojson_dates_are_read_as_written(tmp_path):
    DEGREES.assign(date=pd.to_datetime(TABLE["date"]).dt.strftime("%d/%m/%y")).to_file(
        tmp_path / "p.geojson"
    )
    assert_twins(read(tmp_path / "p.geojson")[0], CLEAN)


def test_layers_of_a_geopackage_are_told_apart_or_asked_about(tmp_path):
    path = tmp_path / "all.gpkg"
    SQUARE.to_file(path, layer="region")
    POINTS.to_file(path, layer="readings")
    assert_twins(read(path, domain=path)[0], CLEAN)
    SQUARE.buffer(5000).to_file(path, layer="wider")
    with pytest.raises(InputError, match="more than one layer: region, wider"):
        read(path, domain=path)
    assert read(path, domain=f"{path}|layername=region")[0].region.outline.area == 1e8
    with pytest.raises(InputError, match="no layer 'lake'"):
        read(path, domain=f"{path}|layername=lake")


@pytest.mark.parametrize(
    "wkt",
    ["POINT Z ({} {} 5)", "POINT M ({} {} 5)", "POINT ZM ({} {} 5 6)", "MULTIPOINT (({} {}))"],
)
def test_heights_measures_and_multipoints(tmp_path, wkt):
    texts = [wkt.format(x, y) for x, y in zip(TABLE["x"], TABLE["y"], strict=True)]
    shapes = POINTS.set_geometry(shapely.from_wkt(texts), crs=UTM)
    fields = [TABLE["date"].to_numpy(object), TABLE["z"].to_numpy()]
    wkb = shapely.to_wkb(shapes.geometry.to_numpy(), flavor="iso")
    pyogrio.raw.write(
        str(tmp_path / "p.gpkg"), wkb, fields, ["date", "z"], geometry_type="Unknown", crs=UTM
    )
    for source in (shapes, tmp_path / "p.gpkg", TABLE[["date", "z"]].assign(WKT=texts)):
        assert_twins(read(source, domain=SQUARE.force_3d(9))[0], CLEAN)


def test_null_geometries_and_true_multipoints_are_reported():
    shapes = POINTS.copy()
    shapes.loc[[0, 1, 2], "geometry"] = [None, shapely.Point(), POINTS[2:4].union_all()]
    dataset, reporter = read(shapes)
    assert said(reporter.warnings, "no geometry", "rows 1, 2")
    assert said(reporter.warnings, "several points", "row 3")
    assert len(dataset.rows) == 24 and len(dataset.observations) == 22
