"""Fitting a covariance's free parameters by Fisher scoring (Guinness 2019), with damping."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import scipy  # which loads `optimize` when it is first used

from ....core.arrays import Floats
from ....core.errors import ConvergenceError
from ..covariance.kinds import Covariance
from ..rows import Rows

# Gains of deviance at which a search stops: enough to rank models, and then to finish the best.
ROUGH, FINE = 0.3, 0.003
_NUDGE = 1e-6  # of a logarithm, for forward differences of the covariance
_LONGEST_STEP = 2.0  # in a logarithm: the quadratic model is not trusted further
_MOST_STRETCH = 2.0  # in the logarithm of the anisotropy ratio, along each of two axes
_DAMPING_FACTOR = 8  # by which a failed step raises the damping, and a good one lowers it
_ITERATIONS = 60  # ordinary data take under fifteen
# A search has stalled, not settled, if it stops where a nearly undamped step promises more than
# this much deviance, which is outside the 99.9% confidence region of ten parameters. With many
# rows, the limit is their root, as chance differences between deviances grow with it.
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
    only its ratio to the sill shows. A variance of 1e-7 of the rows' is as good as none.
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
    return 1e-7 * scale, (0.4 if name.endswith("sill") else 0.05) * scale, 1e3 * scale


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


def minimise(
    objective: Objective, start: Covariance, free: tuple[str, ...], rows: Rows, tolerance: float
) -> Fit:
    """Levenberg–Marquardt steps within bounds, until one gains less deviance than `tolerance`."""
    space = _Coordinates(start, free, rows)
    vector, damping = space.first, 1.0
    best = objective.evaluate(space.covariance(vector))
    if not np.isfinite(best.deviance):
        raise ConvergenceError(
            f"The {start.kind} covariance cannot be fitted: its likelihood is not a number. Check "
            "the --parameters that are given, or leave them out."
        )
    if not free:
        return Fit(best.covariance, best.deviance, free)
    for _ in range(_ITERATIONS):
        nudged = [space.covariance(vector + nudge) for nudge in _NUDGE * np.eye(len(vector))]
        gradient, hessian = objective.derivatives(best, nudged)
        gradient, hessian = gradient / _NUDGE, hessian / _NUDGE**2
        bounds = space.lower - vector, space.upper - vector
        while True:
            step = _step(gradient, hessian, damping, *bounds)
            promised = _promised(step, gradient, hessian)
            if promised < tolerance / 4:
                settled = _settled(gradient, hessian, bounds, rows)
                return Fit(best.covariance, best.deviance, free, settled)
            trial = objective.evaluate(space.covariance(vector + step))
            gained = best.deviance - trial.deviance
            if gained > 0:
                break
            damping = _DAMPING_FACTOR * max(damping, promised / float(step @ step))
        vector, best = vector + step, trial
        if gained > promised / 2:
            damping /= _DAMPING_FACTOR
        elif gained < promised / 4:
            damping = 2 * max(damping, promised / float(step @ step))
        if gained < tolerance:
            settled = _settled(gradient, hessian, bounds, rows)
            return Fit(best.covariance, best.deviance, free, settled)
    return Fit(best.covariance, best.deviance, free, converged=False)


def _settled(gradient: Floats, hessian: Floats, bounds: tuple[Floats, Floats], rows: Rows) -> bool:
    step = _step(gradient, hessian, 1.0, *bounds)
    return _promised(step, gradient, hessian) < max(_STALLED, len(rows) ** 0.5)


def _promised(step: Floats, gradient: Floats, hessian: Floats) -> float:
    """The deviance that the quadratic model says a step will gain."""
    return -float(step @ (gradient + hessian @ step / 2))


def _step(
    gradient: Floats, hessian: Floats, damping: float, lower: Floats, upper: Floats
) -> Floats:
    """The least of the damped quadratic model within the bounds."""
    floor = 1e-12 * np.trace(hessian) + 1e-9
    root = np.linalg.cholesky(hessian + (damping + floor) * np.eye(len(gradient)))
    bounds = np.maximum(lower, -_LONGEST_STEP), np.minimum(upper, _LONGEST_STEP)
    return scipy.optimize.lsq_linear(
        root.T, -np.linalg.solve(root, gradient), bounds, method="bvls"
    ).x
