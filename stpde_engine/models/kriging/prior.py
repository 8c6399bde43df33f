"""The covariance between any points, as the design of a network needs it."""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.field import Prior
from .covariance.kinds import Covariance

_DISTANCES = 2000  # in a table, closer together near zero, where a covariance bends most


def prior_of(covariance: Covariance, times: Floats, bands: Floats) -> Prior:
    """Nuggets are part of it, since kriging's maps have them in their errors."""
    if covariance.kind == "random_effects":
        raise InputError(
            "With random effects, a site tells nothing of the places around it. Fit with another "
            "--covariance, or with stpde fit."
        )
    lags, lag = np.unique(np.abs(np.subtract.outer(times, times)), return_inverse=True)
    weights = np.array([np.bincount(lag.ravel(), band.ravel()) for band in bands])

    def at(distances: Floats) -> Floats:
        table = covariance(distances[None], lags[:, None])
        return weights @ np.broadcast_to(table, (len(lags), len(distances)))

    def between(first: Floats, second: Floats) -> Floats:
        distances = covariance.distances(first, second)
        steps = np.r_[0, np.geomspace(1e-9, 1, _DISTANCES) * max(distances.max(initial=0), 1.0)]
        return np.array([np.interp(distances, steps, each) for each in at(steps)])

    return Prior(between, lambda xy: at(np.zeros(1)).repeat(len(xy), 1), np.zeros(len(bands)))
