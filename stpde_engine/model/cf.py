"""CF attributes that place values on the Earth."""

import warnings
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError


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
    try:
        wkt = crs.to_wkt("WKT1_GDAL")
    except CRSError:
        wkt = crs.to_wkt()
    return {**attributes, "long_name": "coordinate reference system", "spatial_ref": wkt}
