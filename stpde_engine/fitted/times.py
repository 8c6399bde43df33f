"""The times to map: those the user asks for, or else ones that suit the data."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..coordinates.timeline import Timeline
from ..core import limits
from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.observations import Support
from ..core.ticks import on_ticks
from ..options.outputs import GridOptions, MapOptions

_FEW = 60  # so few observed times are all mapped, however thinly each was sampled
_MOST = 2000  # more observed times than this are thinned
_ROWS_PER_MAP = 3
_FEWER = "Give fewer --times, or a longer step."
_MINUTES = np.array([1 / 60, 1 / 6, 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720])
_DAY_STEPS = np.r_[_MINUTES / 1440, 1, 2, 7, 14, 28]
_SHORTEST_MONTH, _MEAN_MONTH, _LONGEST_MONTH = 28, 365.2425 / 12, 31  # days
_DAYS = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1, "week": 7}
_MONTHS = {"month": 1, "year": 12}
_NAMED_STEP = rf"(\d*) *({'|'.join([*_DAYS, *_MONTHS])})s?"


def observed_period(support: Support) -> tuple[float, float]:
    return float(support.time.min()), float(support.end.max())


def row_times(support: Support, timeline: Timeline | None) -> tuple[Floats, Ints, bool]:
    """The observed times, the one of each row, and whether rows share them."""
    punctual = on_ticks(support, timeline.unit) if timeline else support
    times, step = np.unique(punctual.mid_time.clip(*observed_period(support)), return_inverse=True)
    return times, step, len(support) >= _ROWS_PER_MAP * len(times)


def default_times(support: Support, timeline: Timeline | None) -> Floats:
    times, _, shared = row_times(support, timeline)
    return thinned(times, timeline, shared=shared)


def thinned(times: Floats, timeline: Timeline | None, *, shared: bool) -> Floats:
    """The times or, where they are too many or not shared, even steps at round times."""
    if timeline is None or len(times) <= (_MOST if shared else _FEW):
        return times
    step = (times[-1] - times[0]) / (_MOST if shared else _FEW)
    if timeline.unit == "days" and step <= _DAY_STEPS[-1]:
        step = _DAY_STEPS[np.searchsorted(_DAY_STEPS, step)]
    else:
        step = round_up(step, (1, 2, 5))
    return np.arange(np.ceil(times[0] / step), np.floor(times[-1] / step) + 1) * step


def listed(times: Any) -> list[Any]:
    """What Python callers give as `times`, be it none, one or many, as a list."""
    if times is None:
        return []
    times = times.to_numpy()[()] if isinstance(times, xr.DataArray) else times
    return list(times) if pd.api.types.is_list_like(times) else [times]


def mapped_times(
    options: GridOptions, timeline: Timeline | None, default: Floats, every: Floats | None = None
) -> Floats:
    """The times that were chosen, and any steps of a forecast."""
    times = chosen_times(options.times, timeline, default, every)
    if isinstance(options, MapOptions) and options.forecast:
        return np.union1d(times, _next_times(options.forecast, timeline, default))
    return times


def chosen_times(
    given: Sequence[Any], timeline: Timeline | None, default: Floats, every: Floats | None = None
) -> Floats:
    """Model times, in order, for dates, numbers and ranges written `first..last..step`.

    A range with no step takes its times from `every`, where the default ones are only some.
    """
    if not len(given):
        return default
    default = default if every is None else every
    if timeline is None:
        raise InputError("--times was given, but the model has no time. Fit it with --time.")
    texts = [str(item) for item in given]
    parts = [_range(text, timeline, default) for text in texts if ".." in text]
    if single := [text for text in texts if ".." not in text]:
        parts.append(timeline.parse(single))
    return np.unique(np.concatenate(parts))


def whole_spans(
    given: Sequence[str], timeline: Timeline | None, observed: Floats
) -> tuple[str, ...]:
    """As a period, a year, month or day stands for the observed times in it, if it has any."""

    def holds_any(text: str) -> bool:
        if timeline is None or ".." in text:
            return False
        first, last = timeline.parse(text, "--times")[0], timeline.last_moment(text, "--times")
        return bool(((observed > first) & (observed <= last)).any())

    return tuple(f"{text}..{text}" if holds_any(text) else text for text in given)


def round_up(number: float, mantissas: Sequence[float]) -> float:
    """The next of the round numbers that have these leading digits."""
    power = 10.0 ** np.floor(np.log10(number))
    return float(f"{next(m for m in (*mantissas, 10) if m * power >= number) * power:.3g}")


def _next_times(count: int, timeline: Timeline | None, observed: Floats) -> Floats:
    """At the usual step between the observed times, which may be a number of calendar months."""
    if timeline is None or len(observed) < 2:
        raise InputError(
            "--forecast needs data at two times or more. Give --time, or leave it out."
        )
    limits.MAP_TIMES.check(count, "Give a shorter --forecast.")
    step = np.quantile(np.diff(observed), 0.5, method="lower")
    if timeline.unit == "days" and step >= _SHORTEST_MONTH:
        dates = pd.DatetimeIndex(timeline.dates(observed))
        if np.ptp(dates.day) <= _LONGEST_MONTH - _SHORTEST_MONTH:
            return _by_months(observed[-1], round(step / _MEAN_MONTH), count + 1, timeline)[1:]
    return observed[-1] + step * np.arange(1, count + 1)


def _by_months(first: float, months: int, count: int, timeline: Timeline) -> Floats:
    start = pd.Timestamp(timeline.dates(np.array([first]))[0])
    dates = pd.DatetimeIndex([start + pd.DateOffset(months=months * n) for n in range(count)])
    if start.is_month_end and start.day > _SHORTEST_MONTH:
        dates += pd.offsets.MonthEnd(0)
    return timeline.from_dates(dates.to_numpy().astype("datetime64[ms]"))


def _range(text: str, timeline: Timeline, default: Floats) -> Floats:
    """Without a step, the default times in the range, up to the end of its last day or year."""
    start, end, *rest = (part.strip() for part in text.split(".."))
    first, last = timeline.parse([start, end])
    if last < first:
        raise InputError(f"--times: '{text}' ends before it starts. Write it as first..last..step.")
    if rest:
        return _steps(first, last, *_step(text, rest, timeline), timeline)
    times = default[(default >= first) & (default <= timeline.last_moment(end, "--times"))]
    if not len(times):
        known = (
            f", which run from {' to '.join(timeline.labels(default[[0, -1]]))}"
            if len(default)
            else ""
        )
        raise InputError(
            f"--times: '{text}' holds none of the observed times{known}. For other times, add a "
            "step, as in first..last..step."
        )
    return times


def _steps(first: float, last: float, step: float, unit: str, timeline: Timeline) -> Floats:
    if not unit:
        count = np.floor((last - first) / step + 1e-9) + 1
        limits.MAP_TIMES.check(count, _FEWER)
        return first + step * np.arange(count)
    days = Timeline("days")
    first, last = days.from_dates(timeline.dates(np.array([first, last])))
    if unit in _MONTHS:
        months = int(step) * _MONTHS[unit]
        count = (last - first) // (months * _SHORTEST_MONTH) + 1
        limits.MAP_TIMES.check(count, _FEWER)
        times = _by_months(first, months, int(count), days)
    else:
        times = _steps(first, last, step * _DAYS[unit], "", days)
    return timeline.from_dates(days.dates(times[times <= last + 1e-9]))


def _step(text: str, parts: list[str], timeline: Timeline) -> tuple[float, str]:
    """The length of a step and its unit, which is empty for the timeline's own."""
    named = timeline.has_dates and re.fullmatch(_NAMED_STEP, parts[0].lower())
    number, unit = (named[1] or "1", named[2]) if named else (parts[0], "")
    try:
        step = float(number)
    except ValueError:
        step = 0.0
    if len(parts) > 1 or not 0 < step < np.inf:
        hint = f" It is in {timeline.unit}, or has a unit, as in 6hours or 1month."
        raise InputError(
            f"--times: the step in '{text}' must be a number above zero."
            + (hint if timeline.has_dates else "")
        )
    return step, unit
