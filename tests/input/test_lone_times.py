"""A mistyped year is left out and named. Far times that may be right are kept."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stpde_engine
from stpde_engine.core.reporter import Reporter
from stpde_engine.options.aggregate import AggregateOptions
from stpde_engine.read.events import count_events
from tests.input.samples import UTM, assert_twins, districts, read, readings, said

DAYS = list(pd.date_range("2021-03-01", periods=20).strftime("%Y-%m-%d"))
FAR = "far from all the others"


def network(times, *more, stations=12):
    """Every station at each of `times`, and then one row at each of `more`."""
    rows = readings(stations)[["x", "y"]].merge(pd.DataFrame({"date": times}), how="cross")
    rows = pd.concat([rows, rows[: len(more)].assign(date=more)] if more else [rows])
    return rows.assign(z=np.random.default_rng(0).normal(size=len(rows))).reset_index(drop=True)


@pytest.mark.parametrize(
    ("times", "mistyped"),
    [
        (DAYS, ["2121-03-05"]),
        (DAYS, ["1921-03-05"]),
        (DAYS, ["2012-03-05"]),
        (DAYS, ["2121-03-05", "2121-03-09", "2201-03-02", "1970-01-01"]),
        (DAYS[:1], ["2121-03-01"]),
        ([f"{year}-07" for year in range(1991, 2021)], ["2121-07"]),
        (list(range(2001, 2011)), [2101]),
        (list(range(2001, 2011)), [2901]),
        (list(range(2001, 2011)), [201]),
        (list(range(1, 11)), [1010]),
    ],
)
def test_a_mistyped_time_leaves_no_trace_but_a_warning(times, mistyped):
    table = network(times, *mistyped)
    (dataset, reporter), (clean, _) = read(table), read(table[: -len(mistyped)])
    assert_twins(dataset, clean)
    assert dataset.conventions.timeline == clean.conventions.timeline
    assert all(FAR in reason for reason in dataset.reasons[-len(mistyped) :])
    assert said(reporter.warnings, "left out", FAR, f"{len(table)}: '{mistyped[0]}'", "correct")


@pytest.mark.parametrize(
    ("table", "warned"),
    [
        (network([*DAYS, *(day.replace("2021", "2051") for day in DAYS)]), False),
        (network(["1990-05-01", *DAYS], stations=4), True),
        (network(DAYS, "1950-06-01", "1965-06-01", "1980-06-01"), True),
        (network(list(range(1940, 2020)), 1890), True),
        (network(DAYS, "2020-03-05"), True),
        (network([2019, 2020], 2016), False),
        (network([2020], 2021), False),
        (network([1950, 2010, 2011]), False),
        (network([1, 10, 100], 1000), True),
    ],
    ids=[
        "two campaigns",
        "an early survey",
        "a sparse history",
        "before a long series",
        "a year early",
        "a short series",
        "the next year",
        "three surveys",
        "a log scale",
    ],
)
def test_times_that_may_be_right_are_kept(table, warned):
    dataset, reporter = read(table)
    assert len(dataset.observations) == len(table)
    assert said(reporter.warnings, FAR, "were used") == warned


def test_a_mistyped_end():
    table = network(DAYS).assign(until=lambda rows: rows["date"])
    table.loc[7, "until"] = "2121-03-09"
    dataset, reporter = read(table, time_end="until")
    assert np.ptp(dataset.observations.support.end) == 19
    assert said(reporter.warnings, FAR, "row 8: '2121-03-09'")


def test_a_lone_row_that_belongs_with_another_file():
    table, early = network(DAYS, "1990-05-01"), network(["1990-05-01", "1990-05-02"])
    assert not any(read(table, also=(early,))[0].reasons)


def test_events_get_no_century_of_zeros():
    table = network(DAYS, "2121-03-05").drop(columns="z")
    assert_twins(*(read(rows, events=True, value=None)[0] for rows in (table, table[:-1])))

    def counted(**options):
        options = AggregateOptions(table, areas=districts(), id="id", time="date", **options)
        return count_events(options, Reporter())[0]["count"]

    assert (len(counted(period="year")), counted(period="year").sum()) == (4, 240)
    assert counted(period="year", end="2121").sum() == 241


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("year", ["2121", "9021"])
def test_the_maps_are_those_of_the_clean_file(tmp_path, year):
    table = network(DAYS[:4], f"{year}-03-02")
    for name, rows in (("typed", table), ("clean", table[:-1])):
        stpde_engine.fit(rows, value="z", time="date", crs=UTM, cell_size=2000, out=tmp_path / name)
    xr.testing.assert_equal(*(xr.load_dataset(path) for path in tmp_path.glob("*/field.nc")))
