"""The layer of zones: one feature for each zone and time."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from ...core import limits
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.reporter import Reporter
from ...core.wording import count, some
from ..areas import Areas
from ..frame import Frame
from ..model import FittedModel
from .zones import ZoneMeans

_MOSTLY = 0.9
_SQUARE_KILOMETRE = 1e6  # square metres


def check_zones(
    zones: Areas, name: str, times: Floats, model: FittedModel, reporter: Reporter
) -> None:
    limits.FEATURES.check(len(zones) * len(times), "Give fewer --times, or fewer --zones.")
    ids = zones.labels["id"]
    if not zones.in_region.any():
        west, south, east, north = model.outline.bounds
        raise InputError(
            f"No zone of {name} (--zones) overlaps the model's region, which spans x {west:.7g} to "
            f"{east:.7g} and y {south:.7g} to {north:.7g} in {model.conventions.crs.name}. Check "
            "that it is the right layer, and that it states the right CRS."
        )
    if (outside := ~zones.in_region).any():
        reporter.warn(
            f"{name}: {count(outside.sum(), 'zone')} outside the region, left empty "
            f"({some(ids[outside])})."
        )
    if (partly := shapely.area(zones.inside) < _MOSTLY * shapely.area(zones.shapes)).any():
        reporter.warn(
            f"{name}: {count(partly.sum(), 'zone')} with over {1 - _MOSTLY:.0%} of the area "
            f"outside the region. Means and totals are of the part inside ({some(ids[partly])})."
        )


def zone_rows(
    model: FittedModel,
    frame: Frame,
    zones: Areas,
    tallies: list[ZoneMeans],
    threshold: float | None,
    reporter: Reporter,
) -> GeoDataFrame:
    """`tallies` have seen their draws, and hold the zones that are in the region."""
    parts, shares = zip(*(tally.values(threshold) for tally in tallies), strict=True)
    shape = len(frame.times), len(zones)
    values = {name: np.full(shape, np.nan) for name in parts[0]}
    for name, column in values.items():
        column[:, zones.in_region] = np.hstack([part[name] for part in parts])
    if (gappy := np.hstack(shares).min(axis=0) < _MOSTLY).any():
        reporter.warn(
            f"The model has no estimate for over {1 - _MOSTLY:.0%} of "
            f"{count(gappy.sum(), 'zone')}, for lack of data or of a covariate. The mean of the "
            f"rest stands for the whole ({some(zones.labels['id'][zones.in_region][gappy])})."
        )
    square_metres = np.broadcast_to(np.nan_to_num(shapely.area(zones.inside)), shape)
    values["area"] = square_metres / _SQUARE_KILOMETRE
    # A map of integrals is per square metre, and its total is again the amount.
    extent = square_metres if model.conventions.integrate else values["area"]
    values["total"] = values["estimate"] * extent
    values |= {f"total_{name}": values[name] * extent for name in ("std_error", "lower", "upper")}
    step, zone = np.indices(shape).reshape(2, -1)
    columns = {name: column.ravel() for name, column in values.items()}
    return zones.simplified(len(frame.times), "zones", reporter).layer(frame, zone, step, columns)
