import numpy as np
import pytest
from scipy.interpolate import BSpline

from stpde_engine.core.observations import Support
from stpde_engine.core.reporter import Reporter
from stpde_engine.fem.splines import TimeBasis
from stpde_engine.models.published.knots import choose_knots

BASIS = TimeBasis(np.array([1.0, 1.5, 3.0, 3.2, 6.0]))
PEER = BSpline(np.pad(BASIS.knots, 3, mode="edge"), np.eye(BASIS.size), 3)


@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_values_and_derivatives_match_scipy(derivative):
    times = np.linspace(1, 6, 41)
    np.testing.assert_allclose(
        BASIS.at(times, derivative).toarray(), PEER(times, derivative), atol=1e-12
    )


def test_means_over_intervals_match_scipy():
    starts, ends = np.array([1.0, 1.2, 3.0, 2.0]), np.array([6.0, 3.1, 3.2, 2.0])
    expected = [
        PEER.integrate(a, b) / (b - a) if b > a else PEER(a)
        for a, b in zip(starts, ends, strict=True)
    ]
    np.testing.assert_allclose(BASIS.mean_over(starts, ends).toarray(), expected, atol=1e-12)


def knots_for(times, places=20):
    xy = np.random.default_rng(0).random((places, 2))
    return choose_knots(Support(np.resize(xy, (len(times), 2)), times), 1000, None, Reporter())


def test_daily_data_get_a_knot_a_day_even_on_a_missing_day():
    days = np.delete(np.arange(31.0), 13)
    np.testing.assert_array_equal(knots_for(np.repeat(days, 20)), np.arange(31.0))


def test_times_seconds_apart_share_a_knot():
    days = np.append(np.arange(10.0), 4.0001)
    np.testing.assert_array_equal(knots_for(np.repeat(days, 20)), np.arange(10.0))


def test_stations_with_their_own_clocks_get_a_knot_per_reading():
    assert len(knots_for(np.random.default_rng(0).random(2000))) == 100


def test_rows_scattered_in_space_and_time_get_few_knots():
    assert len(knots_for(np.random.default_rng(0).random(27_000), places=27_000)) == 15
