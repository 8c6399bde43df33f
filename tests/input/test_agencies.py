"""Tables as agencies publish them, each against its plain twin."""

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from stpde_engine.core.errors import InputError
from tests.input.samples import (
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

STATIONS = readings(5)[["x", "y"]].assign(station=["S1", "S2", "007", "Bad Tölz", "S5"])


def series(dates):
    rows = STATIONS.merge(pd.DataFrame({"date": dates}), how="cross")
    return rows.assign(z=np.random.default_rng(0).normal(0, 9, len(rows)).round(2))


DAYS = pd.date_range("2021-03-13", periods=4)
LONG = series(DAYS.strftime("%Y-%m-%d"))
CLEAN = read(LONG)[0]


@pytest.mark.parametrize("title", ["{}", "z_{}", "{} z", "Z.{}"])
def test_a_column_for_each_station(tmp_path, title):
    wide = LONG.pivot(index="date", columns="station", values="z").rename(columns=title.format)
    wide.to_csv(tmp_path / "in.csv")
    dataset, reporter = read(tmp_path / "in.csv", stations=STATIONS, id="station")
    assert_twins(dataset, CLEAN)
    assert not reporter.warnings


def test_a_column_for_each_area_and_one_for_their_total():
    wide = counts().pivot(index="year", columns="id", values="z")
    dataset, reporter = read_areal(wide.assign(total=wide.sum(axis=1)).reset_index(), value=None)
    assert_twins(dataset, read_areal(counts())[0])
    assert said(reporter.warnings, "left out", "total")


@pytest.mark.parametrize(
    "times",
    [
        ("2014-W52", "2014-W53"),
        ("2000-2004", "2005-2009"),
        ("2000–04", "2005–09"),
        ("2010/11", "2011/12"),
    ],
)
@pytest.mark.parametrize("title", ["{}", "z_{}"])
def test_a_column_for_each_week_or_range(times, title):
    long = counts().assign(year=np.repeat(times, 4))
    wide = long.pivot(index="id", columns="year", values="z").rename(columns=title.format)
    assert_twins(read_areal(wide.reset_index(), time=None)[0], read_areal(long)[0])


def test_a_column_for_an_impossible_date_is_reported():
    wide = LONG.pivot(index=["x", "y"], columns="date", values="z").assign(**{"2021-02-30": 1.0})
    assert said(read(wide.reset_index(), time=None)[1].warnings, "left out", "2021-02-30")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("unit,id\\TIME_PERIOD\t2010 \t2011 ", "NR,{}\t{} p\t{} e,u"),  # Eurostat
        ("Series,id,2010 [YR2010],2011 [YR2011]", "Deaths,{},{},{}"),  # the World Bank
    ],
)
def test_the_downloads_of_statistics_offices(tmp_path, header, row):
    wide = counts().pivot(index="id", columns="year", values="z")
    lines = [header, *(row.format(*cells) for cells in wide.itertuples())]
    (tmp_path / "in.txt").write_text("\n".join(lines), encoding="utf-8")
    assert_twins(read_areal(tmp_path / "in.txt", time=None)[0], read_areal(counts())[0])


def test_an_id_matches_whatever_its_quotes_and_dashes():
    names = dict(zip(districts()["id"], ["L'Isle", "Saint-Lô", "c", "d"], strict=True))
    typeset = counts().replace({"id": names | {"01": "L\u2019Isle", "02": "Saint\u2013Lô"}})
    found = read_areal(typeset, areas=districts().replace({"id": names}))[0]
    assert_twins(found, read_areal(counts())[0])


def across(dates, rows, column):
    """A long table, and its twin with `rows` as its keys and a `column` for each part."""
    long = series(dates)
    keys = {name: long["date"].dt.strftime(form) for name, form in rows.items()}
    wide = long.assign(part=long["date"].map(column), **keys)
    return long, wide.pivot(index=["x", "y", *rows], columns="part", values="z").reset_index()


WINTER = pd.date_range("2021-01-01", "2021-02-28")
HOURS = pd.date_range("2021-01-01", periods=48, freq="h")


@pytest.mark.parametrize(
    ("dates", "rows", "column"),
    [
        (WINTER, {"year": "%Y", "month": "%m"}, lambda t: t.day),
        (WINTER, {"year": "%Y", "month": "%b"}, lambda t: f"D{t.day:02}"),
        (WINTER, {"year": "%Y", "month": "%m"}, lambda t: f"z{t.day}"),
        (WINTER, {"year": "%Y", "month": "%m"}, lambda t: f"Value{t.day}"),
        (WINTER, {"month": "%Y-%m"}, lambda t: f"day_{t.day}"),
        (HOURS, {"day": "%Y-%m-%d"}, lambda t: f"{t.hour:02}:00"),
        (HOURS, {"day": "%Y-%m-%d"}, lambda t: f"H{t.hour:02}"),
        (pd.date_range("2020", periods=24, freq="MS"), {"year": "%Y"}, lambda t: t.month),
        (pd.date_range("2020", periods=8, freq="QS"), {"year": "%Y"}, lambda t: f"Q{t.quarter}"),
    ],
)
def test_parts_of_a_date_across_the_columns(dates, rows, column):
    long, wide = across(dates, rows, column)
    dataset, reporter = read(wide, time=",".join(rows))
    assert_twins(dataset, read(long)[0])
    assert not reporter.warnings


