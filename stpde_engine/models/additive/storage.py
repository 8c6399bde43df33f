"""A fitted additive model as named arrays, and back. Stored models depend on every name here."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import shapely
import xarray as xr
from scipy import sparse

from ...core.families import family_from_json
from ...core.field import Moments
from ...core.threads import Once
from ...fem.sampling import Sampling
from ...mesh.triangles import Mesh
from .atlas import Atlas, MapTables
from .draws import Conditions
from .effects import Curved, Design, Tilt, Varying
from .estimate import Estimate, Kind
from .geometry import Geometry
from .knots import Knots
from .model import Model, site_places
from .register import Register
from .spatial import Everywhere, Matern, Own
from .surface import Surface
from .table import VarianceTable
from .temporal import Harmonics, Markov
from .terms import Term

_CLASSES: dict[str, Any] = {
    "everywhere": Everywhere,
    "own": Own,
    "matern": Matern,
    "harmonics": Harmonics,
    "markov": Markov,
    "curved": Curved,
    "varying": Varying,
    "tilt": Tilt,
}
_NAMES = {kind: name for name, kind in _CLASSES.items()}


def to_dataset(field: Estimate) -> xr.Dataset:
    atlas, conditions = field.atlas, field.conditions
    model, surface, rows = atlas.model, atlas.surface, conditions.sampling
    geometry, design, maps, sites = model.geometry, model.design, atlas.maps(), atlas.site_table()
    arrays = {
        "nodes": geometry.mesh.nodes,
        "triangles": geometry.mesh.triangles,
        "mass": geometry.mass,
        "knots": model.knots.inner,
        "fitted_parts": field.fitted_parts.astype(np.int8),
        "centres": design.centres,
        "spreads": design.spreads,
        "limits": design.limits,
        "coefficients": surface.coefficients,
        "coefficient_root": surface.root,
        "stations": atlas.register.stations,
        "areas": np.frombuffer(
            shapely.GeometryCollection(list(atlas.register.areas)).wkb, np.uint8
        ),
        "variance": np.hstack([maps.nodes.values, sites.values]),
        "prior_variance": np.hstack([maps.nodes.priors(), sites.priors()]),
        "inner_share": maps.inner_share,
        "shift": maps.shift,
        "row_site": rows.site,
        "row_slot": rows.slot,
        "row_variance": conditions.variance,
    }
    if (levels := field.station_levels) is not None:
        arrays["levels"] = np.array([levels.mean, levels.variance])
    for index, pair in enumerate(zip(surface.terms, surface.responses, strict=True)):
        arrays[f"term_{index}"], arrays[f"response_{index}"] = pair
    for index, effect in enumerate(design.effects):
        arrays[f"effect_{index}_knots"], arrays[f"effect_{index}_shapes"] = (
            effect.knots,
            effect.shapes,
        )
    matrices = {f"stiffness_{index}": each for index, each in enumerate(geometry.stiffness)}
    for name, matrix in (matrices | {"sites": rows.space, "slots": rows.time}).items():
        arrays |= {f"{name}_values": matrix.data, f"{name}_columns": matrix.indices}
        arrays[f"{name}_starts"] = matrix.indptr
    settings = {
        "terms": [[t.name, t.kind, _tagged(t.space), _tagged(t.time)] for t in model.terms],
        "effects": [[_NAMES[type(e)], e.name, int(e.column)] for e in design.effects],
        "covariates": design.names,
        "values": dict(model.values),
        "family": model.family.to_json(),
        "response": field.response.to_json(),
        "spread": model.spread,
        "exact": model.knots.exact,
        "horizon": model.knots.horizon,
        "stiffnesses": len(geometry.stiffness),
        "back_end": conditions.back_end,
    }
    variables = {
        name: ([f"{name}_{axis}" for axis in "ijk"[: array.ndim]], array)
        for name, array in arrays.items()
    }
    attributes = {"settings": json.dumps(settings), "summary": json.dumps(field.description)}
    return xr.Dataset(variables, attrs={"kind": "additive", **attributes})


def from_dataset(kind: type[Kind], dataset: xr.Dataset) -> Kind:
    arrays = {str(name): variable.to_numpy() for name, variable in dataset.variables.items()}
    settings = json.loads(dataset.attrs["settings"])
    model = _model(arrays, settings)
    mesh, terms = model.geometry.mesh, range(len(model.terms))
    rows = Sampling(
        _matrix(arrays, "sites", len(mesh.nodes)),
        _matrix(arrays, "slots", len(model.knots.inner)),
        arrays["row_site"],
        arrays["row_slot"],
    )
    surface = Surface(
        model,
        [arrays[f"term_{index}"] for index in terms],
        arrays["coefficients"],
        arrays["coefficient_root"],
        [arrays[f"response_{index}"] for index in terms],
    )
    areas = shapely.get_parts(shapely.from_wkb(arrays["areas"].tobytes()))
    table = VarianceTable(arrays["variance"], Once.known(arrays["prior_variance"]))
    nodes = len(mesh.nodes)
    atlas = Atlas(
        surface,
        Register(mesh, arrays["stations"], areas),
        site_places(rows),
        len(arrays["variance"].T) > nodes,
        Once.known(table.take(slice(nodes, None))),
        Once.known(MapTables(table.take(slice(nodes)), arrays["inner_share"], arrays["shift"])),
    )
    return kind(
        atlas,
        Conditions(model, rows, arrays["row_variance"], settings["back_end"]),
        family_from_json(settings["response"]),
        arrays["fitted_parts"].astype(bool),
        Moments(*arrays["levels"]) if "levels" in arrays else None,
        json.loads(dataset.attrs["summary"]),
    )


def _model(arrays: dict[str, np.ndarray], settings: dict[str, Any]) -> Model:
    mesh = Mesh(arrays["nodes"], arrays["triangles"])
    stiffness = [
        _matrix(arrays, f"stiffness_{index}", len(mesh.nodes))
        for index in range(settings["stiffnesses"])
    ]
    effects = [
        _CLASSES[tag](name, column, *(arrays[f"effect_{index}_{p}"] for p in ("knots", "shapes")))
        for index, (tag, name, column) in enumerate(settings["effects"])
    ]
    return Model(
        Geometry(mesh, arrays["mass"], tuple(stiffness)),
        Knots(arrays["knots"], settings["exact"], settings["horizon"]),
        len(arrays["sites_starts"]) - 1,
        tuple(Term(n, kind, _untagged(s), _untagged(t)) for n, kind, s, t in settings["terms"]),
        Design(
            tuple(settings["covariates"]),
            arrays["centres"],
            arrays["spreads"],
            arrays["limits"],
            tuple(effects),
        ),
        family_from_json(settings["family"]),
        settings["spread"],
        settings["values"],
    )


def _tagged(factor: Any) -> list[Any]:
    return [_NAMES[type(factor)], asdict(factor)]


def _untagged(stored: list[Any]) -> Any:
    return _CLASSES[stored[0]](**stored[1])


def _matrix(arrays: dict[str, np.ndarray], name: str, columns: int) -> sparse.csr_array:
    parts = tuple(arrays[f"{name}_{part}"] for part in ("values", "columns", "starts"))
    result = sparse.csr_array(parts, shape=(len(parts[2]) - 1, columns))
    result.check_format()  # an index out of range would read foreign memory
    return result
