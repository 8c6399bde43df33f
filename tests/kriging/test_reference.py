"""gstat's numbers, and the worked example."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from stpde_engine.models.kriging.variogram import empirical
from stpde_engine.options.kriging import VariogramOptions
from tests.kriging.helpers import METRIC, NONE, krige, observe, support

FOLDER = Path(__file__).parents[1] / "reference" / "kriging"
REFERENCE = json.loads((FOLDER / "cases.json").read_text())
POINTS, PROBES = (pd.read_csv(FOLDER / f"{name}.csv") for name in ("points", "probes"))
AXES = ["x", "y", "t"]


def observations(covariates):
    return observe(POINTS[AXES], POINTS["z"], POINTS[covariates].to_numpy(float))


def as_options(model):
    kind = model["type"]
    parameters = {name: model[name] for name in ("sill", "k", "anisotropy") if name in model}
    shapes = {}
    for part in {"space", "time", "joint"} & model.keys():
        prefix = "" if kind == "metric" else f"{part}_"
        shapes["shape" if part == "space" else f"{part}_shape"] = model[part]["shape"]
        parameters[f"{prefix}range"] = model[part]["range"]
        if kind == "separable":
            parameters[f"{prefix}share"] = model[part]["nugget"]
        else:
            parameters[f"{prefix}sill"] = model[part]["partial_sill"]
            parameters[f"{prefix}nugget"] = model[part]["nugget"]
    return {"covariance": kind, "parameters": parameters, **shapes}


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: case["name"])
def test_predictions_variances_and_coefficients(case):
    field = krige(observations(case["covariates"]), **as_options(case["model"]))
    probes, covariates = support(PROBES[AXES]), PROBES[case["covariates"]].to_numpy(float)
    moments = field.predict(probes, covariates)
    cube = field.cube(probes.xy, probes.time, covariates)
    mapped = np.diag(cube.mean), np.diag(cube.variance)
    for mean, variance in [(moments.mean, moments.variance), mapped]:
        assert_allclose(mean, case["gstat"]["prediction"], rtol=0, atol=1e-8)
        assert_allclose(variance, case["gstat"]["variance"], rtol=0, atol=1e-8)
    summary = field.summary()
    estimates = [effect["estimate"] for effect in summary["coefficients"].values()]
    assert_allclose(estimates, case["exact"]["gls_coefficients"], rtol=0, atol=1e-8)
    assert summary["method"] == case["method"]


@pytest.mark.parametrize("method", ["simple", "ordinary"])
def test_worked_example(method):
    example = REFERENCE["worked_example"]
    expected = example[method]
    points = np.column_stack([example["s"], np.zeros(4), example["t"]])
    target = support([[example["target"]["s"], 0, example["target"]["t"]]])
    parameters = {"sill": example["sigma2"], **{name: example[name] for name in "abd"}}

    def fit(values):
        rows = observe(points, values)
        return krige(rows, parameters, covariance="nonseparable", mean=expected.get("mean"))

    field = fit(example["z"])
    moments = field.predict(target, NONE)
    assert_allclose(moments.mean, expected["prediction"], rtol=0, atol=1e-8)
    assert_allclose(moments.variance, expected["variance"], rtol=0, atol=1e-8)
    nudged = [fit(example["z"] + unit).predict(target, NONE).mean[0] for unit in np.eye(4)]
    assert_allclose(nudged - moments.mean, expected["weights"], rtol=0, atol=1e-8)
    if method == "ordinary":
        intercept = field.summary()["coefficients"]["intercept"]["estimate"]
        assert intercept == pytest.approx(expected["gls_mean"], abs=1e-8)


@pytest.mark.parametrize("case", REFERENCE["variograms"], ids=lambda case: case["name"])
def test_empirical_variogram(case):
    rows = krige(observations(case["covariates"]), METRIC, covariance="metric").rows
    edges = case["bin_edges"]
    classes = VariogramOptions(edges[-1], len(edges) - 1, time_lags=max(case["time_lags"]))
    variogram = empirical(rows, classes)
    expected = pd.DataFrame(case["gstat"]).query("np > 0")
    names = {"pairs": "np", "distance": "dist", "semivariance": "gamma"}
    for name in ("time_lag", "lower", "upper", *names):
        assert_allclose(getattr(variogram, name), expected[names.get(name, name)], atol=1e-9)

    sample = empirical(rows, classes, most_pairs=15_000)
    assert sample.pairs.sum() < 0.7 * variogram.pairs.sum()
    assert_allclose(sample.semivariance, variogram.semivariance, rtol=0.2)