def test_a_value_on_30_february_is_reported():
    wide = across(WINTER, {"year": "%Y", "month": "%m"}, lambda t: t.day)[1].fillna({30: 0})
    assert said(read(wide, time="year,month")[1].warnings, "5 values left out", "do not exist")


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_unix_times(unit):
    stamps = pd.to_datetime(LONG["date"]).astype(f"datetime64[{unit}]").astype("int64")
    assert_twins(read(LONG.assign(date=stamps))[0], CLEAN)


@pytest.mark.parametrize("years", [(1965, 1969, 1971, 1980), (1950, 1955, 1960, 1961)])
def test_unix_milliseconds_before_1970(years):
    long = series(pd.to_datetime([f"{year}-06-01" for year in years]))
    stamps = long["date"].astype("datetime64[ms]").astype("int64")
    assert_twins(read(long.assign(date=stamps))[0], read(long)[0])


@pytest.mark.parametrize(
    ("weeks", "options", "first"),
    [
        (["2014-W52", "2014-W53", "2015-W01"], {}, "2014-12-21"),  # MMWR
        (["2020-W52", "2020-W53", "2021-W01"], {}, "2020-12-21"),  # ISO
        (["2020-W52", "2020-W53", "2021-W01"], {"time_format": "epi-weeks"}, "2020-12-20"),
        ([201452, 201453, 201501], {}, "2014-12-21"),
    ],
)
def test_week_53(weeks, options, first):
    dataset, _ = read(series(weeks).rename(columns={"date": "week"}), time="week", **options)
    times = np.unique(dataset.observations.support.time)
    assert dataset.conventions.timeline.labels(times)[0] == first
    assert np.diff(times).tolist() == [7, 7]


@pytest.mark.parametrize(
    "form", ["{}-{}", "{}–{}", "{} - {}", "{} to {}", "{}/{}", "{}..{}", "{0}-{2:02}"]
)
def test_ranges_of_years(form):
    starts = counts()["year"].map({2010: 2005, 2011: 2010})
    ranges = [form.format(year, year + 4, (year + 4) % 100) for year in starts]
    found = read_areal(counts().assign(year=ranges))[0].observations.support
    twin = read_areal(counts().assign(year=starts, to=starts + 4), time_end="to")[0]
    assert (found.time == twin.observations.support.time).all()
    assert (found.end == twin.observations.support.end).all()


