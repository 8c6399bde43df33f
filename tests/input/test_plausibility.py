"""Likely mistakes get a warning with their cause, and ordinary data get none."""

import numpy as np
import pandas as pd
import pytest

import stpde_engine
from stpde_engine.core.errors import InputError
from stpde_engine.read.advice import suitable_families
from tests.input.samples import UTM, X0, Y0, box, km, layer, read, read_areal, said
from tests.shared_data import real_data

SIZE = 240


def survey(seed=0):
    """40 stations on 6 days, with a smooth value near 20."""
    random = np.random.default_rng(seed)
    east, north = np.repeat(random.uniform(0.5, 9.5, (2, 40)), 6, axis=1)
    x, y = km(east, north)
    dates = np.tile(pd.date_range("2021-03-13", periods=6).strftime("%Y-%m-%d"), 40)
    z = 20 + 3 * np.sin(east / 3) + 2 * np.cos(north / 4) + random.normal(0, 0.3, SIZE)
    return pd.DataFrame({"x": x, "y": y, "date": dates, "z": z.round(2)})


TABLE = survey()
AREAS = layer(*(box(x, y, x + 2, y + 2) for x in range(0, 10, 2) for y in range(0, 10, 2)))
AREAS["id"] = [f"D{number}" for number in range(25)]


def cases(mean):
    rows = AREAS[["id"]].merge(pd.DataFrame({"year": range(2015, 2021)}), how="cross")
    return rows.assign(z=np.random.default_rng(0).poisson(mean, len(rows)), people=1000)


def warnings_of(table, **options):
    return read(table, **options)[1].warnings


def named(name, values, **options):
    return read(TABLE.drop(columns="z").assign(**{name: values}), value=name, **options)


@pytest.mark.parametrize(
    ("column", "kinds", "factor"),
    [
        ("parameter", ("PM10", "CO"), np.random.default_rng(1).normal(1, 0.01, SIZE)),
        ("Unit", ("°C", "°F"), 1.8),
        ("what", ("min", "max"), 1.3),
        ("code", (5, 8), 20),
    ],
)
def test_stacked_variables(column, kinds, factor):
    second = TABLE.assign(**{column: kinds[1]}, z=TABLE["z"] * factor)
    both = pd.concat([TABLE.assign(**{column: kinds[0]}), second])
    assert said(warnings_of(both), f"'{column}' tells", f'--where "{column} = {kinds[0]}"')
    assert not warnings_of(both, where=f"{column} = {kinds[0]}")
    assert not warnings_of(both, categorical=(column,))


def test_replicates_are_not_stacked_variables():
    again = TABLE.assign(z=TABLE["z"] + np.random.default_rng(1).normal(0, 0.3, SIZE), sample="B")
    assert not warnings_of(pd.concat([TABLE.assign(sample="A"), again]))


@pytest.mark.parametrize("factor", [10, 1000, 0.1, -1, 0, 1.8])
def test_an_outlier_is_named_by_its_row(tmp_path, factor):
    TABLE.assign(z=TABLE["z"] * np.where(TABLE.index == 50, factor, 1)).to_csv(tmp_path / "in.csv")
    assert said(warnings_of(tmp_path / "in.csv"), "outlier", "row 52", "--family student")
    assert not warnings_of(tmp_path / "in.csv", family="student")


def test_an_outlier_that_is_usual_on_other_days():
    z = TABLE["z"] + 8 * (TABLE.index % 6 - 5)
    assert said(warnings_of(TABLE.assign(z=z.mask(TABLE.index == 6, 20))), "around it", "row 7")


def test_outliers_among_covariates_and_rates():
    height = (TABLE["x"] - X0).mask(TABLE.index == 3, 1e6)
    assert said(warnings_of(TABLE.assign(h=height), covariates=("h",)), "'h' has an outlier")
    rows = cases(50).assign(people=lambda rows: rows["people"].mask(rows.index == 7, 10))
    found = read_areal(rows, areas=AREAS, family="poisson", exposure="people")[1].warnings
    assert said(found, "outlier", "row 8")
    rare = cases(0.5).assign(z=lambda rows: rows["z"].mask(rows.index == 7, 5000))
    assert said(read_areal(rare, areas=AREAS, family="poisson")[1].warnings, "outlier", "row 8")


@pytest.mark.parametrize(
    "draw",
    [
        lambda random: random.normal(0, 1, SIZE),
        lambda random: random.normal(15, 6, SIZE).round(),
        lambda random: random.lognormal(3, 1.2, SIZE),
        lambda random: random.gamma(2, 9, SIZE).round(1),
        lambda random: random.uniform(100, 900, SIZE),
    ],
)
def test_ordinary_values_raise_no_warning(draw):
    for seed in range(8):
        assert not warnings_of(TABLE.assign(z=draw(np.random.default_rng(seed))))


def concentrations(seed):
    """One log-normal sample at each of 30 places, with a pattern."""
    random, places = np.random.default_rng(seed), TABLE[::8].assign(date="2021-03-13")
    pattern = 0.4 * (places["z"] - 20)
    return places.assign(z=np.exp(pattern) * random.lognormal(3, 0.3, 30)).reset_index(drop=True)


def test_log_normal_values_are_no_outliers():
    assert not [seed for seed in range(100) if warnings_of(concentrations(seed))]


@pytest.mark.parametrize(
    ("wrong", "words"), [(-9999, "--nodata=-9999"), (9999, "--nodata=9999"), (21_300, "outlier")]
)
def test_mistakes_among_log_normal_values(wrong, words):
    for seed in range(5):
        table = concentrations(seed)
        table.loc[3, "z"] = wrong
        assert said(warnings_of(table), words, "row 4")


