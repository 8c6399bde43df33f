"""What the parameters' own error adds to the coefficients', after Kass and Steffey (1989).

A covariate that varies only by site, or only by time, rests on a variance that few sites or times
show. Its estimate moves with that variance, and its interval is Student's.
"""

import numpy as np

from ....core.coefficients import wald
from .search import Estimated

Coefficients = dict[str, dict[str, float]]

_STEP = 0.1  # in a parameter: single precision would drown a short one
_KNOWN = 0.05  # a parameter's standard error, below which it costs more than it would add
_FEWEST_DEGREES, _MOST_INFLATION = 3.0, 2.0  # beyond these, a linear estimate means little


def with_parameters_error(coefficients: Coefficients, found: Estimated) -> Coefficients:
    if not coefficients or found.refits is None or found.covariance is None:
        return coefficients
    likelihood, point, covariance = found.refits.likelihood, found.refits.point, found.covariance
    model, own = point.model, slice(1, len(coefficients) + 1)
    here = likelihood(model, point.given, slopes=False).coefficients.take(own)
    moves, growths = np.zeros((2, len(coefficients), len(covariance)))
    for index, (name, value) in enumerate(model.values.items()):
        if covariance[index, index] < _KNOWN**2 or name in model.family_names:
            continue
        step = _STEP if value + _STEP < model.parameters[name].most else -_STEP
        moved = likelihood(
            model.at({**model.values, name: value + step}), point.given, slopes=False
        )
        if np.isfinite(moved.log_likelihood):
            there = moved.coefficients.take(own)
            moves[:, index] = (there.mean - here.mean) / np.sqrt(here.variance) / step
            growths[:, index] = np.log(there.variance / here.variance) / step
    inflation = np.minimum(1 + np.vecdot(moves @ covariance, moves), _MOST_INFLATION)
    degrees = 2 / np.vecdot(growths @ covariance, growths).clip(1e-9, 2 / _FEWEST_DEGREES)
    return {
        name: wald(each["estimate"], each["std_error"] * factor**0.5, count)
        for (name, each), factor, count in zip(
            coefficients.items(), inflation, degrees, strict=True
        )
    }
