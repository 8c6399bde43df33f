"""Smoothing by cross-validation that hides blocks like the gaps that the map must fill."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from shapely import Geometry

from ....core.arrays import Floats, Mask
from ....core.observations import Support
from ....folds.deal import make_folds
from ....options.validation import FoldOptions
from ..checks import unpenalised_terms
from ..penalty import Smoothing
from ..regression import Fit, regress
from .minimise import minimise
from .search import Search, rough_tolerance

ENOUGH_HIDDEN = 5000  # rows; further folds would hardly change the choice
FINEST_STEP = 0.4  # in log λ; the folds' noise hides anything finer


def by_blocks(search: Search, support: Support, outline: Geometry) -> Floats:
    problem, data = search.problem, search.data
    folds = make_folds(support, outline, FoldOptions(hold_out="block"))
    terms = unpenalised_terms(problem, data)
    count = min(folds.count, -(-ENOUGH_HIDDEN * folds.count // len(support)))
    hidden = [_safe_to_hide(folds.number == fold, terms) for fold in range(count)]
    training = [replace(data, weight=data.weight * ~rows) for rows in hidden]
    fits: list[Fit | None] = [None] * count

    def score(position: Floats) -> float:
        penalty = problem.unknowns.penalty(Smoothing(*np.exp(position)))
        total = 0.0
        for fold, start in enumerate(fits):
            # Gaps converge last, and they are what is scored.
            tolerance = rough_tolerance(start) / 10
            fit = fits[fold] = regress(problem, penalty, training[fold], tolerance, start)
            total += float(data.deviances(fit.predictor)[hidden[fold]].sum())
        return total / max(int(np.sum(hidden)), 1)

    return minimise(search, score, search.start, FINEST_STEP)


def _safe_to_hide(rows: Mask, terms: sparse.csr_array) -> Mask:
    """The rows, less any without which a part's level or a covariate's effect would be unknown."""
    if terms.shape[1] == 0:
        return rows
    sizes, directions = np.linalg.eigh((terms[~rows].T @ terms[~rows]).toarray())
    lost = directions[:, sizes < 1e-9]
    return rows & (np.abs(terms @ lost).sum(axis=1) < 1e-6)
