"""Shapes, areas, and data that are hard or impossible to fit."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from stpde_engine.core.errors import InputError
from stpde_engine.core.observations import Support
from stpde_engine.core.reporter import Reporter
from stpde_engine.mesh.triangles import Mesh
from tests.published.fixtures import (
    at,
    fit,
    grid_mesh,
    observed,
    predict,
    stations,
    two_islands,
    wave,
)

GIVEN = {"lambda_space": 0.01, "lambda_time": 0.01}


def test_nothing_leaks_between_the_arms_of_a_horseshoe():
    square = grid_mesh(40)
    x, y = square.nodes[square.triangles].mean(axis=1).T
    horseshoe = Mesh(square.nodes, square.triangles[(x < 0.1) | (np.abs(y - 0.5) > 0.025)])
    horseshoe = horseshoe.keep(np.ones(len(square.nodes), dtype=bool))
    random = np.random.default_rng(0)
    support = stations(random, 300, 3)
    support = support.take(np.abs(support.xy[:, 1] - 0.5) > 0.025)
    arm = np.sign(support.xy[:, 1] - 0.5)
    rows = observed(
        support, arm * np.minimum(support.xy[:, 0] / 0.6, 1) + random.normal(0, 0.1, len(arm))
    )
    facing = at([[0.9, 0.526], [0.9, 0.474]], 1.0)

    np.testing.assert_allclose(
        predict(fit(rows, horseshoe, **GIVEN), facing).mean, [1, -1], atol=0.1
    )
    assert np.abs(predict(fit(rows, square, **GIVEN), facing).mean).max() < 0.6


def test_shrinking_areas_and_intervals_tend_to_the_point_model():
    random, mesh = np.random.default_rng(0), grid_mesh(8)
    xy = random.uniform(0.15, 0.85, (20, 2))
    points = Support(np.tile(xy, (4, 1)), np.repeat(np.arange(4.0), 20))
    value = wave(points) + random.normal(0, 0.2, 80)
    limit = predict(fit(observed(points, value), mesh, knots=4, **GIVEN), points)
    gaps = []
    for radius in (0.1, 0.01, 0.001):
        discs = shapely.buffer(shapely.points(xy), radius)
        # Half of the rows stay points, as in a model of both.
        area = np.where(np.arange(80) % 2, np.arange(80) % 20, -1)
        areas = Support(points.xy, points.time - radius, points.time + radius, area, discs)
        found = predict(fit(observed(areas, value), mesh, knots=4, **GIVEN), points)
        gaps.append(np.abs(found.mean - limit.mean).max())
    assert gaps[0] > 5 * gaps[1] > 25 * gaps[2]
    assert gaps[2] < 1e-3


def test_an_area_is_predicted_as_the_mean_or_integral_over_it():
    random, mesh = np.random.default_rng(0), grid_mesh(8)
    field = fit(observed(at(random.random((40, 2))), random.normal(size=40)), mesh, **GIVEN)
    ticks = (np.arange(200) + 0.5) / 200
    inside = np.stack(np.meshgrid(0.1 + 0.5 * ticks, 0.3 + 0.4 * ticks), axis=-1).reshape(-1, 2)
    box = np.array([shapely.box(0.1, 0.3, 0.6, 0.7)])
    area = replace(at([0.3, 0.5]), area=np.array([0]), polygons=box)
    mean, integral = predict(field, area), predict(field, replace(area, integrate=True))
    assert mean.mean[0] == pytest.approx(predict(field, at(inside)).mean.mean(), abs=1e-4)
    np.testing.assert_allclose(integral.mean, 0.2 * mean.mean)
    np.testing.assert_allclose(integral.variance, 0.04 * mean.variance)


@pytest.mark.parametrize("solver", ["sites", "mesh"])
def test_a_part_with_too_little_data_is_left_empty(solver):
    random, reporter = np.random.default_rng(0), Reporter()
    support = stations(random, 20, 4)
    support.xy[:2, 0] += 2
    rows = observed(support, 5 + wave(support) + random.normal(0, 0.1, 80))
    field = fit(rows, two_islands(), reporter=reporter, solver=solver)
    xy = np.array([[0.5, 0.5], [2.5, 0.5]])
    for found in (predict(field, at(xy)), field.cube(xy, np.zeros(1), np.zeros(0))):
        assert np.isnan(found.mean).ravel().tolist() == [False, True]
        assert np.isnan(found.variance).ravel().tolist() == [False, True]
    assert "1 of the region's 2 separate parts (50% of its area, 2 rows)" in reporter.warnings[0]


@pytest.mark.parametrize("solver", ["sites", "mesh"])
@pytest.mark.parametrize("selection", ["reml", "gcv", "blocks"])
def test_each_part_has_its_own_level(solver, selection):
    random = np.random.default_rng(0)
    support = stations(random, 20, 4)
    support.xy[::20, 0] += 2
    rows = observed(support, 100 * (support.xy[:, 0] > 2) + random.normal(0, 0.1, 80))
    field = fit(rows, two_islands(), solver=solver, selection=selection)
    np.testing.assert_allclose(
        predict(field, at([[0.5, 0.5], [2.5, 0.5]], 1)).mean, [0, 100], atol=0.3
    )


@pytest.mark.parametrize("solver", ["sites", "mesh"])
@pytest.mark.parametrize(("sites", "times"), [(1, 12), (12, 1), (12, 2), (12, 3), (200, 3)])
@pytest.mark.parametrize("slope", [0.0, 0.5])
def test_data_with_no_noise_are_reproduced(sites, times, slope, solver):
    support = stations(np.random.default_rng(0), sites, times)
    value = 280 + slope * support.time
    found = predict(fit(observed(support, value), grid_mesh(5), solver=solver), support)
    np.testing.assert_allclose(found.mean, value, atol=1e-4)
    np.testing.assert_allclose(found.variance, 0, atol=1e-6)


def test_a_weight_of_two_is_a_repeated_row():
    random = np.random.default_rng(0)
    support = stations(random, 15, 4)
    rows = observed(support, random.normal(size=60))
    repeated = fit(rows.take(np.r_[0:60, 0:20]), grid_mesh(5), **GIVEN)
    weighted = fit(
        observed(support, rows.value, weight=1.0 + (np.arange(60) < 20)), grid_mesh(5), **GIVEN
    )
    np.testing.assert_allclose(weighted.surface.field, repeated.surface.field, atol=1e-4)


def test_the_scale_of_overdispersed_counts_is_recovered():
    random = np.random.default_rng(0)
    support = stations(random, 200, 6)
    counts = random.negative_binomial(20 * np.exp(wave(support)) / 3, 1 / 4)
    field = fit(observed(support, counts), grid_mesh(6), "poisson", overdispersed=True)
    assert field.summary()["scale"] == pytest.approx(4, rel=0.1)


def test_rare_counts_are_not_taken_to_be_underdispersed():
    random = np.random.default_rng(0)
    support = stations(random, 40, 20)
    rows = observed(support, random.poisson(np.exp(5 * wave(support) - 4)))
    plain, free = (fit(rows, grid_mesh(8), "poisson", overdispersed=o) for o in (False, True))
    assert free.summary()["edf"] < 1.05 * plain.summary()["edf"]


@pytest.mark.parametrize(
    ("family", "value", "covariate", "message"),
    [
        ("gaussian", lambda w: w, lambda s, w: 3 * s.time + 1, "covariate 'w1' is collinear"),
        ("binomial", lambda w: w > 0, lambda s, w: w, "Perfect separation: .* 'w1'"),
        ("poisson", lambda w: 3 * (w > -1), lambda s, w: 1.0 * (w <= -1), "separation: .* 'w1'"),
        ("poisson", lambda w: 0 * w, lambda s, w: w, "outcomes that are not all the same"),
    ],
)
def test_what_cannot_be_estimated_is_named(family, value, covariate, message):
    random = np.random.default_rng(0)
    support, noise = stations(random, 20, 4), random.normal(size=80)
    with pytest.raises(InputError, match=message):
        fit(
            observed(support, value(noise), covariate(support, noise)[:, None]),
            grid_mesh(5),
            family,
        )


def test_separation_by_the_field_is_reported():
    support, reporter = at(np.random.default_rng(0).random((80, 2))), Reporter()
    rows = observed(support, support.xy[:, 0] > 0.5)
    field = fit(rows, grid_mesh(8), "binomial", reporter=reporter)
    assert np.isfinite(field.surface.field).all()
    assert [w for w in reporter.warnings if w.startswith("Perfect separation")]


@pytest.mark.parametrize(
    ("family", "change", "named"),
    [("tweedie", {}, "the tweedie family"), ("gaussian", {"smooth": (0,)}, "--smooth")],
)
def test_what_only_the_default_model_takes_is_refused_with_the_cure(family, change, named):
    support = stations(np.random.default_rng(0), 20, 4)
    rows = replace(observed(support, np.ones(80), support.xy[:, :1]), **change)
    with pytest.raises(InputError, match=f"cannot take {named}.* leave out --terms published"):
        fit(rows, grid_mesh(4), family)


def test_censored_rows_are_left_out_with_a_warning():
    support, reporter = stations(np.random.default_rng(0), 20, 4), Reporter()
    rows, low = observed(support, wave(support)), np.arange(80) % 4 == 1
    bounds = np.where(low[:, None], [-np.inf, 0], rows.value[:, None])
    found = fit(replace(rows, bounds=bounds), grid_mesh(4), reporter=reporter, **GIVEN)
    expected = fit(rows.take(~low), grid_mesh(4), **GIVEN)
    np.testing.assert_array_equal(found.surface.field, expected.surface.field)
    assert "fitted without 20 rows" in reporter.warnings[0]


def test_too_few_rows_are_refused():
    with pytest.raises(InputError, match="Too few rows: 2 can be used"):
        fit(observed(at([[0.2, 0.2], [0.7, 0.7]]), [1, 2]), grid_mesh(4))
