"""CF attributes that place values on the Earth."""

import math
import warnings
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

# In the order of EPSG's parameters.
_ORIGIN_TERMS = (
    "latitude_of_projection_origin",
    "longitude_of_projection_origin",
    "scale_factor_at_projection_origin",
    "false_easting",
    "false_northing",
)


def axis_attributes(axis: str) -> dict[str, str]:
    return {
        "standard_name": f"projection_{axis}_coordinate",
        "long_name": f"{axis} coordinate",
        "units": "m",
    }


def grid_mapping(crs: CRS) -> dict[str, Any]:
    """The CRS for CF readers and, as `spatial_ref`, for GDAL."""
    crs = CRS.from_wkt(crs.to_wkt())  # as a stored model has it, so that both give the same words
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about what CF cannot say, which the WKT does
        attributes = crs.to_cf()
    attributes |= _missing_terms(crs, attributes)
    try:
        wkt = crs.to_wkt("WKT1_GDAL", output_axis_rule=True)
    except CRSError:
        wkt = crs.to_wkt()
    return {**attributes, "long_name": "coordinate reference system", "spatial_ref": wkt}


def _missing_terms(crs: CRS, found: dict[str, Any]) -> dict[str, Any]:
    """What CF requires and pyproj leaves out."""
    name, projection = found.get("grid_mapping_name"), crs.coordinate_operation
    if projection is not None and projection.method_name == "Oblique Stereographic":
        # CF has only the one stereographic projection. The WKT says exactly which this is.
        values = [
            math.degrees(float(term.value) * term.unit_conversion_factor)
            if term.unit_category == "angular" and term.unit_name != "degree"
            else term.value
            for term in projection.params
        ]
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
