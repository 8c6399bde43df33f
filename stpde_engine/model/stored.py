"""A model as one dataset: the field's own arrays, its outline as WKB, and the rest as JSON."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
import xarray as xr

from .. import __version__
from ..core.errors import InputError
from ..core.field import Field
from ..core.plain import plain
from ..read.conventions import Conventions
from ..read.model_file import MODEL_FORMAT, seal

if TYPE_CHECKING:
    from .model import Model

_OWN = ("stpde_outline", "stpde_conventions", "stpde_summary", "stpde_period", "stpde_times")


def store(model: Model, path: Path) -> None:
    _to_dataset(model).to_netcdf(path, engine="netcdf4")
    with path.open("r+b") as file:
        file.write(seal(file.read()))


def _to_dataset(model: Model) -> xr.Dataset:
    arrays = (
        _bytes(shapely.to_wkb(model.outline)),
        _bytes(model.conventions.to_json().encode()),
        _bytes(json.dumps(plain(model.summary)).encode()),
        np.array(model.period),
        model.times,
    )
    dataset = model.field.to_dataset().assign(
        {name: (f"{name}_size", array) for name, array in zip(_OWN, arrays, strict=True)}
    )
    for variable in dataset.variables.values():
        packs_well = variable.size > 1000 and variable.dtype.kind in "biu"  # floats hardly do
        variable.encoding = {"zlib": True, "complevel": 1} if packs_well else {}
    return dataset.assign_attrs(format_version=MODEL_FORMAT, source=f"stpde {__version__}")


def model_parts(dataset: xr.Dataset) -> dict[str, Any]:
    """The arguments that rebuild a `Model`."""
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
        from ..smoothing.fitted import SmoothField

        return SmoothField.from_dataset(dataset)
    if kind == "kriging":
        from ..kriging.fitted import KrigingField

        return KrigingField.from_dataset(dataset)
    if kind == "blend":
        from .blend import BlendField

        return BlendField.from_dataset(dataset, field_from_dataset)
    raise InputError(f"This stpde knows no model of the kind {kind!r}. Upgrade stpde.")


def _bytes(content: bytes) -> Any:
    return np.frombuffer(content, dtype=np.uint8)
