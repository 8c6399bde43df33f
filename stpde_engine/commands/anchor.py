"""The place and time that `stpde simulate` maps correlations with."""

import numpy as np
import shapely

from ..coordinates.crs import LONLAT, crs_name, looks_like_degrees, parse_crs, transform_xy
from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.observations import Support
from ..fitted.frame import Frame
from ..options.simulation import SimulationOptions


def read_anchor(
    options: SimulationOptions, frame: Frame, outline: shapely.Geometry
) -> Support | None:
    if options.anchor is None:
        if options.anchor_time or options.anchor_crs:
            raise InputError("--anchor-time and --anchor-crs need a place: give --anchor X,Y.")
        return None
    place = _place(options.anchor, options.anchor_crs, frame, outline)
    time = frame.times[[len(frame.times) // 2]]
    if options.anchor_time is not None:
        if frame.timeline is None:
            raise InputError("--anchor-time was given, but the maps have no time.")
        time = frame.timeline.parse(options.anchor_time, "--anchor-time")
    return Support(place, time)


def _place(text: str, crs: str | None, frame: Frame, outline: shapely.Geometry) -> Floats:
    # QGIS writes a place that was clicked as "x,y [EPSG:4326]".
    numbers, _, code = text.rstrip("] ").partition("[")
    try:
        x, y = map(float, numbers.replace(",", " ").split())
    except ValueError:
        raise InputError(f"--anchor must be a place as X,Y, not '{text}'.") from None
    xy, named = np.array([[x, y]]), code or crs
    systems = [parse_crs(named, "--anchor-crs") if named else frame.crs]
    if not named and frame.model_crs.geodetic_crs and looks_like_degrees(xy).all():
        systems.insert(0, LONLAT)
    for system in systems:
        place = transform_xy(xy, system, frame.model_crs)
        if shapely.dwithin(outline, shapely.points(place[0]), frame.cell_size):
            return place
    raise InputError(
        f"--anchor {x:.12g},{y:.12g} lies outside the region, taken in {crs_name(systems[0])}. "
        "Give east before north, or name its CRS with --anchor-crs."
    )
