"""Verdicts, differences and units of a summary, on fields whose course is known."""

import numpy as np
import pytest
from scipy import stats

import stpde_engine
from stpde_engine import InputError
from stpde_engine.core.families import Poisson
from stpde_engine.fitted.answers import hot_spots
from stpde_engine.fitted.answers.period import CHANGE, EARLY, LATE, TREND, WHOLE, Period
from stpde_engine.fitted.answers.span import readable_unit
from stpde_engine.fitted.answers.spells import correlated
from tests.output.common import OUTLINE, WEST, districts, region
from tests.output.known_field import known_model
from tests.output.test_summarise import answers, at, cells, few_probes, spells  # noqa: F401


@pytest.fixture(scope="module")
def model(result):
    return stpde_engine.load(result)


def scores(model, series):
    period = Period.of(known_model(model, None), np.arange(float(len(series))))
    slopes = period.weights[TREND] @ series
    return period.spells.scores(slopes, np.zeros(len(slopes)), period.swings @ series)


def test_uneven_times_have_the_dense_correlations():
    times, columns = np.array([0, 1, 1.5, 7, 8.0]), np.arange(10.0).reshape(5, 2)
    dense = np.exp(-abs(times[:, None] - times) / 3)
    np.testing.assert_allclose(correlated(columns, np.exp(-np.diff(times) / 3)), dense @ columns)


@pytest.mark.parametrize(("count", "rho"), [(6, 0), (20, 0), (20, 0.4), (120, 0.78), (1000, 0.97)])
def test_spells_alone_pass_the_test_at_most_about_once_in_twenty(model, count, rho):
    passed = np.mean(scores(model, spells(count, rho, 4000)[0]) > 1.96)
    assert 0.005 < passed < 0.07


def test_a_slope_of_five_standard_errors_is_found(model):
    weather, correlation = spells(120, 0.4, 1000)
    weights = np.polyfit(np.arange(120), np.eye(120), 1)[0]
    line = 5 * np.sqrt(weights @ correlation @ weights) * np.arange(120)[:, None]
    assert np.mean(scores(model, weather + line) > 1.96) > 0.9


def test_a_sure_slope_of_weather_has_no_verdict_and_a_lasting_one_has(model, tmp_path):
    weather = spells(60, 0.8, 200)[0]
    naive = abs(stats.linregress(np.arange(60), weather.T, axis=1).pvalue)
    course = weather[:, np.argsort(naive)[50]]  # which a plain line calls a trend
    assert np.sort(naive)[50] < 0.001

    def surface(east, north, time):
        lasting = 0.5 * time * ((east > 8) * 1.0 - (east < 2))
        return course[time.astype(int)] + lasting

    found = answers(known_model(model, surface, range(60), error=0.01), out=tmp_path)
    assert [at(found.maps, east)["trend_verdict"] for east in (1, 5, 9)] == [-1, 0, 1]
    whole = found.summary["region"]
    assert abs(whole["trend"]) > 5 * whole["trend_std_error"] and whole["trend_verdict"] == 0
    assert found.summary["trend_verdict_shares"]["lasting_rise"] == pytest.approx(12 / 59, abs=0.01)
    opening = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<h2")[0]
    assert "no verdict" in opening and "rise" not in opening and "fall" not in opening


