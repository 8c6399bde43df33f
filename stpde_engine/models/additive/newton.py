"""Newton's method with the average information, in a trust region and within limits."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.reporter import Reporter
from .likelihood import Likelihood
from .model import Model
from .propagation import Normal

_MOST_STEPS = 60
_LONGEST_STEP = 1.5  # in a logarithm
_TOO_SHORT = 1.3  # a step that gains so much more than it promised fell short
_OPTIMISM = 4.0  # and the next promise then counts so many times
_TOO_LONG = 0.6  # a step that gains so much less met curvature that the information lacks
_TELLING_STEP = 0.2  # a parameter that moves less owes the change in its slope to the others
_REMEMBERED = 0.5  # of that curvature at each step, as it belongs to the place
_BLIND_STEP = 0.5  # from a point whose height is unknown, since it cannot be taken back
_BEND = 1 / 32  # as for a logarithm whose departure from the line is half made up for by others
_MOST_PROJECTIONS = 30  # steps of the projected Newton method that finds each step
_SHARES = np.r_[0.5 ** np.arange(24), 0]  # of its direction, all tried at once


@dataclass(frozen=True, eq=False)
class Point:
    """A model with its fit. `height`, `gradient` and `information` include the priors.

    A point that is only foreseen from another has NaN for its height.
    """

    model: Model
    pseudo: Normal
    height: float
    gradient: Floats
    information: Floats
    unsettled: float
    log_likelihood: float = np.nan  # the height without the priors

    @classmethod
    def at(cls, likelihood: Likelihood, model: Model, pseudo: Normal) -> "Point":
        fit, known = likelihood(model, pseudo), model.parameters()
        away = np.array([value - known[name].start for name, value in model.values.items()])
        away[[name in likelihood.held for name in model.values]] = 0
        precision = np.array([known[name].prior_sd ** -2.0 for name in model.values])
        return cls(
            model,
            fit.pseudo,
            fit.log_likelihood - float(precision @ away**2) / 2,
            fit.gradient - precision * away,
            fit.information + np.diag(precision),
            fit.unsettled,
            fit.log_likelihood,
        )

    @property
    def vector(self) -> Floats:
        return np.array(list(self.model.values.values()))

    @property
    def curvature(self) -> Floats:
        """The information, made definite."""
        return self.information + np.diag(1e-3 + 1e-8 * self.information.diagonal())


def climb(
    likelihood: Likelihood, point: Point, enough: float, reporter: Reporter
) -> tuple[Point, bool]:
    """The point from which no step promises `enough`, and whether that was reached."""
    if np.isnan(point.height):
        step, promised = _best_step(point, _BLIND_STEP)
        if promised < enough:
            return point, True
        point = _after(likelihood, point, step)
    radius, optimism, missed = _LONGEST_STEP, 1.0, np.zeros(len(point.gradient))
    for number in range(_MOST_STEPS):
        reporter.progress(1 - 0.85**number, "Estimating the terms")
        stiffened = replace(point, information=point.information + np.diag(missed))
        step, promised = _best_step(stiffened, radius)
        if promised * optimism < enough:
            return point, True
        tried = _after(likelihood, point, step)
        gained = tried.height - point.height
        missed *= _REMEMBERED
        if -np.inf < gained < _TOO_LONG * promised:
            missed += _missed_curvature(point, tried)
        # Pseudo-observations overstate the information, and steps then gain more than promised.
        optimism = _OPTIMISM if gained > _TOO_SHORT * promised else 1.0
        if gained > 0:
            point = tried
        elif point.unsettled > max(-gained, enough / 10):
            # The height also moves as the pseudo-observations settle.
            point = Point.at(likelihood, point.model, point.pseudo)
        if not gained > promised / 4:
            radius = np.abs(step).max() / 2
        elif gained > promised / 2:
            radius = min(2 * radius, _LONGEST_STEP)
    return point, False


def _after(likelihood: Likelihood, point: Point, step: Floats) -> Point:
    values = dict(zip(point.model.values, (point.vector + step).tolist(), strict=True))
    return Point.at(likelihood, point.model.at(values), point.pseudo)


def _missed_curvature(point: Point, tried: Point) -> Floats:
    """By how much each slope fell faster than the information says: a secant on the diagonal.

    Such a parameter would swing to and fro, and shorten the steps of all the others.
    """
    step = tried.vector - point.vector
    fall = point.gradient - tried.gradient - (point.information + tried.information) @ step / 2
    return np.maximum(fall / np.where(np.abs(step) > _TELLING_STEP, step, np.inf), 0)


def _best_step(point: Point, radius: float) -> tuple[Floats, float]:
    """The step that promises most within the radius and the parameters' limits, and that gain.

    The information holds for a covariance that is linear in the parameters. A step δ leaves that
    line by some δ², so it costs their information times some δ⁴, even along a ridge.
    """
    known = point.model.parameters()
    least, most = np.array([(known[n].least, known[n].most) for n in point.model.values]).T
    low, high = np.maximum(least - point.vector, -radius), np.minimum(most - point.vector, radius)
    gradient, curvature, bend = (
        point.gradient,
        point.curvature,
        _BEND * point.information.diagonal(),
    )

    def gain(steps: Floats) -> Floats:
        fourth = np.square(steps**2)  # far quicker than NumPy's general power
        return np.sum(steps * (gradient - steps @ curvature / 2) - bend * fourth, axis=-1)

    step = np.zeros(len(gradient))
    for _ in range(_MOST_PROJECTIONS):
        slope = gradient - curvature @ step - 4 * bend * step**2 * step
        hessian, direction = curvature + np.diag(12 * bend * step**2), slope
        free = np.ones(len(step), dtype=bool)
        # A parameter at its limit is held there if the slope, or Newton's direction, leads out.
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
