"""Smoothing by generalised cross-validation."""

from ...core.arrays import Floats
from ..regression import Fit
from .minimise import minimise
from .search import Search


def gcv_score(fit: Fit, edf: float, inflation: float) -> float:
    rows = len(fit.predictor)
    return rows * fit.deviance / max(rows - inflation * edf, 1e-6) ** 2


def by_gcv(search: Search, inflation: float) -> Floats:
    def score(position: Floats) -> float:
        fit = search.fit(position)
        return gcv_score(fit, search.probes.freedom(fit, 0.01).total, inflation)

    return minimise(search, score, search.start, finest=0.2)
