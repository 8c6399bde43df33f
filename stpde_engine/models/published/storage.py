"""A fitted smoother as named arrays, and back. Stored models depend on every name here."""

import json
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from scipy import sparse

from ...core.families import FAMILIES, Family
from ...fem.sampling import Sampling
from ...fem.splines import TimeBasis
from ...mesh.triangles import Mesh
from .penalty import Smoothing, SpacePenalty, TimePenalty
from .surface import Surface
from .uncertainty.drift import Drift
from .uncertainty.equations import Equations
from .uncertainty.table import VarianceTable


@dataclass(frozen=True, eq=False)
class Stored:
    """All of a fitted smoother that a file keeps."""

    surface: Surface
    response: Family
    scale: float  # multiplies every variance of the field
    table: VarianceTable
    drift: Drift
    equations: Equations
    description: dict[str, Any]


Kind = TypeVar("Kind", bound=Stored)


def to_dataset(field: Stored) -> xr.Dataset:
    surface, equations = field.surface, field.equations
    variables: dict[str, Any] = {
        "nodes": (("node", "axis"), surface.mesh.nodes),
        "triangles": (("triangle", "corner"), surface.mesh.triangles),
        "knots": ("knot", surface.basis.knots),
        "fitted_parts": ("part", surface.fitted_parts.astype(np.int8)),
        "field": (("spline", "node"), surface.field),
        "coefficients": ("covariate", surface.coefficients),
        "coefficient_covariance": (("covariate", "other_covariate"), surface.covariance),
        "covariate_smooths": (("covariate", "spline", "node"), surface.smooths),
        "cross_covariances": (("cross", "spline", "node"), surface.cross),
        "variance": (("table_time", "table_place"), field.table.values),
        "drift_lags": ("lag", field.drift.lags),
        "drift_squares": ("lag", field.drift.squares),
        "free": ("node", equations.free.astype(np.int8)),
        "row_site": ("row", equations.rows.site),
        "row_slot": ("row", equations.rows.slot),
        "row_weight": ("row", equations.weights),
    }
    matrices = {
        "table_areas": field.table.areas,
        "table_intervals": field.table.intervals,
        "operator": equations.space.operator,
        "mass": equations.space.mass,
        "sites": equations.rows.space,
        "slots": equations.rows.time,
    }
    for name, matrix in matrices.items():
        variables[f"{name}_values"] = (f"{name}_entry", matrix.data)
        variables[f"{name}_columns"] = (f"{name}_entry", matrix.indices)
        variables[f"{name}_starts"] = (f"{name}_row", matrix.indptr)
    settings = {
        "family": field.response.name,
        "link": field.response.link,
        "noise_scale": field.response.scale,
        "field_scale": field.scale,
        "lambda": list(equations.smoothing),
        "time_unit": equations.time.unit,
        "identity": equations.time.identity,
        "free_ends": equations.time.free_ends,
        "sandwich": equations.sandwich,
    }
    attributes = {"settings": json.dumps(settings), "summary": json.dumps(field.description)}
    return xr.Dataset(variables, attrs={"kind": "smoothing", **attributes})


def from_dataset(kind: type[Kind], dataset: xr.Dataset) -> Kind:
    arrays = {name: variable.to_numpy() for name, variable in dataset.variables.items()}
    settings = json.loads(dataset.attrs["settings"])

    def matrix(name: str, columns: int) -> sparse.csr_array:
        parts = tuple(arrays[f"{name}_{part}"] for part in ("values", "columns", "starts"))
        result = sparse.csr_array(parts, shape=(len(parts[2]) - 1, columns))
        result.check_format()  # an index out of range would read foreign memory
        return result

    mesh, basis = Mesh(arrays["nodes"], arrays["triangles"]), TimeBasis(arrays["knots"])
    free = arrays["free"].astype(bool)
    unknown = int(free.sum())
    surface = Surface(
        mesh,
        basis,
        arrays["fitted_parts"].astype(bool),
        arrays["field"],
        arrays["coefficients"],
        arrays["coefficient_covariance"],
        arrays["covariate_smooths"],
        arrays["cross_covariances"],
    )
    equations = Equations(
        free,
        SpacePenalty(matrix("operator", unknown), matrix("mass", unknown), settings["identity"]),
        TimePenalty(basis, settings["time_unit"], settings["identity"], settings["free_ends"]),
        Sampling(
            matrix("sites", unknown),
            matrix("slots", basis.size),
            arrays["row_site"],
            arrays["row_slot"],
        ),
        arrays["row_weight"],
        Smoothing(*settings["lambda"]),
        settings["sandwich"],
    )
    held = matrix("table_areas", len(free)), matrix("table_intervals", basis.size)
    return kind(
        surface,
        FAMILIES[settings["family"]](settings["link"], settings["noise_scale"], stratified=True),
        settings["field_scale"],
        VarianceTable(mesh, basis, arrays["variance"], *held),
        Drift(arrays["drift_lags"], arrays["drift_squares"]),
        equations,
        json.loads(dataset.attrs["summary"]),
    )
