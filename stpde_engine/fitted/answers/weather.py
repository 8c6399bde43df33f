"""How far passing ups and downs alone could move a place's sums over time.

With many stations the posterior is sure of every warm spell, and a place that had a few by chance
would be a certain hot spot. So each place's contrast with the region is taken as a line, seasons,
and first-order autoregressive "weather", whose variance and correlation all places share.
"""

import numpy as np

from ...core.arrays import Floats
from .period import Period
from .spells import correlated

_FEWEST_FREE = 2  # degrees of freedom beside the line and the seasons, for the two moments
_LONGEST_MEMORY = 1 / 6  # of the period: a spell that fills a third of it is a pattern
_CANDIDATES = 25


def weather_variances(period: Period, contrasts: Floats) -> Floats:
    """For each of the period's sums, from the contrasts shaped (times, places).

    By the method of moments, on medians over the places so that real spots do not count.
    """
    basis, count, contrasts = period.basis, len(period.basis), contrasts[period.own]
    if count - basis.shape[1] < _FEWEST_FREE:
        return np.zeros(len(period.weights))
    residuals = contrasts - basis @ (basis.T @ contrasts)
    squares = np.einsum("tp,tp->p", residuals, residuals)
    products = np.einsum("tp,tp->p", residuals[1:], residuals[:-1])
    observed = np.median(products / np.maximum(squares, np.finfo(float).tiny))

    memories = np.geomspace(0.2, _LONGEST_MEMORY * count, _CANDIDATES)  # in steps
    correlations = np.r_[0, np.exp(-1 / memories)]
    expected = np.array([_expected_moments(basis, rho) for rho in correlations])
    best = np.abs(expected[:, 1] / expected[:, 0] - observed).argmin()
    weights = period.weights[:, period.own].T
    spread = np.sum(weights * _correlated(weights, correlations[best]), axis=0)
    return np.median(squares) / expected[best, 0] * spread


def _expected_moments(basis: Floats, rho: float) -> tuple[float, float]:
    """Of the residuals' squares and lag-one products, for weather of unit variance.

    With the residual maker M = I - QQ', these are tr(MR) and tr(LMRM), where R is the correlation
    matrix and L has one half beside its diagonal.
    """
    spread, lagged = _correlated(basis, rho), np.zeros_like(basis)
    lagged[1:] += basis[:-1] / 2
    lagged[:-1] += basis[1:] / 2
    within = basis.T @ spread
    products = rho * (len(basis) - 1) - 2 * np.sum(lagged * spread)
    return len(basis) - np.trace(within), products + np.sum(basis.T @ lagged * within)


def _correlated(columns: Floats, rho: float) -> Floats:
    return correlated(columns, np.full(len(columns) - 1, rho))
