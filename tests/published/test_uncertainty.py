import numpy as np
import pytest
from scipy import special

from stpde_engine.core.errors import InputError
from stpde_engine.core.field import Moments
from stpde_engine.core.observations import Sizes, Support
from stpde_engine.fem.sampling import sample
from stpde_engine.models.published.fitted import SmoothField
from tests.published.dense import Dense
from tests.published.fixtures import (
    at,
    fit,
    grid_mesh,
    observed,
    predict,
    stations,
    wave,
)

MESH, SMOOTHING = grid_mesh(10), (2e-3, 1e-4)


class Clouded:
    """A fit to data with a gap that moves, and the dense covariance of anything linear in it."""

    def __init__(self, **options):
        random = np.random.default_rng(3)
        support = stations(random, 150, 10)
        support = support.take(np.abs(support.xy[:, 0] - support.time / 9) > 0.25)
        covariate = random.normal(2, 1, (len(support), 1))
        value = wave(support) + covariate[:, 0] + random.normal(0, 0.3, len(support))
        rows = observed(support, value, covariate)
        self.field = fit(rows, MESH, lambda_space=SMOOTHING[0], lambda_time=SMOOTHING[1], **options)
        self.dense = Dense(rows, MESH)
        self.inverse = np.linalg.inv(self.dense.equations(SMOOTHING))
        if options.get("variance") == "sandwich":
            self.inverse = self.inverse @ self.dense.data_term() @ self.inverse

    def functionals(self, support, covariates):
        if support.time_end is None:
            return self.dense.functionals(support, covariates)
        points, weights = np.polynomial.legendre.leggauss(40)
        times = support.mid_time + np.outer(points, support.end - support.mid_time)
        each = (self.dense.functionals(at(support.xy, time), covariates) for time in times)
        return sum(weight / 2 * one for weight, one in zip(weights, each, strict=True))

    def errors(self, functionals):
        return np.sqrt(self.field.scale * ((functionals @ self.inverse) * functionals).sum(axis=1))


@pytest.fixture(scope="module")
def clouded():
    return Clouded()


def anywhere(count):
    random = np.random.default_rng(4)
    return Support(random.random((count, 2)), random.uniform(0, 9, count))


@pytest.mark.parametrize(
    "options", [{"solver": "sites"}, {"solver": "mesh"}, {"variance": "sandwich"}]
)
def test_sampled_errors_are_within_5_percent_at_95_percent_of_places(options):
    case, probes, covariates = Clouded(**options), anywhere(3000), np.full((3000, 1), 4.0)
    reloaded = SmoothField.from_dataset(case.field.to_dataset())
    found = np.sqrt(reloaded.predict(probes, covariates).variance)
    assert (
        np.mean(np.abs(found / case.errors(case.functionals(probes, covariates)) - 1) < 0.05)
        >= 0.95
    )


@pytest.mark.parametrize(("count", "tolerance"), [(20, 1e-5), (400, 0.05)])
def test_errors_of_means_over_time(clouded, count, tolerance):
    starts, covariates = anywhere(count), np.ones((count, 1))
    probes = Support(starts.xy, starts.time / 2, starts.time / 2 + 3)
    found = np.sqrt(clouded.field.predict(probes, covariates).variance)
    exact = clouded.errors(clouded.functionals(probes, covariates))
    assert np.quantile(np.abs(found / exact - 1), 0.95) < tolerance


def test_a_cube_agrees_with_its_rows(clouded):
    xy, times = anywhere(7).xy, np.array([-2.0, 0.0, 3.3, 9.0])
    cube = clouded.field.cube(xy, times, np.ones(1))
    rows = clouded.field.predict(
        Support(np.tile(xy, (4, 1)), np.repeat(times, 7)), np.ones((28, 1))
    )
    np.testing.assert_allclose(cube.mean.ravel(), rows.mean, rtol=1e-10)
    np.testing.assert_allclose(cube.variance.ravel(), rows.variance, rtol=1e-4)


def test_outside_the_period_the_field_is_held_and_its_error_grows(clouded):
    cube = clouded.field.cube(anywhere(5).xy, np.array([9.0, 10.0, 13.0, 40.0]), np.ones(1))
    np.testing.assert_allclose(cube.mean, np.tile(cube.mean[0], (4, 1)))
    assert (np.diff(cube.variance, axis=0) > 0).all()


