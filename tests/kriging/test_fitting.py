"""The likelihood is right, and its search finds the parameters that made the data."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from stpde_engine.core.reporter import Reporter
from stpde_engine.models.kriging.covariance.kinds import Covariance
from stpde_engine.models.kriging.estimation.blocks import make_blocks
from stpde_engine.models.kriging.estimation.likelihood import Likelihood
from stpde_engine.models.kriging.fit import fit_candidates
from stpde_engine.models.kriging.points import Layout
from stpde_engine.models.kriging.rows import Rows
from stpde_engine.options.kriging import COVARIANCES, KrigingOptions
from stpde_engine.options.terms import TermOptions
from tests.kriging import helpers as h
from tests.kriging.helpers import METRIC, NONE, krige, observe


def separable(a, b):
    distance, lag = h.lags(a, b)
    return 3 * np.exp(-distance / 15) * np.exp(-lag / 2)


def product_sum(a, b):
    distance, lag = h.lags(a, b)
    space, time = np.exp(-distance / 15), 0.8 * np.exp(-lag / 2)
    return space + time + 2 * space * time


def nonseparable(a, b):
    distance, lag = h.lags(a, b)
    return 2 * np.exp(-((0.06 * distance) ** 2) / (0.25 * lag**2 + 1)) / (0.25 * lag**2 + 1)


SEPARABLE = {"sill": 3, "space_range": 15, "time_range": 2, "error": 0.2}
TRUTHS = {
    "metric": (h.metric, METRIC),
    "separable": (separable, SEPARABLE),
    "product_sum": (product_sum, {"space_range": 15, "time_range": 2, "error": 0.2}),
    "nonseparable": (nonseparable, {"sill": 2, "a": 0.5, "b": 0.06, "error": 0.2}),
}
POINTS = h.stations(90, 24)


def rows_of(points, seed=0):
    value = h.draw(h.metric, points, 0.2, seed)
    design = np.column_stack([np.ones(len(points)), points[:, 0] / 100])
    return Rows(points, value, design, np.ones(len(points)))


def dense_deviance(rows, kernel, error, *, restricted):
    matrix = kernel(rows.points, rows.points) + error * np.eye(len(rows))
    solved = np.linalg.solve(matrix, rows.design)
    gram = rows.design.T @ solved
    mean = rows.design @ np.linalg.solve(gram, solved.T @ rows.value)
    covariance = stats.Covariance.from_cholesky(np.linalg.cholesky(matrix))
    deviance = -2 * stats.multivariate_normal(mean, covariance).logpdf(rows.value)
    return deviance + restricted * np.linalg.slogdet(gram / (2 * np.pi))[1]


@pytest.mark.parametrize("restricted", [True, False])
@pytest.mark.parametrize(("count", "tolerance"), [(150, 1e-6), (1200, 12)])
def test_deviance_and_gradient(restricted, count, tolerance):
    rows, covariance = rows_of(h.scattered(count)), Covariance("metric", parameters=METRIC)
    likelihood = Likelihood(rows, make_blocks(rows), restricted=restricted)
    at = likelihood.evaluate(covariance)
    expected = dense_deviance(rows, h.metric, 0.2, restricted=restricted)
    assert at.deviance == pytest.approx(expected, abs=tolerance)
    nudged = [covariance.updated({n: v * (1 + 1e-6)}) for n, v in (METRIC | {"ratio": 1}).items()]
    differences = [likelihood.evaluate(other).deviance - at.deviance for other in nudged]
    assert_allclose(likelihood.derivatives(at, nudged)[0], differences, rtol=1e-3, atol=1e-9)


def test_the_search_reaches_the_dense_optimum_with_repeated_rows():
    rows = rows_of(np.vstack([h.stations(20, 5)] * 2)[:160])

    def deviance(logs):
        sill, reach, speed, error = np.exp(logs)

        def kernel(a, b):
            distance, lag = h.lags(a, b)
            return sill * np.exp(-np.hypot(distance, speed * lag) / reach)

        return dense_deviance(rows, kernel, error, restricted=True)

    best = optimize.minimize(deviance, np.log([*METRIC.values()]))
    data = observe(rows.points, rows.value, rows.design[:, 1:])
    found = krige(data, covariance="metric", shape="exponential").covariance.parameters
    assert deviance(np.log([found[name] for name in METRIC])) < best.fun + 0.01


@pytest.mark.parametrize(
    ("kind", "method"), [*((kind, "reml") for kind in TRUTHS), ("separable", "variogram")]
)
def test_known_parameters_are_recovered(kind, method):
    kernel, truth = TRUTHS[kind]
    root = np.linalg.cholesky(kernel(POINTS, POINTS) + 0.2 * np.eye(len(POINTS)))
    options = {"covariance": kind, "shape": "exponential", "fit_by": method}
    nuggets = {"separable": "share", "product_sum": "nugget"}.get(kind)
    held = {f"{axis}_{nuggets}": 0 for axis in ("space", "time") if nuggets}
    fits = [
        krige(observe(POINTS, 5 + root @ noise), held, **options).covariance.parameters
        for noise in np.random.default_rng(1).normal(size=(4, len(POINTS)))
    ]
    found = {name: np.median([fit[name] for fit in fits]) for name in truth}
    assert found == pytest.approx(truth, rel=0.2 if method == "reml" else 0.35)


def test_held_parameters_stay_and_the_rest_are_fitted():
    rows = observe(POINTS[:900], h.draw(separable, POINTS[:900], 0.2))
    field = krige(rows, {"space_range": 15}, covariance="separable", measurement_error=0.2)
    summary = field.summary()["covariance"]
    assert summary["parameters"]["space_range"] == 15
    assert summary["parameters"]["error"] == 0.2
    assert summary["fitted"] == ["sill", "space_share", "time_range", "time_share"]


@pytest.mark.parametrize("kind", COVARIANCES)
@pytest.mark.parametrize("shape", ["gaussian", "spherical"])
def test_every_covariance_fits_and_beats_the_mean(kind, shape):
    points = h.stations(25, 8)
    value = h.draw(h.metric, points, 0.2) + np.sin(points[:, 0] / 15)
    held, reporter = np.arange(len(points)) % 7 == 0, Reporter()
    field = krige(
        observe(points[~held], value[~held]), None, reporter, covariance=kind, shape=shape
    )
    errors = field.predict(h.support(points[held]), NONE).mean - value[held]
    assert np.mean(errors**2) < 0.8 * value[held].var()
    assert not reporter.warnings


def test_the_choice_finds_the_kind_that_made_the_data():
    rows = observe(POINTS, h.draw(separable, POINTS, 0.2))
    best, *others = fit_candidates(rows, KrigingOptions(), Reporter())
    assert best.covariance.description == "separable (space exponential, time exponential)"
    assert {field.covariance.kind for field in others} == {"sum_separable", "sum_metric"}


def test_the_choice_finds_smoothness_and_direction():
    def kernel(a, b):
        x = h.lags(a * [0.5, 2, 0], b * [0.5, 2, 0])[0] / 10
        return (1 + x) * np.exp(-x)

    points = h.scattered(600) * [1, 1, 0]
    covariance = krige(observe(points, h.draw(kernel, points, 0.01))).covariance
    assert covariance.shapes.space == "matern"
    assert covariance.parameters["ratio"] == pytest.approx(4, rel=0.2)
    assert covariance.parameters["angle"] == pytest.approx(90, abs=5)


def test_the_fitted_angle_is_clockwise_from_north():
    east, north = np.sin(np.radians(30)), np.cos(np.radians(30))
    axes = np.array([[east / 40, north / 10, 0], [north / 40, -east / 10, 0], [0, 0, 0]])

    def kernel(a, b):
        x = h.lags(a @ axes, b @ axes)[0]
        return (1 + x) * np.exp(-x)

    points = h.scattered(200) * [1, 1, 0]
    found = krige(observe(points, h.draw(kernel, points, 0.01))).summary()["covariance"]
    assert found["parameters"]["angle"] == pytest.approx(30, abs=8)


def test_covariances_are_ranked_by_schwarz_s_criterion():
    points = h.stations(15, 10)
    rows = Rows(points, h.draw(h.metric, points, 0.2), np.ones((150, 1)), np.ones(150))
    data, options = observe(points, rows.value), KrigingOptions(shape="exponential")
    fields = fit_candidates(data, options, Reporter(), terms=TermOptions(("field",)))
    likelihood = Likelihood(rows, make_blocks(rows), restricted=True)
    deviances = np.array([likelihood.evaluate(field.covariance).deviance for field in fields])
    counts = np.array([len(field.summary()["covariance"]["fitted"]) for field in fields])
    criterion = deviances + counts * np.log(150)
    reported = [each["bic_difference"] for each in fields[0].summary()["covariance"]["tried"]]
    # Faint terms are dropped after the ranking, which moves a deviance a little.
    assert np.ptp(counts) > 2 and reported == pytest.approx(criterion - criterion[0], abs=1)


def test_results_do_not_depend_on_order_origin_or_units():
    # A lattice, where rounding could break ties between neighbours.
    points = h.grid(np.mgrid[0:100:7, 0:100:7].reshape(2, -1).T, range(10))
    rows = observe(points, h.draw(h.metric, points, 0.2))
    targets = h.scattered(40, seed=5)
    expected = krige(rows).cube(targets[:, :2], targets[:4, 2], NONE)

    scale, shift = np.array([1000 / 3, 1000 / 3, 24]), np.array([512345.678, 6123456.789, 19000.1])
    moved = replace(rows, support=h.support(points * scale + shift), value=1e-6 * rows.value + 0.3)
    field = krige(moved.take(np.random.default_rng(0).permutation(len(rows))))
    targets = targets * scale + shift
    found = field.cube(targets[:, :2], targets[:4, 2], NONE)
    assert_allclose((found.mean - 0.3) * 1e6, expected.mean, atol=1e-5)
    assert_allclose(found.variance * 1e12, expected.variance, rtol=1e-5)


def test_surveys_at_new_places_each_time_are_a_step_apart():
    random = np.random.default_rng(0)
    points = np.c_[random.uniform(0, 1000, (300, 2)), np.repeat([0, 2, 4, 6, 8], 60)]
    assert Layout.of(points).step == 2
