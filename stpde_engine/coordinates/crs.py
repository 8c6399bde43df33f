"""Coordinate reference systems: naming them, choosing one in metres, and moving points."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Proj, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion
from pyproj.exceptions import ProjError

from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from ..core.reporter import Reporter

LONLAT = CRS.from_epsg(4326)
LOCAL = CRS.from_wkt(
    'ENGCRS["Local metres",EDATUM["Unknown"],CS[Cartesian,2],'
    'AXIS["easting",east,LENGTHUNIT["metre",1]],AXIS["northing",north,LENGTHUNIT["metre",1]]]'
)
_MAX_AREA_DISTORTION = 0.1
_UTM_HALF_WIDTH = 4.5  # degrees from the central meridian; lengths are then right to 0.3%
_WIDE, _TOO_WIDE = 45, 135  # degrees from the centre of the data


def parse_crs(given: Any, what: str = "--crs") -> CRS:
    """A horizontal CRS from a code, WKT, a PROJ string or the word 'local'."""
    if isinstance(given, str) and given.strip().lower() == "local":
        return LOCAL
    try:
        crs = CRS.from_user_input(given.strip() if isinstance(given, str) else given)
    except ProjError:
        raise InputError(
            f"{what}: the CRS '{given}' is unknown. Give a code such as EPSG:32610."
        ) from None
    crs = crs.to_2d() if len(crs.axis_info) > 2 else crs
    if not (crs.is_geographic or crs.is_projected or crs.is_engineering):
        raise InputError(f"{what}: '{crs.name}' is not a CRS for maps.")
    return crs


def crs_name(crs: CRS) -> str:
    """Its name, and its code if it states one: searching PROJ's database for a code is slow."""
    code = crs.to_json_dict().get("id")
    return f"{crs.name} ({code['authority']}:{code['code']})" if code else crs.name


def same_crs(first: CRS, second: CRS) -> bool:
    return first.equals(second, ignore_axis_order=True) or (
        first.is_engineering and second.is_engineering
    )


def looks_like_degrees(xy: Floats) -> Mask:
    """Which places could be a longitude and a latitude."""
    return (xy[:, 0] >= -360) & (xy[:, 0] <= 360) & (np.abs(xy[:, 1]) <= 90)


def transform_xy(xy: Floats, source: CRS, target: CRS) -> Floats:
    """Places (n, 2), east first, in another CRS. NaN where they have no place in it."""
    if same_crs(source, target):
        return xy
    x, y = xy[:, 0], xy[:, 1]
    if source.is_geographic:
        x = np.where((x > 180) & (x <= 360), x - 360, np.where(x == -180, 180, x))
    moved = np.column_stack(transformer(source, target).transform(x, y))
    return np.where(np.isfinite(moved).all(axis=1, keepdims=True), moved, np.nan)


@lru_cache(maxsize=32)
def transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(
            f"Coordinates in {crs_name(source)} cannot be converted to {crs_name(target)}. "
            "Give every layer a CRS on the Earth, or none and --crs local."
        ) from None


def north_bearing(xy: Floats, source: CRS, working: CRS) -> Floats:
    """The direction of `source`'s north at places in `working`, in radians clockwise from up."""
    there = transform_xy(xy, working, source)
    step = np.array([0.0, 1e-5 if source.is_geographic else 1.0])
    sign = np.where(source.is_geographic & (there[:, 1:] > 0), -1, 1)  # never step over a pole
    ahead = transform_xy(there + sign * step, source, working)
    east, north = (sign * (ahead - transform_xy(there, source, working))).T
    return np.arctan2(east, north)


def working_crs(layers: Sequence[tuple[CRS, Floats]], reporter: Reporter) -> CRS:
    """The CRS to compute in, given each layer's CRS and places, the most important first.

    A layer's own projection is kept if it is true to scale there. Otherwise one is made to fit.
    """
    for crs, xy in layers:
        if crs.is_engineering:
            return LOCAL
        if crs.is_projected and _true_to_scale(crs, xy):
            chosen = _in_metres(crs)
            break
    else:
        chosen = _local(*_view(*layers[0]), reporter)
    if not same_crs(chosen, layers[0][0]):
        reporter.note(f"Distances and outputs are in metres, in {crs_name(chosen)}.")
    return chosen


def is_wide(crs: CRS, xy: Floats) -> bool:
    """Whether places span so much of the globe that any flat map distorts them."""
    return not crs.is_engineering and _view(crs, xy)[2] > _WIDE


def _true_to_scale(crs: CRS, xy: Floats) -> bool:
    try:
        projection = Proj(crs)
        x, y = np.nanmedian(xy, axis=0)
        centre = projection(x, y, inverse=True)
        scale = projection.get_factors(*centre).areal_scale
    except ProjError:
        return True
    upright = {axis.direction for axis in crs.axis_info} != {"south", "west"}
    return upright and not (np.isfinite(scale) and abs(scale - 1) > _MAX_AREA_DISTORTION)


def _in_metres(crs: CRS) -> CRS:
    """The same projection, with its axes in metres."""
    if all(axis.unit_conversion_factor == 1 for axis in crs.axis_info):
        return crs
    described = (crs.source_crs if crs.is_bound and crs.source_crs else crs).to_json_dict()
    described.pop("id", None)
    described["name"] += " in metres"
    described["coordinate_system"].pop("id", None)
    for axis in described["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    return CRS.from_json_dict(described)


def _view(source: CRS, xy: Floats) -> tuple[Floats, Floats, float]:
    """The places, their centre on the sphere, and the degrees from it to the farthest."""
    lonlat = transform_xy(xy, source, LONLAT)
    lonlat = lonlat[looks_like_degrees(lonlat)]
    if not len(lonlat):
        raise InputError(
            f"The coordinates are impossible in {crs_name(source)}. Give the right CRS with --crs."
        )
    lon, lat = np.radians(lonlat).T
    vectors = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = middle = (vectors.min(axis=0) + vectors.max(axis=0)) / 2 + 1e-12
    cosine = (vectors @ middle).min() / np.linalg.norm(middle)
    centre = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return lonlat, centre, float(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


def _local(lonlat: Floats, centre: Floats, radius: float, reporter: Reporter) -> CRS:
    zone = int((centre[0] + 180) // 6) % 60 + 1
    off_meridian = np.abs((lonlat[:, 0] - (6 * zone - 183) + 180) % 360 - 180)
    if off_meridian.max() <= _UTM_HALF_WIDTH and np.abs(lonlat[:, 1]).max() <= 80:
        return CRS.from_epsg((32600 if centre[1] >= 0 else 32700) + zone)
    if radius > _TOO_WIDE:
        raise InputError(
            "The data cover most of the globe, which no flat map can hold. Fit one continent or "
            "ocean at a time, or project the layers to an equal-area CRS first."
        )
    if radius > _WIDE:
        stretch = 1 / np.cos(np.radians(radius) / 2) - 1
        reporter.warn(f"The region is so wide that lengths at its edge are {stretch:.0%} off.")
    lon, lat = (round(float(angle)) for angle in centre)
    if abs(lat) >= 85:
        lon, lat = 0, int(np.sign(lat)) * 90
    conversion = LambertAzimuthalEqualAreaConversion(lat, lon)
    name = f"Lambert azimuthal equal area at {lat} N {lon} E"
    return ProjectedCRS(conversion, name=name, geodetic_crs=LONLAT)
