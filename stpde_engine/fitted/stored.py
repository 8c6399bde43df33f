"""A model as one dataset: the field's own arrays, its outline as WKB, and the rest as JSON."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from ..core.errors import InputError
from ..core.field import Field
from ..core.observations import Observations, Sizes
from ..core.plain import plain
from ..core.population import Population
from ..read.conventions import Conventions
from ..read.geometry.packing import pack_shapes, unpack_shapes
from .areas import Areas
from .model import FittedModel
from .places import Places
from .record import Record

_OWN = ("stpde_outline", "stpde_conventions", "stpde_summary", "stpde_period", "stpde_times")
_RECORD = "stpde_record_"


def to_dataset(model: FittedModel) -> xr.Dataset:
    arrays = (
        _bytes(shapely.to_wkb(model.outline)),
        _bytes(model.conventions.to_json().encode()),
        _bytes(json.dumps(plain(model.summary)).encode()),
        np.array(model.period),
        model.times,
    )
    named = dict(zip(_OWN, arrays, strict=True))
    if model.record is not None:
        named |= {_RECORD + name: array for name, array in _record_arrays(model.record).items()}
    return model.field.to_dataset().assign(
        {name: (f"{name}_size", array) for name, array in named.items()}
    )


def model_parts(dataset: xr.Dataset) -> dict[str, Any]:
    """The arguments that rebuild a `FittedModel`."""
    outline, conventions, summary, period, times = (dataset[name].to_numpy() for name in _OWN)
    kept = [name for name in map(str, dataset.variables) if name.startswith(_RECORD)]
    record = {name.removeprefix(_RECORD): dataset[name].to_numpy() for name in kept}
    read = Conventions.from_json(conventions.tobytes().decode())
    return {
        "field": field_from_dataset(dataset.drop_vars([*_OWN, *kept]), read.population),
        "record": _record(record) if record else None,
        "conventions": read,
        "outline": shapely.from_wkb(outline.tobytes()),
        "period": tuple(period.tolist()),
        "times": times,
        "summary": json.loads(summary.tobytes()),
    }


def field_from_dataset(dataset: xr.Dataset, population: Population | None = None) -> Field:
    kind = dataset.attrs["kind"]
    if kind == "smoothing":
        from ..models.published.fitted import SmoothField

        return SmoothField.from_dataset(dataset)
    if kind == "additive":
        from ..models.additive.fitted import AdditiveField

        return AdditiveField.from_dataset(dataset, population)
    if kind == "bounded":
        from ..models.additive.boundaries import BoundedField

        return BoundedField.from_dataset(dataset, population)
    if kind == "kriging":
        from ..models.kriging.fitted import KrigingField

        return KrigingField.from_dataset(dataset)
    if kind == "blend":
        from .blend import BlendField

        return BlendField.from_dataset(dataset, field_from_dataset)
    raise InputError(f"This stpde knows no model of the kind {kind!r}. Upgrade stpde.")


def _record_arrays(record: Record) -> dict[str, np.ndarray]:
    """All are flat, and a size that the rows share is kept once."""
    rows, areas = record.rows, record.places.areas
    about = {
        "labels": areas.labels.astype(object).where(areas.labels.notna(), None).to_dict("list"),
        "shapes": pack_shapes(areas.shapes),
        "inside": pack_shapes(areas.inside),
        "shared": bool(record.shared),
        "integrate": rows.support.integrate,
        "covariates": rows.covariates.shape[1],
    }
    arrays = {
        "about": _bytes(json.dumps(about).encode()),
        "times": record.times,
        "xy": record.places.xy,
        "place": record.place,
        "step": record.step,
        "value": rows.value,
        "covariates": rows.covariates,
        "bounds": rows.bounds,
        **vars(rows.sizes),
    }
    return {name: np.ravel(a) for name, a in arrays.items() if a is not None and np.size(a)}


def _record(arrays: dict[str, np.ndarray]) -> Record:
    about = json.loads(arrays["about"].tobytes())
    shapes = [unpack_shapes(about[name]) for name in ("shapes", "inside")]
    for each in shapes:
        each[shapely.is_empty(each)] = None
    xy, value, covariates = (arrays.get(n, np.empty(0)) for n in ("xy", "value", "covariates"))
    place, step = (arrays.get(name, np.empty(0, dtype=int)) for name in ("place", "step"))
    places = Places(Areas(pd.DataFrame(about["labels"]), *shapes), xy.reshape(-1, 2))
    sizes = {name: arrays[name] for name in vars(Sizes()) if name in arrays}
    rows = Observations(
        replace(places.support(place, arrays["times"][step]), integrate=about["integrate"]),
        value,
        covariates.reshape(len(value), about["covariates"]),
        sizes=Sizes(**{name: a if len(a) > 1 else a.item() for name, a in sizes.items()}),
        bounds=arrays["bounds"].reshape(-1, 2) if "bounds" in arrays else None,
    )
    return Record(arrays["times"], about["shared"], places, rows, place, step)


def _bytes(content: bytes) -> Any:
    return np.frombuffer(content, dtype=np.uint8)
