"""Levels and seasons, against dense formulas that share no code with the product."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose
from scipy import signal, sparse

from stpde_engine.core.errors import InputError
from stpde_engine.core.observations import Sizes
from stpde_engine.core.reporter import Reporter
from stpde_engine.core.seasons import Season
from stpde_engine.models.kriging.covariance.kinds import Covariance
from stpde_engine.models.kriging.covariance.periodic import Cycle
from stpde_engine.models.kriging.estimation import harmonics
from stpde_engine.models.kriging.estimation.blocks import make_blocks
from stpde_engine.models.kriging.estimation.likelihood import Likelihood
from stpde_engine.models.kriging.fitted import KrigingField
from stpde_engine.models.kriging.prepare import prepare
from stpde_engine.models.kriging.solver import effects
from stpde_engine.models.kriging.solver.sparse_whitener import sparse_whitener
from stpde_engine.options.kriging import KrigingOptions
from tests.kriging import helpers as h
from tests.kriging.helpers import NONE, krige, observe, support
from tests.kriging.test_fitting import dense_deviance

CYCLES = (Cycle("12", 12.0, 2),)
ERROR = 0.1
TRUTH = {
    **{"sill": 1.0, "space_range": 30.0, "time_range": 1.5, "level": 2.0, "error": ERROR},
    **{"season_sill": 0.8, "season_range": 50.0, "season_nugget": 0.2, "season_decay": 0.25},
}


def level(a, b):
    return 2.0 * (h.lags(a, b)[0] == 0)


def shared_by_places(a, b, own=0.0):
    distance, lag = h.lags(a, b)
    cycle = 0.8 * np.cos(np.pi * lag / 6) + 0.2 * np.cos(np.pi * lag / 3)
    season = (0.8 * np.exp(-distance / 50) + own * (distance == 0)) * cycle
    return np.exp(-distance / 30 - lag / 1.5) + season


def kernel(a, b):
    return shared_by_places(a, b, own=0.2) + level(a, b)


def design(points):
    angles = np.pi * points[:, 2:] / [6, 3]
    return np.column_stack([np.ones(len(points)), np.cos(angles), np.sin(angles)])


def simulated(points, seed=0):
    return design(points) @ [10, 3, 0.8, -2, 0.6] + h.draw(kernel, points, ERROR, seed)


def known(points, value, neighbourhood):
    options = KrigingOptions(neighbourhood=neighbourhood)
    rows, trend = prepare(observe(points, value), options, Reporter(), CYCLES)
    covariance = Covariance("separable", parameters=TRUTH, cycles=CYCLES)
    return KrigingField(rows, trend, covariance, options)


def dense(targets):
    return h.dense(kernel, POINTS, VALUE, targets, ERROR, design(POINTS), design(targets))


# Five stations fall silent after two of the six cycles, which is further than a patch sees.
RECORD = h.stations(24, 72)
WHOLE = simulated(RECORD)
SILENT = (np.arange(len(RECORD)) % 24 < 5) & (RECORD[:, 2] >= 24)
POINTS, VALUE, SITES = RECORD[~SILENT], WHOLE[~SILENT], RECORD[:24, :2]
XY, TIMES = np.vstack([SITES[:8], h.scattered(8, seed=1)[:, :2]]), np.array([10, 60.5, 70, 90])
TARGETS = h.grid(XY, TIMES)


@pytest.fixture(scope="module", params=["all", "nearby"])
def solved(request):
    """The field, how many standard errors its means may be off, and its variances' tolerance."""
    tolerances = (1e-5, 1e-5) if request.param == "all" else (0.1, 0.1)
    return known(POINTS, VALUE, request.param), *tolerances


@pytest.fixture(scope="module")
def fitted():
    return krige(observe(POINTS, VALUE), neighbourhood="nearby")


def agree(moments, mean, variance, shift, spread):
    assert np.abs((moments.mean.ravel() - mean) / np.sqrt(variance)).max() < shift
    assert_allclose(moments.variance.ravel(), variance, rtol=spread)


def test_gaps_new_places_and_forecasts(solved):
    field, *tolerances = solved
    mean, errors = dense(TARGETS)
    for moments in (field.predict(support(TARGETS), NONE), field.cube(XY, TIMES, NONE)):
        agree(moments, mean, np.diag(errors), *tolerances)
    quick = field.estimate(observe(TARGETS, mean))
    assert_allclose(quick, field.predict(support(TARGETS), NONE).mean, atol=1e-9)


