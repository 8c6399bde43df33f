"""Smoothing by generalised cross-validation (GCV; Craven and Wahba 1979)."""

from ....core.arrays import Floats
from ..regression import Fit
from .minimise import minimise
from .search import Search

TRACE_ACCURACY = 0.01  # squared, it is below the differences between the last trials
FINEST_STEP = 0.2  # in log λ: 5% of the distance that is smoothed over


def gcv_score(fit: Fit, edf: float, inflation: float) -> float:
    rows = len(fit.predictor)
    return rows * fit.deviance / max(rows - inflation * edf, 1e-6) ** 2


def by_gcv(search: Search, inflation: float) -> Floats:
    def score(position: Floats) -> float:
        fit = search.fit(position)
        return gcv_score(fit, search.hutchinson.trace(fit, TRACE_ACCURACY).total, inflation)

    return minimise(search, score, search.start, FINEST_STEP)