def test_a_map_of_independent_weather_is_tested_as_a_whole(model):
    weather = spells(40, 0, 240)[0]
    assert (scores(model, weather) > 1.96).any()

    def surface(east, north, time):
        return weather[time[:, 0].astype(int)][
            :, (12 * (2 * east // 1) + 2 * north // 1).astype(int)
        ]

    found = answers(known_model(model, surface, range(40), error=0.01))
    assert found.summary["trend_verdict_shares"]["no_verdict"] == 1


def test_a_change_is_clear_just_where_scipy_discovers_it():
    """All places are far above or below the mean throughout, so only the change is in doubt."""
    random, sums = np.random.default_rng(0), np.zeros((7, 1000))
    sums[[WHOLE, EARLY, LATE]] = np.repeat([-1, 1], 500)
    sums[CHANGE] = np.r_[np.zeros(900), 0.5 + 0.01 * random.normal(3, 1, 100)]
    sums[CHANGE, :100] = -sums[CHANGE, 900:]
    variances = np.full(sums.shape, 0.01**2)
    spots = hot_spots.HotSpots.of(sums, variances, variances, np.zeros(7))
    tails = np.minimum(2 * stats.norm.sf((abs(sums[CHANGE]) - 0.5) / 0.01), 1)
    discovered = stats.false_discovery_control(tails) <= 0.05
    assert 100 < discovered.sum() < np.sum(tails < 0.05)
    growing = abs(spots.classify(sums, variances)) == hot_spots.INTENSIFYING
    np.testing.assert_array_equal(growing, discovered)


def test_a_difference_has_the_error_of_the_joint_posterior(model):
    known = known_model(model, lambda east, north, time: east * (time >= 6) + time / 10)
    found = answers(known, times="8..11", baseline="0..5", zones=districts(2, 1))
    weights = np.r_[np.full(6, -1 / 6), 0, 0, np.full(4, 1 / 4)]
    error = np.sqrt(weights @ known.field.in_time(np.arange(12.0)) @ weights)
    maps, east = found.maps, (found.maps["x"] - WEST) / 1000
    assert abs(maps["difference"] - east - 0.7).max() < 1e-5
    assert abs(maps["mean"] - east - 0.95).max() < 1e-5 and abs(maps["trend"] - 0.1).max() < 1e-6
    assert maps["difference_std_error"].mean() == pytest.approx(error, rel=0.05)
    assert sorted(set(found.zones["time"])) == [8, 9, 10, 11]
    for _, zone in found.places.iterrows():
        inside = cells(zone.geometry & OUTLINE)
        right = (inside[:, 0].mean() - WEST) / 1000 + 0.7
        assert zone["difference"] == pytest.approx(right, rel=1e-3)
        right = error * np.linalg.norm(known.field.in_space(inside).mean(axis=0))
        assert zone["difference_std_error"] == pytest.approx(right, rel=0.12)


def test_a_zones_threshold_is_a_rate_and_its_total_has_the_log_normal_mean(model):
    response = Poisson(posterior_mean=True)
    known = known_model(model, lambda *_: 1.0, [0, 1], error=0.6, response=response)
    drawn = np.exp(known.field.draws(cells(OUTLINE, 250), np.arange(2.0), None, 3000, 0))
    threshold = np.quantile(drawn.mean(axis=2), 0.7)
    zone = answers(known, zones=region(), zones_only=True, threshold=threshold).zones
    assert zone["exceedance"].mean() == pytest.approx(0.3, abs=0.05)
    np.testing.assert_allclose(zone["total"], 59 * stats.lognorm(0.6, scale=np.e).mean(), rtol=1e-6)


@pytest.mark.parametrize(("error", "warned"), [(1.0, False), (1.4, True)])
def test_a_total_that_is_mostly_tail_is_warned_of(model, error, warned):
    known = known_model(
        model, lambda *_: 1.0, [0], error=error, response=Poisson(posterior_mean=True)
    )
    said = answers(known, zones=region(), zones_only=True).summary["warnings"]
    assert any("say little about" in warning for warning in said) == warned


def test_files_keep_their_unit_unless_asked_and_the_report_is_readable(model, tmp_path):
    known = known_model(model, lambda east, north, day: 2e-3 * day, range(0, 3000, 200), "days")
    usual, asked = answers(known, out=tmp_path), answers(known, per="decade")
    assert at(usual.maps, 5)["trend"] == pytest.approx(2e-3)
    assert (
        "0.73"
        in (tmp_path / "report.html").read_text(encoding="utf-8").partition(" per year")[0][-9:]
    )
    assert at(asked.maps, 5)["trend"] == pytest.approx(7.305, rel=1e-4)
    ratio = asked.maps["trend_std_error"] / usual.maps["trend_std_error"]
    assert ratio.mean() == pytest.approx(3652.4, rel=1e-4)
    assert asked.summary["trend_shown"] == {"per": "decade", "factor": 1}
    assert (
        readable_unit("year", 20, 2e-5) == ("decade", 10)
        and readable_unit("day", 30, 1)[0] == "day"
    )


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"per": "year"}, "--per year needs a model whose times are dates"),
        ({"baseline": "0..11"}, "--baseline is the period itself"),
        ({"baseline": "20..30"}, "--baseline: '20..30' holds none of the observed times"),
    ],
)
def test_what_cannot_be_compared_is_refused(model, options, said):
    with pytest.raises(InputError, match=said):
        stpde_engine.summarise(known_model(model, lambda *_: 1.0), **options)
