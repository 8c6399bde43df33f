"""CF attributes that place values on the Earth."""

import math
import warnings
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

_LENGTHS = {1.0: "m", 1000.0: "km", 0.3048: "ft", 0.30480061: "US_survey_foot"}
# In the order of EPSG's parameters.
_ORIGIN_TERMS = (
    "latitude_of_projection_origin",
    "longitude_of_projection_origin",
    "scale_factor_at_projection_origin",
    "false_easting",
    "false_northing",
)


def axis_attributes(axis: str, crs: CRS) -> dict[str, str]:
    if crs.is_geographic:
        name, towards = ("longitude", "east") if axis == "x" else ("latitude", "north")
        if crs.is_derived:  # a rotated pole
            return {"standard_name": f"grid_{name}", "long_name": name, "units": "degrees"}
        return {"standard_name": name, "long_name": name, "units": f"degrees_{towards}"}
    metres = crs.axis_info[0].unit_conversion_factor
    return {
        "standard_name": f"projection_{axis}_coordinate",
        "long_name": f"{axis} coordinate",
        "units": _LENGTHS.get(round(metres, 9), f"{metres:.15g} m"),
    }


def grid_mapping(crs: CRS) -> dict[str, Any]:
    """The CRS for CF readers, as `spatial_ref` for GDAL, and as `proj_params` for cdo."""
    crs = CRS.from_wkt(crs.to_wkt())  # as a stored model has it, so that both give the same words
    # CF has its angles in degrees, and pyproj would copy grads as they are.
    in_degrees = CRS.from_json_dict(_in_degrees(crs.to_json_dict()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about what CF cannot say, which the WKT does
        attributes = in_degrees.to_cf() | {"crs_wkt": crs.to_wkt()} | _proj_params(crs)
    attributes |= _missing_terms(in_degrees, attributes)
    try:
        wkt = crs.to_wkt("WKT1_GDAL", output_axis_rule=True)
    except CRSError:
        wkt = crs.to_wkt()
    return {**attributes, "long_name": "coordinate reference system", "spatial_ref": wkt}


def _proj_params(crs: CRS) -> dict[str, str]:
    """cdo runs the string as an operation, which one that calls itself a CRS is not."""
    try:
        return {"proj_params": crs.to_proj4().replace(" +type=crs", "")} if crs.is_projected else {}
    except CRSError:  # PROJ lacks the projection
        return {}


def _in_degrees(part: Any) -> Any:
    """A part of a CRS in PROJJSON, with each angle that it states in degrees."""
    match part:
        case {"value": value, "unit": {"type": "AngularUnit", "conversion_factor": radians}}:
            return part | {"value": round(math.degrees(value * radians), 12), "unit": "degree"}
        case dict():
            return {key: _in_degrees(item) for key, item in part.items()}
        case list():
            return [_in_degrees(item) for item in part]
    return part


def _missing_terms(crs: CRS, found: dict[str, Any]) -> dict[str, Any]:
    """What CF requires and pyproj leaves out."""
    name, projection = found.get("grid_mapping_name"), crs.coordinate_operation
    if projection is not None and projection.method_name == "Oblique Stereographic":
        # CF has only the one stereographic projection. The WKT says exactly which this is.
        values = [term.value for term in projection.params]
        return {"grid_mapping_name": "stereographic"} | dict(
            zip(_ORIGIN_TERMS, values, strict=True)
        )
    if name == "oblique_mercator":
        return {"azimuth": found["azimuth_of_central_line"]}
    if "latitude_of_projection_origin" in found:
        return {}
    if name == "polar_stereographic":
        return {"latitude_of_projection_origin": math.copysign(90, found["standard_parallel"])}
    if name == "lambert_conformal_conic":
        return {"latitude_of_projection_origin": found["standard_parallel"]}
    return {}
