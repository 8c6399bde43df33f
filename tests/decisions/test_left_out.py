"""`held_out` and `leverage`, against fitting again without the row, and with the row moved."""

from dataclasses import replace

import numpy as np
import pytest

import stpde_engine as stpde
from tests.additive.networks import PLAIN, fit_with, logarithms, network
from tests.additive.test_dense import EDGE

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def readings(sites=15, times=8):
    rng = np.random.default_rng(0)
    rows = network(rng, sites, range(times), missing=0.1).sample(frac=1, random_state=0)
    wave = np.sin(rows["x"] / 300 + rows["t"] / 2) + np.cos(rows["y"] / 400)
    rows["z"] = 5 + wave + 0.3 * rows["w"] + 0.3 * rows["z"] + rng.normal(0, 0.3, sites)[rows.site]
    rows["cases"] = rng.poisson(8 * np.exp(wave / 2))
    return rows.assign(weight=rng.uniform(0.5, 2, len(rows))).reset_index(drop=True)


def estimate_at(model, rows, row):
    """From these rows, with the model's parameters."""
    field, there = model.field.refit(rows), model.dataset.observations.take([row])
    return field.response.estimate(field.predict(there.support, there.covariates), there.sizes)[0]


@pytest.mark.parametrize(
    ("command", "options", "within"),
    [
        ("fit", {"covariates": "w", "weights": "weight"}, 0.002),
        ("fit", {"solver": "sites"}, 0.002),
        ("fit", {"value": "cases", "family": "poisson"}, 0.03),  # a tenth of a standard error
        ("fit", {"terms": "published", "mesh_size": 250}, 0.05),
        ("krige", {"covariance": "separable", "covariates": "w", "weights": "weight"}, 1e-5),
        ("krige", {"covariance": "separable", "keep_error": True}, 1e-5),
        ("krige", {"covariance": "separable", "transform": "log"}, 1e-3),
    ],
)
def test_held_out_is_what_a_fit_without_the_row_expects(command, options, within):
    model = getattr(stpde, command)(readings(), **PLAIN | options)
    rows, found = model.dataset.observations, model.fitted
    for row in np.argsort(-abs(found["residual"].to_numpy()))[[0, 30]]:
        right = estimate_at(model, rows.take(np.arange(len(rows)) != row), row)
        assert found["held_out"][row] == pytest.approx(right, rel=within)
        assert abs(found["held_out"][row] - right) < abs(found["fitted"][row] - right) / 4


def test_it_holds_for_rows_with_next_to_no_noise():
    values = logarithms({"noise": 1e-5, "field": 1, "field.range": 0.5, "field.memory": 2})
    model = fit_with(values | logarithms(EDGE), readings())[0]
    rows = model.dataset.observations
    right = estimate_at(model, rows.take(np.arange(1, len(rows))), 0)
    assert model.fitted["held_out"][0] == pytest.approx(right, abs=0.01)
    assert abs(model.fitted["fitted"][0] - right) > 0.05


def test_a_repeated_reading_is_kriged_from_its_twin_too():
    rows = readings()
    rows.loc[len(rows)] = rows.loc[0]
    rows.loc[0, "z"] += 1
    model = stpde.krige(rows, covariance="separable", **PLAIN)
    others = model.dataset.observations.take(np.arange(1, len(rows)))
    assert model.fitted["held_out"][0] == pytest.approx(estimate_at(model, others, 0), rel=1e-6)


def test_leverage_is_how_far_a_row_moves_its_own_fitted_value():
    model = stpde.fit(readings(), **PLAIN)
    rows = model.dataset.observations
    moved = replace(rows, value=rows.value + 0.01 * (np.arange(len(rows)) == 7))
    slope = (estimate_at(model, moved, 7) - estimate_at(model, rows, 7)) / 0.01
    assert model.fitted["leverage"][7] == pytest.approx(slope, abs=0.005)
    assert model.fitted["leverage"].sum() == pytest.approx(model.summary["edf"], rel=1e-3)
