"""Degenerate data and bad options give a result, or a message that names the cause."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from stpde_engine.core.errors import InputError
from stpde_engine.core.reporter import Reporter
from stpde_engine.models.kriging.fit import fit_kriging
from stpde_engine.options.kriging import COVARIANCES, KrigingOptions
from tests.kriging import helpers as h
from tests.kriging.helpers import METRIC, NONE, krige, observe, support

POINTS = h.stations(12, 6)
VALUE = h.draw(h.metric, POINTS, 0.2)
ROWS = observe(POINTS, VALUE)
LAYOUTS = {
    "one site": h.stations(1, 40),
    "one time": h.stations(40, 1),
    "two sites": h.stations(2, 20),
    "two times": h.stations(20, 2),
    "one point": np.zeros((9, 3)),
    "five rows": h.scattered(5),
    "a line": h.stations(12, 4) * [1, 0, 1],
    "a track": np.linspace([0, 0, 0], [100, 50, 10], 60),
    "repeats": np.tile(h.stations(8, 4), (3, 1)),
    "a hair apart": np.vstack([h.stations(8, 4), h.stations(8, 4) + 1e-9]),
    "a far outlier": np.vstack([h.stations(8, 4), [1e8, 0, 1e5]]),
}


def exercise(field):
    """Everything that a field offers is finite."""
    xy, times = np.array([[10, 20], field.rows.points[0, :2]]), np.array([0, 2.5])
    moments = field.cube(xy, times, NONE), field.change(xy, times)
    moments += (field.predict(support(h.grid(xy, times)), NONE),)
    for values in (
        *(m.mean + np.sqrt(m.variance) for m in moments),
        field.draws(xy, times, NONE, 2, 0),
        field.correlation(xy, times, support([[10, 20, 0]]), prior=False),
    ):
        assert np.isfinite(values).all()
    json.dumps(field.summary(), allow_nan=False)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"trend": "quadratic", "neighbourhood": "nearby"},
        {"fit_by": "variogram", "covariance": "product_sum"},
        {"measurement_error": 0, "shape": "gaussian"},
        {"covariance": "random_effects"},
        {"mean": 0.0, "keep_error": True},
    ],
    ids=str,
)
def test_degenerate_layouts(layout, options):
    points = LAYOUTS[layout]
    try:
        exercise(krige(observe(points, h.draw(h.metric, points, 0.2)), **options))
    except InputError as error:
        assert options or layout == "one point"
        assert any(cause in str(error) for cause in ("oo few", "Random effects need"))


@pytest.mark.parametrize("constant", [0, 7.3, -1e9])
@pytest.mark.parametrize("covariance", ["auto", "random_effects"])
def test_constant_values_give_a_flat_map(constant, covariance):
    reporter = Reporter()
    field = krige(observe(POINTS, 0 * VALUE + constant), None, reporter, covariance=covariance)
    exercise(field)
    moments = field.predict(support(h.scattered(5)), NONE)
    assert_allclose(moments.mean, constant, rtol=1e-12)
    assert np.sqrt(moments.variance).max() < 1e-11 * max(abs(constant), 1)
    assert "constant" in reporter.warnings[0]


@pytest.mark.parametrize("covariance", [c for c in COVARIANCES if c != "random_effects"])
@pytest.mark.parametrize(("layout", "kind"), [("one site", "temporal"), ("one time", "spatial")])
def test_one_site_or_time_drops_the_other_axis(covariance, layout, kind):
    reporter = Reporter()
    field = krige(observe(LAYOUTS[layout], VALUE[:40]), None, reporter, covariance=covariance)
    assert field.covariance.kind == kind
    assert layout in reporter.warnings[0]


@pytest.mark.parametrize("covariance", ["metric", "random_effects"])
def test_no_targets_and_unknown_covariates(covariance):
    field = krige(observe(POINTS, VALUE, POINTS[:, :1] % 3), covariance=covariance)
    assert field.predict(support(POINTS[:0]), np.zeros((0, 1))).mean.shape == (0,)
    assert field.cube(POINTS[:0, :2], np.arange(2.0), np.zeros(1)).variance.shape == (2, 0)
    covariates = np.array([[[1], [np.nan]]])
    moments = field.cube(POINTS[:2, :2], np.zeros(1), covariates)
    draws = field.draws(POINTS[:2, :2], np.zeros(1), covariates, 1, 0)
    for values in (moments.mean, moments.variance, draws[0]):
        assert np.isnan(values).tolist() == [[False, True]]


def test_coincident_points_without_error_are_averaged():
    reporter = Reporter()
    rows = observe(np.vstack([POINTS, POINTS[:1]]), np.append(VALUE, VALUE[0] + 2))
    field = krige(rows, METRIC | {"error": 0}, reporter, covariance="metric")
    assert field.predict(support(POINTS[:1]), NONE).mean == pytest.approx(VALUE[0] + 1)
    assert "passes through their mean" in reporter.warnings[0]


def test_copied_rows_do_not_pass_for_perfect_measurements():
    once = krige(ROWS, covariance="metric").cube(POINTS[:, :2], np.ones(1), NONE)
    twice = krige(ROWS.take(np.tile(np.arange(len(ROWS)), 2)), covariance="metric")
    assert_allclose(twice.cube(POINTS[:, :2], np.ones(1), NONE).mean, once.mean, atol=1e-6)


def test_a_singular_covariance_is_named():
    parameters = {"space_sill": 1, "space_range": 30, "time_sill": 1, "time_range": 2}
    reporter = Reporter()
    exercise(krige(ROWS, parameters, reporter, covariance="additive"))
    assert "no nugget or measurement error" in reporter.warnings[0]


@pytest.mark.parametrize(
    ("covariance", "parameters", "message"),
    [
        ("metric", "range=0", "range must be a number above zero"),
        ("metric", "range=5km", "not '5km'"),
        ("metric", "sill=-1", "sill must be zero or"),
        ("metric", "sill=nan", "sill must be"),
        ("metric", "sill=inf", "sill must be"),
        ("metric", "sill", "NAME=VALUE"),
        ("metric", "sill=1 sill=2", "given twice"),
        ("metric", "reach=1", "no parameter reach. Its parameters are sill, range"),
        ("metric", "sill=0 range=1 anisotropy=1", "zero everywhere"),
        ("metric", "sill=0 error=0", "zero everywhere"),
        ("metric", "ratio=fit angle=30", "fitted together"),
        ("separable", "space_share=2", "from 0 to 1"),
        ("nonseparable", "sill=1 a=1 b=1 d=1", "only along a line"),
        ("random_effects", "correlation=2", "from -1 to 1"),
        ("random_effects", "error=0", "need measurement error"),
        ("random_effects", "ratio=2", "no parameter ratio"),
        ("auto", "range=5", "Name one with --covariance"),
    ],
)
def test_invalid_parameters(covariance, parameters, message):
    options = KrigingOptions(covariance, parameters=tuple(parameters.split()))
    with pytest.raises(InputError, match=message):
        fit_kriging(ROWS, options, Reporter())


def test_input_that_kriging_cannot_take():
    with pytest.raises(InputError, match="not poisson data"):
        fit_kriging(ROWS, KrigingOptions(), Reporter(), "poisson")
    areas = support(POINTS, area=np.zeros(72, int), polygons=np.array([shapely.box(0, 0, 1, 1)]))
    with pytest.raises(InputError, match="72 rows describe areas"):
        krige(replace(ROWS, support=areas))
    with pytest.raises(InputError, match="needs values above zero"):
        krige(ROWS, transform="log")
    with pytest.raises(InputError, match="Too few rows"):
        krige(ROWS.take(np.arange(3)))
    with pytest.raises(InputError, match="rows in both 'a' and 'b'"):
        krige(replace(ROWS, group=(POINTS[:, 2] > 2).astype(int), group_names=("a", "b")))
    with pytest.raises(InputError, match="Leave out --neighbourhood all"):
        krige(observe(h.scattered(7000), np.arange(7000)), neighbourhood="all")
