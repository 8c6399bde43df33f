"""The layer of places: one feature for each station, district or zone, over the whole period."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ...core.arrays import Floats, Ints
from ...core.field import Moments
from ...core.reporter import Reporter
from ..areas import Areas, as_mapped
from ..frame import Frame
from .findings import Standards
from .period import Period
from .readings import readings, times_above
from .sites import SiteCourses
from .sums import Course, Sums
from .zones import ZoneMeans

_CODES = ("trend_verdict", "hot_spot")


def site_places(
    sites: SiteCourses, frame: Frame, every: Floats, threshold: float | None, reporter: Reporter
) -> GeoDataFrame | None:
    """`every` has all the times of the period, of which the frame may have only some."""
    model, record, known = sites.model, sites.record, sites.course.known
    if not known.any():
        return None
    place, course = sites.place[known], sites.course.take(known)
    columns = _findings(sites.period, course, sites.factors(reporter))
    low, high = readings(model, record, place, every)
    columns |= _peaks(np.where(low == high, low, np.nan), every)
    if threshold is not None:
        columns["times_above"] = times_above(model, record, place, every, threshold)
    columns["n_readings"] = np.sum(np.isfinite(low) | np.isfinite(high), axis=0)
    return _layer(record.places.areas, place, frame, columns)


def zone_places(
    zones: Areas, period: Period, frame: Frame, tallies: list[ZoneMeans], found: dict[str, Floats]
) -> GeoDataFrame | None:
    """`found` has the tallies' values. A zone has no readings, so its mean stands in."""
    linked = Moments(tallies[0].link.apply(found["estimate"]), found["spread"] ** 2)
    course = Course(found["estimate"], found["std_error"], linked)
    factors, exceedance = np.hstack([t.drawn.factors for t in tallies]), found.get("exceedance")
    if not (known := course.known).any():
        return None
    course = course.take(known)
    columns = _findings(period, course, factors[:, known])
    columns |= _peaks(course.estimate[period.own], frame.times)
    if exceedance is not None:
        columns["times_above"] = exceedance[period.own][:, known].sum(axis=0)
    return _layer(zones, np.flatnonzero(zones.in_region)[known], frame, columns)


def _findings(period: Period, course: Course, factors: Floats) -> dict[str, Floats]:
    return Standards.of(period, course, factors).findings(Sums.of(period, course), factors)


def _peaks(values: Floats, times: Floats) -> dict[str, Floats]:
    peak, step = np.fmax.reduce(values), np.where(np.isnan(values), -np.inf, values).argmax(axis=0)
    return {"peak": peak, "peak_time": np.where(np.isnan(peak), np.nan, times[step])}


def _layer(areas: Areas, place: Ints, frame: Frame, columns: dict[str, Floats]) -> GeoDataFrame:
    rows = areas.labels.iloc[place].reset_index(drop=True).assign(**columns)
    rows = rows.astype({name: np.int32 for name in _CODES if name in rows})
    if frame.timeline is None:
        rows = rows.drop(columns=["peak", "peak_time"])
    else:
        times = rows["peak_time"].dropna()
        labels = frame.timeline.labels(times.to_numpy()) if len(times) else []
        rows["peak_time"] = pd.Series(labels, times.index, dtype=object)
    shapes = as_mapped(areas.shapes[place], frame.model_crs, frame.crs, frame.x.mean())
    return GeoDataFrame(rows, geometry=shapes, crs=frame.crs)
