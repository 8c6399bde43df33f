"""Counts that are too few to show a change must not give the certainty that there is none."""

import numpy as np
import pandas as pd
import pytest

import stpde_engine as stpde

from .networks import PLAIN, network, weather

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def trends(seed, shared, local, city=1):
    """The fit's summary, and its places with their true slopes."""
    random = np.random.default_rng(seed)
    rows = network(random, 30, np.arange(10))
    pattern, slopes = (weather(random, rows.assign(t=0)) for _ in range(2))
    rate = 10 * np.exp(0.3 * pattern + (shared + local * slopes) * (rows.t - 4.5))
    rows["people"] = np.where(rows.site == 0, city, 1)
    rows["z"] = random.poisson(rows.people * rate)
    model = stpde.fit(rows, family="poisson", exposure="people", **PLAIN)
    places = stpde.summarise(model, cell_size=500).places
    truth = np.polyfit(np.arange(10), rate.to_numpy().reshape(30, 10).T, 1)[0]
    by_x = rows.drop_duplicates("site").x.argsort()
    return model.summary, places.iloc[places.geometry.x.argsort()].assign(truth=truth[by_x])


@pytest.mark.parametrize(("shared", "local", "city"), [(0.01, 0.01, 1), (0, 0.015, 300)])
def test_faint_trends_lie_in_their_intervals_and_get_no_wrong_verdict(shared, local, city):
    places = pd.concat(trends(seed, shared, local, city)[1] for seed in range(6))
    scores = (places.trend - places.truth) / places.trend_std_error
    assert (scores.abs() < 1.96).mean() > 0.88 and scores.std() > 0.5
    assert (places.trend_verdict * places.truth < 0).mean() < 0.02


def test_what_is_only_allowed_for_is_not_reported_as_found():
    summary = trends(0, 0, 0)[0]
    assert summary["allowed_for"] == ["field", "curve", "drift"]
    assert {*summary["allowed_for"]} <= {*summary["dropped_terms"]} - {*summary["terms"]}
    assert sum(term["share"] for term in summary["terms"].values()) == pytest.approx(1)


def test_clear_changes_need_no_allowance_and_get_their_verdicts():
    summary, places = trends(0, 0.1, 0.05)
    assert not summary["allowed_for"] and (places.trend_verdict == 1).mean() > 0.8


def test_the_allowance_does_not_raise_the_forecast_of_a_rare_disease():
    random = np.random.default_rng(0)
    rows = network(random, 40, np.arange(20))
    rows["z"] = random.poisson(0.05, len(rows))
    model = stpde.fit(past := rows[rows.t < 10], family="poisson", **PLAIN)
    assert model.summary["allowed_for"]
    assert model.predict(rows[rows.t == 19]).estimate.mean() == pytest.approx(past.z.mean(), 0.15)
