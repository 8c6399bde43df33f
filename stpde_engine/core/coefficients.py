"""A coefficient as every summary reports it."""

import math

from scipy import special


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
