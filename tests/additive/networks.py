"""Small networks of stations in a square, and models of them with chosen parameters."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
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
