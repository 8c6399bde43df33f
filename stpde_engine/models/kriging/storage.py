"""A kriged field as arrays and one JSON text, and back."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ...options.kriging import KrigingOptions
from .covariance.kinds import Covariance
from .covariance.names import PARAMETERS, Shapes
from .covariance.periodic import Cycle
from .rows import Rows
from .sites import Sites
from .specification import Specification
from .trend import Trend

if TYPE_CHECKING:
    import xarray as xr

# The options that a field still reads once it is fitted.
_OPTIONS = ("covariance", "fit_by", "trend", "mean", "transform", "keep_error", "neighbourhood")


def to_dataset(field: Specification) -> xr.Dataset:
    import xarray as xr

    rows, trend = field.rows, field.trend
    settings = {
        "covariance": asdict(field.covariance),
        "options": {name: getattr(field.options, name) for name in _OPTIONS},
        "fitted": field.free,
        "tried": field.ranking,
        "repeats": rows.repeats,
        "scatter": rows.scatter,
        "monomials": trend.monomials,
        "covariates": trend.covariate_names,
        "groups": trend.group_names,
        "cycles": [asdict(cycle) for cycle in trend.cycles],
        "published": field.published,
        "dropped": field.dropped,
    }
    arrays = {
        "points": (("row", "axis"), rows.points),
        "value": ("row", rows.value),
        "weight": ("row", rows.weight),
        "design": (("row", "column"), rows.design),
        "basis": (("term", "column"), trend.basis),
        "origin": ("axis", trend.origin),
        "site_xy": (("site", "plane"), trend.sites.xy),
        "site_group": ("site", trend.sites.group.astype(np.int32)),
    }
    return xr.Dataset(arrays, attrs={"kind": "kriging", "settings": json.dumps(settings)})


def from_dataset(dataset: xr.Dataset) -> dict[str, Any]:
    """The fields of a `Specification`. Format 1 has no cycles, and is the published method."""
    settings = json.loads(dataset.attrs["settings"])
    stored, options = settings["covariance"], KrigingOptions(**settings["options"])
    if stored["kind"] not in PARAMETERS:
        raise ValueError(f"unknown covariance {stored['kind']!r}")
    points, value, design, weight, origin, basis = (
        dataset[name].to_numpy()
        for name in ("points", "value", "design", "weight", "origin", "basis")
    )
    sites = Sites(dataset["site_xy"].to_numpy(), dataset["site_group"].to_numpy().astype(np.intp))
    names = tuple(settings["covariates"]), tuple(settings["groups"])
    return {
        "rows": Rows(points, value, design, weight, settings["repeats"], settings["scatter"]),
        "trend": Trend(
            tuple(settings["monomials"]),
            origin,
            options.mean,
            *names,
            sites,
            basis,
            _cycles(settings),
        ),
        "covariance": Covariance(
            stored["kind"], Shapes(**stored["shapes"]), stored["parameters"], _cycles(stored)
        ),
        "options": options,
        "published": settings.get("published", True),
        "dropped": tuple(settings.get("dropped", ())),
        "free": tuple(settings["fitted"]),
        "ranking": tuple(settings["tried"]),
    }


def _cycles(stored: dict[str, Any]) -> tuple[Cycle, ...]:
    return tuple(Cycle(**cycle) for cycle in stored.get("cycles", ()))
