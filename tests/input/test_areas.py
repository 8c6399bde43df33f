import numpy as np
import pandas as pd
import pytest
import shapely

from stpde_engine.core.errors import InputError
from tests.input.samples import (
    SQUARE,
    UTM,
    as_points,
    assert_twins,
    box,
    counts,
    districts,
    layer,
    read,
    read_areal,
    readings,
    said,
)

COUNTS = counts()
CLEAN = read_areal(COUNTS)[0]


def polygons(dataset):
    support = dataset.observations.support
    return support.polygons[support.area]


def test_rows_take_the_polygon_of_their_id():
    dataset, reporter = read_areal(COUNTS[::-1], area_value="integral")
    expected = districts().set_index("id").geometry[COUNTS["id"][::-1]].to_numpy()
    assert shapely.equals(polygons(dataset), expected).all()
    assert dataset.region.outline.equals(SQUARE.geometry[0])
    assert dataset.observations.support.integrate and not CLEAN.observations.support.integrate
    assert not reporter.warnings


@pytest.mark.parametrize("ids", [[1, 2, 3, 4], [1.0, 2.0, 3.0, 4.0], ["001", " 2", "3.0", "'04"]])
def test_ids_match_as_people_mean_them(ids):
    dataset, reporter = read_areal(COUNTS.assign(id=ids * 2))
    assert_twins(dataset, CLEAN)
    assert said(reporter.warnings, "leading zeros", "'01'")


def test_ids_that_differ_only_by_zeros_or_spell_na_stay_apart(tmp_path):
    ids = ["1", "01", "NA", "1e3"]
    COUNTS.assign(id=ids * 2).to_csv(tmp_path / "counts.csv", index=False)
    assert_twins(read_areal(tmp_path / "counts.csv", areas=districts().assign(id=ids))[0], CLEAN)


@pytest.mark.parametrize(
    ("ids", "rows"),
    [(["10", "1", "01", "2"], [0] * 600 + [1, 2, 3]), (["1.1", "1.10", "1.2", "2"], [0, 1, 2, 3])],
    ids=["a zero far down", "a zero after a point"],
)
def test_ids_that_would_be_one_number_stay_apart(tmp_path, ids, rows):
    table = pd.DataFrame({"id": np.array(ids)[rows], "year": 2010, "z": range(len(rows))})
    table.to_csv(tmp_path / "counts.csv", index=False)
    dataset, _ = read_areal(tmp_path / "counts.csv", areas=districts().assign(id=ids))
    assert shapely.equals(polygons(dataset), districts().geometry.to_numpy()[rows]).all()


def test_the_layer_may_name_its_id_differently():
    areas = districts().rename(columns={"id": "code"}).to_crs(4326)
    with pytest.raises(InputError, match="--layer-id"):
        read_areal(COUNTS, areas=areas)
    assert_twins(read_areal(COUNTS, areas=areas, layer_id="code")[0], CLEAN)


def test_a_polygon_layer_may_carry_the_values():
    dataset, _ = read(districts().merge(COUNTS), time="year", domain=None)
    assert_twins(dataset, CLEAN)
    assert len(dataset.observations.support.polygons) == 4


def test_ids_with_no_polygon():
    dataset, reporter = read_areal(COUNTS.assign(id=COUNTS["id"].replace("02", "99")))
    assert said(reporter.warnings, "2 rows left out", "rows 2, 6: '99'")
    assert dataset.rows.geometry[1] is None
    with pytest.raises(InputError, match=r"no such 'id'.*'A01'.*like 01, 02"):
        read_areal(COUNTS.assign(id="A" + COUNTS["id"]))


def test_duplicate_ids():
    with pytest.raises(InputError, match=r"duplicate ids.*rows 1, 4: '01'"):
        read_areal(COUNTS, areas=pd.concat([districts()[:3], layer(box(0, 0, 6, 6), id=["01"])]))
    assert_twins(read_areal(COUNTS, areas=pd.concat([districts()] * 2))[0], CLEAN)
    twice = pd.concat([COUNTS, COUNTS[:1].assign(z=9)])
    assert said(read_areal(twice)[1].warnings, "duplicate area and time", "rows 1, 9")


@pytest.mark.parametrize(("column", "options"), [("year", {}), ("since", {"layer_time": "since"})])
def test_boundaries_that_change(column, options):
    moved = layer(box(0, 0, 3, 5), box(3, 0, 10, 5), id=["01", "02"], **{column: 2011})
    areas = pd.concat([moved, districts().assign(**{column: 2005})])
    dataset, _ = read_areal(COUNTS, areas=areas, **options)
    assert list(shapely.area(polygons(dataset)) / 1e6) == [25, 25, 25, 25, 15, 35, 25, 25]
    early = COUNTS.assign(year=COUNTS["year"].replace(2010, 2001))
    assert said(read_areal(early, areas=areas, **options)[1].warnings, "only at later times")


def test_areas_are_cut_to_the_region():
    table = pd.concat([COUNTS, COUNTS.assign(year=COUNTS["year"] + 2)])
    dataset, reporter = read_areal(table, domain=layer(box(0, 0, 7, 5)))
    assert set(shapely.area(polygons(dataset))) == {25e6, 10e6}
    assert said(reporter.warnings, "8 rows left out", "outside")
    assert said(reporter.warnings, "4 rows", "part inside")


def test_points_and_areas_together():
    points = readings().drop(columns="date").assign(year=2010, id=1)
    for main, more in ((COUNTS, points), (as_points(points), COUNTS)):
        dataset, _ = read_areal(main, also=(more,))
        support, value = dataset.observations.support, dataset.observations.value
        assert sorted(value[support.area < 0]) == sorted(points["z"])
        assert list(value[support.area >= 0]) == list(COUNTS["z"])
        inside = shapely.contains_xy(polygons(dataset), support.xy)
        assert inside[support.area >= 0].all()
        assert len(dataset.rows) == 32


@pytest.mark.parametrize("as_layer", [True, False])
def test_stations_joined_to_their_readings(as_layer):
    stations = readings(4)[["x", "y"]].assign(id=list("abcd"))
    table = readings()[["date", "z"]].assign(id=list("abcd") * 6)
    given = as_points(stations).to_crs(4326) if as_layer else stations
    assert_twins(read(table, stations=given, id="id", crs=UTM)[0], read(table.merge(stations))[0])


def test_a_joined_layer_supplies_columns_that_the_rows_lack():
    areas = districts().assign(people=[100, 50, 200, 80], wealth=[1.0, 4, 2, 3])
    options = {"family": "poisson", "exposure": "people", "covariates": ("wealth",)}
    observed = read_areal(COUNTS.drop(columns="people"), areas=areas, **options)[0].observations
    assert list(observed.sizes.exposure) == list(COUNTS["people"])
    assert list(observed.covariates[:, 0]) == [1, 4, 2, 3] * 2
