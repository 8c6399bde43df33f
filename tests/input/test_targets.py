import numpy as np
import pandas as pd
import pytest
import shapely

from stpde_engine.core.errors import InputError
from tests.input.samples import (
    X0,
    as_points,
    box,
    counts,
    districts,
    km,
    layer,
    read,
    read_areal,
    readings,
    said,
    targets,
    write_raster,
)

TABLE = readings().assign(cover=["wood", "field"] * 12)


def test_the_fitted_rows_read_again_as_they_were_fitted(tmp_path):
    raster = write_raster(tmp_path / "east.tif", lambda x, y: x - X0)
    table = TABLE.rename(columns={"x": "a", "y": "b"}).assign(w=np.arange(24) + 1)
    options = {"covariates": ("cover",), "covariate_rasters": (raster,), "weights": "w"}
    dataset, _ = read(table, x="a", y="b", **options)
    found, reporter = targets(dataset, table.drop(columns="z"))
    observed = dataset.observations
    assert (found.support.xy == observed.support.xy).all()
    assert (found.support.time == observed.support.time).all()
    assert (found.covariates == observed.covariates).all()
    assert (found.sizes.weight == observed.sizes.weight).all()
    assert not reporter.warnings


def test_rows_that_cannot_be_predicted_are_kept_and_counted():
    dataset, _ = read(TABLE, covariates=("cover",))
    table = TABLE.copy()
    table.loc[0, "x"], table.loc[1, "date"], table.loc[2, "cover"] = 0, "soon", "town"
    found, reporter = targets(dataset, table)
    pd.testing.assert_frame_equal(found.table, table)
    assert list(found.used) == list(range(3, 24)) and len(found.support) == 21
    assert len(reporter.warnings) == 3


@pytest.mark.parametrize("column", ["date", "cover"])
def test_a_column_that_the_fit_read_must_be_there(column):
    with pytest.raises(InputError, match=f"no column '{column}'"):
        targets(read(TABLE, covariates=("cover",))[0], TABLE.drop(columns=column))


def test_targets_may_be_in_another_crs_than_the_fit():
    degrees = as_points(TABLE).to_crs(4326)
    lonlat = TABLE[["date", "z"]].assign(lon=degrees.geometry.x, lat=degrees.geometry.y)
    for fitted, wanted in ((TABLE, lonlat), (TABLE, degrees), (lonlat, TABLE)):
        found, _ = targets(read(fitted)[0], wanted)
        np.testing.assert_allclose(found.support.xy, TABLE[["x", "y"]], rtol=0, atol=1e-4)


def test_the_fit_settles_the_order_of_day_and_month():
    dataset, _ = read(TABLE.assign(date=pd.to_datetime(TABLE["date"]).dt.strftime("%d/%m/%Y")))
    found, _ = targets(dataset, TABLE.assign(date="11/03/2021"))
    assert dataset.conventions.timeline.labels(found.support.time[:1]) == ["2021-03-11"]


def test_dates_are_no_times_for_a_fit_on_plain_numbers():
    dataset, _ = read(TABLE.assign(date=range(24)))
    with pytest.raises(InputError, match="plain numbers"):
        targets(dataset, TABLE.assign(date=pd.to_datetime(TABLE["date"])))


def test_a_table_of_ids_needs_no_areas_and_no_exposure():
    dataset, _ = read_areal(counts(), family="poisson", exposure="people")
    found, reporter = targets(dataset, pd.DataFrame({"id": [4], "year": [2012]}))
    assert found.support.polygons[found.support.area[0]].equals(box(5, 5, 10, 10))
    assert found.sizes.exposure == 1 and said(reporter.notes, "rates")


def test_ids_with_coordinates_are_points_and_say_how_to_get_the_areas():
    dataset, _ = read_areal(counts())
    centre = box(5, 5, 10, 10).centroid
    table = pd.DataFrame({"id": ["04"], "year": 2012, "x": centre.x, "y": centre.y})
    found, reporter = targets(dataset, table)
    assert not found.support.is_area.any() and said(reporter.warnings, "'id'", "--areas")
    found, reporter = targets(dataset, table, areas=districts())
    assert found.support.is_area.all() and not reporter.warnings
    assert not targets(dataset, table.drop(columns="id"))[1].warnings


def test_numbers_stored_with_the_areas_ignore_a_later_tables_decimal_mark(tmp_path):
    areas = districts().assign(people=[1.234, 2.345, 3.456, None])
    options = {"areas": areas, "family": "poisson", "exposure": "people"}
    dataset, _ = read_areal(counts().drop(columns="people"), **options)
    (tmp_path / "at.csv").write_text("id;year;share\n01;2010;0,5\n02;2011;0,25\n04;2011;1\n")
    found, _ = targets(dataset, tmp_path / "at.csv")
    assert list(found.sizes.exposure) == [1.234, 2.345]


def test_a_negative_exposure_is_called_negative():
    dataset, _ = read_areal(counts(), family="poisson", exposure="people")
    _, reporter = targets(dataset, counts().assign(people=[-1, 0, *[5] * 6]))
    assert said(reporter.warnings, "negative exposure", "row 1")
    assert said(reporter.warnings, "zero exposure", "row 2")


def test_other_polygons_at_given_times():
    dataset, _ = read_areal(counts(), area_value="integral")
    zones = layer(box(2, 2, 8, 4), box(8, 0, 12, 10), name=["a", "b"])
    found, _ = targets(dataset, zones.to_crs(4326), times=np.array([2010.0, 2011.0]))
    assert found.table[["name", "year"]].astype(str).sum(axis=1).tolist() == [
        "a2010",
        "b2010",
        "a2011",
        "b2011",
    ]
    areas = shapely.area(found.support.polygons[found.support.area])
    np.testing.assert_allclose(areas, [12e6, 20e6] * 2, rtol=1e-3)
    assert found.support.integrate
    joined, _ = targets(
        dataset, pd.DataFrame({"name": ["a"], "year": 2010}), areas=zones, id="name"
    )
    assert joined.support.polygons[0].area == 12e6


def test_no_point_is_snapped_out_of_a_part_that_was_left_empty():
    dam = layer(shapely.LineString([km(9.7, -1), km(9.7, 11)]))
    dataset, _ = read(TABLE, barriers=dam, time=None)
    x, y = km(np.array([9.75, -0.05]), 5)
    found, reporter = targets(dataset, pd.DataFrame({"x": x, "y": y}))
    assert list(found.used) == [1]
    assert said(reporter.warnings, "had no observations")
