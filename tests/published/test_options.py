"""Every option of the smoother changes the fit, or else is named in a warning or a refusal."""

from dataclasses import fields
from functools import cache

import numpy as np
import pytest
import rasterio

import stpde_engine
from stpde_engine.options.declare import flag
from stpde_engine.options.physics import BoundaryOptions, PhysicsOptions
from stpde_engine.options.smoothing import SmoothingOptions
from stpde_engine.options.terms import TermOptions
from tests.output.common import CRS, SOUTH, WEST, region, survey

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROWS = survey(sites=12).assign(n=100)
ROWS["z"] = np.random.default_rng(0).binomial(
    100, 0.4 + 0.3 * np.sin((ROWS["x"] + ROWS["y"]) / 2500 + ROWS["date"].dt.day / 2)
)
ROWS["amount"] = np.exp(ROWS["z"] / 20)
READ = {"value": "z", "time": "date", "crs": CRS, "domain": region(), "mesh_size": 2500}
SHARES = {"family": "binomial", "trials": "n"}
OTHER = {
    "knots": 3,
    "lambda_space": 5,
    "lambda_time": 5,
    "selection": "gcv",
    "gcv_inflation": 2,
    "penalty": "identity",
    "as_published": True,
    "link": "probit",
    "overdispersed": True,
    "variance": "sandwich",
    "solver": "mesh",
    "spread": "constant",
    "terms": "map",
    "season": "3",
    "boundary": region().set_geometry(region().exterior),
    "boundary_type": "none",
    "boundary_value": 1,
    "boundary_exchange": 1,
    "anisotropy_angle": 30,
    "anisotropy_ratio": 3,
    "flow_x": 1e-3,
    "flow_y": 1e-3,
    "reaction": 1e-6,
    "diffusivity": 2,
    "elevation": "hills.tif",
}
GROUPS = SmoothingOptions, TermOptions, BoundaryOptions, PhysicsOptions


VALUES = {"link": SHARES, "overdispersed": SHARES, "spread": {"value": "amount"}}


def outcome(kind, **options):
    model = stpde_engine.fit(ROWS, **READ | VALUES.get(kind, {}), **options)
    return model.predict(ROWS)[["estimate", "std_error"]].to_numpy(), model


@cache
def usual(kind, terms):
    return outcome(kind, terms=terms)


@pytest.mark.parametrize("terms", ["auto", "published"])
@pytest.mark.parametrize("name", [each.name for group in GROUPS for each in fields(group)])
def test_an_option_takes_effect_or_is_named(name, terms, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid = {"transform": rasterio.Affine(1000, 0, WEST - 1000, 0, -1000, SOUTH + 7000), "crs": CRS}
    with rasterio.open("hills.tif", "w", "GTiff", 12, 8, 1, dtype="float64", **grid) as raster:
        raster.write(np.tile(2000 + 2000 * np.sin(np.arange(12.0)), (1, 8, 1)))
    kind = name if name in VALUES else None
    try:
        found, model = outcome(kind, **{"terms": terms, name: OTHER[name]})
    except stpde_engine.InputError as refusal:
        assert flag(name) in str(refusal)
        return
    before, plain = usual(kind, terms)
    changed = not np.allclose(found, before, rtol=1e-4)
    changed |= name == "solver" and model.summary["solver"] != plain.summary["solver"]
    assert changed or any(flag(name) in warning for warning in model.warnings)
