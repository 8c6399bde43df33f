"""A period's mean, trend and parts, each as a weighted sum over its times."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...core.arrays import Floats
from ...core.families import LINKS, Link
from ...core.field import Moments, Response
from ...core.observations import Sizes
from ..model import FittedModel

# The rows of `Period.weights`. The first two apply on the data's scale, the rest on the link's.
MEAN, TREND, WHOLE, EARLY, LATE, CHANGE = range(6)
ON_DATA, ON_LINK = slice(MEAN, WHOLE), slice(WHOLE, None)

_CALENDAR = {"days": (365.2425, 1.0), "years": (1.0,)}  # the year and the day
# With fewer cycles a season cannot be told from a trend; with fewer steps it is aliased.
_FEWEST_CYCLES, _FEWEST_STEPS = 1.95, 2.5
_HARMONICS = 3


@dataclass(frozen=True)
class Period:
    times: Floats
    weights: Floats  # (6, times)
    cycles: tuple[float, ...]  # the lengths of those that the trend allows for
    basis: Floats  # (times, k), orthonormal: a level, those cycles and a line

    @classmethod
    def of(cls, model: FittedModel, times: Floats) -> "Period":
        whole = np.full(len(times), 1 / len(times))
        if len(times) == 1:
            weights = np.array([whole, 0 * whole, whole, whole, whole, 0 * whole])
            return cls(times, weights, (), np.ones((1, 1)))
        step = float(np.median(np.diff(times)))
        span = float(np.ptp(times)) + step
        cycles = tuple(
            length
            for length in _known_cycles(model)
            if _FEWEST_STEPS * step <= length <= span / _FEWEST_CYCLES
        )
        early, late = _ends(times, step, span, cycles)
        # Least squares beside the seasons, since even whole cycles would tilt a line.
        seasons, centred = _seasons(times, step, cycles), times - times.mean()
        line = centred - seasons @ (seasons.T @ centred)
        weights = np.array([whole, line / (line @ centred), whole, early, late, late - early])
        return cls(times, weights, cycles, np.column_stack([seasons, line / np.linalg.norm(line)]))

    def sums(self, response: Response, moments: Moments, run: slice = slice(None)) -> Floats:
        """Each weighted sum, and the reference for its variance, as (2, 6, places).

        The reference sums pointwise variances with the weights' sizes. It is exact and quick, but
        ignores how errors go together: `Dependence` supplies the factor for that.
        """
        weights = self.weights[:, run]
        estimate, error = response.estimate(moments, Sizes()), std_error(response, moments)
        sums = weights[ON_DATA] @ estimate, weights[ON_LINK] @ moments.mean
        references = abs(weights[ON_DATA]) @ error**2, abs(weights[ON_LINK]) @ moments.variance
        return np.array([np.vstack(sums), np.vstack(references)])


def std_error(response: Response, moments: Moments) -> Floats:
    return response.uncertainty(moments, Sizes())[0]


def link_of(response: Response) -> Link:
    return LINKS[response.link]  # type: ignore[attr-defined]


def _known_cycles(model: FittedModel) -> list[float]:
    timeline, terms = model.conventions.timeline, model.summary.get("terms") or {}
    fitted = [term["period"] for term in terms.values() if term.get("period")]
    calendar = _CALENDAR.get(timeline.unit, ()) if timeline else ()
    return sorted({round(length, 6) for length in (*calendar, *fitted)})


def _seasons(times: Floats, step: float, cycles: tuple[float, ...]) -> Floats:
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
