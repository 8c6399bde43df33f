"""A few times far from all the others, such as 2121 typed for 2021."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from ..coordinates.timeline import Timeline
from ..core.arrays import Floats
from .measurements import Measurements
from .tables.table import Table
from .times import Times

_LONE = "the time is far from all the others"
_CURE = "If it is mistyped, correct it."
_HANDFUL = 5  # rows; more are a survey of their own
_MOST_SHARE = 0.1  # of the rows, for the same reason
_HISTORY = 3  # different years on one side make a sparse record, and not typing errors
_FAR = 3  # times the span of the rest
_VERY_FAR = 10  # likewise
_DECADES = 20  # years
# A year, and what a span has besides its ends' difference: one day or year alone is not nothing.
_YEAR_AND_STEP = {"days": (365.25, 30.0), "years": (1.0, 1.0), "numbers": (np.inf, 0.0)}


def leave_out_lone_times(tables: Sequence[Measurements], timeline: Timeline) -> None:
    """Judges the tables as one, since a few rows in one may belong with many in another."""
    places = sum(int(one.rows.places.sites_of(one.table.kept).sum()) for one in tables)
    most = min(_HANDFUL, max((places - 1) // 2, 1))  # rows for half of the places are a survey too
    first, last = _without_far_ends(*_in_use(tables), timeline, most, _is_mistyped)
    for one in tables:
        rows, column = one.rows, one.columns.time[0]
        one.table.leave_out((rows.time < first) | (rows.time > last), _LONE, column, _CURE)
        one.table.leave_out(rows.end > last, _LONE, one.columns.time_end or column, _CURE)


def warn_of_far_times(tables: Sequence[Measurements], timeline: Timeline) -> None:
    """Of those that may well be right: a handful that is less far, or up to a twentieth."""
    starts, ends = _in_use(tables)
    first, last = _without_far_ends(starts, ends, timeline, _HANDFUL, _is_odd)
    low, high = np.percentile(starts, [5, 95], method="nearest")
    margin = _VERY_FAR * (high - low) or np.inf
    for one in tables:
        table, rows = one.table, one.rows
        far = (rows.time < max(first, low - margin)) | (rows.time > high + margin)
        if (far := (far | (rows.end > last)) & table.kept).any():
            table.reporter.warn(
                f"{table.name}: some times are far from all the others "
                f"({table.rows(far, one.columns.time[0])}). They were used. If they are wrong, "
                "correct them, or leave them out with --nodata or --where."
            )


def leave_out_lone_events(table: Table, times: Times, *, early: bool, late: bool) -> None:
    """Before counting, where each would bring years of false zeros. Only on the sides asked for."""
    known = times.values[table.kept]
    first, last = _without_far_ends(known, known, times.timeline, _HANDFUL, _is_mistyped)
    lone = (early & (times.values < first)) | (late & (times.values > last))
    table.leave_out(lone, _LONE, times.columns[0], f"{_CURE} If not, give --start or --end.")


def _in_use(tables: Sequence[Measurements]) -> tuple[Floats, Floats]:
    starts = [one.rows.time[one.table.kept] for one in tables]
    ends = [one.rows.end[one.table.kept] for one in tables]
    return np.concatenate(starts), np.concatenate(ends)


def _is_mistyped(spans: float, years: float) -> bool:
    return spans > _VERY_FAR or (spans > _FAR and years > _DECADES)


def _is_odd(spans: float, years: float) -> bool:
    return spans > _FAR or years > _DECADES


def _without_far_ends(
    starts: Floats,
    ends: Floats,
    timeline: Timeline,
    most: int,
    is_far: Callable[[float, float], bool],
) -> tuple[float, float]:
    """The period without as many rows as have a gap to the rest that `is_far`."""
    most = min(most, int(_MOST_SHARE * len(starts)))
    if not most:
        return -np.inf, np.inf
    year, step = _YEAR_AND_STEP[timeline.unit]
    earliest = np.sort(np.partition(starts, most)[: most + 1])
    latest = -np.sort(np.partition(-ends, most)[: most + 1])

    def stand_apart(times: Floats, cut: int, span: float) -> bool:
        if not cut:
            return True
        gap = abs(times[cut] - times[cut - 1])
        occasions = 1 + (np.abs(np.diff(times[:cut])) > min(span, year)).sum()
        return span > 0 and occasions < _HISTORY and is_far(gap / span, gap / year)

    def holds(early: int, late: int) -> bool:
        span = latest[late] - earliest[early] + step
        return stand_apart(earliest, early, span) and stand_apart(latest, late, span)

    cuts = (cut for cut in product(range(most + 1), repeat=2) if sum(cut) <= most and holds(*cut))
    early, late = max(cuts, key=sum)
    return float(earliest[early]), float(latest[late])
