"""The zones of a summary: a table of their latest values, and their course through time."""

from typing import Any

import numpy as np
import pandas as pd

from ...coordinates.timeline import Timeline
from .charts import Chart
from .markup import Markup, number, panels, section, table, tag
from .ramps import BLUE
from .words import subject

_MOST_ROWS, _MOST_CHARTS = 15, 6
_UNITS = {"area": "km²", "length": "km"}
_SUMS = {
    "total": ("Total", ". A total is the mean times the {measure}"),
    "count": ("Expected count", ". A mean weighs by {measure}, and a count by the fit's exposure"),
}


def zone_section(zones: pd.DataFrame, summary: dict[str, Any]) -> Markup:
    labels = summary["maps"]["times"] or [""]
    count = len(zones) // len(labels)  # time runs slowest
    last = zones.iloc[-count:]
    names = last["name"].fillna(last["id"]) if "name" in last else last["id"]
    latest = last["estimate"].to_numpy(dtype=float)
    order = np.argsort(-latest, kind="stable")[: np.isfinite(latest).sum()]
    # Where the maps show rates, a mean times an area means nothing.
    summed = "count" if "count" in zones else None if summary["relative_risk"] else "total"
    measure = "length" if "length" in zones else "area"
    unit, above = _UNITS[measure], f"{measure}_above"
    header = ["Zone", f"{measure.capitalize()} ({unit})", "Mean", "95% interval"]
    header += [_SUMS[summed][0], "95% interval"] if summed else []
    header += [f"Above the threshold ({unit})", "95% interval"] * (above in zones)
    rows = [[names.iloc[i], *_cells(last.iloc[i], summed, measure)] for i in order[:_MOST_ROWS]]
    text = (
        (
            f"The {len(rows)} highest of the {count:,} zones"
            if len(rows) < len(order)
            else "The zones"
        )
        + (f" at the last time, {labels[-1]}" if labels[-1] else "")
        + (_SUMS[summed][1].format(measure=measure) if summed else "")
        + ". zones.gpkg has every zone at every time."
    )
    charts = []
    if len(labels) > 1:
        charts = _courses(zones, names, order[:_MOST_CHARTS], "estimate", subject(summary))
    if len(labels) > 1 and above in zones:
        largest = np.nan_to_num(_series(zones, above, count)).max(axis=0)
        order = np.argsort(-largest, kind="stable")[: min((largest > 0).sum(), _MOST_CHARTS // 2)]
        charts += _courses(zones, names, order, above, f"{unit} above the threshold")
    return section("Zones", tag("p", text), table(header, rows), panels(charts))


def _cells(zone: pd.Series, summed: str | None, measure: str) -> list[str]:
    cells, above = [number(zone[measure])], f"{measure}_above"
    for value in (name for name in ("estimate", summed, above) if name and name in zone):
        prefix = "" if value == "estimate" else f"{value}_"
        middle, lower, upper = (
            number(zone[name], 3, like=zone[measure if value == above else value])
            for name in (value, f"{prefix}lower", f"{prefix}upper")
        )
        cells += [middle, f"{lower} to {upper}"]
    return cells


def _series(zones: pd.DataFrame, name: str, count: int) -> np.ndarray:
    return zones[name].to_numpy(dtype=float).reshape(-1, count)


def _courses(
    zones: pd.DataFrame, names: pd.Series, charted: np.ndarray, value: str, axis: str
) -> list[Markup]:
    """A chart for each of those zones, all on one scale."""
    prefix, what = ("", "mean") if value == "estimate" else (f"{value}_", value.replace("_", " "))
    middle, lower, upper = (
        _series(zones, name, len(names)) for name in (value, f"{prefix}lower", f"{prefix}upper")
    )
    times, timeline, charts = zones["time"][:: len(names)], Timeline("numbers"), []
    if pd.api.types.is_numeric_dtype(times):
        steps = times.to_numpy(dtype=float)
    else:
        timeline = Timeline("days")
        steps = timeline.from_dates(times.to_numpy(dtype="datetime64[ms]"))
    for zone in charted:
        chart, name = Chart("", axis), str(names.iloc[zone])
        across = chart.over_time(timeline, steps)
        chart.axes.fill_between(across, lower[:, zone], upper[:, zone], fc=BLUE, alpha=0.2)
        chart.axes.plot(across, middle[:, zone], color=BLUE, lw=1)
        span = np.nanmin(lower[:, charted]), np.nanmax(upper[:, charted])
        chart.axes.update_datalim([(across[0], end) for end in span])
        title = name if value == "estimate" else f"{name}, {what}"
        charts.append(chart.captioned(title, f"{name}: the {what}, with its 95% interval."))
    return charts
