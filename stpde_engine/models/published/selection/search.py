"""What every rule for smoothing shares: where to start, how far to go, and the trials so far."""

import math
from dataclasses import dataclass, field

import numpy as np

from ....core.arrays import Floats, Mask
from ....core.reporter import Reporter
from ..hutchinson import Hutchinson
from ..penalty import Smoothing
from ..regression import Data, Fit, regress
from ..solver.system import Problem

FIRST_TOLERANCE = 1e-3  # before any fit has shown how large the residuals are
SHARE_OF_RESIDUALS, LEAST_TOLERANCE = 3e-3, 1e-8
AT_A_LIMIT = 0.1  # in log λ


def rough_tolerance(fit: Fit | None) -> float:
    """Good enough to compare fits like this one: an error far below what they leave unexplained."""
    if fit is None:
        return FIRST_TOLERANCE
    whole = fit.system.weights @ fit.response**2
    if not whole:
        return FIRST_TOLERANCE
    residuals = math.sqrt((fit.pearson + fit.roughness) / whole)
    return max(SHARE_OF_RESIDUALS * residuals, LEAST_TOLERANCE)


@dataclass(eq=False)
class Search:
    """Positions are the natural logarithms of the two λ."""

    problem: Problem
    data: Data
    reporter: Reporter
    start: Floats
    lowest: Floats
    highest: Floats
    hutchinson: Hutchinson
    latest: Fit | None = None
    trials: list[dict[str, float]] = field(default_factory=list)

    @property
    def free(self) -> Mask:
        return self.lowest < self.highest

    def fit(self, position: Floats, tolerance: float | None = None) -> Fit:
        penalty = self.problem.unknowns.penalty(Smoothing(*np.exp(position)))
        tolerance = tolerance or rough_tolerance(self.latest)
        self.latest = regress(self.problem, penalty, self.data, tolerance, self.latest)
        return self.latest

    def record(self, position: Floats, score: float) -> None:
        space, time = map(float, np.exp(position))
        self.trials.append({"lambda_space": space, "lambda_time": time, "score": float(score)})
        self.reporter.progress(1 - 0.85 ** len(self.trials), "Choosing the smoothing")

    def warn_unsettled(self) -> None:
        self.reporter.warn(
            "The search for smoothing stopped before it had settled. Check the maps, or set "
            "--lambda-space and --lambda-time."
        )

    def warn_at_limits(self, position: Floats) -> None:
        for axis, (name, plain) in enumerate([("space", "flat"), ("time", "a straight line")]):
            ended = f"The search for smoothing in {name} ended at its"
            if self.free[axis] and position[axis] > self.highest[axis] - AT_A_LIMIT:
                self.reporter.warn(
                    f"{ended} upper limit: the data show no more than noise in {name}, so there "
                    f"the field is {plain}."
                )
            elif self.free[axis] and position[axis] < self.lowest[axis] + AT_A_LIMIT:
                finer = "a smaller --mesh-size" if axis == 0 else "more --knots"
                self.reporter.warn(
                    f"{ended} lower limit: the field follows the data as closely as it can, and "
                    f"standard errors may be too small. Try {finer}, or set --lambda-{name}."
                )


def prepare_search(
    problem: Problem, data: Data, given: tuple[float | None, float | None], reporter: Reporter
) -> Search:
    """λ is the density of weight times the fourth power of the distance that it smooths over."""
    space, time, sampling = problem.space, problem.time, problem.sampling
    mean = np.average(data.value, weights=data.weight)
    weights = data.linearised(np.full(len(sampling), data.link.apply(np.asarray(mean))))[1]
    total = weights @ sampling.of_steady(np.ones(space.size)) ** 2
    density = total / np.array([space.mass.sum() * time.gram.sum(), space.spread.sum()])

    area = space.mass.sum()
    side = np.sqrt(area / space.size)
    across = np.hypot(*np.ptp(problem.xy, axis=0))
    spacing = max(np.sqrt(area / sampling.space.shape[0]), side)
    span = time.basis.span / time.unit
    step = span / max(len(time.basis.knots) - 1, 1)
    # Start at half the data's spacing. At the limits, the fit interpolates, or is flat.
    reaches = np.array([[spacing / 2, step / 2], [side / 30, step / 50], [across, 2 * span]])
    start, lowest, highest = np.log(density * reaches**4)
    for axis, value in enumerate((given[0], 1.0 if time.basis.constant else given[1])):
        if value is not None:
            start[axis] = lowest[axis] = highest[axis] = np.log(value)
    return Search(problem, data, reporter, start, lowest, highest, Hutchinson(problem))