def test_the_rate_of_change_is_the_limit_of_differences(clouded):
    xy, none = anywhere(300).xy, np.zeros((300, 1))
    change = clouded.field.change(xy, np.array([4.3]))
    before, after = (clouded.functionals(at(xy, 4.3 + step), none) for step in (-1e-4, 1e-4))
    slopes = (after - before) / 2e-4
    np.testing.assert_allclose(
        change.mean[0], slopes @ clouded.dense.solution(SMOOTHING), atol=1e-4
    )
    assert (
        np.quantile(np.abs(np.sqrt(change.variance[0]) / clouded.errors(slopes) - 1), 0.95) < 0.05
    )


def test_posterior_correlation_with_a_place_and_time(clouded):
    xy = np.column_stack([np.linspace(0.5, 0.9, 9), np.full(9, 0.5)])
    found = clouded.field.correlation(xy, np.array([4.0]), at(xy[0], 4.0), prior=False)[0]
    functionals = clouded.functionals(at(xy, 4.0), np.zeros((9, 1)))[:, 1:]
    covariance = functionals @ np.linalg.solve(
        clouded.dense.equations(SMOOTHING)[1:, 1:], functionals.T
    )
    np.testing.assert_allclose(
        found, covariance[0] / np.sqrt(covariance[0, 0] * covariance.diagonal()), atol=0.04
    )
    with pytest.raises(InputError, match="no prior correlation"):
        clouded.field.correlation(xy, np.array([4.0]), at(xy[0], 4.0), prior=True)


SIMULATIONS = {
    "gaussian": (1.0, lambda random, f: random.normal(f, 0.4)),
    "poisson": (5.0, lambda random, f: random.poisson(5 * np.exp(f))),
    "binomial": (20.0, lambda random, f: random.binomial(20, special.expit(f))),
    "gamma": (1.0, lambda random, f: random.gamma(8, np.exp(f) / 8)),
}


def random_field(random):
    """A sum of random waves that tends to a Matérn field of smoothness 5/2."""
    frequencies = random.normal(size=(3, 100)) / np.sqrt(random.chisquare(5, 100) / 5)
    frequencies *= np.array([[3.0], [3.0], [0.5]])
    phases = random.uniform(0, 2 * np.pi, 100)
    return lambda s: 0.1 * np.cos(np.column_stack([s.xy, s.time]) @ frequencies + phases).sum(1)


@pytest.mark.parametrize("family", SIMULATIONS)
def test_intervals_cover_the_truth(family):
    exposure, draw = SIMULATIONS[family]
    random, mesh, effects = np.random.default_rng(5), grid_mesh(20), np.linspace(-0.2, 0.3, 8)
    field_hits, coefficient_hits = [], []
    for _ in range(25):
        support, true_field = stations(random, 60, 5), random_field(random)
        covariates = random.normal(size=(300, len(effects)))
        value = draw(random, true_field(support) + covariates @ effects)
        field = fit(observed(support, value, covariates, exposure=exposure), mesh, family)
        probes = Support(random.random((200, 2)), random.uniform(0, 4, 200))
        _, lower, upper = field.response.uncertainty(predict(field, probes), Sizes())
        truth = field.response.estimate(Moments(true_field(probes), np.zeros(200)), Sizes())
        field_hits.append((lower < truth) & (truth < upper))
        found = field.summary()["coefficients"].values()
        coefficient_hits += [
            c["lower"] < e < c["upper"] for c, e in zip(found, effects, strict=True)
        ]
    assert 0.90 <= np.mean(field_hits) <= 0.98
    assert 0.90 <= np.mean(coefficient_hits) <= 0.98


def test_errors_stay_positive_when_the_fit_passes_through_the_data():
    random = np.random.default_rng(0)
    support = Support(random.random((300, 2)), random.uniform(0, 9, 300))
    rows = observed(support, random.normal(size=300))
    field = fit(rows, MESH, lambda_space=1e-8, lambda_time=1e-8)
    assert predict(field, support).variance.min() > 0.5 * field.scale
    assert field.summary()["solver"] == "sites"  # the mesh back end is tried first, and stalls


def test_errors_hold_over_hundreds_of_times_whose_weights_swing():
    random, mesh = np.random.default_rng(0), grid_mesh(5)
    support = stations(random, 20, 400)
    weight = 10 ** (2.5 * np.sin(support.time / 8) - 1 + random.normal(0, 0.3, len(support)))
    rows = observed(support, random.normal(0, weight**-0.5), weight=weight)
    field = fit(rows, mesh, lambda_space=0.01, lambda_time=1e-6, solver="sites")
    probes = Support(random.random((60, 2)), random.uniform(0, 399, 60))
    assert np.isfinite(field.table.values).all()
    posterior = field.equations.posterior(mesh.nodes)
    exact = field.scale * posterior.row_variances(sample(mesh, field.surface.basis, probes))
    assert np.quantile(np.abs(np.sqrt(predict(field, probes).variance / exact) - 1), 0.95) < 0.05
