"""The times to map: those the user asks for, or else ones that suit the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..coordinates.timeline import Timeline
from ..core import limits
from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.observations import Support

_FEW = 60  # so few observed times are all mapped, however thinly each was sampled
_MOST = 2000  # more observed times than this are thinned
_ROWS_PER_MAP = 3
_FEWER = "Give fewer --times, or a longer step."
_MINUTES = np.array([1 / 60, 1 / 6, 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720])
_DAY_STEPS = np.r_[_MINUTES / 1440, 1, 2, 7, 14, 28]


def observed_period(support: Support) -> tuple[float, float]:
    return float(support.time.min()), float(support.end.max())


def default_times(support: Support, timeline: Timeline | None) -> Floats:
    """The observed times or, where rows do not share them, even steps at round times."""
    times = np.unique(support.mid_time)
    shared = len(support) >= _ROWS_PER_MAP * len(times)
    if timeline is None or len(times) <= _FEW or (shared and len(times) <= _MOST):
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


def chosen_times(given: Sequence[Any], timeline: Timeline | None, default: Floats) -> Floats:
    """Model times, in order, for dates, numbers and ranges written `first..last..step`."""
    if not len(given):
        return default
    if timeline is None:
        raise InputError("--times was given, but the model has no time. Fit it with --time.")
    texts = [str(item) for item in given]
    parts = [_range(text, timeline, default) for text in texts if ".." in text]
    if single := [text for text in texts if ".." not in text]:
        parts.append(timeline.parse(single))
    return np.unique(np.concatenate(parts))


def round_up(number: float, mantissas: Sequence[float]) -> float:
    """The next of the round numbers that have these leading digits."""
    power = 10.0 ** np.floor(np.log10(number))
    return float(f"{next(m for m in (*mantissas, 10) if m * power >= number) * power:.3g}")


def _range(text: str, timeline: Timeline, default: Floats) -> Floats:
    """Without a step, the default times that lie in the range."""
    start, end, *rest = (part.strip() for part in text.split(".."))
    first, last = timeline.parse([start, end])
    if not rest:
        times = default[(default >= first) & (default <= last)]
    else:
        step = _step(text, rest)
        count = np.floor((last - first) / step + 1e-9) + 1
        limits.MAP_TIMES.check(count, _FEWER)
        times = first + step * np.arange(max(count, 0))
    if not len(times):
        raise InputError(f"--times: '{text}' holds no time. Write it as first..last..step.")
    return times


def _step(text: str, parts: list[str]) -> float:
    try:
        (step,) = map(float, parts)
    except ValueError:
        step = 0.0
    if not 0 < step < np.inf:
        raise InputError(
            f"--times: the step in '{text}' must be a number above zero. For dates it is in days."
        )
    return step
