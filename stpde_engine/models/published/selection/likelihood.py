"""Smoothing by restricted likelihood (REML), with average-information Newton steps.

The mean of the observed and the expected information needs no trace (Gilmour, Thompson and Cullis
1995). For other families than the Gaussian, the likelihood is that of the working linear model
(penalised quasi-likelihood).
"""

import numpy as np

from ....core.arrays import Floats
from ....linalg.conjugate_gradients import cross_dots, dots
from ..hutchinson import Trace
from ..regression import Fit
from .search import Search

LONGEST_STEP = 3.0  # in log λ: about a doubling of the distance that is smoothed over
NEGLIGIBLE_GAIN = 0.05  # in log likelihood, of which 2 would bound a 95% interval for λ
NEGLIGIBLE_STEP = 0.15  # in log λ: 4% of that distance
MOST_STEPS = 40  # a search takes about 6
ROUNDING = 1e-13  # residuals this small, relative to the values, are rounding
TRACE_ACCURACY = 0.03  # squared, it is below the random error of Hutchinson's estimate
# The secant corrects the curvature only after a step this short, and only within these factors.
SECANT_STEP, SECANT_FACTORS = 1.5, (0.3, 1.5)
SWEEPS = 200  # of coordinate ascent on the quadratic model
MOST_CORRELATION = 0.999  # keeps that model definite
OVERSHOT = 0.5  # a slope that turns and keeps this share of its size shrinks the trust region
# The information only scales the step, so its solve may stop once its error has shrunk tenfold.
INFORMATION_TOLERANCE, INFORMATION_REDUCTION = 1e-6, 0.1


def by_likelihood(search: Search) -> Floats:
    """The recorded score is minus the log likelihood, from zero at the start."""
    position, reach = search.start, np.full(2, LONGEST_STEP)
    step: Floats = np.zeros(2)
    slope: Floats = np.zeros(2)
    curvature: Floats = np.zeros((2, 2))
    score = 0.0
    for _ in range(MOST_STEPS):
        fit = search.fit(position)
        last_step, last_slope, last_curvature = step, slope, curvature
        slope, curvature = _derivatives(fit, search.hutchinson.trace(fit, TRACE_ACCURACY))
        score -= float((slope + last_slope) @ last_step) / 2
        search.record(position, score)
        overshot = (slope * last_slope < 0) & (np.abs(slope) > OVERSHOT * np.abs(last_slope))
        reach = np.where(overshot, np.maximum(np.abs(last_step), reach / 4) / 2, reach)
        low = np.maximum(search.lowest - position, -reach)
        high = np.minimum(search.highest - position, reach)
        # When the model is not quite true the information overstates the curvature: the last step
        # shows by how much.
        expected = last_step @ (curvature + last_curvature) @ last_step / 2
        short = 0 < np.abs(last_step).max() < SECANT_STEP and expected > 0
        share = (
            np.clip((last_slope - slope) @ last_step / expected, *SECANT_FACTORS) if short else 1.0
        )
        step = _newton_step(slope, share * curvature, low, high)
        position = position + step
        # A likelihood that rises ever more slowly towards a limit is followed to the limit.
        running = (np.abs(step) >= LONGEST_STEP).any()
        if np.abs(step).max() < NEGLIGIBLE_STEP or (slope @ step < NEGLIGIBLE_GAIN and not running):
            return position
    search.warn_unsettled()
    return position


def _derivatives(fit: Fit, trace: Trace) -> tuple[Floats, Floats]:
    """The log likelihood's gradient in log λ, and the average information."""
    system, problem = fit.system, fit.system.problem
    unpenalised = len(fit.coefficients) + problem.space.flat.shape[1] * min(
        problem.time.basis.size, 2
    )
    in_time = trace.in_time(fit)
    degrees = np.array([trace.total - unpenalised - in_time, in_time])

    timed = system.penalty.time_share(fit.field)
    shares = np.concatenate([fit.field - timed, timed], axis=2)
    costs = dots(shares, np.broadcast_to(fit.penalised, shares.shape))
    columns = problem.observe(shares)
    smooths = system.smooth(columns, INFORMATION_TOLERANCE, shares, INFORMATION_REDUCTION)
    left = columns - problem.observe(smooths)
    # Written as a sum of squares, so that the solver's error cannot make it indefinite.
    information = (left.T * system.weights) @ left
    information += cross_dots(smooths, system.penalty.apply(smooths))
    found = fit.coefficients_for(columns)
    information -= found.T @ fit.information @ found

    scale = 1.0
    if not fit.data.known_scale:
        rows = np.count_nonzero(system.weights) - unpenalised
        scale = _scale(fit, rows)
        if scale * rows <= ROUNDING**2 * (system.weights @ (fit.response + fit.data.offset) ** 2):
            return degrees / 2, np.zeros((2, 2))  # nothing is left to explain: smooth to the limit
        if fit.data.family.counts and scale < 1:
            scale = 1.0  # among many zeros, a lower scale and a rougher fit would chase each other
        else:
            information -= np.outer(costs / scale, costs) / rows
    return (degrees - costs / scale) / 2, information / scale / 2


def _scale(fit: Fit, rows: int) -> float:
    pearson = (fit.pearson + fit.roughness) / rows
    if fit.data.linear or fit.data.family.counts:
        return pearson
    # For gamma, the likeliest scale φ nearly solves φ + φ²/6w = mean deviance. The two agree on
    # true gamma data. Under a heavier tail Pearson's flattens the map and φ chases the outliers.
    mean, bend = (fit.deviance + fit.roughness) / rows, np.mean(1 / fit.data.weight) / 6
    return float(np.sqrt(pearson * 2 * mean / (1 + np.sqrt(1 + 4 * bend * mean))))


def _newton_step(slope: Floats, curvature: Floats, low: Floats, high: Floats) -> Floats:
    """The best step within a box, one coordinate at a time."""
    step = np.zeros(2)
    diagonal = np.maximum(curvature.diagonal(), 1e-12)
    coupling = np.clip(
        curvature[0, 1], *(MOST_CORRELATION * np.sqrt(diagonal.prod()) * np.array([-1, 1]))
    )
    for _ in range(SWEEPS):
        for axis in (0, 1):
            best = (slope[axis] - coupling * step[1 - axis]) / diagonal[axis]
            step[axis] = min(max(best, low[axis]), high[axis])
    return step
