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
from .zones import SQUARE_KILOMETRE, ZoneMeans, extent_of

_MOSTLY, _HALF = 0.9, 0.5
_NOT_KEPT = ("spread", "known", "guessed")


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
    partly = shapely.area(zones.inside) < _MOSTLY * shapely.area(zones.shapes)
    if partly.any() and model.conventions.network is None:
        reporter.warn(
            f"{name}: {count(partly.sum(), 'zone')} with over {1 - _MOSTLY:.0%} of the area "
            f"outside the region. Means and totals are of the part inside ({some(ids[partly])})."
        )


def zone_values(tallies: list[ZoneMeans]) -> dict[str, Floats]:
    """Those of `ZoneMeans.values`, for all the zones in the region, after the draws."""
    parts = [tally.values() for tally in tallies]
    return {name: np.hstack([part[name] for part in parts]) for name in parts[0]}


def zone_rows(
    model: FittedModel, frame: Frame, zones: Areas, found: dict[str, Floats], reporter: Reporter
) -> GeoDataFrame:
    """`found` has `zone_values` and any counts, at the frame's times."""
    ids, shape = zones.labels["id"][zones.in_region], (len(frame.times), len(zones))
    values = {name: np.full(shape, np.nan) for name in found if name not in _NOT_KEPT}
    for name, column in values.items():
        column[:, zones.in_region] = found[name]
    if (gappy := found["known"].min(axis=0) < _MOSTLY).any():
        reporter.warn(
            f"The model has no estimate for over {1 - _MOSTLY:.0%} of "
            f"{count(gappy.sum(), 'zone')}, for lack of data or of a covariate. The mean of the "
            f"rest stands for the whole ({some(ids[gappy])})."
        )
    if "count" not in found and (guessed := found["guessed"] > _HALF).any():
        times = guessed.any(axis=1).sum()
        when = f", at {times:,} of the {count(len(guessed), 'time')}" if len(guessed) > 1 else ""
        reporter.warn(
            f"In {count(guessed.any(axis=0).sum(), 'zone')}{when}, the mean and the total rest "
            f"mostly on places that the data say little about ({some(ids[guessed.any(axis=0)])}). "
            "They hang on the model's assumptions: quote them with their intervals."
        )
    measure, size = extent_of(model, zones.inside)
    values[measure] = np.broadcast_to(size, shape)
    # A map of integrals is per square metre, and its total is again the amount.
    extent = size * SQUARE_KILOMETRE if model.conventions.integrate else size
    values["total"] = values["estimate"] * extent
    values |= {f"total_{name}": values[name] * extent for name in ("std_error", "lower", "upper")}
    step, zone = np.indices(shape).reshape(2, -1)
    columns = {name: column.ravel() for name, column in values.items()}
    return zones.simplified(len(frame.times), "zones", reporter).layer(frame, zone, step, columns)
