"""A period's mean, trend and parts, each as a weighted sum over its times."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...core.arrays import Floats, Mask
from ...core.families import Link
from ...core.field import Response
from ..model import FittedModel
from .spells import Spells

# The rows of `Period.weights`. The first three apply on the data's scale, the rest on the link's.
MEAN, TREND, DIFFERENCE, WHOLE, EARLY, LATE, CHANGE = range(7)
ON_DATA, ON_LINK = slice(MEAN, WHOLE), slice(WHOLE, None)

_CALENDAR = {"days": (365.2425, 1.0), "years": (1.0,)}  # the year and the day
# With fewer cycles a season cannot be told from a trend; with fewer steps it is aliased.
_FEWEST_CYCLES, _FEWEST_STEPS = 1.95, 2.5
_HARMONICS = 3


@dataclass(frozen=True)
class Period:
    times: Floats  # its own, and those of any baseline
    own: Mask
    weights: Floats  # (7, times)
    cycles: tuple[float, ...]  # the lengths of those that the trend allows for
    basis: Floats  # (own times, k), orthonormal: a level, those cycles and a line
    spells: Spells  # over its own times
    swings: Floats  # those of `spells`, over all times
    hides_a_season: bool  # whether some cycle is too long to be told from a trend

    @classmethod
    def of(
        cls, model: FittedModel, times: Floats, baseline: Floats | None = None, per: float = 1.0
    ) -> "Period":
        """`per` is the trend's unit of time, in the model's."""
        whole = np.full(len(times), 1 / len(times))
        cycles: tuple[float, ...] = ()
        hidden = False
        slope, early, late, basis = 0 * whole, whole, whole, np.ones((1, 1))
        if len(times) > 1:
            step = float(np.median(np.diff(times)))
            span = float(np.ptp(times)) + step
            seen = [length for length in known_cycles(model) if length >= _FEWEST_STEPS * step]
            cycles = tuple(length for length in seen if length <= span / _FEWEST_CYCLES)
            hidden = len(cycles) < len(seen)
            early, late = _ends(times, step, span, cycles)
            # Least squares beside the seasons, since even whole cycles would tilt a line.
            waves, centred = seasons(times, step, cycles), times - times.mean()
            line = centred - waves @ (waves.T @ centred)
            slope = per * line / (line @ centred)
            basis = np.column_stack([waves, line / np.linalg.norm(line)])
        spells = Spells.of(times, basis, slope)
        both = times if baseline is None else np.union1d(times, baseline)
        own = np.isin(both, times)
        weights, swings = np.zeros((7, len(both))), np.zeros((len(spells.swings), len(both)))
        weights[:, own] = whole, slope, 0 * whole, whole, early, late, late - early
        swings[:, own] = spells.swings
        if baseline is not None:
            weights[DIFFERENCE] = weights[MEAN] - np.isin(both, baseline) / len(baseline)
        return cls(both, own, weights, cycles, basis, spells, swings, hidden)


def link_of(response: Response) -> Link:
    return response.link_function  # type: ignore[attr-defined]


def known_cycles(model: FittedModel) -> list[float]:
    timeline, terms = model.conventions.timeline, model.summary.get("terms") or {}
    fitted = [term["period"] for term in terms.values() if term.get("period")]
    calendar = _CALENDAR.get(timeline.unit, ()) if timeline else ()
    return sorted({round(length, 6) for length in (*calendar, *fitted)})


def seasons(times: Floats, step: float, cycles: tuple[float, ...]) -> Floats:
    """An orthonormal basis for a level and the harmonics of each cycle."""
    centred = times - times.mean()
    lengths = [
        c / k for k in range(1, _HARMONICS + 1) for c in cycles if c / k >= _FEWEST_STEPS * step
    ]
    phases = 2 * np.pi * centred[:, None] / np.array(lengths[: (len(times) - 2) // 4])
    return linalg.orth(np.column_stack([np.ones(len(times)), np.cos(phases), np.sin(phases)]), 1e-8)


def _ends(times: Floats, step: float, span: float, cycles: tuple[float, ...]) -> list[Floats]:
    """The means of the first and the last third, in whole cycles so that like meets like."""
    length = span / 3
    if cycles:
        length = max(cycles) * max(round(length / max(cycles)), 1)
    distances = times - times[0], times[-1] - times
    parts = [distance <= max(length - step / 2, 0) for distance in distances]
    return [part / part.sum() for part in parts]
