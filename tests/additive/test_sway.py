"""A plane across the region that changes with time."""

import numpy as np
import pandas as pd
import pytest

import stpde_engine as stpde

from .networks import PLAIN, fit_with, kriged, logarithms, network
from .oracle import Oracle


@pytest.mark.parametrize("irregular", [False, True])
def test_a_plane_that_changes_follows_the_dense_formula(irregular):
    random = np.random.default_rng(0)
    rows = network(random, 10, np.arange(8), missing=0.2)
    rows["t"] += random.uniform(0, 0.5, len(rows)) * irregular
    values = logarithms({"noise": 0.3, "sway": 2, "sway.memory": 3})
    model, _ = fit_with(values, rows, mesh_size=250)
    mesh = model.field.mesh
    areas = Oracle(mesh.nodes, mesh.triangles, {}).areas
    size = areas @ np.sum((mesh.nodes[mesh.triangles] - 500) ** 2, axis=2).mean(axis=1) / 1e6

    def covariance(first, second):
        left, right = (each[["x", "y"]].to_numpy() - 500 for each in (first, second))
        lags = np.subtract.outer(first.t.to_numpy(), second.t.to_numpy())
        return 2 * left @ right.T / size * np.exp(-abs(lags) / 3)

    targets = pd.DataFrame(mesh.nodes[::4], columns=["x", "y"]).assign(t=rows.t[3])
    among, prior = covariance(rows, rows) + 0.3 * np.eye(len(rows)), covariance(targets, targets)
    ones = np.ones((len(rows), 1)), np.ones((len(targets), 1))
    mean, variance, _ = kriged(among, covariance(rows, targets), prior.diagonal(), *ones, rows.z)
    found = model.predict(targets)
    assert found.estimate.to_numpy() == pytest.approx(mean, abs=1e-3)
    assert found.std_error.to_numpy() == pytest.approx(variance**0.5, rel=2e-3)


def test_a_slope_that_sets_in_halfway_is_mapped_out_to_the_edges():
    random = np.random.default_rng(0)
    rows = network(random, 30, np.arange(10))
    rows["z"] = rows.x / 500 * (rows.t >= 5) + random.normal(0, 0.3, len(rows))
    model = stpde.fit(rows, **PLAIN)
    maps = model.grid(cell_size=100).estimate
    miss = maps[5:].mean("time") - maps[:5].mean("time") - maps.x / 500
    assert "sway" in model.summary["terms"] and np.sqrt((miss**2).mean()) < 0.12
