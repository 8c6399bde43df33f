"""Data drawn from the model itself: the parameters come back, and the intervals cover."""

import numpy as np
import pandas as pd
import pytest

import stpde_engine as stpde

from .networks import PLAIN, fit_with, logarithms, network
from .oracle import Oracle

TRUE = {
    **{"noise": 0.1, "field": 1.0, "field.range": 0.5, "field.memory": 3, "collar": 0.1},
    **{"level": 0.5, "curve": 1.0, "curve.memory": 4},
}


@pytest.fixture(scope="module")
def studies():
    """For each seed: the summary, and the errors at a gap, at new sites and in a forecast."""
    found = []
    for seed in range(18):
        rng = np.random.default_rng(seed)
        rows = network(rng, 45, np.arange(26))
        mesh = fit_with({"noise": 0.0, "level": 0.0}, rows[:200], mesh_size=80)[0].field.mesh
        covariance = Oracle(mesh.nodes, mesh.triangles, logarithms(TRUE)).covariance(rows, rows)
        root = np.linalg.cholesky(covariance + 1e-9 * np.eye(len(rows)))
        rows["truth"] = root @ rng.normal(size=len(rows)) + 2 * rows.w
        rows["z"] = rows.truth + rng.normal(0, TRUE["noise"] ** 0.5, len(rows))
        kinds = [rows.t >= 24, rows.site < 9, (rows.site < 18) & rows.t.between(8, 15)]
        rows["kind"] = np.select(kinds, ["forecast", "new site", "gap"], "fitted")
        model = stpde.fit(rows[rows.kind == "fitted"], covariates=["w"], mesh_size=80, **PLAIN)
        found.append((model.summary, model.predict(rows)))
    return found


def test_the_parameters_are_recovered(studies):
    def typical(term, figure):
        return np.median([summary["terms"][term][figure] for summary, _ in studies])

    assert typical("field", "range") == pytest.approx(500, rel=0.2)
    assert typical("field", "memory") == pytest.approx(3, rel=0.25)
    assert typical("noise", "sd") == pytest.approx(0.1**0.5, rel=0.15)
    assert np.median(
        [s["terms"].get("level", {"sd": 0})["sd"] for s, _ in studies]
    ) == pytest.approx(0.5**0.5, rel=0.25)
    effects = [summary["coefficients"]["w"] for summary, _ in studies]
    assert all(abs(each["estimate"] - 2) < 3 * each["std_error"] < 0.1 for each in effects)


@pytest.mark.parametrize("kind", ["fitted", "gap", "new site", "forecast"])
def test_the_intervals_cover(studies, kind):
    rows = pd.concat([predicted for _, predicted in studies]).query("kind == @kind")
    assert 0.92 <= rows.truth.between(rows.lower, rows.upper).mean() <= 0.98
    if kind != "fitted":
        assert 0.92 <= rows.z.between(rows.pred_lower, rows.pred_upper).mean() <= 0.98


def test_terms_that_are_not_there_are_mostly_dropped(studies):
    absent = [name for summary, _ in studies for name in summary["terms"] if name not in TRUE]
    assert len(absent) <= len(studies)
    assert all(summary["dropped_terms"] for summary, _ in studies)
