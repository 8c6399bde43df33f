"""Events counted into small cells and periods, to fit their intensity.

Counts in a fine partition are Poisson, with the integral of the intensity as their mean. With a
Gaussian field for its logarithm, the model is a log-Gaussian Cox process.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from shapely import MultiPolygon

from ..coordinates.covering import Periods, covering_periods
from ..core.errors import InputError
from ..core.observations import Sizes
from ..core.wording import count
from ..options.declare import flag
from ..options.inputs import InputOptions
from .conventions import Columns
from .geometry.cells import partition
from .geometry.places import Places
from .geometry.polygons import inner_points
from .ledger import Ledger
from .measurements import Measurements
from .rows import Rows
from .tables.table import Table

COUNT = "events"
_CELLS = (1500, 9000)  # the fewest and the most
_EVENTS_PER_CELL = 2
_MOST_ROWS = 60_000  # cells times periods, unless that leaves fewer than the fewest cells
_PERIODS = (12, 53)  # likewise, for the limit on their number; a year may have 53 weeks
_EVENTS_PER_PERIOD = 100  # fewer show little of a map
_NOT_FOR_EVENTS = (
    *("exposure", "trials", "offset", "weights", "group", "time_end", "also"),
    *("censored", "limit", "below", "rate_per"),
)


def for_events(inputs: InputOptions) -> InputOptions:
    """The options with the family that events have. Those that they cannot have are refused."""
    if given := [flag(name) for name in _NOT_FOR_EVENTS if getattr(inputs, name)]:
        raise InputError(f"--events takes only places and times, and no {' or '.join(given)}.")
    if inputs.areas is not None or inputs.stations is not None:
        raise InputError(
            "--events needs each event's own place. To map within polygons, give them as --domain. "
            "For events that have only the id of an area, use 'stpde aggregate'."
        )
    if inputs.family not in ("gaussian", "poisson", "negative_binomial"):
        raise InputError(
            f"--events are counted, and cannot be {inputs.family}. Leave out --family, or give "
            "negative_binomial for events that come in clusters."
        )
    return replace(inputs, family="poisson") if inputs.family == "gaussian" else inputs


def count_in_cells(events: Measurements, outline: MultiPolygon) -> Measurements:
    """One row for each cell and period, zeros included, with its area times its length."""
    table, places, timeline = events.table, events.rows.places, events.timeline
    size = events.values[table.kept]
    total = int(size.sum())
    periods = _periods(events, total)
    cells = int(np.clip(min(total / _EVENTS_PER_CELL, _MOST_ROWS / len(periods.middles)), *_CELLS))
    pieces, piece = partition(outline, places.xy[places.site[table.kept]], cells)
    period = periods.holding(events.rows.time[table.kept])
    shape = len(periods.middles), len(pieces)
    counts = np.bincount(period * shape[1] + piece, size, minlength=shape[0] * shape[1])
    when, site = np.indices(shape).reshape(2, -1)

    exposure = shapely.area(pieces)[site] / 1e6 * periods.lengths[when]
    time = events.columns.time if len(events.columns.time) < 2 else ("date",)
    extent = "km2" if timeline is None else f"km2_{timeline.unit.replace('numbers', 'time')}"
    frame = pd.DataFrame({COUNT: counts.astype(int), extent: exposure})
    if timeline is not None:
        frame.insert(0, time[0], np.array(timeline.labels(periods.middles))[when])
    name = f"the cells of {table.name}"
    counted = Table(name, frame, np.arange(1, len(frame) + 1), table.formats, table.reporter)
    during = "" if timeline is None else f" and {count(shape[0], 'period')}"
    table.reporter.note(f"{count(total, 'event')} counted into {count(shape[1], 'cell')}{during}.")
    centres = Places(site, inner_points(pieces), np.full(shape[1], None), places.crs)
    return replace(
        events,
        rows=Rows(counted, centres, periods.middles[when]),
        values=counts.astype(float),
        sizes=Sizes(exposure=exposure),
        columns=Columns(COUNT, events.columns.time, coordinates=places.columns, exposure=extent),
        periods=periods,
    )


def with_lost_events(cells: Measurements, ledger: Ledger, events: Ledger) -> Ledger:
    """The rows of the cells, followed by the `events` that are in none, with their reasons."""
    rows, used, reasons = ledger
    if uncovered := int(cells.values[~cells.table.kept].sum()):
        cells.table.reporter.warn(f"The cells that were left out hold {count(uncovered, 'event')}.")
    lost = events[2] != ""
    joined = pd.concat([rows, events[0][["geometry"]][lost]], ignore_index=True)
    return joined, used, np.concatenate([reasons, events[2][lost]])


def _periods(events: Measurements, total: int) -> Periods:
    if events.timeline is None:
        return Periods(np.zeros(1), np.zeros(1), np.ones(1))
    times = events.rows.time[events.table.kept]
    if np.ptp(times) == 0:
        raise InputError(f"All events in {events.table.name} have one time. Leave out --time.")
    return covering_periods(
        events.timeline, times, int(np.clip(total / _EVENTS_PER_PERIOD, *_PERIODS))
    )
