"""Which cycles the default model finds for itself."""

import numpy as np
import pandas as pd
import pytest

import stpde_engine as stpde
from stpde_engine.core.observations import Observations, Support
from stpde_engine.core.seasons import seasons_of

from .networks import PLAIN, network


def seasons_found(rows):
    terms = stpde.fit(rows, **PLAIN).summary["terms"]
    return {term["period"] for term in terms.values()} - {None}


def weather(rng, steps):
    """A regional series that wanders, at six stations."""
    rows, series = network(rng, 6, np.arange(steps)), rng.normal(size=steps + 7)
    return rows.assign(z=0.3 * rows.z + np.convolve(series, np.ones(4) / 2)[rows.t + 4])


@pytest.mark.parametrize("weekend", [0, 2])
def test_the_week_is_found_only_where_it_is(weekend):
    rows = weather(np.random.default_rng(0), 120)
    rows["z"] += weekend * (rows.t % 7 > 4)
    rows["t"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(rows.t, "D")
    assert seasons_found(rows) == ({7} if weekend else set())


@pytest.mark.parametrize("height", [0, 3])
def test_plain_numbers_show_their_own_cycle(height):
    rows = weather(np.random.default_rng(1), 110)
    rows["z"] += height * np.sin(2 * np.pi * rows.t / 11)
    assert seasons_found(rows) == ({11} if height else set())


def test_a_long_record_of_a_prime_length_shows_its_cycle():
    time = np.arange(5003.0)
    value = np.sin(2 * np.pi * time / 37) + np.random.default_rng(0).normal(size=len(time))
    rows = Observations(
        Support(np.zeros((len(time), 2)), time), value, np.zeros((len(time), 0)), ()
    )
    assert [season.period for season in seasons_of(rows, ["auto"])] == [37]


def test_one_odd_day_in_each_cycle_keeps_its_height():
    """All its harmonics are of one size, which a prior for smooth seasons would flatten."""
    rows = network(np.random.default_rng(2), 4, np.arange(48))
    rows["z"] += 4 * (rows.t % 12 == 5)
    model = stpde.fit(rows, **PLAIN, season="12", terms="season")
    ahead = model.predict(pd.DataFrame({"x": 500, "y": 500, "t": np.arange(48, 60)})).estimate
    assert ahead[5] - ahead.drop(5).mean() == pytest.approx(4, abs=0.6)
