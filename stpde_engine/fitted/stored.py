"""A model as one dataset: the field's own arrays, its outline as WKB, and the rest as JSON."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import shapely
import xarray as xr

from ..core.errors import InputError
from ..core.field import Field
from ..core.plain import plain
from ..read.conventions import Conventions
from .model import FittedModel

_OWN = ("stpde_outline", "stpde_conventions", "stpde_summary", "stpde_period", "stpde_times")


def to_dataset(model: FittedModel) -> xr.Dataset:
    arrays = (
        _bytes(shapely.to_wkb(model.outline)),
        _bytes(model.conventions.to_json().encode()),
        _bytes(json.dumps(plain(model.summary)).encode()),
        np.array(model.period),
        model.times,
    )
    return model.field.to_dataset().assign(
        {name: (f"{name}_size", array) for name, array in zip(_OWN, arrays, strict=True)}
    )


def model_parts(dataset: xr.Dataset) -> dict[str, Any]:
    """The arguments that rebuild a `FittedModel`."""
    outline, conventions, summary, period, times = (dataset[name].to_numpy() for name in _OWN)
    return {
        "field": field_from_dataset(dataset.drop_vars(_OWN)),
        "conventions": Conventions.from_json(conventions.tobytes().decode()),
        "outline": shapely.from_wkb(outline.tobytes()),
        "period": tuple(period.tolist()),
        "times": times,
        "summary": json.loads(summary.tobytes()),
    }


def field_from_dataset(dataset: xr.Dataset) -> Field:
    kind = dataset.attrs["kind"]
    if kind == "smoothing":
        from ..models.published.fitted import SmoothField

        return SmoothField.from_dataset(dataset)
    if kind == "additive":
        from ..models.additive.fitted import AdditiveField

        return AdditiveField.from_dataset(dataset)
    if kind == "kriging":
        from ..models.kriging.fitted import KrigingField

        return KrigingField.from_dataset(dataset)
    if kind == "blend":
        from .blend import BlendField

        return BlendField.from_dataset(dataset, field_from_dataset)
    raise InputError(f"This stpde knows no model of the kind {kind!r}. Upgrade stpde.")


def _bytes(content: bytes) -> Any:
    return np.frombuffer(content, dtype=np.uint8)
