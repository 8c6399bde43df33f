"""Small networks of stations in a square, and models of them with chosen parameters."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from shapely import box

import stpde_engine as stpde
from stpde_engine.models.additive import fit as fitting
from stpde_engine.models.additive.estimation.search import Estimated

SIDE = 1000.0
SQUARE = box(0, 0, SIDE, SIDE)
PLAIN = {"value": "z", "time": "t", "crs": "local", "domain": SQUARE}


def network(rng, sites, times, missing=0.0):
    rows = pd.DataFrame(rng.uniform(0, SIDE, (sites, 2)), columns=["x", "y"])
    rows = rows.assign(site=range(sites)).merge(pd.DataFrame({"t": times}), how="cross")
    rows = rows[rng.random(len(rows)) >= missing].reset_index(drop=True)
    return rows.assign(w=rng.normal(size=len(rows)), z=rng.normal(size=len(rows)))


def scattered(rng, count, period):
    """Each row has a place and a time of its own."""
    rows = pd.DataFrame(rng.uniform(0, SIDE, (count, 2)), columns=["x", "y"])
    rows = rows.assign(site=range(count), t=rng.uniform(0, period, count))
    return rows.assign(w=rng.normal(size=count), z=rng.normal(size=count))


def logarithms(values):
    return {name: v if "stretch" in name else np.log(v) for name, v in values.items()}


def fit_with(values, rows, **options):
    """The model with these terms and parameters, and the rows as its likelihood sees them."""
    seen = []

    def chosen(given, model, *_):
        seen.append(given)
        terms = tuple(term for term in model.terms if term.name in values)
        assert {name.split(".")[0] for name in values} <= {
            *(term.name for term in terms),
            *("noise", "collar", "stretch", "tilt", "map"),
        }
        found = replace(model, terms=terms, design=model.design.keeping(values), values=values)
        return Estimated(found, len(given), 2 * (found.noise or 1))

    with patch.object(fitting, "estimate_parameters", chosen):
        return stpde.fit(rows, **PLAIN | options), seen[0]


def weather(rng, rows, reach=600.0, memory=1.0):
    """A field of variance one at the rows: Matérn 3/2 in space, and exponential in time."""
    places, site = np.unique(rows[["x", "y"]], axis=0, return_inverse=True)
    times, time = np.unique(rows.t, return_inverse=True)
    in_space, in_time = _matern(places, reach), np.exp(-abs(times[:, None] - times) / memory)
    left, right = (np.linalg.cholesky(c + 1e-9 * np.eye(len(c))) for c in (in_space, in_time))
    return (left @ rng.normal(size=(len(places), len(times))) @ right.T)[site, time]


def _matern(places, reach):
    lag = np.sqrt(12) * cdist(places, places) / reach
    return (1 + lag) * np.exp(-lag)


def transects(rng, eastings, reach, is_known=lambda index: index >= 0):
    """Rows 2 m apart, with the `truth`, and the `best` estimate of it from the known ones."""
    x, y = np.meshgrid(eastings, np.arange(10, 990, 2), indexing="ij")
    rows = pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "t": 0})
    rows["truth"], rows["known"] = weather(rng, rows, reach), is_known(rows.index)
    rows["z"] = rows.truth + rng.normal(0, 0.15, len(rows))
    towards = _matern(rows[["x", "y"]], reach)[:, rows.known]
    among = towards[rows.known] + 0.15**2 * np.eye(rows.known.sum())
    return rows.assign(best=towards @ np.linalg.solve(among, rows.z[rows.known]))


def kriged(among, towards, prior, fixed, wanted, values):
    """The mean and variance of universal kriging, and the weights that it gives the rows."""
    system = np.block([[among, fixed], [fixed.T, np.zeros((fixed.shape[1],) * 2)]])
    solved = np.linalg.solve(system, right := np.vstack([towards, wanted.T]))
    weights = solved[: len(among)]
    return values @ weights, prior - np.sum(solved * right, axis=0), weights