@pytest.mark.parametrize(("error", "single"), [(ERROR, True), (1e-5, False)])
def test_a_fold_takes_single_precision_only_where_that_changes_nothing(error, single):
    field = known(POINTS, VALUE, "nearby")
    field = replace(field, covariance=field.covariance.updated({"error": error}))
    fold = field.refit(observe(POINTS, VALUE), rough=True)
    found, expected = (each.predict(support(TARGETS), NONE) for each in (fold, field))
    assert (fold.solver._patches.wide.precision == np.float32) == single
    agree(found, expected.mean, expected.variance, 1e-3, 1e-3)


@pytest.mark.parametrize(("count", "tolerance"), [(1, 1e-9), (300, 1e-9), (701, 0.01)])
def test_the_sparse_whitener_whitens_the_dense_covariance(count, tolerance):
    points, weight = h.scattered(count), np.linspace(0.5, 2, count)
    observed = observe(points, np.zeros(count), weight=weight)
    rows, _ = prepare(observed, KrigingOptions(), Reporter())
    whitener = sparse_whitener(rows, Covariance("metric", parameters=h.METRIC)).toarray()
    matrix = h.metric(rows.points, rows.points) + np.diag(0.2 / rows.weight)
    white = whitener @ matrix @ whitener.T
    assert_allclose(white.diagonal(), 1)
    assert np.sqrt(np.mean((white - np.eye(count)) ** 2)) < tolerance


@pytest.mark.parametrize("shape", [(7, 5), (1000, 40)])
def test_a_gram_matrix_summed_over_runs_of_rows_is_the_dense_one(shape):
    random = np.random.default_rng(0)
    dense = random.normal(size=shape) * (random.random(shape) < 0.3)
    dense[::3], dense[: len(dense) // 2, 1::2] = 0, 0
    assert_allclose(effects._gram(sparse.csr_array(dense)), dense.T @ dense, atol=1e-11)


def test_change_has_the_season_and_no_level(solved):
    field, *tolerances = solved
    mean, errors = dense(h.grid(XY, [59, 61]))
    slope = np.hstack([-np.eye(len(XY)), np.eye(len(XY))]) / 2
    variance = np.diag(slope @ errors @ slope.T)
    agree(field.change(XY, np.array([60.0])), slope @ mean, variance, *tolerances)


def test_a_mean_over_an_interval_keeps_the_level_and_one_over_an_area_does_not(solved):
    field = solved[0]
    polygons = np.array([shapely.box(20, 20, 60, 50)])
    ends, area = np.array([66.0, 60.0]), np.array([-1, 0])
    rows = support([[*SITES[0], 60], [40, 35, 60]], time_end=ends, area=area, polygons=polygons)
    mean, errors = dense(h.grid(SITES[:1], np.arange(60.05, 66, 0.1)))
    cells = h.grid(np.mgrid[21:60:2, 21:50:2].reshape(2, -1).T, [60])
    areal, spread = dense(cells)
    spread -= kernel(cells, cells) - shared_by_places(cells, cells)
    means, variances = [mean.mean(), areal.mean()], [errors.mean(), spread.mean()]
    agree(field.predict(rows, NONE), means, variances, 0.1, 0.1)


def test_levels_and_their_errors(solved):
    def with_levels(a, b):
        return kernel(a, b) if a is b is POINTS else level(a, b)

    xy, moments = solved[0].levels()
    sites, none = h.grid(xy, [0]), np.zeros((len(xy), 5))
    mean, errors = h.dense(with_levels, POINTS, VALUE, sites, ERROR, design(POINTS), none)
    agree(moments, mean, np.diag(errors), 0.1, 0.15)


def test_draws_have_the_predicted_mean_and_spread():
    field, xy, times = known(POINTS, VALUE, "nearby"), XY[[0, 6, 9]], TIMES[2:]
    draws = field.draws(xy, times, NONE, 128, 0).reshape(128, -1)
    mean, errors = dense(h.grid(xy, times))
    scores = (draws - mean) / np.sqrt(np.diag(errors))
    assert np.abs(scores.mean(axis=0)).max() < 0.3
    assert_allclose(scores.std(axis=0), 1, atol=0.2)


def test_the_likelihood_and_its_gradient():
    points = h.stations(8, 30)
    field = known(points, simulated(points), "all")
    likelihood, covariance = Likelihood(field.rows, make_blocks(field.rows)), field.covariance
    at = likelihood.evaluate(covariance)
    assert at.deviance == pytest.approx(dense_deviance(field.rows, kernel, ERROR, restricted=True))
    nudged = [covariance.updated({name: value * (1 + 1e-6)}) for name, value in TRUTH.items()]
    differences = [likelihood.evaluate(other).deviance - at.deviance for other in nudged]
    assert_allclose(likelihood.derivatives(at, nudged)[0], differences, rtol=1e-3, atol=1e-9)


def test_the_default_finds_both_terms_and_predicts_a_gap_nearly_as_well_as_the_truth(fitted):
    terms, gap, hidden = fitted.summary()["terms"], RECORD[SILENT], WHOLE[SILENT]
    assert terms["season"]["period"] == 12
    assert terms["level"]["sd"] == pytest.approx(2**0.5, rel=0.35)
    assert sum(term["share"] for term in terms.values()) == pytest.approx(1)
    moments = fitted.predict(support(gap), NONE)
    assert np.std(moments.mean - hidden) < 1.05 * np.std(dense(gap)[0] - hidden)
    lower, upper = fitted.response.new_observation(moments, Sizes())
    assert 0.9 < np.mean((lower < hidden) & (hidden < upper)) < 0.99


def test_a_saved_sent_or_refitted_field_keeps_its_terms(fitted, tmp_path):
    fitted.to_dataset().to_netcdf(tmp_path / "field.nc")
    loaded = KrigingField.from_dataset(xr.load_dataset(tmp_path / "field.nc"))
    expected = fitted.cube(XY, TIMES, NONE)
    for other in (loaded, pickle.loads(pickle.dumps(fitted)), fitted.refit(observe(POINTS, VALUE))):
        found = other.cube(XY, TIMES, NONE)
        assert_allclose([found.mean, found.variance], [expected.mean, expected.variance])
        assert other.summary()["terms"].keys() == fitted.summary()["terms"].keys()


def test_terms_that_the_data_lack_are_dropped():
    points = h.stations(10, 36)
    rows = replace(observe(points * [1, 1, 30.44], h.draw(h.metric, points, 0.2)), time_unit="days")
    field = krige(rows)
    assert {"level", "season"} <= {*field.summary()["dropped_terms"]}
    assert not {"level", "season"} & field.summary()["terms"].keys()
    assert field.levels() is None


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"terms": ("field", "level")}, {"level"}),
        ({"terms": ("field", "season")}, {"season"}),
        ({"season": ("none",)}, {"level"}),
        ({"covariance": "metric"}, set()),
        ({"covariance": "metric", "season": ("12",)}, {"season"}),
        ({"covariance": "metric", "terms": ("level", "season")}, {"level", "season"}),
    ],
)
def test_the_terms_are_those_asked_for(options, expected):
    points = h.stations(6, 60)
    field = krige(observe(points, simulated(points)), shape="exponential", **options)
    assert {"level", "season"} & field.summary()["terms"].keys() == expected


