"""Whether rows keep a common clock, and putting those that nearly do on its ticks."""

from dataclasses import replace

import numpy as np

from .arrays import Floats
from .observations import Support

_ROWS_PER_TIME = 3  # with fewer, a time is a few rows' own
_TICKS = np.array([1440, 60, 15, 10, 5, 1]) / 1440  # the usual ones of a calendar, in days
# How far a time may move: in days and as shares of a tick and of a step; and without a calendar.
_LONGEST_JITTER, _OF_A_TICK, _OF_A_STEP, _OF_A_PLAIN_STEP = 3 / 1440, 0.1, 0.05, 0.01
_PUNCTUAL = 0.9  # the share of the rows that must lie so near a tick
_FEWEST_TICKS = 3


def shares_times(support: Support) -> bool:
    return len(support) >= _ROWS_PER_TIME * len(np.unique(support.mid_time))


def revisit_time(support: Support) -> float | None:
    """The usual time between two readings at one place, unless most places are read only once."""
    if 2 * len(np.unique(support.xy[:, 0])) > len(support):
        return None  # as below, without sorting every row
    order = np.lexsort((support.mid_time, *support.xy.T))
    same_place = (np.diff(support.xy[order], axis=0) == 0).all(axis=1)
    gaps = np.diff(support.mid_time[order])[same_place]
    gaps = gaps[gaps > 0]
    return float(np.median(gaps)) if len(gaps) >= (~same_place).sum() + 1 else None


def on_ticks(support: Support, unit: str) -> Support:
    """With the jitter taken out of times that are meant to be the same. `unit` is theirs."""
    if support.time_end is not None:
        return support
    step = revisit_time(support) or np.inf
    if unit == "days":
        trials = [(t, min(_LONGEST_JITTER, _OF_A_TICK * t, _OF_A_STEP * step)) for t in _TICKS]
    else:
        trials = [(float(f"{step:.2g}"), _OF_A_PLAIN_STEP * step)] if step < np.inf else []
    for tick, reach in trials:
        nearest = _nearest_ticks(support.time, tick, reach)
        near = np.abs(support.time - nearest) <= reach
        ticks = len(np.unique(nearest[near]))
        if near.mean() >= _PUNCTUAL and ticks >= _FEWEST_TICKS:
            jitters = ticks < len(np.unique(support.time[near]))
            return (
                replace(support, time=np.where(near, nearest, support.time)) if jitters else support
            )
    return support


def _nearest_ticks(times: Floats, tick: float, reach: float) -> Floats:
    """They lie at whole multiples of `tick`, unless the times keep another phase."""
    phase = np.angle(np.exp(2j * np.pi * times / tick).sum()) * tick / (2 * np.pi)
    phase *= abs(phase) > reach / 2
    return phase + tick * np.rint((times - phase) / tick)
