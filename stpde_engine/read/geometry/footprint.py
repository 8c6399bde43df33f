"""Which CRS a table's coordinates are in, where it states none or the wrong one."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from ...coordinates.crs import LONLAT, crs_name, looks_like_degrees
from ...core.arrays import Floats
from ...core.errors import InputError
from ..tables.table import Table
from .plausibility import warn_of_wrong_units


@dataclass(frozen=True)
class Footprint:
    """A layer's CRS and some of its coordinates: enough to judge other layers by."""

    name: str
    crs: CRS
    xy: Floats

    def spans(self, xy: Floats) -> bool:
        """Whether places, taken in this CRS, are around the layer and not a speck within it."""
        low, high = self.xy.min(axis=0), self.xy.max(axis=0)
        middle = np.median(xy, axis=0)
        return bool(((middle > low) & (middle < high)).all() and (high - low).max() < 10_000)


def mostly_degrees(xy: Floats) -> bool:
    """Whether the places are longitudes and latitudes, in either order."""
    xy = xy[np.isfinite(xy).all(axis=1)]
    plausible = looks_like_degrees(xy) | looks_like_degrees(xy[:, ::-1])
    return int(plausible.sum()) > len(xy) / 2


def latitude_first(xy: Floats, crs: CRS) -> bool:
    """Whether the second coordinate is too large for a latitude, and the first is not."""
    swapped = looks_like_degrees(xy[:, ::-1])
    beyond = (swapped & ~looks_like_degrees(xy)).sum()
    return bool(crs.is_geographic and beyond > len(xy) / 20 and swapped.mean() > 0.95)


def settle_crs(
    table: Table, xy: Floats, stated: CRS | None, other: Footprint | None, option: str
) -> CRS:
    """The CRS of a table's coordinates: as stated, if they allow it, or else like the `other`."""
    degrees = mostly_degrees(xy)
    if stated is not None and (degrees or not stated.is_geographic):
        if stated.is_projected:
            warn_of_wrong_units(table, xy, stated, option, alone=other is None)
        return stated
    if other is not None and degrees and not other.crs.is_engineering:
        crs = other.crs if mostly_degrees(other.xy) or other.spans(xy) else LONLAT
    elif other is not None and not other.crs.is_geographic:
        crs = other.crs
    else:
        found = f"({xy[0, 0]:.8g}, {xy[0, 1]:.8g})"
        cause = "are not degrees, and have no other CRS" if stated else "have no CRS"
        raise InputError(
            f"{table.name}: coordinates such as {found} {cause}. Give {option}, such as "
            f"{'EPSG:4326 for degrees' if degrees else 'EPSG:32610'}, or 'local' for plain metres."
            + (" Write degrees and minutes like 48°30'." if stated else "")
        )
    routine = crs.is_engineering or (table.geometry is None and not stated)
    tell = table.reporter.note if routine else table.reporter.warn
    source = f", like {other.name}" if crs is other.crs else ""
    lack = "does not hold degrees" if stated else "states no CRS"
    tell(f"{table.name} {lack}, and was taken to be in {crs_name(crs)}{source}.")
    if crs.is_projected:
        warn_of_wrong_units(table, xy, crs, option, alone=False)
    return crs
