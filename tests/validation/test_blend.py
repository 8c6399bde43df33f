from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import minimize

from stpde_engine.core.families import Gaussian
from stpde_engine.core.field import Moments
from stpde_engine.core.observations import Support
from stpde_engine.core.region import Region
from stpde_engine.core.reporter import Reporter
from stpde_engine.fitted.blend import BlendField
from stpde_engine.fitted.stored import field_from_dataset
from stpde_engine.folds.deal import Folds
from stpde_engine.mesh.build import build_mesh
from stpde_engine.models.kriging.fit import fit_kriging
from stpde_engine.models.published.fit import fit_smoother
from stpde_engine.options.kriging import KrigingOptions
from stpde_engine.options.meshing import MeshOptions
from stpde_engine.options.smoothing import SmoothingOptions
from stpde_engine.validation.candidates import Candidate
from stpde_engine.validation.scores import HeldOut, score
from stpde_engine.validation.stacking import simplex_weights, stack
from tests.validation.cases import SQUARE, stations

PLACES = np.array([[20e3, 30e3], [26e3, 33e3], [80e3, 70e3]])
TIMES = np.array([1.0, 2.5])
HELD = np.zeros((1, 1, 1))


@pytest.fixture(scope="module")
def blend():
    rows = stations()
    covariate = np.random.default_rng(3).normal(size=(len(rows), 1))
    rows = replace(
        rows, value=rows.value + covariate[:, 0], covariates=covariate, covariate_names=("w",)
    )
    mesh = build_mesh(SQUARE, rows.support, MeshOptions(15_000), Reporter())
    smooth = fit_smoother(rows, Region(SQUARE), mesh, "gaussian", SmoothingOptions(), Reporter())
    kriged = fit_kriging(rows, KrigingOptions(covariance="separable"), Reporter())
    return BlendField(("smoother", "kriging"), (smooth, kriged), (0.7, 0.3), 1.2)


class Overconfident:
    response = Gaussian(scale=0.01)


def predictions(mean, rows):
    return HeldOut.of(Overconfident.response, Moments(mean, np.full(len(rows), 0.01)), rows)


def stacked(held, rows):
    candidates = [Candidate(name, Overconfident(), None) for name in held]
    folds = Folds(np.arange(len(rows)) % 5, np.arange(len(rows)), "site")
    return stack(candidates, held, rows, folds, np.ones(len(rows), dtype=bool))


def test_weights_match_a_general_optimiser():
    random = np.random.default_rng(0)
    errors = random.normal(size=(500, 3)) * [1, 1.5, 2] + random.normal(size=(500, 1))
    best = minimize(
        lambda w: np.mean((errors @ w) ** 2),
        np.full(3, 1 / 3),
        bounds=[(0, 1)] * 3,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert simplex_weights(errors) == pytest.approx(best.x, abs=1e-5)
    assert simplex_weights(errors * 1e-9) == pytest.approx(best.x, abs=1e-5)


def test_a_member_that_adds_little_is_dropped():
    errors = np.random.default_rng(0).normal(size=(2000, 2)) * [1, 8]
    assert simplex_weights(errors).tolist() == [1, 0]
    assert simplex_weights(np.zeros((5, 2))).sum() == 1


def test_stacking_beats_its_members_and_mends_intervals_that_are_too_narrow():
    rows, random = stations(sites=500), np.random.default_rng(1)
    field, said = stacked(
        {name: predictions(random.normal(rows.value), rows) for name in "ab"}, rows
    )
    scores = score(said, rows, Gaussian(), said.known)
    assert field.weights == pytest.approx([0.5, 0.5], abs=0.03)
    assert scores["rmse"] == pytest.approx(0.5**0.5, rel=0.03)
    assert scores["coverage"] == pytest.approx(0.95, abs=0.01)


def test_a_blend_of_near_twins_is_not_offered():
    rows, random = stations(sites=500), np.random.default_rng(1)
    shared = random.normal(rows.value)
    held = {name: predictions(random.normal(shared, 0.1), rows) for name in "ab"}
    assert stacked(held, rows) is None


def test_a_blend_is_the_weighted_mean_of_its_members(blend):
    first, second = (member.cube(PLACES, TIMES, HELD) for member in blend.members)
    moments = blend.cube(PLACES, TIMES, HELD)
    assert moments.mean == pytest.approx(0.7 * first.mean + 0.3 * second.mean)
    spread = 1.2 * (0.7 * first.variance**0.5 + 0.3 * second.variance**0.5)
    assert moments.variance == pytest.approx(spread**2)
    effect = blend.summary()["coefficients"]["w"]
    assert effect["lower"] < 1 < effect["upper"]


def test_a_stored_blend_predicts_the_same(blend, tmp_path):
    blend.to_dataset().to_netcdf(tmp_path / "blend.nc")
    loaded = field_from_dataset(xr.load_dataset(tmp_path / "blend.nc"))
    at = Support(PLACES, np.full(3, 2.2)), np.ones((3, 1))
    assert loaded.predict(*at).mean == pytest.approx(blend.predict(*at).mean)
    assert loaded.predict(*at).variance == pytest.approx(blend.predict(*at).variance)
    assert loaded.response == blend.response


def test_draws_have_the_blends_mean_variance_and_correlation(blend):
    moments = blend.cube(PLACES, TIMES, HELD)
    standard = (blend.draws(PLACES, TIMES, HELD, 1000, 0) - moments.mean) / moments.variance**0.5
    assert np.abs(standard.mean(axis=0)).max() < 0.15
    assert standard.std(axis=0) == pytest.approx(1, abs=0.12)
    stated = blend.correlation(PLACES, TIMES, Support(PLACES[:1], TIMES[:1]), prior=False)
    drawn = np.corrcoef(standard.reshape(1000, -1).T)[0]
    assert drawn == pytest.approx(stated.ravel(), abs=0.15)
