from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from stpde_engine.core.families import Gaussian, Poisson
from stpde_engine.core.field import Moments
from stpde_engine.core.observations import Observations, Sizes, Support
from stpde_engine.validation.baselines import (
    baselines_for,
    inverse_distance,
    linear_in_time,
    predict_baseline,
)
from stpde_engine.validation.scores import HeldOut, normal_crps, score
from stpde_engine.validation.window import Window


def rows(values, xy=None, time=None, **sizes):
    count = len(values)
    xy = np.zeros((count, 2)) if xy is None else np.array(xy, dtype=float)
    time = np.zeros(count) if time is None else np.array(time, dtype=float)
    return Observations(
        Support(xy, time), np.array(values, dtype=float), np.empty((count, 0)), sizes=Sizes(**sizes)
    )


@pytest.mark.parametrize(("error", "spread"), [(0, 1), (1.3, 0.4), (-5, 2)])
def test_normal_crps_is_its_defining_integral(error, spread):
    normal = stats.norm(0, spread)
    below = integrate.quad(lambda x: normal.cdf(x) ** 2, -np.inf, error)[0]
    above = integrate.quad(lambda x: normal.sf(x) ** 2, error, np.inf)[0]
    assert normal_crps(np.array(error), np.array(spread)) == pytest.approx(below + above)


def test_crps_of_a_certain_forecast_is_its_absolute_error():
    assert normal_crps(np.array([-2.0, 0.0]), np.zeros(2)).tolist() == [2, 0]


def test_sampled_crps_of_counts_is_its_defining_sum():
    count, steps = 3000, np.arange(60)
    moments = Moments(np.full(count, np.log(4)), np.zeros(count))
    held = HeldOut.of(Poisson(), moments, rows([7] * count))
    exact = ((stats.poisson.cdf(steps, 4) - (steps >= 7)) ** 2).sum()
    assert held.crps.mean() == pytest.approx(exact, rel=0.01)


def test_scores_worked_by_hand():
    observed = rows([1, 2, 3, 100])
    held = HeldOut.of(Gaussian(), Moments(np.array([1, 3, 6, 0.0]), np.zeros(4)), observed)
    scores = score(held, observed, Gaussian(), np.array([True, True, True, False]))
    expected = {"rmse": (10 / 3) ** 0.5, "mae": 4 / 3, "bias": 4 / 3, "coverage": 2 / 3}
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


def test_poisson_deviance_and_no_interval_for_a_baseline():
    held = HeldOut.without_interval(np.array([2.0, 2.0]))
    scores = score(held, rows([0, 4]), Poisson(), np.ones(2, dtype=bool))
    assert scores["deviance"] == pytest.approx((4 + 2 * (4 * np.log(2) - 2)) / 2)
    assert scores["crps"] is None
    assert scores["coverage"] is None


def test_inverse_distance_uses_the_same_or_else_the_nearest_time():
    known = rows([0, 10, 10, 50, 50, 50], [[0, 0], [3, 0], [3, 0]] * 2, [0, 0, 0, 9, 9, 9])
    wanted = rows([0] * 3, [[1, 0], [3, 0], [1, 0]], [0, 1, 8])
    result = inverse_distance(known.support, known.value, wanted.support)
    assert result == pytest.approx([10 * 0.25 / 1.25, 10, 50])


def test_linear_in_time_uses_the_same_or_else_the_nearest_site():
    known = rows([0, 8, 100], [[0, 0], [0, 0], [9, 0]], [0, 4, 0])
    wanted = rows([0] * 3, [[0, 0], [1, 0], [8, 0]], [1, 9, 2])
    assert linear_in_time(known.support, known.value, wanted.support).tolist() == [2, 8, 100]


def test_linear_in_time_is_numpys_interpolation_of_each_sites_means():
    random = np.random.default_rng(0)
    x, time = random.integers(6, size=60), random.integers(-5, 5, size=60)
    known = rows(random.normal(size=60), np.c_[x, 0 * x], time)
    times = np.arange(-7, 7, 0.5)
    for site in range(6):
        visits = np.unique(time[x == site])
        means = [known.value[(x == site) & (time == visit)].mean() for visit in visits]
        wanted = rows(0 * times, [[site, 0]] * len(times), times)
        found = linear_in_time(known.support, known.value, wanted.support)
        assert found == pytest.approx(np.interp(times, visits, means))


def test_baselines_interpolate_rates_and_never_say_zero():
    known = rows([0, 40], [[0, 0], [9, 0]], exposure=np.array([10.0, 20.0]))
    wanted = rows([0, 0], [[0, 0], [9, 0]], exposure=np.array([100.0, 100.0]))
    assert predict_baseline(inverse_distance, "poisson", known, wanted) == pytest.approx([2, 198])


def test_with_censored_rows_the_true_model_still_scores_best():
    value = np.random.default_rng(0).normal(0, 1, 4000)
    low = value < 0
    bounds = np.where(low[:, None], [-np.inf, 0], value[:, None])
    bounds[:3] = -np.inf, 2.5  # a few rows from a poorer laboratory
    observed = replace(rows(np.where(low, -5, value)), bounds=bounds)
    window = Window.of(observed)
    assert window == Window(floor=0) and np.sum(~window.decides(observed)) == 3

    def scores(mean):
        held = HeldOut.of(
            Gaussian(), Moments(np.full(4000, mean), np.zeros(4000)), observed, window
        )
        return score(held, observed, Gaussian(), window.decides(observed), window)

    # With the censored rows left out, the highest of these would win.
    assert scores(0.0)["crps"] < min(scores(-0.2)["crps"], scores(0.2)["crps"])
    steps = np.linspace(0, 8, 801)
    exact = np.trapezoid(stats.norm.cdf(steps) * stats.norm.sf(steps), steps)
    assert scores(0.0)["crps"] == pytest.approx(exact, rel=0.04)
    assert scores(0.0)["bias"] == pytest.approx(0, abs=0.02)
    assert scores(0.0)["coverage"] == pytest.approx(0.975, abs=0.01)


@pytest.mark.parametrize(
    ("ranges", "expected"),
    [
        ([[1, 4], [7, 7], [100, np.inf]], Window(4, 100)),
        ([[0, 9], [10, 19], [20, 29]], Window()),
        ([[0, 2], [5, 5], [6, 6], [18, 20]], Window(2, 18)),  # ">17" of 20 trials
        ([[0, 0.5], [0.5, 1], [2, 2]], Window(1)),
        ([[3.2, 3.8], *([v, v] for v in range(1, 13))], Window(3.8)),  # three below, nine above
        ([[5.5, 8.5], *([v, v] for v in range(1, 13))], Window(ceiling=5.5)),  # eight, or seven
        ([[0, 3], [50, 60], *([v, v] for v in range(4, 100))], Window(3)),
    ],
)
def test_the_window_lies_between_the_limits_if_any_value_does(ranges, expected):
    bounds = np.array(ranges, dtype=float)
    assert Window.of(replace(rows(bounds[:, 0]), bounds=bounds)) == expected


@pytest.mark.parametrize(("x", "has_series"), [([0, 1, 2, 3], False), ([0, 1, 0, 1], True)])
def test_only_places_that_are_visited_again_are_interpolated_in_time(x, has_series):
    found = baselines_for(rows([1, 2, 3, 4], np.c_[x, x], [0, 0, 1, 1]))
    assert ("linear in time" in found) == has_series
