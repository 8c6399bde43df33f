"""Coordinates that are possible in their CRS, but probably mean something else."""

import warnings

import numpy as np
from pyproj import CRS

from ...coordinates.crs import LONLAT, crs_name, looks_like_degrees, transform_xy
from ...core.arrays import Floats
from ..tables.table import Table

_MOST_KILOMETRES = 20_000
_FAR_OUTSIDE = 15  # degrees beyond where a CRS is meant for; countries stretch a UTM zone by less
_FEWEST_TENTHS = 12  # of a degree; so many miss .6 to .9 by chance once in 500 tables


def warn_of_wrong_units(table: Table, xy: Floats, crs: CRS, option: str, *, alone: bool) -> None:
    """Warn of degrees or kilometres taken as metres, and of places far from the CRS's own land.

    Places that are not `alone` have another layer, which shows most such mistakes.
    """
    name, sample = crs_name(crs), xy[:: len(xy) // 1000 + 1]
    if alone and table.geometry is None and looks_like_degrees(xy).all():
        table.reporter.warn(
            f"{table.name}: the coordinates look like degrees, but were read in {name}. If they "
            f"are degrees, give {option} EPSG:4326. If they are kilometres, multiply them by 1000."
        )
    elif _in_kilometres(sample, crs):
        table.reporter.warn(
            f"{table.name}: coordinates such as ({xy[0, 0]:.8g}, {xy[0, 1]:.8g}) look like "
            f"kilometres, but were read as metres in {name}. If they are, multiply them by 1000, "
            f'or give {option} "{_kilometre_crs(crs)}".'
        )
    elif alone and np.median(_outside(sample, crs)) > _FAR_OUTSIDE:
        table.reporter.warn(
            f"{table.name}: the places are far from where {name} is used. Check {option}, the "
            "unit of the coordinates, and that x and y are not swapped."
        )


def warn_of_degrees_and_minutes(table: Table, lonlat: Floats) -> None:
    """Warn if 48.30 seems to be 48°30': the places cross whole degrees, but none is past .59."""
    size = np.abs(lonlat)
    if (np.round(size % 1, 9) >= 0.6).any() or not np.ptp(np.floor(size), axis=0).any():
        return
    tenths = [np.unique(np.floor(np.round(axis * 10, 6))) for axis in size.T]
    on_a_grid = len(np.unique(np.concatenate(tenths) % 10)) < 4
    if sum(map(len, tenths)) >= _FEWEST_TENTHS and not on_a_grid:
        table.reporter.warn(
            f"{table.name}: no coordinate has a fraction of .60 or more, so they may be degrees "
            "and minutes. They were read as decimal degrees. If 48.30 means 48°30', write it "
            "like that, or convert it to 48.5."
        )


def _in_kilometres(xy: Floats, crs: CRS) -> bool:
    if crs.axis_info[0].unit_conversion_factor != 1 or np.abs(xy).max() > _MOST_KILOMETRES:
        return False
    if crs.area_of_use is not None:
        return bool((_outside(1000 * xy, crs) < 1).mean() > 0.9) and not _around_origin(xy)
    terms = crs.coordinate_operation.params if crs.coordinate_operation else ()
    false = [float(term.value) for term in terms if "easting" in term.name.lower()]
    return any(0.2 * shift < 1000 * np.median(xy[:, 0]) < 2 * shift for shift in false)


def _around_origin(xy: Floats) -> bool:
    """Whether the places reach the origin, as those of a site survey do in any unit."""
    return bool((np.abs(xy).min(axis=0) < np.ptp(xy, axis=0) / 10).all())


def _outside(xy: Floats, crs: CRS) -> Floats:
    """How many degrees each place is outside the CRS's area of use."""
    if crs.area_of_use is None:
        return np.zeros(len(xy))
    west, south, east, north = crs.area_of_use.bounds
    lon, lat = transform_xy(xy, crs, _rough_lonlat(crs)).T
    width = (east - west) % 360 or 360
    sideways = np.abs((lon - west - width / 2 + 180) % 360 - 180) - width / 2
    off = np.maximum(sideways * np.cos(np.radians(lat)), np.maximum(south - lat, lat - north))
    return np.nan_to_num(off, nan=180)


def _rough_lonlat(crs: CRS) -> CRS:
    """Degrees from Greenwich, on the CRS's own datum if possible: a shift is slow to look up."""
    own = crs.geodetic_crs
    if own is None or own.prime_meridian is None or own.prime_meridian.longitude:
        return LONLAT
    return own if own.axis_info[0].unit_name == "degree" else LONLAT


def _kilometre_crs(crs: CRS) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that a PROJ string says less than WKT
        terms = (crs.to_proj4() or "").split()
    dropped = ("+units", "+no_defs", "+type")
    return " ".join([*(term for term in terms if not term.startswith(dropped)), "+units=km"])
