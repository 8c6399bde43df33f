import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from stpde_engine.commands.cli import main
from stpde_engine.core.errors import InputError
from stpde_engine.core.reporter import Reporter
from stpde_engine.options.aggregate import AggregateOptions
from stpde_engine.read.events import count_events
from tests.input.samples import as_points, box, districts, km, layer, read_areal, readings, said

DAYS = pd.to_timedelta(np.random.default_rng(1).integers(0, 800, 60), "D")
EVENTS = readings(60).assign(date=pd.Timestamp("2019-11-20") + DAYS)


def counted(events, **options):
    reporter, usual = Reporter(), {"areas": districts(), "id": "id", "time": "date"}
    return count_events(AggregateOptions(events, **usual | options), reporter)[0], reporter


def at(*places, **columns):
    x, y = zip(*(km(*place) for place in places), strict=True)
    return pd.DataFrame({"x": x, "y": y, **columns})


@pytest.mark.parametrize("period", ["day", "week", "month", "quarter", "year"])
def test_counts_match_a_spatial_join_with_zeros(period):
    found, _ = counted(as_points(EVENTS).to_crs(4326), period=period)
    joined = gpd.sjoin(as_points(EVENTS), districts())
    periods = joined["date"].dt.to_period(period[0].upper())
    every = pd.period_range(periods.min(), periods.max())
    expected = pd.crosstab(periods, joined["id"]).reindex(every, fill_value=0)
    assert found["count"].tolist() == expected.to_numpy().ravel().tolist()
    assert list(pd.to_datetime(found["date"][::4])) == list(every.start_time)
    assert list(found["days"][::4]) == list((every.end_time - every.start_time).days + 1)


def test_an_event_on_a_border_counts_once_and_one_outside_is_reported():
    found, reporter = counted(at((5, 5), (5, 7), (10, 10), (11, 5)), time=None)
    assert found["count"].tolist() == [1, 0, 1, 1]
    assert said(reporter.warnings, "in no area", "row 4")


def test_overlapping_areas_each_count_an_event():
    areas = layer(box(0, 0, 6, 10), box(4, 0, 10, 10), id=["a", "b"])
    found, reporter = counted(at((5, 5), (1, 1)), areas=areas, time=None)
    assert found["count"].tolist() == [2, 1] and said(reporter.warnings, "overlap")


def test_events_that_name_their_area_within_a_set_span():
    events = pd.DataFrame({"id": [2, 2, 4], "date": ["2020-02-10", "2020-03-31", "2020-04-01"]})
    options = {"period": "month", "start": "2020-01", "end": "2020-03", "value": "n"}
    found, reporter = counted(events.assign(n=[3, 4, 5]), **options)
    assert found["count"].tolist() == [0, 0, 0, 0, 0, 3, 0, 0, 0, 4, 0, 0]
    assert said(reporter.warnings, "--end", "row 3")


def test_events_count_in_the_boundaries_of_their_time():
    shapes = box(0, 0, 5, 10), box(5, 0, 10, 10), box(0, 0, 3, 10), box(3, 0, 10, 10)
    areas = layer(*shapes, id=list("abab"), since=[2010, 2010, 2011, 2011])
    found, _ = counted(at((4, 4), (4, 4), date=[2010, 2011]), areas=areas, layer_time="since")
    assert found["count"].tolist() == [1, 0, 0, 1]


def test_plain_numbers_take_a_length():
    events = at((1, 1), (1, 1), (1, 1), date=[0.0, 0.3, 0.35])
    found, _ = counted(events, period="0.1")
    assert found["count"][::4].tolist() == [1, 0, 0, 2]
    with pytest.raises(InputError, match="--period"):
        counted(events, period="month")


def test_the_command_writes_what_a_fit_reads(tmp_path):
    EVENTS.to_csv(tmp_path / "events.csv", index=False)
    districts().assign(people=[5, 6, 7, 8]).to_file(tmp_path / "areas.gpkg")
    paths = [str(tmp_path / name) for name in ("events.csv", "areas.gpkg", "counts.csv")]
    arguments = ["--areas", paths[1], "--id", "id", "--time", "date", "--out", paths[2]]
    assert main(["aggregate", paths[0], *arguments]) == 0
    options = {"value": "count", "time": "date", "family": "poisson", "exposure": "people"}
    dataset, reporter = read_areal(paths[2], **options)
    assert dataset.observations.value.sum() == 60 and not reporter.warnings
