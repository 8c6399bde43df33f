"""The default region has room for the next station, but none for false zeros around events."""

import numpy as np
import pandas as pd
import pytest
import shapely

from tests.input.samples import read


def outline_around(xy, **options):
    table = pd.DataFrame(xy, columns=["x", "y"]).assign(z=np.arange(len(xy)) + 0.5)
    return read(table, time=None, domain=None, crs="local", **options)[0].region.outline


def grid(side):
    return 1000.0 * np.indices((side, side)).reshape(2, -1).T


@pytest.mark.parametrize(("side", "margin"), [(2, 250), (8, 875), (41, 2000)])
def test_the_margin_is_the_spacing_within_limits(side, margin):
    assert outline_around(grid(side)).bounds[0] == pytest.approx(-margin)


@pytest.mark.parametrize("wobble", [0, 30])
def test_a_transect_has_room_for_its_next_station_and_beside_itself(wobble):
    along = 1000.0 * np.arange(10)
    outline = outline_around(np.column_stack([along, wobble * np.sin(along)]))
    assert shapely.contains_xy(outline, [9900, -900, 4000], [0, 0, 900]).all()
    assert not shapely.contains_xy(outline, [10_100, 4000], [0, 1100]).any()


@pytest.mark.parametrize("events", [100, 3000])
def test_the_region_of_events_is_as_large_as_what_was_watched(events):
    xy = np.random.default_rng(0).uniform(0, 10_000, (events, 2))
    outline = outline_around(xy, events=True, value=None)
    assert outline.area == pytest.approx(1e8, rel=10 / events)  # about two standard errors
    assert shapely.contains_xy(outline, xy).all()


def test_events_along_a_line_have_a_region():
    xy = np.column_stack([np.linspace(0, 10_000, 50), np.zeros(50)])
    outline = outline_around(xy, events=True, value=None)
    assert outline.bounds == pytest.approx((-100, -100, 10_100, 100))
