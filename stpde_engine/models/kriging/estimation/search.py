"""Fitting a covariance's free parameters by Fisher scoring (Guinness 2019)."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ....core.arrays import Floats
from ....core.errors import ConvergenceError
from ....core.lazy import cached_property
from ....linalg.newton import best_step, maximise
from ..covariance.kinds import Covariance
from ..rows import Rows
from .marquardt import marquardt

# Gains of deviance at which a search stops: enough to rank models, and then to finish the best.
ROUGH, FINE = 0.3, 0.003
_NUDGE = 1e-6  # of a logarithm, for forward differences of the covariance
_MOST_STRETCH = 2.0  # in the logarithm of the anisotropy ratio, along each of two axes
# A search has stalled, not settled, if it stops where a full step promises more than this much
# deviance, which is outside the 99.9% confidence region of ten parameters. With many rows, the
# limit is their root, as chance differences between deviances grow with it.
_STALLED = 30.0


class Objective(Protocol):
    def evaluate(self, covariance: Covariance) -> Any:
        """A record with `deviance` and `covariance`."""

    def derivatives(self, at: Any, nudged: list[Covariance]) -> tuple[Floats, Floats]:
        """The deviance's gradient and expected Hessian, per nudge."""


@dataclass(frozen=True)
class Fit:
    covariance: Covariance
    deviance: float
    free: tuple[str, ...]
    converged: bool = True

    def bic(self, rows: Rows) -> float:
        """The Bayesian information criterion."""
        return self.deviance + len(self.free) * float(np.log(len(rows)))


def typical(name: str, rows: Rows) -> tuple[float, float, float]:
    """The least, starting and greatest value of a parameter, from the data's own scales.

    Below a thirtieth of the spacing a range is a nugget, and beyond a few times the data's extent
    only its ratio to the sill shows.
    """
    layout, variance = rows.layout, rows.variance
    space = layout.spacing / 30, np.sqrt(layout.spacing * layout.extent), 3 * layout.extent
    time = layout.step / 30, min(3 * layout.step, layout.span), 10 * layout.span
    if name.endswith("range"):
        return time if "time" in name or layout.sites == 1 else space
    if name in ("a", "b"):
        least, start, most = time if name == "a" else space
        return 1 / most, 1 / start, 1 / least
    if name == "anisotropy":
        return space[0] / time[2], space[1] / time[1], space[2] / time[0]
    if name == "k":
        return 1e-6 / variance, 3 / variance, 1e8 / variance
    if name.endswith("decay"):
        return 1e-3, 0.3, 3.0
    if name.endswith("share"):
        return 1e-7, 0.03, 0.999
    scale = variance / rows.noise if name == "error" else variance
    least = 1e-7 * rows.floor_factor * scale
    return least, (0.4 if name.endswith("sill") else 0.05) * scale, 1e3 * scale


class _Coordinates:
    """Free parameters as a vector: logarithms, then anisotropy as a point in a plane."""

    def __init__(self, start: Covariance, free: tuple[str, ...], rows: Rows) -> None:
        self.start, self.turns = start, "ratio" in free
        self.names = [name for name in free if name not in ("ratio", "angle")]
        limits = np.log([typical(name, rows) for name in self.names]).reshape(-1, 3)
        values = [start.parameters.get(n, typical(n, rows)[1]) for n in self.names]
        self.lower, self.upper, self.first = limits[:, 0], limits[:, 2], np.log(values)
        if self.turns:
            size = np.log(start.parameters.get("ratio", 1.0))
            angle = 2 * np.radians(start.parameters.get("angle", 0.0))
            self.first = np.append(self.first, [size * np.cos(angle), size * np.sin(angle)])
            limit = np.full(2, _MOST_STRETCH)
            self.lower, self.upper = np.append(self.lower, -limit), np.append(self.upper, limit)
        self.first = np.clip(self.first, self.lower, self.upper)

    def covariance(self, vector: Floats) -> Covariance:
        values = dict(zip(self.names, np.exp(vector).tolist(), strict=False))
        if self.turns:
            values["ratio"] = float(np.exp(np.hypot(*vector[-2:])))
            values["angle"] = float(np.degrees(np.arctan2(vector[-1], vector[-2])) / 2 % 180)
        return self.start.updated(values)


@dataclass(frozen=True)
class _Point:
    """See `linalg.newton.Point`. The log likelihood is minus half the deviance."""

    objective: Objective
    coordinates: _Coordinates
    vector: Floats
    value_error: float = 0.0

    @cached_property
    def evaluation(self) -> Any:
        return self.objective.evaluate(self.coordinates.covariance(self.vector))

    @property
    def value(self) -> float:
        return -self.evaluation.deviance / 2

    @property
    def gradient(self) -> Floats:
        return -self._derivatives[0] / (2 * _NUDGE)

    @property
    def information(self) -> Floats:
        return self._derivatives[1] / (2 * _NUDGE**2)

    def promise(self) -> float:
        """What the best step from here would gain, if the information held all the way."""
        low, high = self.coordinates.lower - self.vector, self.coordinates.upper - self.vector
        return best_step(self.gradient, self.information, low, high)[1]

    @cached_property
    def _derivatives(self) -> tuple[Floats, Floats]:
        nudged = self.vector + _NUDGE * np.eye(len(self.vector))
        covariances = [self.coordinates.covariance(vector) for vector in nudged]
        return self.objective.derivatives(self.evaluation, covariances)


def minimise(
    objective: Objective,
    start: Covariance,
    free: tuple[str, ...],
    rows: Rows,
    tolerance: float,
    *,
    published: bool = False,
) -> Fit:
    """The fit from which no step promises to gain `tolerance` of deviance."""
    coordinates = _Coordinates(start, free, rows)
    best = _Point(objective, coordinates, coordinates.first)
    if not np.isfinite(best.value):
        raise ConvergenceError(
            f"The {start.kind} covariance cannot be fitted: its likelihood is not a number. Check "
            "the --parameters that are given, or leave them out."
        )
    if not free:
        return Fit(best.evaluation.covariance, best.evaluation.deviance, free)
    best, stopped = (marquardt if published else maximise)(
        lambda vector, _: _Point(objective, coordinates, vector),
        best,
        (coordinates.lower, coordinates.upper),
        tolerance / 2,
    )
    settled = stopped and 2 * best.promise() < max(_STALLED, len(rows) ** 0.5)
    return Fit(best.evaluation.covariance, best.evaluation.deviance, free, settled)
