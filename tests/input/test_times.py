import cftime
import numpy as np
import pandas as pd
import pytest

from stpde_engine.coordinates.timeline import Timeline
from stpde_engine.core.errors import InputError
from tests.input.samples import assert_twins, read, readings, said

TABLE = readings()
DATES = pd.to_datetime(TABLE["date"])
CLEAN = read(TABLE)[0]


def labels(times, **options):
    """The labels of the first rows of a table that repeats `times`."""
    table = TABLE.assign(date=np.resize(np.array(times, dtype=object), len(TABLE)))
    dataset, _ = read(table, **options)
    return dataset.conventions.timeline.labels(dataset.observations.support.time[: len(times)])


@pytest.mark.parametrize(
    "form",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%Y/%m/%d", "%Y%m%d", "%d/%m/%y"),
        *("%d %B %Y", "%b %d, %Y", "%d-%b-%y", "%d%b%Y", "%A, %dth of %B %Y", "%G-W%V-%u"),
        *("%d. März %Y", "%d mars %Y", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00:00 AM"),
        *("%Y%m%dT000000", "%Y%m%d0000", "%Y-%m-%d 02:00+02:00", "%d.%m.%Y 01:00 CET"),
    ],
)
def test_a_form_of_date_reads_like_iso(form):
    assert_twins(read(TABLE.assign(date=DATES.dt.strftime(form)))[0], CLEAN)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (["2020-11", "2021-02"], ["2020-11", "2021-02"]),
        (["11/2020", "02/2021"], ["2020-11", "2021-02"]),
        (["11.2020", "02.2021"], ["2020-11", "2021-02"]),
        (["Nov 2020", "février 2021"], ["2020-11", "2021-02"]),
        ([202011, 202102], ["2020-11", "2021-02"]),
        (["2020Q4", "2021-Q1"], ["2020-10", "2021-01"]),
        (["2020-W53", "2021W01"], ["2020-12-28", "2021-01-04"]),
        ([202053, 202130], ["2020-12-28", "2021-07-26"]),
        ([2020366, 2021001], ["2020-12-31", "2021-01-01"]),
        ([1032021, 31032021], ["2021-03-01", "2021-03-31"]),
        (["2010/11", "2011/12"], ["2010", "2011"]),
        ([2010.25, 2010.5], ["2010-04-02 06:00", "2010-07-02 12:00"]),
        ([2020, 2021], ["2020", "2021"]),
        ([1, 2.5], ["1", "2.5"]),
        (["1650-06-01", "2300-01-01"], ["1650-06-01", "2300-01-01"]),
        (["2021-03-10 24:00", "2021-03-10 1:30 pm"], ["2021-03-11 00:00", "2021-03-10 13:30"]),
    ],
)
def test_other_kinds_of_time(given, expected):
    assert labels(given) == expected


def test_a_year_and_month_written_like_a_decimal_is_not_a_fraction(tmp_path):
    months = [f"2021.{month:02}" for month in range(1, 13)] * 2
    TABLE.assign(date=months).to_csv(tmp_path / "data.csv", index=False)
    dataset, _ = read(tmp_path / "data.csv")
    times = dataset.observations.support.time[[0, 9]]
    assert dataset.conventions.timeline.labels(times) == ["2021-01", "2021-10"]


def test_day_and_month_that_could_be_swapped_are_asked_about():
    with pytest.raises(InputError, match=r"'01/02/2024'.*day-first or .*month-first"):
        labels(["01/02/2024", "03/02/2024"])
    assert labels(["01/02/2024"], time_format="day-first") == ["2024-02-01"]
    assert labels(["01/02/2024"], time_format="month-first") == ["2024-01-02"]


def test_a_month_with_two_digits_is_asked_about():
    with pytest.raises(InputError, match="year-first"):
        labels(["Jan-21", "Feb-21"])
    assert labels(["Jan-21", "Feb-21"], time_format="year-first") == ["2021-01", "2021-02"]


@pytest.mark.parametrize(
    "times",
    [["2021-03-10", "soon"], ["2021-02-30", "2021-03-01"], ["13/01/2021", "01/13/2021"], ["a"]],
)
def test_unreadable_dates_are_refused(times):
    with pytest.raises(InputError, match="'date'"):
        labels(times)


