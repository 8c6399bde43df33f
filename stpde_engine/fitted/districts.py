"""The areas of a fit, each with its own estimate at each mapped time."""

import numpy as np
from geopandas import GeoDataFrame

from ..core import limits
from ..core.arrays import Ints
from ..core.observations import Sizes
from ..core.reporter import Reporter
from .band import sidak
from .frame import Frame
from .model import FittedModel
from .quantities import of_the_mean


def district_rows(
    model: FittedModel,
    frame: Frame,
    threshold: float | None,
    reporter: Reporter,
    *,
    simultaneous: bool = False,
) -> GeoDataFrame | None:
    """On the scale of the maps. None unless the fit has areas."""
    record, conventions = model.record, model.conventions
    if record is None or not record.places.is_area.any():
        return None
    places = record.places
    steps = _steps(int(places.is_area.sum()), len(frame.times), reporter)
    in_force = places.in_force(conventions.join_layer, frame.times[steps])
    kept, area = np.nonzero(in_force & places.is_area)
    step, times = steps[kept], frame.times[steps[kept]]

    if held := ", ".join(conventions.held_covariates):
        reporter.note(f"Unlike the maps, districts.gpkg takes each area's own values of {held}.")
    covariates = record.covariates(conventions, area, times)
    moments = model.field.predict(places.support(area, times), covariates)
    # A field has no draws of areas' means. Their errors are nearly independent, so a bound serves.
    multiple = sidak(np.bincount(step)[step]) if simultaneous else None
    values = of_the_mean(model.field.response, moments, Sizes(), multiple)
    if threshold is not None:
        values["exceedance"] = model.field.response.exceedance(moments, threshold)
    areas = places.areas.simplified(len(steps), "districts", reporter)
    return areas.layer(frame, area, step, values)


def _steps(areas: int, times: int, reporter: Reporter) -> Ints:
    """A fit is not refused for the size of this one layer."""
    stride = int(np.ceil(times / max(limits.FEATURES.most // areas, 1)))
    if stride > 1:
        reporter.warn(
            f"districts.gpkg has only one in {stride} of the mapped times: {areas:,} areas at "
            f"{times:,} times would be too large. Choose fewer --times, or use `stpde predict`."
        )
    return np.arange(0, times, stride)
