"""Minimising a score of the two λ without derivatives."""

from collections.abc import Callable

import numpy as np

from ....core.arrays import Floats
from .search import Search

FIRST_STEP = 1.5  # in log λ, over which a score changes clearly
MOST_TRIALS = 60  # a search takes about 15


def minimise(
    search: Search, score: Callable[[Floats], float], start: Floats, finest: float
) -> Floats:
    """`finest` is the shortest step in log λ worth taking. Scores must be positive."""
    from scipy.optimize import Bounds, minimize

    def placed(values: Floats) -> Floats:
        position = start.copy()
        position[search.free] = values
        return position

    def objective(values: Floats) -> float:
        value = score(placed(values))
        search.record(placed(values), value)
        return float(np.log(max(value, np.finfo(float).tiny)))

    result = minimize(
        objective,
        start[search.free],
        method="COBYQA",
        bounds=Bounds(search.lowest[search.free], search.highest[search.free]),
        options={"initial_tr_radius": FIRST_STEP, "final_tr_radius": finest, "maxfev": MOST_TRIALS},
    )
    if not result.success:
        search.warn_unsettled()
    return placed(result.x)
