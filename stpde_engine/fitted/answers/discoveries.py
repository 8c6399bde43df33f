"""Testing a whole map at once."""

import numpy as np
from scipy import special

from ...core.arrays import Floats

FALSE_DISCOVERY_RATE = 0.05


def critical_score(scores: Floats, rate: float = FALSE_DISCOVERY_RATE) -> float:
    """The least normal score that is a discovery, in two-sided tests.

    The step-up rule of Benjamini and Hochberg (1995), J. R. Stat. Soc. B 57, 289-300, which also
    holds for positively dependent tests. Its level is wanted, not adjusted p-values, since it is
    found on the probes and applied to the cells. With no discovery, that is Bonferroni's.
    """
    tails = np.sort(2 * special.ndtr(-scores))
    levels = rate * np.arange(1, len(tails) + 1) / len(tails)
    return float(-special.ndtri(levels[tails <= levels].max(initial=levels[0]) / 2))
