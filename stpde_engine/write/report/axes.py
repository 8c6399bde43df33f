"""An axis: where values fall along it, and its round-numbered ticks."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from .markup import number

Ticks = tuple[tuple[float, str], ...]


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
