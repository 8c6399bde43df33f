"""Maximises a log likelihood by Newton's method, in a trust region and within bounds.

The information stands in for the Hessian: Fisher's, or the average information of Gilmour,
Thompson and Cullis (1995). Parameters are logarithms, or on a scale like theirs.
"""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from ..core.arrays import Floats, Mask

_MOST_STEPS = 60
_LONGEST_STEP = 1.5
_TOO_SHORT = 1.3  # a step that gains so much more than it promised fell short
_OPTIMISM = 4.0  # and the next promise then counts so many times
_TOO_LONG = 0.6  # a step that gains so much less met curvature that the information lacks
_TELLING_STEP = 0.2  # a parameter that moves less owes the change in its slope to the others
_REMEMBERED = 0.5  # of that curvature at each step, as it belongs to the place
_ENOUGH = 0.8  # of the gain that it would promise with the costly parameters too
_QUARTIC = 1 / 32  # as for a logarithm whose departure from the line is half made up for by others
_MOST_PROJECTIONS = 30  # steps of the projected Newton method that finds each step
_SHARES = np.r_[0.5 ** np.arange(24), 0]  # of its direction, all tried at once


class Point(Protocol):
    """The objective at `vector`. The slopes of a step that fails may never be asked for."""

    @property
    def vector(self) -> Floats: ...

    @property
    def value(self) -> float: ...

    @property
    def gradient(self) -> Floats: ...

    @property
    def information(self) -> Floats: ...

    @property
    def value_error(self) -> float:
        """About how far `value` would move if the point were worked out again, from itself."""


At = TypeVar("At", bound=Point)


def maximise(
    evaluate: Callable[[Floats, At], At],
    point: At,
    bounds: tuple[Floats, Floats],
    tolerance: float,
    progress: Callable[[float], None] = lambda _: None,
    costly: Mask | None = None,
) -> tuple[At, bool]:
    """The point from which no step promises to gain `tolerance`, and whether it was reached.

    `evaluate` takes a vector, and the point that the step to it starts from. The `costly`
    parameters are held in a step that promises nearly as much without them.
    """
    radius, optimism, missed = _LONGEST_STEP, 1.0, np.zeros(len(point.vector))
    for number in range(_MOST_STEPS):
        progress(1 - 0.85**number)
        low, high = (np.clip(bound - point.vector, -radius, radius) for bound in bounds)
        curvature = point.information + np.diag(missed)
        step, promised = best_step(point.gradient, curvature, low, high)
        if promised * optimism < tolerance:
            return point, True
        if costly is not None and step[costly].any():
            cheap = best_step(point.gradient, curvature, low * ~costly, high * ~costly)
            step, promised = cheap if cheap[1] > _ENOUGH * promised else (step, promised)
        tried = evaluate(point.vector + step, point)
        gained = tried.value - point.value
        missed *= _REMEMBERED
        if -np.inf < gained < _TOO_LONG * promised:
            missed += missed_curvature(point, tried)
        optimism = _OPTIMISM if gained > _TOO_SHORT * promised else 1.0
        if gained > 0:
            point = tried
        elif point.value_error > max(-gained, tolerance / 10):
            point = evaluate(point.vector, point)
        if not gained > promised / 4:
            radius = np.abs(step).max() / 2
        elif gained > promised / 2:
            radius = min(2 * radius, _LONGEST_STEP)
    return point, False


def definite(information: Floats) -> Floats:
    return information + np.diag(1e-3 + 1e-8 * information.diagonal())


def missed_curvature(point: Point, tried: Point) -> Floats:
    """By how much each slope fell faster than the information says: a secant on the diagonal.

    Such a parameter would swing to and fro, and shorten the steps of all the others.
    """
    step = tried.vector - point.vector
    fall = point.gradient - tried.gradient - (point.information + tried.information) @ step / 2
    return np.maximum(fall / np.where(np.abs(step) > _TELLING_STEP, step, np.inf), 0)


def best_step(
    gradient: Floats, information: Floats, low: Floats, high: Floats
) -> tuple[Floats, float]:
    """The step between `low` and `high` that promises most, and that gain.

    The information holds for a covariance that is linear in the parameters. A step δ leaves that
    line by some δ², so it costs their information times some δ⁴, even along a ridge.
    """
    curvature, quartic = definite(information), _QUARTIC * information.diagonal()

    def gain(steps: Floats) -> Floats:
        fourth = np.square(steps**2)  # far quicker than NumPy's general power
        return np.sum(steps * (gradient - steps @ curvature / 2) - quartic * fourth, axis=-1)

    step = np.zeros(len(gradient))
    for _ in range(_MOST_PROJECTIONS):
        slope = gradient - curvature @ step - 4 * quartic * step**2 * step
        hessian, direction = curvature + np.diag(12 * quartic * step**2), slope
        free = np.ones(len(step), dtype=bool)
        # A parameter at its bound is held there if the slope, or Newton's direction, leads out.
        for _ in range(len(step) + 1):
            held = ((step <= low) & (direction < 0)) | ((step >= high) & (direction > 0))
            if direction is not slope and not held.any():
                break
            free, direction = free & ~held, np.zeros(len(step))
            direction[free] = np.linalg.solve(hessian[free][:, free], slope[free])
        tried = np.clip(step + _SHARES[:, None] * direction, low, high)
        before, step = gain(step), tried[gain(tried).argmax()]
        if gain(step) <= before * (1 + 1e-4):
            break
    return step, float(gain(step))
