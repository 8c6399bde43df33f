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
_SUMS = {
    "total": ("Total", ". A total is the mean times the area"),
    "count": ("Expected count", ". A mean weighs by area, and a count by the fit's exposure"),
}


def zone_section(zones: pd.DataFrame, summary: dict[str, Any]) -> Markup:
    labels = summary["maps"]["times"] or [""]
    count = len(zones) // len(labels)  # time runs slowest
    series = {
        name: zones[name].to_numpy(dtype=float).reshape(len(labels), count)
        for name in ("estimate", "lower", "upper")
    }
    last = zones.iloc[-count:]
    names = last["name"].fillna(last["id"]) if "name" in last else last["id"]
    known = np.flatnonzero(np.isfinite(series["estimate"][-1]))
    order = known[np.argsort(-series["estimate"][-1, known], kind="stable")]
    # Where the maps show rates, a mean times an area means nothing.
    summed = "count" if "count" in zones else None if summary["relative_risk"] else "total"
    header = ["Zone", "Area (km²)", "Mean", "95% interval"]
    header += [_SUMS[summed][0], "95% interval"] if summed else []
    rows = [[names.iloc[i], *_cells(last.iloc[i], summed)] for i in order[:_MOST_ROWS]]
    text = (
        (
            f"The {len(rows)} highest of the {count:,} zones"
            if len(rows) < len(order)
            else "The zones"
        )
        + (f" at the last time, {labels[-1]}" if labels[-1] else "")
        + (_SUMS[summed][1] if summed else "")
        + ". zones.gpkg has every zone at every time."
    )
    charts = [
        _course(
            str(names.iloc[i]), i, order[:_MOST_CHARTS], series, zones["time"][::count], summary
        )
        for i in (order[:_MOST_CHARTS] if len(labels) > 1 else [])
    ]
    return section("Zones", tag("p", text), table(header, rows), panels(charts))


def _cells(zone: pd.Series, summed: str | None) -> list[str]:
    cells = [number(zone["area"])]
    for value, prefix in [("estimate", ""), *([(summed, f"{summed}_")] if summed else [])]:
        middle, lower, upper = (
            number(zone[name], 3, like=zone[value])
            for name in (value, f"{prefix}lower", f"{prefix}upper")
        )
        cells += [middle, f"{lower} to {upper}"]
    return cells


def _course(
    name: str,
    zone: int,
    charted: np.ndarray,
    series: dict[str, np.ndarray],
    times: pd.Series,
    summary: dict[str, Any],
) -> Markup:
    chart = Chart("", subject(summary))
    if pd.api.types.is_numeric_dtype(times):
        across = chart.over_time(Timeline("numbers"), times.to_numpy(dtype=float))
    else:
        days = Timeline("days")
        across = chart.over_time(days, days.from_dates(times.to_numpy(dtype="datetime64[ms]")))
    lower, upper = series["lower"], series["upper"]
    chart.axes.fill_between(across, lower[:, zone], upper[:, zone], fc=BLUE, alpha=0.2)
    chart.axes.plot(across, series["estimate"][:, zone], color=BLUE, lw=1)
    # All the charts share one scale.
    span = np.nanmin(lower[:, charted]), np.nanmax(upper[:, charted])
    chart.axes.update_datalim([(across[0], end) for end in span])
    return chart.captioned(name, f"{name}: the mean, with its 95% interval.")
