"""Coefficients of covariates: when they have no estimate, and how every summary reports one."""

import math

from scipy import special

# A covariate is collinear when less than this share of its norm is left by the terms before it.
COLLINEAR = 1e-6
# Without separation, Newton's method settles in a few steps. With it, each moves about one unit.
SEPARATION_STEPS, SETTLED = 20, 1e-3
STILL_MOVING = 0.05  # of the largest step: a coefficient that moves this much shares the blame


def wald(estimate: float, error: float, degrees: float = math.inf) -> dict[str, float]:
    """The estimate, its 95% interval and its test against zero: Student's, or else normal."""
    reach = special.stdtrit(degrees, 0.975) * error
    return {
        "estimate": float(estimate),
        "std_error": float(error),
        "lower": float(estimate - reach),
        "upper": float(estimate + reach),
        "p_value": float(2 * special.stdtr(degrees, -abs(estimate) / max(error, 1e-300))),
    }
