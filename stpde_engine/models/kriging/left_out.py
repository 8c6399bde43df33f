"""Each row kriged from the others, by the formula of Dubrule (1983)."""

import numpy as np

from ...core.arrays import Floats
from ...core.field import LeftOut, Moments
from ...core.observations import Observations
from .prepare import kriged_values
from .specification import Specification

_LEAST_ERROR = 1e-9  # of the sill: the limit of no error is reached from above


def left_out(
    fit: Specification,
    observations: Observations,
    precisions: tuple[Floats, Floats],
    correction: tuple[Floats, Floats],
) -> LeftOut:
    """A row that was merged with its repeats is left out alone."""
    rows, (solutions, diagonal), (shift, root) = fit.rows, precisions, correction
    pull = solutions[:, -1] - solutions[:, :-1] @ shift
    precision = diagonal - np.sum((solutions[:, :-1] @ root.T) ** 2, axis=1)
    precision[~(precision > _LEAST_ERROR * diagonal)] = np.nan  # it alone fixes a coefficient

    points = np.column_stack([observations.support.xy, observations.support.mid_time])
    row, bounds = rows.find(points), observations.bounds
    fitted = (row < len(rows)) & (True if bounds is None else bounds[:, 0] == bounds[:, 1])
    value, weight = np.full((2, len(row)), np.nan)
    value[fitted], weight[fitted] = kriged_values(observations.take(fitted), fit.options)
    row[~fitted] = 0

    error = max(fit.covariance.error, _LEAST_ERROR * rows.floor_factor * fit.covariance.sill)
    noise, share = error / rows.weight[row], np.minimum(weight / rows.weight[row], 1)
    residual = noise * pull[row]
    if rows.repeats:
        apart = fit.trend.design(points, observations.covariates) - rows.design[row]
        merged = rows.value[row] + (fit.trend.known_mean or 0.0)
        among = value - merged - apart @ (rows.least_squares + shift)
        residual += np.where(share < 1, among, 0)
    rest = np.minimum(1 - share + share * noise * precision[row], 1)
    moments = Moments(value - residual, (1 - rest) * error / weight)
    return LeftOut.of(moments, residual, error / weight, rest)