def test_terms_that_kriging_cannot_fit_are_named():
    points, reporter = h.scattered(40), Reporter()
    rows = observe(points, h.draw(h.metric, points, 0.2))
    krige(rows, None, reporter, terms=("drift", "level", "season"))
    for words in ("not drift", "lists season", "lists level"):
        assert any(words in warning for warning in reporter.warnings)
    with pytest.raises(InputError, match="no term 'levle'"):
        krige(rows, terms=("levle",))


def test_each_share_is_its_terms_part_of_the_difference_between_two_rows():
    random = np.random.default_rng(0)
    points = np.c_[random.uniform(0, 100, (300, 2)), np.zeros(300)]
    given = {"sill": 3, "range": 0.01, "nugget": 1}
    terms = h.krige(h.observe(points, random.normal(size=300)), given).summary()["terms"]
    assert sorted(term["share"] for term in terms.values()) == pytest.approx([0.25, 0.75], abs=0.01)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_season_under_weather_gets_as_many_harmonics_as_it_has(count):
    times = np.arange(240.0)
    weather = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=len(times)))
    season = np.sin(2 * np.pi / 24 * times[:, None] * np.arange(1, count + 1)).sum(axis=1)
    assert harmonics._harmonics(Season("24", 24), times, weather + 2 * season) == count


def test_the_rate_of_change_owes_nothing_to_a_known_mean():
    points, given = h.stations(6, 8), {"sill": 1, "range": 30, "anisotropy": 10}
    value = np.random.default_rng(0).normal(size=len(points))
    rates = [
        h.krige(h.observe(points, value + mean), given, covariance="metric", mean=mean)
        .change(points[:3, :2], np.array([3.0]))
        .mean
        for mean in (0.0, 50.0)
    ]
    assert_allclose(*rates, atol=1e-8)


def test_rows_that_never_share_a_place_show_their_season():
    points = h.scattered(400) * [1, 1, 6]
    value = 2 * np.sin(2 * np.pi * points[:, 2] / 12) + np.random.default_rng(1).normal(size=400)
    rows = prepare(observe(points, value), KrigingOptions(), Reporter())[0]
    found = harmonics.supported_cycles(rows, [Season("7", 7), Season("12", 12)], forced=False)
    assert [cycle.period for cycle in found] == [12]
