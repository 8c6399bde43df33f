"""An axis: where values fall along it, and its round-numbered ticks."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...coordinates.timeline import Timeline
from ...core.arrays import Floats
from .markup import number

Ticks = tuple[tuple[float, str], ...]

_MOST_DATES = {"s": 2, "m": 3, "h": 3, "D": 4, "M": 5, "Y": 6}  # whose labels fit along an axis
_CALENDAR_STEPS = {
    "s": (1, 5, 15, 30),
    "m": (1, 5, 15, 30),
    "h": (1, 3, 6, 12),
    "D": (1, 2, 4, 7, 14),
    "M": (1, 2, 3, 6),
    "Y": (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000),
}


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    ticks: Ticks

    def fraction(self, values: ArrayLike) -> Floats:
        return (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)


def axis_for(title: str, *samples: ArrayLike, margin: float = 0.04) -> Axis:
    """An axis that spans the finite values of all `samples`."""
    low, high = _span(samples, margin)
    return Axis(title, low, high, round_ticks(low, high))


def power_axis_for(title: str, exponents: ArrayLike) -> Axis:
    """A logarithmic axis, along which values are given as powers of ten."""
    low, high = _span((exponents,), 0.08)
    low, high = math.floor(low), math.ceil(high)
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    powers = range(low, high + 1, math.ceil((high - low) / 6))
    return Axis(title, low, high, tuple((p, "10" + str(p).translate(raised)) for p in powers))


def time_axis_for(timeline: Timeline, times: Floats) -> Axis:
    """An axis with ticks at a few round dates."""
    low, high = _span((times,), 0.04)
    if not timeline.has_dates:
        return Axis("time", low, high, round_ticks(low, high))
    ends = timeline.dates(np.array([low, high]))
    for unit, step in ((unit, step) for unit, steps in _CALENDAR_STEPS.items() for step in steps):
        first, last = ends.astype(f"datetime64[{unit}]").astype(np.int64).tolist()
        origin = 1970 if unit == "Y" else 0
        counts = range(first + step - (first + origin) % step, last + 1, step)
        if len(counts) <= _MOST_DATES[unit]:
            break
    dates = np.array(counts).astype(f"datetime64[{unit}]")
    shown = dates.astype("datetime64[m]") if unit == "h" else dates
    labels = [str(date).replace("T", " ") for date in shown]
    return Axis("", low, high, tuple(zip(timeline.from_dates(dates).tolist(), labels, strict=True)))


def round_step(rough: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is at most `rough`."""
    power = 10.0 ** math.floor(math.log10(rough))
    return max((m for m in (2, 5) if m * power <= rough), default=1) * power


def round_ticks(low: float, high: float) -> Ticks:
    """Three to seven round numbers between `low` and `high`, with their labels."""
    step = round_step((high - low) / 3)
    values = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
    decimals = max(-math.floor(math.log10(step)), 0)
    if decimals > 6 or step >= 1e7:
        return tuple((value, number(value)) for value in values)
    return tuple((value, f"{value:,.{decimals}f}".replace("-", "−")) for value in values)


def _span(samples: tuple[ArrayLike, ...], margin: float) -> tuple[float, float]:
    values = np.concatenate([np.asarray(sample, dtype=float).ravel() for sample in samples])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    if high - low <= 1e-9 * abs(high):
        half = abs(high) / 100 or 1.0
        return low - half, high + half
    return low - margin * (high - low), high + margin * (high - low)