@pytest.mark.parametrize("name", ["wind_direction", "WindDir", "wd", "aspect", "v7"])
def test_directions_through_north(name):
    angles = (TABLE["z"] - TABLE["z"].mean()) * 8 % 360
    assert said(named(name, angles)[1].warnings, f"'{name}'", "compass angle")
    assert said(warnings_of(TABLE.assign(**{name: angles}), covariates=(name,)), "compass angle")
    assert not named(name, TABLE["z"] * 8)[1].warnings


@pytest.mark.parametrize(
    ("crs", "east", "north"),
    [
        (UTM, X0, Y0),
        ("EPSG:27700", 4e5, 3e5),
        ("EPSG:3035", 43e5, 30e5),
        ("EPSG:28992", 15e4, 45e4),
    ],
)
def test_kilometres_taken_as_metres(crs, east, north):
    table = TABLE.assign(x=TABLE["x"] - X0 + east, y=TABLE["y"] - Y0 + north)
    assert not warnings_of(table, crs=crs, domain=None)
    small = table.assign(x=table["x"] / 1000, y=table["y"] / 1000)
    (warning,) = warnings_of(small, crs=crs, domain=None)
    cured, reporter = read(small, crs=warning.split('"')[1], domain=None)
    assert "kilometres" in warning and not reporter.warnings
    np.testing.assert_allclose(cured.observations.support.xy, table[["x", "y"]], atol=1e-3)


def test_kilometres_outside_a_region():
    with pytest.raises(InputError, match="kilometres"):
        read(TABLE.assign(x=TABLE["x"] / 1000, y=TABLE["y"] / 1000))


@pytest.mark.parametrize(("west", "seconds"), [(7, 0), (-80, 0), (7, 0.0059)])
def test_degrees_and_minutes(west, seconds):
    random = np.random.default_rng(0)
    whole = random.integers(0, 3, (2, SIZE)) + np.array([[abs(west)], [48]])
    part = random.random((2, SIZE))

    def table(fractions):
        lon, lat = whole + fractions
        return TABLE[["date", "z"]].assign(lon=np.sign(west) * lon, lat=lat)

    assert said(warnings_of(table(np.floor(part * 60) / 100 + seconds), domain=None), "minutes")
    assert not warnings_of(table(part), domain=None)
    assert not warnings_of(table(np.floor(part * 2) / 2), domain=None)


@pytest.mark.parametrize("whole", [box(0, 0, 10, 10), box(0, 0, 4.01, 10)])
def test_a_total_among_districts(whole):
    areas = pd.concat([AREAS, layer(whole, id=["ALL"])])
    rows = pd.concat([cases(40), cases(400)[:6].assign(id="ALL", people=10_000)])
    options = {"areas": areas, "family": "poisson", "exposure": "people"}
    assert said(read_areal(rows, **options)[1].warnings, "'ALL'", '--where "id != ALL"')
    assert not read_areal(rows, where="id != ALL", **options)[1].warnings


def test_zeros_that_are_not_listed():
    options = {"areas": AREAS, "family": "poisson"}
    assert said(
        read_areal(cases(1).query("z > 0"), **options)[1].warnings, "never zero", "of the 150"
    )
    suppressed = cases(1)[20:].astype({"z": str}).replace({"z": {"0": "<3"}})
    for ordinary in (cases(1), cases(1)[::2], cases(50)[20:], suppressed):
        assert not said(read_areal(ordinary, **options)[1].warnings, "never zero")


RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("name", "values", "family"),
    [
        ("v", RANDOM.integers(0, 2, SIZE), "binomial"),
        ("v", RANDOM.poisson(1.5, SIZE), "poisson"),
        ("Deaths", RANDOM.poisson(80, SIZE), "poisson"),
        ("v", RANDOM.gamma(1, 5, SIZE) * (RANDOM.random(SIZE) < 0.6), "tweedie"),
        ("rain_mm", RANDOM.poisson(1.5, SIZE), "tweedie"),
    ],
)
def test_a_better_family_is_named_and_can_be_taken(name, values, family):
    dataset, reporter = named(name, values)
    assert said(reporter.warnings, f"'{name}'", f"--family {family}")
    for suitable in suitable_families(dataset.observations, name):
        assert not named(name, values, family=suitable)[1].warnings
    table = TABLE.assign(**{name: values})
    checked = stpde_engine.run("check", observations=table, value=name, crs=UTM, family=family)
    assert checked.summary["suggested_family"] is None
    with pytest.warns(UserWarning, match=family):
        checked = stpde_engine.run("check", observations=table, value=name, crs=UTM)
    assert checked.summary["suggested_family"] == family


@pytest.mark.parametrize(("name", "whole"), [("v", 1), ("cover (%)", 100)])
def test_shares_are_told_to_bring_their_trials(name, whole):
    dataset, reporter = named(name, whole * np.random.default_rng(0).random(SIZE))
    assert said(reporter.warnings, "shares", "--trials")
    assert "binomial" not in suitable_families(dataset.observations, name)


@pytest.mark.parametrize(
    ("folder", "options"),
    [
        ("noaa_tmax", {"value": "tmax_f", "time": "date"}),
        ("aral_chl", {"value": "chl"}),
        ("europe_rain", {"value": "rain", "time": "date", "family": "tweedie"}),
    ],
)
def test_real_measurements_raise_no_warning(folder, options):
    folder = real_data(folder)
    table = min(folder.glob("observations.csv*"))
    assert not warnings_of(table, domain=folder / "domain.gpkg", **{"time": None} | options)
