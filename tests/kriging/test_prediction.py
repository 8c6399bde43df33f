"""Predictions with a known covariance, against the dense formulas."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from stpde_engine.core.observations import Sizes
from stpde_engine.models.kriging.fitted import KrigingField
from tests.kriging import helpers as h
from tests.kriging.helpers import METRIC, NONE, krige, observe, support

POINTS = h.stations(30, 6)
VALUE = 10 + h.draw(h.metric, POINTS, 0.2)
XY, TIMES = h.scattered(12, seed=1)[:, :2], np.array([4.0, 0.5, 2.0])
TARGETS = h.grid(XY, TIMES)


def known(rows, parameters=METRIC, **options):
    return krige(rows, parameters, covariance="metric", **options)


@pytest.fixture(scope="module")
def field():
    return known(observe(POINTS, VALUE))


@pytest.fixture(scope="module", params=["stations", "scattered"])
def large(request):
    points = h.stations(120, 20) if request.param == "stations" else h.scattered(2400)
    gap = (np.hypot(*(points[:, :2] - 50).T) < 15) & (np.abs(points[:, 2] - 4) < 2)
    points = points[~gap]
    covariate = np.random.default_rng(2).normal(size=(len(points), 1))
    value = 10 + h.draw(h.metric, points, 0.2) + covariate[:, 0]
    rows = observe(points, value, covariate)
    return known(rows), known(rows, neighbourhood="all")


def test_trend_covariates_weights_and_repeats():
    random = np.random.default_rng(3)
    points = np.vstack([POINTS, POINTS[:40]])
    covariate = np.append(POINTS[:, 0] % 7, POINTS[:40, 0] % 7 + (np.arange(40) < 10))[:, None]
    value, weight = random.normal(size=len(points)), random.uniform(0.5, 3, len(points))
    wanted = random.normal(size=(len(TARGETS), 1))
    designs = [np.c_[np.ones(len(p)), p, w] for p, w in ((points, covariate), (TARGETS, wanted))]
    mean, errors = h.dense(h.metric, points, value, TARGETS, 0.2 / weight, *designs)
    field = known(observe(points, value, covariate, weight), trend="space_time")
    cube = field.cube(XY, TIMES, wanted.reshape(3, -1, 1))
    for moments in (field.predict(support(TARGETS), wanted), cube):
        assert_allclose(moments.mean.ravel(), mean, atol=1e-8)
        assert_allclose(moments.variance.ravel(), np.diag(errors), atol=1e-8)


def test_exposure_and_offset_are_undone(field):
    exposure, offset = np.linspace(1, 3, len(VALUE)), np.sin(np.arange(len(VALUE)))
    sizes = Sizes(exposure**-2, exposure, offset)
    other = known(replace(observe(POINTS, exposure * (VALUE + offset)), sizes=sizes))
    assert_allclose(other.cube(XY, TIMES, NONE).mean, field.cube(XY, TIMES, NONE).mean)


def test_direction_is_degrees_clockwise_from_north():
    parameters = {"sill": 1, "range": 10, "ratio": 4, "angle": 30}
    field = krige(observe([[0, 0, 0]], [1.0]), parameters, mean=0)
    along, across = np.array([[0.5, 0.75**0.5, 0], [0.75**0.5, -0.5, 0]])
    assert_allclose(field.predict(support([20 * along, 5 * across]), NONE).mean, np.exp(-1))


def test_error_is_filtered_unless_kept(field):
    kept = known(observe(POINTS, VALUE), keep_error=True)
    at_rows = kept.predict(support(POINTS), NONE)
    assert_allclose(at_rows.mean, VALUE, atol=1e-8)
    assert at_rows.variance.max() < 1e-8
    assert np.abs(field.predict(support(POINTS), NONE).mean - VALUE).max() > 0.1
    elsewhere = [f.cube(XY, TIMES, NONE) for f in (field, kept)]
    assert_allclose(elsewhere[1].mean, elsewhere[0].mean)
    assert_allclose(elsewhere[1].variance, elsewhere[0].variance + 0.2)


def test_means_over_polygons_and_intervals():
    field = known(observe(POINTS, VALUE), METRIC | {"nugget": 0.1, "error": 0.1})
    polygon = shapely.box(20, 20, 60, 50).difference(shapely.box(30, 30, 40, 40))
    xy = np.mgrid[20.5:60, 20.5:50].reshape(2, -1).T
    xy = xy[shapely.contains_xy(polygon, *xy.T)]
    rows = support(
        [[25, 25, 2], [25, 25, 1]],
        time_end=np.array([2.0, 4.0]),
        area=np.array([0, -1]),
        polygons=np.array([polygon]),
    )
    moments = field.predict(rows, NONE)
    parts = h.grid(xy, [2]), h.grid([[25, 25]], np.arange(1.005, 4, 0.01))
    mean, errors = h.dense(h.metric, POINTS, VALUE, parts[0], 0.2)
    assert moments.mean[0] == pytest.approx(mean.mean(), abs=2e-3)
    assert moments.variance[0] == pytest.approx(errors.mean(), rel=0.03)
    mean, errors = h.dense(h.metric, POINTS, VALUE, parts[1], 0.2)
    assert moments.mean[1] == pytest.approx(mean.mean(), abs=2e-3)
    assert moments.variance[1] == pytest.approx(errors.mean(), rel=0.03)
    total = field.predict(replace(rows, integrate=True), NONE)
    assert_allclose(total.mean, moments.mean * [1100, 1])
    assert_allclose(total.variance, moments.variance * [1100**2, 1])


def test_log_transform_returns_the_mean_of_the_values(field):
    logged = known(observe(POINTS, np.exp(VALUE)), transform="log")
    moments, response = logged.predict(support(TARGETS), NONE), logged.response
    assert_allclose(moments.mean, field.predict(support(TARGETS), NONE).mean)
    random = np.random.default_rng(0)
    logs = moments.mean + np.sqrt(moments.variance) * random.normal(size=(100_000, len(TARGETS)))
    new = np.exp(logs + np.sqrt(0.2) * random.normal(size=logs.shape))
    means = np.exp(logs + 0.1)
    assert_allclose(response.estimate(moments, Sizes()), new.mean(axis=0), rtol=0.03)
    ends = response.new_observation(moments, Sizes())
    assert_allclose(ends, np.quantile(new, [0.025, 0.975], axis=0), rtol=0.05)
    error, *ends = response.uncertainty(moments, Sizes())
    assert_allclose(error, means.std(axis=0), rtol=0.15)
    assert_allclose(ends, np.quantile(means, [0.025, 0.975], axis=0), rtol=0.05)
    assert_allclose(response.exceedance(moments, 3e4), (means > 3e4).mean(axis=0), atol=0.01)

    square = support(
        [[40, 40, 2]], area=np.array([0]), polygons=np.array([shapely.box(0, 0, 80, 80)])
    )
    cells = logged.cube(np.mgrid[1:80:2, 1:80:2].reshape(2, -1).T, np.array([2.0]), NONE)
    over = response.estimate(logged.predict(square, NONE), Sizes())
    assert_allclose(over, response.estimate(cells, Sizes()).mean(), rtol=0.01)


def test_change_is_the_difference_over_a_step_either_side(field):
    mean, errors = h.dense(h.metric, POINTS, VALUE, h.grid(XY, [1.5, 3.5]), 0.2)
    difference = np.hstack([-np.eye(len(XY)), np.eye(len(XY))]) / 2
    change = field.change(XY, np.array([2.5]))
    assert_allclose(change.mean[0], difference @ mean, atol=1e-8)
    assert_allclose(change.variance[0], np.diag(difference @ errors @ difference.T), atol=1e-8)


def test_correlation_before_and_after_the_data(field):
    anchor = support(TARGETS[:1])
    prior = field.correlation(XY, TIMES, anchor, prior=True)
    assert_allclose(prior.ravel(), h.metric(TARGETS[:1], TARGETS)[0] / 2)
    errors = h.dense(h.metric, POINTS, VALUE, TARGETS, 0.2)[1]
    expected = errors[0] / np.sqrt(errors[0, 0] * np.diag(errors))
    assert_allclose(field.correlation(XY, TIMES, anchor, prior=False).ravel(), expected, atol=1e-8)


def test_neighbourhoods_agree_with_the_exact_solution(large):
    nearby, exact = large
    assert [f.summary()["neighbourhood"] for f in large] == ["nearby", "all"]
    xy = np.mgrid[0:101:10, 0:101:10].reshape(2, -1).T.astype(float)
    targets, covariate = support(h.grid(xy, TIMES)), np.ones(1)
    truth = exact.predict(targets, covariate)
    error = np.sqrt(truth.variance)
    for moments, loss in [
        (nearby.predict(targets, covariate), 0.005),
        (nearby.cube(xy, TIMES, covariate), 0.05),
    ]:
        assert np.abs((moments.mean.ravel() - truth.mean) / error).max() < 0.1
        assert_allclose(np.sqrt(moments.variance.ravel()), error, rtol=loss)
    slopes = [f.summary()["coefficients"]["w1"] for f in large]
    assert slopes[0]["estimate"] == pytest.approx(slopes[1]["estimate"], abs=0.003)
    assert slopes[0]["std_error"] == pytest.approx(slopes[1]["std_error"], rel=0.02)


def test_a_polygon_across_patches_keeps_its_variance(large):
    region = support(
        [[50, 50, 4]], area=np.array([0]), polygons=np.array([shapely.box(5, 5, 95, 95)])
    )
    nearby, exact = (field.predict(region, np.zeros(1)) for field in large)
    assert abs(nearby.mean - exact.mean) < 0.1 * np.sqrt(exact.variance)
    assert 1 <= nearby.variance / exact.variance < 1.05


def test_maps_do_not_depend_on_tiles_and_have_no_seams(large):
    field, times = large[0], np.array([4.0, 7.3])
    line = np.linspace([0, 3], [100, 97], 20_001)
    whole, exact = (
        field.cube(line, times, np.zeros(1)),
        large[1].cube(line[::50], times, np.zeros(1)),
    )
    tile = field.cube(line[9000:9100], times[1:], np.zeros(1))
    assert_allclose(tile.mean, whole.mean[1:, 9000:9100])
    assert_allclose(tile.variance, whole.variance[1:, 9000:9100])
    for name in ("mean", "variance"):
        steepest = np.abs(np.diff(getattr(exact, name))).max() / 50
        assert np.abs(np.diff(getattr(whole, name))).max() < 1.5 * steepest


def test_far_from_the_rows_a_map_has_no_seams_and_stays_near_the_exact_one():
    points = h.grid(np.mgrid[0:120, 0:25].reshape(2, -1).T, [0])
    rows = observe(points, np.random.default_rng(0).normal(size=len(points)))
    line = observe(np.linspace([10, 40, 0], [110, 40, 0], 101), np.zeros(101))
    blended, exact, published = (
        krige(rows, {"sill": 1, "range": 30}, mean=0, **options).estimate(line)
        for options in ({}, {"neighbourhood": "all"}, {"terms": ("published",)})
    )
    bends = [np.abs(np.diff(found - exact, 2)).max() for found in (blended, published)]
    assert bends[0] < bends[1] / 3
    assert np.abs(blended - exact).max() < 1.2 * np.abs(published - exact).max()


def test_map_errors_of_a_smooth_noisy_field_use_all_its_rows():
    points = h.stations(80, 12)
    rows = observe(points, np.random.default_rng(0).normal(size=len(points)))
    given = {"sill": 1, "space_range": 50, "time_range": 6, "error": 1}
    field = krige(rows, given, covariance="separable", shape="gaussian")
    exact = field.predict(support(TARGETS), NONE).variance
    assert_allclose(field.cube(XY, TIMES, NONE).variance.ravel(), exact, rtol=0.02)


def test_one_dense_survey_among_sparse_times_is_used_whole():
    points = np.vstack([h.stations(1200, 1, seed=4), h.stations(6, 200) + np.array([0, 0, 1])])
    value = np.random.default_rng(0).normal(size=len(points))
    field = known(observe(points, value), keep_error=True)
    assert_allclose(
        field.cube(points[:1200, :2], np.zeros(1), NONE).mean[0], value[:1200], atol=1e-6
    )


def test_refit_holds_the_covariance():
    rows = observe(POINTS, VALUE, (np.arange(len(VALUE)) < 20).astype(float)[:, None])
    field = krige(rows, covariance="metric", shape="exponential")
    # The fold loses the only rows in which the covariate is not zero.
    refitted = field.refit(rows.take(np.arange(20, len(rows))))
    direct = known(
        observe(POINTS[20:], VALUE[20:]), field.covariance.parameters, shape="exponential"
    )
    assert_allclose(refitted.cube(XY, TIMES, np.ones(1)).mean, direct.cube(XY, TIMES, NONE).mean)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"covariance": "separable", "mean": 2.3, "transform": "log", "keep_error": True},
        {"covariance": "random_effects"},
    ],
)
def test_a_saved_or_sent_field_gives_the_same_answers(options, tmp_path):
    grouped = {"group": np.arange(len(VALUE)) % 2, "group_names": ("a", "b")}
    field = krige(observe(POINTS, VALUE, **({} if "mean" in options else grouped)), **options)
    field.to_dataset().to_netcdf(tmp_path / "field.nc")
    loaded = KrigingField.from_dataset(xr.load_dataset(tmp_path / "field.nc"))
    xy = np.vstack([XY, POINTS[:3, :2]])
    expected = field.cube(xy, TIMES, NONE)
    for other in (loaded, pickle.loads(pickle.dumps(field))):
        assert_allclose(other.cube(xy, TIMES, NONE).mean, expected.mean, rtol=1e-12)
        assert_allclose(other.cube(xy, TIMES, NONE).variance, expected.variance, rtol=1e-10)
        assert other.response == field.response
        assert_array_equal(other.summary()["covariance"], field.summary()["covariance"])


@pytest.mark.parametrize("neighbourhood", ["all", "nearby"])
def test_fitted_values_are_the_predictions_at_the_rows(neighbourhood):
    random, points = np.random.default_rng(0), h.stations(200, 4)
    points = np.vstack([points, points[:50]])  # repeats, kept apart by their covariate
    value, covariate = random.normal(size=len(points)), random.normal(size=(len(points), 1))
    rows = observe(points, value, covariate, weight=random.uniform(0.5, 2, len(points)))
    field = krige(rows, h.METRIC, covariance="metric", neighbourhood=neighbourhood)
    points[::3, 0] += 0.5
    targets = observe(points, value, covariate)
    assert_allclose(field.estimate(targets), field.predict(targets.support, covariate).mean)