@pytest.mark.parametrize("name", ["in.rdb", "in.txt"])
def test_rdb_with_a_block_for_each_station(tmp_path, name):
    lines = []
    for station, rows in LONG.groupby("station", sort=False):
        header, *body = rows.to_csv(sep="\t", index=False).splitlines()
        lines += ["# ---- WARNING ----", f"# Data, for site {station}", "#", header]
        lines += ["16n\t16n\t15s\t20d\t14n", *body]
    (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
    dataset, reporter = read(tmp_path / name)
    assert_twins(dataset, CLEAN)
    assert not reporter.warnings


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_arrow_files(tmp_path, kind):
    for table in (LONG, as_points(LONG).to_crs(4326)):
        getattr(table, f"to_{kind}")(tmp_path / f"in.{kind}")
        assert_twins(read(tmp_path / f"in.{kind}")[0], CLEAN)
    getattr(districts(), f"to_{kind}")(areas := tmp_path / f"areas.{kind}")
    assert_twins(read_areal(counts(), areas=areas)[0], read_areal(counts())[0])
    areas.write_text("id,z")
    with pytest.raises(InputError, match=rf"areas\.{kind} cannot be read"):
        read(areas)


def station_file(layout):
    """LONG in one of the layouts of CF's chapter 9."""
    places = as_points(STATIONS).to_crs(4326).geometry
    values, days = LONG["z"].to_numpy(), np.tile(np.arange(4.0), 5)
    clock = {"units": "days since 2021-03-13", "standard_name": "time"}
    variables = {
        "lo": ("site", places.x.values, {"units": "degrees_east"}),
        "la": ("site", places.y.values, {"standard_name": "latitude"}),
        "name": (
            "site",
            np.char.encode(STATIONS["station"].to_numpy(str)),
            {"cf_role": "timeseries_id"},
        ),
        "date": ("obs", days, clock),
        "z": ("obs", values),
    }
    if layout == "orthogonal":
        variables |= {
            "date": ("date", days[:4], clock),
            "z": (("date", "site"), values.reshape(5, 4).T),
        }
    elif layout == "padded":
        padded = [
            np.pad(v.reshape(5, 4), ((0, 0), (0, 2)), constant_values=np.nan)
            for v in (days, values)
        ]
        variables |= {
            "date": (("site", "obs"), padded[0], clock),
            "z": (("site", "obs"), padded[1]),
        }
    elif layout == "contiguous":
        variables["size"] = "site", np.full(5, 4), {"sample_dimension": "obs"}
    else:
        variables["owner"] = "obs", np.repeat(np.arange(5), 4), {"instance_dimension": "site"}
    return xr.Dataset(variables, attrs={"featureType": "timeSeries"})


@pytest.mark.parametrize("layout", ["orthogonal", "padded", "contiguous", "indexed"])
def test_stations_in_netcdf(tmp_path, layout):
    station_file(layout).to_netcdf(tmp_path / "in.nc")
    dataset, reporter = read(tmp_path / "in.nc")
    assert_twins(dataset, CLEAN)
    assert not reporter.warnings and set(dataset.rows["name"]) == set(STATIONS["station"])


@pytest.mark.parametrize("name", ["in.gpkg", "in.shp", "in.csv"])
def test_a_height_in_the_geometry(tmp_path, name):
    places = gpd.points_from_xy(LONG["x"], LONG["y"], LONG["z"])
    points = gpd.GeoDataFrame(LONG[["date"]], geometry=places, crs=UTM)
    points.to_csv(tmp_path / name) if name == "in.csv" else points.to_file(tmp_path / name)
    assert_twins(read(tmp_path / name, value="Z")[0], CLEAN)
    with pytest.raises(InputError, match="height in its geometry is 'z'"):
        read(tmp_path / name, value="depth")


def in_parts(**columns):
    """The districts, with the first as two features."""
    halves = layer(box(0, 0, 2, 5), box(2, 0, 5, 5), id=["01", "01"])
    return pd.concat([halves, districts()[1:]], ignore_index=True).assign(**columns)


def test_a_district_in_several_features():
    clean = read_areal(counts())[0]
    for dataset, _ in (
        read_areal(counts(), areas=in_parts()),
        read_areal(in_parts(Shape_Area=range(5)).merge(counts()), areas=None, id=None),
    ):
        support = dataset.observations.support
        assert sorted(dataset.observations.value) == sorted(clean.observations.value)
        assert [polygon.area for polygon in support.polygons] == [25e6] * 4


def test_the_parts_of_a_district_must_agree_on_what_rows_borrow():
    rows = counts().drop(columns="people")
    options = {"family": "poisson", "exposure": "people"}
    dataset, _ = read_areal(rows, areas=in_parts(people=[100, 100, 50, 200, 80]), **options)
    assert dataset.observations.sizes.exposure.tolist() == counts()["people"].tolist()
    with pytest.raises(InputError, match=r"differ in 'people'.*Dissolve"):
        read_areal(rows, areas=in_parts(people=[40, 60, 50, 200, 80]), **options)


@pytest.mark.parametrize(
    "spoilt",
    [
        {"x": 0.0, "y": 0.0},
        {"x": "unknown"},
        {"date": "2021-03-10 12:30"},
        {"date": "never"},
        {"z": "<0.5"},
        {"z": -9999},
        {"z": "1,5"},
        {"cover": "sea"},
        {"depth": "deep"},
    ],
)
def test_rows_that_a_filter_leaves_out_influence_nothing(tmp_path, spoilt):
    good = LONG.assign(ok=1, cover=["wood", "town"] * 10, depth=np.arange(20.0) ** 2)
    options = {"domain": None, "crs": UTM, "covariates": ("cover", "depth")}
    pd.concat([good[:9].assign(ok=0, **spoilt), good]).to_csv(tmp_path / "in.csv", index=False)
    dataset, reporter = read(tmp_path / "in.csv", where="ok = 1", **options)
    twin = read(good, **options)[0]
    assert_twins(dataset, twin)
    assert dataset.conventions.to_json() == twin.conventions.to_json() and not reporter.warnings
    assert dataset.region.outline.equals(twin.region.outline)
    assert dataset.used.tolist() == list(range(9, 29)) and "filter" in dataset.reasons[0]


@pytest.mark.parametrize("stated", [None, "utf-8", "latin-1"])
@pytest.mark.parametrize("kind", ["S1", str])
@pytest.mark.parametrize("name", ["id", "site"])
def test_ids_in_netcdf_that_are_not_utf_8(tmp_path, name, kind, stated):
    ids = ["Mühl", "Mähl", "Möhl", "Méhl", "Mahl"]
    station_file("orthogonal").drop_vars("name").to_netcdf(path := tmp_path / "in.nc")
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("letter", 6)
        variable = file.createVariable(name, kind, ("site",) + ("letter",) * (kind == "S1"))
        variable._Encoding = "latin-1"
        variable[:] = np.array(ids, dtype="U6" if kind == "S1" else object)
        variable.delncattr("_Encoding")
        variable.setncatts({"_Encoding": stated} if stated else {})
    dataset, reporter = read(path, id=name)
    assert_twins(dataset, CLEAN)
    assert dataset.rows[name][:5].tolist() == ids
    assert said(reporter.warnings, "cp1252") == (stated != "latin-1")
    if stated is None:
        assert read(path, encoding="cp1251")[0].rows[name][0] == "M\u044chl"
