"""A fitted additive model as named arrays, and back. Stored models depend on every name here."""

import json
from typing import Any

import numpy as np
import shapely
import xarray as xr
from scipy import sparse

from ...core.families import Family, family_from_json
from ...core.field import Moments
from ...core.population import Population
from ...core.threads import Once
from ...fem.knots import Knots
from ...fem.sampling import Sampling
from ...mesh.graph import mesh_arrays, mesh_from
from .clock import Clock
from .effects import Design
from .fields import AtKnots, Fields, FromRows
from .migration import from_format_2
from .model import Model
from .peopled_sites import PeopledSites
from .places import Places, SitesOfVariables
from .prediction.draws import Conditions
from .prediction.predictor import MapTables, Predictor
from .prediction.surface import Surface
from .prediction.widening import Widening
from .result import Kind, Result
from .sites import Sites
from .solvers.method import Method
from .solvers.solver import Table
from .spaces.geometries import stored_geometry
from .tagged import from_tag, unpacked
from .terms import candidates  # noqa: F401  (which defines the tags of the usual terms)
from .totals import Tangent


def to_dataset(field: Result) -> xr.Dataset:
    predictor, conditions = field.predictor, field.conditions
    model, surface, rows = predictor.model, predictor.surface, conditions.sampling
    geometry, design, maps, knots = model.geometry, model.design, predictor.maps(), predictor.knots
    arrays = {
        **mesh_arrays(geometry.mesh),
        "mass": geometry.mass,
        **geometry.arrays(),
        "knots": knots.inner,
        "times": model.clock.times,
        "fitted_parts": field.fitted_parts.astype(np.int8),
        "centres": design.centres,
        "spreads": design.spreads,
        "limits": design.limits,
        "coefficients": surface.coefficients,
        "coefficient_root": surface.root,
        "stations": predictor.sites.stations,
        "areas": np.frombuffer(
            shapely.GeometryCollection(list(predictor.sites.areas)).wkb, np.uint8
        ),
        "row_site": rows.site,
        "row_slot": rows.slot,
        "row_variance": conditions.variance,
    }
    if (at_nodes := maps.nodes.stored()) and (at_sites := predictor.site_table().stored()):
        for name, *parts in zip(("variance", "prior_variance"), at_nodes, at_sites, strict=True):
            arrays[name] = np.hstack(parts)
        arrays |= {"inner_share": maps.inner_share, "shift": maps.shift}
    if isinstance(predictor.sites, PeopledSites):
        arrays |= predictor.sites.tangent.arrays
    arrays["widening"] = np.vstack([field.widening.lags, field.widening.factors])
    if model.site_noise is not None:
        arrays["site_noise"] = model.site_noise
    if isinstance(model.sites, SitesOfVariables):
        arrays["variables"] = np.array([model.sites.variable, model.sites.place])
    if (levels := field.station_levels) is not None:
        arrays["levels"] = np.array([levels.mean, levels.variance])
    for index, pair in enumerate(
        zip(surface.terms.stored(), surface.responses.stored(), strict=True)
    ):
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
        "means": field.means,
        "terms": [term.packed(arrays) for term in model.terms],
        "channels": design.channels and design.channels.packed(arrays),
        "effects": [[e.tag, e.name, int(e.column)] for e in design.effects],
        "covariates": design.names,
        "values": dict(model.values),
        "family": model.family.to_json(),
        "response": field.response.to_json(),
        "spread": model.spread,
        "exact": knots.exact,
        "horizon": knots.horizon,
        "stiffnesses": len(geometry.stiffness),
        "solver": conditions.method.name,
        "step": model.clock.step,
        "elongation": geometry.elongation,
    }
    variables = {
        name: ([f"{name}_{axis}" for axis in "ijk"[: array.ndim]], array)
        for name, array in arrays.items()
    }
    attributes = {"settings": json.dumps(settings), "summary": json.dumps(field.description)}
    return xr.Dataset(variables, attrs={"kind": "additive", **attributes})


