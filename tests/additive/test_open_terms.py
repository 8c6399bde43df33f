"""Two kinds of term that the engine has never heard of, defined here alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import stpde_engine as stpde
from stpde_engine.models.additive import setup
from stpde_engine.models.additive.parameters import Parameter
from stpde_engine.models.additive.spaces.independent import Own
from stpde_engine.models.additive.spaces.matern import Matern
from stpde_engine.models.additive.terms.term import Expansion, StateSpace

from .networks import PLAIN, network
from .oracle import Oracle


@dataclass(frozen=True)
class Jump(Expansion, tag="a test's jump"):
    when: float

    @property
    def labels(self):
        return [("after", self.when)]

    def functions(self, times):
        return (times[:, None] > self.when).astype(float)

    def shares(self, values):
        return np.ones(1)


@dataclass(frozen=True)
class Swing(StateSpace, tag="a test's swing"):
    """Its correlation is a cosine that fades."""

    period: float

    def parameters(self, clock):
        return {f"{self.name}.fading": Parameter.positive(4, 1, 50)}

    def horizon(self, values):
        return np.exp(values[f"{self.name}.fading"])

    def describe(self, values):
        return {"memory": self.horizon(values), "period": self.period}

    def transitions(self, values, lags):
        cos, sin = np.cos(2 * np.pi * lags / self.period), np.sin(2 * np.pi * lags / self.period)
        turn = np.stack([cos, sin, -sin, cos], axis=-1).reshape(*np.shape(lags), 2, 2)
        return np.exp(-lags / self.horizon(values))[..., None, None] * turn


class WithBoth(Oracle):
    def covariance(self, first, second):
        lags, at = first.t.to_numpy(float)[:, None] - second.t.to_numpy(float), self.values
        left, right = (self.weights(rows[["x", "y"]].to_numpy()) for rows in (first, second))
        in_time = np.exp(at["swing"] - abs(lags) / np.exp(at["swing.fading"])) * np.cos(lags)
        same = first.site.to_numpy()[:, None] == second.site.to_numpy()
        jump = np.exp(at["jump"]) * same * np.outer(first.t > 9.5, second.t > 9.5)
        return left @ self.matern("swing") @ right.T * in_time + jump


TRUTH = {"swing": 0, "swing.range": -0.5, "swing.fading": 2, "collar": -2, "jump": 1, "noise": -2}


@pytest.mark.parametrize("solver", ["sites", "mesh", "dense"])
@pytest.mark.usefixtures("known_parameters")
def test_new_terms_are_fitted_predicted_drawn_and_stored(solver, monkeypatch, tmp_path):
    terms = [
        Swing("swing", "field", Matern("swing", 0.4), 2 * np.pi),
        Jump("jump", "drift", Own(), 9.5),
    ]
    monkeypatch.setattr(setup, "candidate_terms", lambda *_: terms)
    random = np.random.default_rng(0)
    rows = network(random, 20, np.arange(20.0), missing=0.1)
    if solver == "dense":
        rows["t"] += random.uniform(-0.4, 0.4, len(rows))
    options = PLAIN | {"mesh_size": 200, "solver": solver.replace("dense", "auto")}
    mesh = stpde.fit(rows, **options).field.mesh
    among = WithBoth(mesh.nodes, mesh.triangles, TRUTH).among(rows)
    rows["z"] = np.linalg.cholesky(among) @ random.normal(size=len(rows))

    model = stpde.fit(rows, **options)
    values, summary = model.field.model.values, model.summary
    assert summary["solver"] == solver and summary["terms"].keys() == {"swing", "jump", "noise"}
    assert [values[name] for name in ("jump", "noise")] == pytest.approx([1, -2], abs=0.7)
    assert summary["terms"]["swing"]["memory"] == pytest.approx(np.exp(2), rel=0.5)

    oracle, times = WithBoth(mesh.nodes, mesh.triangles, values), np.array([0.0, 9, 10, 19])
    nodes = pd.DataFrame(mesh.nodes[::4], columns=["x", "y"])
    places = pd.concat([rows.drop_duplicates("site"), nodes.assign(site=-1 - nodes.index)])
    targets = pd.DataFrame({"t": times}).merge(places[["x", "y", "site"]], how="cross")
    mean, variance, _ = oracle.krige(rows, targets, [])
    model.save(tmp_path / "model.nc")
    for each in (model, stpde.load(tmp_path / "model.nc")):
        found = each.predict(targets)
        assert found.estimate.to_numpy() == pytest.approx(mean, abs=2e-3)
        tolerance = 0.15 if solver == "mesh" else 2e-3
        assert found.std_error.to_numpy() == pytest.approx(variance**0.5, rel=tolerance)

    # A map shows a typical place, which has no jump of its own.
    at_nodes = (targets.site < 0).to_numpy()
    shared = variance - np.exp(values["jump"]) * (targets.t.to_numpy() > 9.5)
    draws = model.field.draws(mesh.nodes[::4], times, np.zeros(0), 2000, seed=0).reshape(2000, -1)
    squares = np.mean((draws - mean[at_nodes]) ** 2, axis=0) / shared[at_nodes]
    assert squares == pytest.approx(1, abs=0.15) and squares.mean() == pytest.approx(1, abs=0.03)