def test_numbers_that_may_be_dates():
    serials = TABLE.assign(date=(DATES - pd.Timestamp("1899-12-30")).dt.days)
    dataset, reporter = read(serials)
    assert_twins(dataset, CLEAN)
    assert said(reporter.warnings, "Excel", "--time-format numbers")
    unnamed = serials.rename(columns={"date": "t"})
    assert said(read(unnamed, time="t")[1].warnings, "--time-format excel")
    assert_twins(read(unnamed, time="t", time_format="excel")[0], CLEAN)
    seconds = TABLE.assign(date=(DATES - pd.Timestamp("1970-01-01")).dt.total_seconds())
    assert_twins(read(seconds, time_format="unix")[0], CLEAN)


def test_zones_give_instants_across_a_change_of_clocks():
    table = readings(1500)
    instants = pd.date_range("2021-03-01", periods=len(table), freq="h", tz="UTC")
    local = instants.tz_convert("Europe/Berlin")
    clean = read(table.assign(date=instants.tz_localize(None)))[0]
    for column in (
        local,
        [time.isoformat() for time in local],
        local.strftime("%d/%m/%Y %H:%M %z"),
    ):
        dataset, reporter = read(table.assign(date=column))
        assert_twins(dataset, clean)
        assert said(reporter.notes, "UTC")
    mixed = TABLE.assign(date=["2021-03-10 10:00", "2021-03-10 10:00+01:00"] * 12)
    assert said(read(mixed)[1].warnings, "only some times state a zone")


def test_dates_split_over_columns():
    iso = DATES.dt.isocalendar()
    table = TABLE.assign(Year=2021, month="March", day=DATES.dt.day, doy=DATES.dt.day_of_year)
    table = table.assign(week=iso["week"], dd=iso["day"], clock="00:00", a=2021, b=3)
    for time in ("year,month,day", "day,month,year", "year,doy", "year,week,dd", "a,b,day"):
        assert_twins(read(table, time=time)[0], CLEAN)
    assert_twins(read(table, time="year", time_parts=("month", "day"))[0], CLEAN)
    later = read(table.assign(clock="06:00"), time="date,clock")[0]
    assert (later.observations.support.time - CLEAN.observations.support.time == 0.25).all()


def test_a_month_alone_is_warned_of_when_years_differ():
    table = TABLE.assign(year=[2020, 2021] * 12, month=np.arange(24) // 2 + 1)
    assert said(read(table, time="month")[1].warnings, "--time year,month")


def test_years_are_evenly_spaced_and_have_real_dates():
    dataset, _ = read(TABLE.assign(date=np.arange(24) % 4 + 2003))
    timeline, times = dataset.conventions.timeline, np.unique(dataset.observations.support.time)
    assert (np.diff(times) == 1).all()
    values, attributes = timeline.cf(times)
    dates = cftime.num2date(values, attributes["units"], attributes["calendar"])
    assert [(d.year, d.month, d.day, d.hour) for d in dates] == [(y, 1, 1, 0) for y in times]
    assert timeline.parse(["2004-07-02"]) == 2004.5
    assert Timeline.from_json(timeline.to_json()) == timeline


def test_clock_times_are_whole_numbers_in_cf():
    timeline = Timeline("days", "second")
    values, attributes = timeline.cf(timeline.parse(["1970-01-02 07:00", "2021-03-10 01:00"]))
    assert list(values) == [31, 448_705] and attributes["units"].startswith("hours since 1970")


def test_a_date_far_from_the_rest_is_warned_of():
    table = TABLE.assign(date=["1900-01-01", *TABLE["date"][1:]])
    assert said(read(table)[1].warnings, "far from all the others", "row 1")
    assert len(read(table, nodata=("1900-01-01",))[0].observations) == 23


def test_intervals():
    table = TABLE.assign(until=(DATES + pd.Timedelta(days=6)).mask(TABLE.index == 0))
    support = read(table, time_end="until")[0].observations.support
    assert list(support.time_end - support.time) == [0] + [6] * 23
    with pytest.raises(InputError, match=r"before the start \(rows 2, 3"):
        read(table, time="until", time_end="date")
