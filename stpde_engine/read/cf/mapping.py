"""The CRS of a NetCDF variable, and the unit of its coordinates."""

import re
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from ...coordinates.crs import LONLAT, parse_crs
from ...core.errors import InputError
from .variables import in_degrees, numbers_in

_WHOLE = ("crs_wkt", "spatial_ref", "esri_pe_string")
_SHORT = ("epsg_code", "epsg", "proj4", "proj4text", "proj4string", "proj4_params")
_METRES = {
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1000.0,
    r"ft|f(oo|ee)t|international_f(oo|ee)t": 0.3048,
    r"us[_ ]survey[_ ]f(oo|ee)t|us-ft|ftus": 1200 / 3937,
}
_MOST_FALSE_METRES = 7e7  # Gauss-Krüger zones put their number, up to 64, in the millions
# Left out, these would be taken as zero, and the grid would land elsewhere.
_MERIDIANS = (
    "longitude_of_central_meridian",
    "longitude_of_projection_origin",
    "straight_vertical_longitude_from_pole",
    "grid_north_pole_longitude",
)
_NEEDS = {
    "transverse_mercator": ("scale_factor_at_central_meridian",),
    "lambert_azimuthal_equal_area": ("latitude_of_projection_origin",),
    "azimuthal_equidistant": ("latitude_of_projection_origin",),
    "stereographic": ("latitude_of_projection_origin",),
    "albers_conical_equal_area": ("latitude_of_projection_origin",),
}


def stated_crs(file: Any, variable: Any, x: Any, name: str) -> CRS | None:
    """The CRS of a variable whose places have the coordinate `x`."""
    # CF also allows a list such as "crsOSGB: x y crsWGS84: lat lon".
    mapping = str(variable.attrs.get("grid_mapping", "")).strip()
    listed = re.findall(r"(\S+):((?:\s+[^\s:]+(?=\s|$))+)", mapping)
    mapping = next((one for one, axes in listed if x.name in axes.split()), mapping)
    for candidate in (mapping, "crs", "spatial_ref"):
        if candidate in file.variables and (crs := _described(file[candidate].attrs, x, name)):
            # A grid in degrees may still name the projection that it was made from.
            plain_degrees = in_degrees(x) and x.attrs.get("standard_name") != "grid_longitude"
            return LONLAT if plain_degrees and crs.is_projected and not _metres(x) else crs
    if x.attrs.get("standard_name") == "grid_longitude" or x.name == "rlon":
        raise InputError(f"{name} is on a rotated grid, but has no grid_mapping with its pole.")
    return LONLAT if in_degrees(x) else None


def unit_factor(axis: Any, crs: CRS | None) -> float:
    """What turns the numbers along an axis into the CRS's own unit."""
    if crs is not None and crs.is_geographic:
        return 1.0
    own = 1.0 if crs is None else crs.axis_info[0].unit_conversion_factor
    if crs is not None and str(axis.attrs.get("units")).startswith("rad"):
        # A geostationary satellite's scanning angles, which PROJ takes times its height.
        return float(crs.to_cf().get("perspective_point_height", 1.0))
    return (_metres(axis) or own) / own


def _metres(axis: Any) -> float | None:
    match = re.fullmatch(r"([\d.]+ )?\s*(.*)", str(axis.attrs.get("units")).strip().lower())
    assert match is not None  # nosec B101
    units = (size for names, size in _METRES.items() if re.fullmatch(names, match[2]))
    return next(units, 0) * float(match[1] or 1) or None


def _described(attributes: dict[str, Any], x: Any, name: str) -> CRS | None:
    if whole := next(filter(None, map(attributes.get, _WHOLE)), None):
        return parse_crs(whole, name)
    short = next(filter(None, map(attributes.get, _SHORT)), None)
    kind = attributes.get("grid_mapping_name")
    if kind is None:
        return parse_crs(str(short), name) if short else None
    lacking = [term for term in _NEEDS.get(kind, ()) if term not in attributes]
    if kind != "latitude_longitude" and attributes.keys().isdisjoint(_MERIDIANS):
        lacking.insert(0, "a central longitude")
    try:
        if not lacking:
            return parse_crs(CRS.from_cf(_in_metres(attributes, x)), name)
        fault = f"it lacks {' and '.join(lacking)}"
    except KeyError as error:
        fault = f"it lacks {error.args[0]}"
    except (ProjError, TypeError, ValueError) as error:
        fault = str(error)[:100]
    if short:
        return parse_crs(str(short), name)
    raise InputError(
        f"{name}: the grid mapping '{kind}' gives no CRS, since {fault}. Complete it, add a "
        "crs_wkt attribute, or save the file as a GeoTIFF with its CRS."
    )


def _in_metres(attributes: dict[str, Any], x: Any) -> dict[str, Any]:
    """CF gives the false easting and northing in the unit of the axes. Some servers keep metres."""
    terms = [term for term in ("false_easting", "false_northing") if term in attributes]
    shifts = np.array([np.prod(numbers_in(attributes[term])) for term in terms])
    converted = shifts * (_metres(x) or 1.0)
    possible = (np.abs(converted) < _MOST_FALSE_METRES).all()
    return attributes | dict(zip(terms, (converted if possible else shifts).tolist(), strict=True))