def from_dataset(kind: type[Kind], dataset: xr.Dataset, population: Population | None) -> Kind:
    arrays = {str(name): variable.to_numpy() for name, variable in dataset.variables.items()}
    settings = json.loads(dataset.attrs["settings"])
    if "solver" not in settings:
        arrays, settings = from_format_2(arrays, settings)
    model = _model(arrays, settings)
    method = Method(
        settings["solver"], Knots(arrays["knots"], settings["exact"], settings["horizon"])
    )
    slots = _matrix(arrays, "slots", len(method.times(model)))
    rows = Sampling(model.sites.nodes, slots, arrays["row_site"], arrays["row_slot"])
    conditions = Conditions(model, method, rows, arrays["row_variance"])
    widths, response = arrays.get("widening"), family_from_json(settings["response"])
    # Of the earlier models, only those with periods or with areas read their rows otherwise.
    differs = conditions.has_periods or not shapely.from_wkb(arrays["areas"].tobytes()).is_empty
    means = settings.get("means", "format 2" if differs else "plain")
    return kind(
        _predictor(arrays, conditions, response, population, means),
        conditions,
        response,
        arrays["fitted_parts"].astype(bool),
        Moments(*arrays["levels"]) if "levels" in arrays else None,
        json.loads(dataset.attrs["summary"]),
        Widening.none() if widths is None else Widening(model.clock.times, widths[0], widths[1:]),
        means=means,
    )


def _predictor(
    arrays: dict[str, np.ndarray],
    conditions: Conditions,
    response: Family,
    population: Population | None,
    means: str,
) -> Predictor:
    model, knots, tabulated = conditions.model, conditions.method.knots, "variance" in arrays

    def fields(name: str) -> Fields:
        if not tabulated:
            return FromRows(model, conditions.sampling, arrays[f"{name}_0"], model.terms)
        return AtKnots(model, knots, {t: arrays[f"{name}_{n}"] for n, t in enumerate(model.terms)})

    coefficients = arrays["coefficients"], arrays["coefficient_root"]
    surface = Surface(model, fields("term"), *coefficients, fields("response"))
    areas = shapely.get_parts(shapely.from_wkb(arrays["areas"].tobytes()))
    sites, nodes = Sites(model.geometry.mesh, arrays["stations"], areas), len(model.geometry.mass)
    sites = PeopledSites.around(sites, population, Tangent.stored_in(arrays), surface)
    is_shifted = means == "format 2" or not sites.are_mixed
    if not tabulated:
        return Predictor.of(
            surface, sites, conditions.solver, response, rough=False, is_shifted=is_shifted
        )
    table = Table(model, knots, arrays["variance"], Once.known(arrays["prior_variance"]))
    maps = MapTables(table.take(slice(nodes)), arrays["inner_share"], arrays["shift"])
    return Predictor(
        surface,
        sites,
        knots,
        Once.known(table.take(slice(nodes, None))),
        is_shifted,
        Once.known(maps),
    )


def _model(arrays: dict[str, np.ndarray], settings: dict[str, Any]) -> Model:
    mesh = mesh_from(arrays)
    stiffness = [
        _matrix(arrays, f"stiffness_{index}", len(mesh.nodes))
        for index in range(settings["stiffnesses"])
    ]
    effects = [
        from_tag(
            tag,
            {"name": name, "column": column}
            | {p: arrays[f"effect_{n}_{p}"] for p in ("knots", "shapes")},
        )
        for n, (tag, name, column) in enumerate(settings["effects"])
    ]
    sites = _matrix(arrays, "sites", len(mesh.nodes))
    return Model(
        stored_geometry(mesh, arrays, tuple(stiffness), settings["elongation"]),
        Clock(arrays["times"], settings["step"]),
        SitesOfVariables.of(sites, *arrays["variables"])
        if "variables" in arrays
        else Places.of_sites(sites),
        tuple(unpacked(term, arrays) for term in settings["terms"]),
        Design(
            tuple(settings["covariates"]),
            arrays["centres"],
            arrays["spreads"],
            arrays["limits"],
            tuple(effects),
            unpacked(settings.get("channels"), arrays),
        ),
        family_from_json(settings["family"]),
        settings["spread"],
        settings["values"],
        arrays.get("site_noise"),
    )


def _matrix(arrays: dict[str, np.ndarray], name: str, columns: int) -> sparse.csr_array:
    parts = tuple(arrays[f"{name}_{part}"] for part in ("values", "columns", "starts"))
    result = sparse.csr_array(parts, shape=(len(parts[2]) - 1, columns))
    result.check_format()  # an index out of range would read foreign memory
    return result
