"""The Levenberg–Marquardt search of `--terms published`, which jobs of format 1 imply.

Those jobs must repeat their results, and a result is where these very steps stop. Any other search
stops elsewhere within the same tolerance, which moves standard errors in their third digit.
"""

from collections.abc import Callable

import numpy as np
import scipy  # which loads `optimize` when it is first used

from ....core.arrays import Floats
from ....linalg.newton import At, Point

_LONGEST_STEP = 2.0  # in a logarithm: the quadratic model is not trusted further
_DAMPING_FACTOR = 8  # by which a failed step raises the damping, and a good one lowers it
_ITERATIONS = 60  # ordinary data take under fifteen


def marquardt(
    evaluate: Callable[[Floats, At], At],
    point: At,
    bounds: tuple[Floats, Floats],
    tolerance: float,
) -> tuple[At, bool]:
    """As `linalg.newton.maximise`, but it also stops once a step gains less than `tolerance`."""
    damping = 0.5
    for _ in range(_ITERATIONS):
        while True:
            step, promised = _step(point, damping, bounds)
            if promised < tolerance / 4:
                return point, True
            tried = evaluate(point.vector + step, point)
            if (gained := tried.value - point.value) > 0:
                break
            damping = _DAMPING_FACTOR * max(damping, promised / float(step @ step))
        point = tried
        if gained < tolerance:
            return point, True
        if gained > promised / 2:
            damping /= _DAMPING_FACTOR
        elif gained < promised / 4:
            damping = 2 * max(damping, promised / float(step @ step))
    return point, False


def _step(point: Point, damping: float, bounds: tuple[Floats, Floats]) -> tuple[Floats, float]:
    """The best of the damped quadratic model within the bounds, and its undamped gain."""
    gradient, information = point.gradient, point.information
    floor = 1e-12 * np.trace(information) + 5e-10
    root = np.linalg.cholesky(information + (damping + floor) * np.eye(len(gradient)))
    limits = tuple(np.clip(bound - point.vector, -_LONGEST_STEP, _LONGEST_STEP) for bound in bounds)
    target = np.linalg.solve(root, gradient)
    step = scipy.optimize.lsq_linear(root.T, target, limits, method="bvls").x
    return step, float(step @ (gradient - information @ step / 2))
