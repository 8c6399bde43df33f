"""Sums over a pattern that is hardly coarser than the mesh, against dense block kriging."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import signal, special
from scipy.spatial.distance import cdist

import stpde_engine as stpde

from .networks import PLAIN, SIDE, SQUARE, kriged

CELLS, KAPPA, NOISE = 200, np.sqrt(8) / 0.1, 0.01


def whittle(distance):
    scaled = np.maximum(KAPPA * distance / CELLS, 1e-12)
    return scaled * special.k1(scaled)


def among(cells):
    return whittle(cdist(cells, cells)) + NOISE * np.eye(len(cells))


def block_variances(cells, across):
    """Of the means over across × across squares, from rows at the centres of those cells."""
    lags, side = np.arange(1 - CELLS, CELLS), CELLS // across
    squares = np.kron(np.eye(across**2).reshape(-1, across, across), np.ones((side, side)))
    kernel = whittle(np.hypot(lags[:, None], lags)) / side**2
    towards = np.stack([signal.fftconvolve(kernel, each, "valid") for each in squares])
    prior = np.sum(towards * squares, axis=(1, 2)) / side**2
    ones = np.ones((len(cells), 1)), np.ones((across**2, 1))
    return kriged(among(cells), towards[:, *cells.T].T, prior, *ones, np.zeros(len(cells)))[1]


@pytest.fixture(scope="module", params=[SQUARE, SQUARE - shapely.box(499, -1, 501, 200)])
def survey(request):
    """In closed form, and on a mesh: a thin wall ends the open land, and hardly matters."""
    random = np.random.default_rng(0)
    cells = np.c_[np.divmod(random.choice(CELLS**2, 1500, replace=False), CELLS)]
    rows = pd.DataFrame((cells + 0.5) * SIDE / CELLS, columns=["x", "y"])
    rows["z"] = np.linalg.cholesky(among(cells)) @ random.normal(size=len(cells))
    return cells, stpde.fit(rows, **PLAIN | {"time": None, "domain": request.param})


@pytest.mark.parametrize("across", [4, 10])
def test_zones_have_the_errors_of_block_kriging(survey, across):
    cells, model = survey
    corners = np.indices((across, across)).reshape(2, -1) * SIDE / across
    zones = gpd.GeoDataFrame(geometry=shapely.box(*corners, *corners + SIDE / across))
    found = stpde.summarise(model, zones=zones, zones_only=True).zones.std_error
    ratios = found / np.sqrt(block_variances(cells, across))
    assert ratios.mean() == pytest.approx(1, abs=0.12)


def test_so_have_the_means_of_simulated_maps(survey):
    cells, model = survey
    xy = (np.indices((100, 100)).reshape(2, -1).T + 0.5) * SIDE / 100
    draws = model.field.draws(xy, np.zeros(1), np.zeros(0), 100, seed=0)
    found = draws.reshape(100, 4, 25, 4, 25).mean(axis=(2, 4)).std(axis=0).ravel()
    assert np.mean(found / np.sqrt(block_variances(cells, 4))) == pytest.approx(1, abs=0.12)
