"""Which model to write: the default, unless another is clearly better.

The best of several noisy scores is lucky as well as good, and the folds test only one kind of gap.
"""

from collections.abc import Collection, Mapping

import numpy as np
from scipy.special import stdtrit

from ..core.arrays import Floats, Ints

# Of the score. With very many rows a smaller gain is no chance, yet says little about other gaps.
LEAST_GAIN = 0.02
_LEVEL = 0.05  # the chance of leaving the default when no rival is better


def choose(
    scores: Mapping[str, float], losses: Mapping[str, Floats], unit: Ints, default: str
) -> str:
    """`losses` are by row, and `unit` numbers the sites, times or blocks that were hidden whole."""
    best_first = sorted(scores, key=scores.__getitem__)
    if default not in scores:
        return best_first[0]
    level = _LEVEL / max(len(scores) - 1, 1)  # Bonferroni
    for name in best_first:
        worthwhile = scores[name] < (1 - LEAST_GAIN) * scores[default]
        if worthwhile and _is_positive(losses[default] - losses[name], unit, level):
            return name
    return default


def with_worthy_estimates(
    errors: Mapping[str, Floats], alike: Collection[str], unit: Ints, default: str
) -> list[str]:
    """The default, and the models whose maps may replace its own. `errors` are by row.

    The CRPS also rewards intervals, so a worse map can win it. Another method for the default's
    family, one of `alike`, must have clearly better estimates. Another family is wanted for its
    intervals, so its estimates need only be not clearly worse.
    """
    if default not in errors:
        return list(errors)

    def beats(name: str, other: str) -> bool:
        gains = errors[other] - errors[name]
        worthwhile = gains.mean() > LEAST_GAIN * errors[other].mean()
        return worthwhile and _is_positive(gains, unit, _LEVEL)

    return [
        name
        for name in errors
        if name == default or (beats(name, default) if name in alike else not beats(default, name))
    ]


def _is_positive(gains: Floats, unit: Ints, level: float) -> bool:
    """A one-sided paired t-test on the units' totals, since the rows of one unit err together."""
    totals = np.bincount(np.unique(unit, return_inverse=True)[1], gains)
    if (count := len(totals)) < 2:
        return False
    error = totals.std(ddof=1) / np.sqrt(count)
    return bool(totals.mean() > stdtrit(count - 1, 1 - level) * error)
