"""How much of the log-normal correction the data bear out, at places that were not sampled.

The mean of exp(field) is exp(m + v/2) only if the field's upper tail is normal, and if v is right.
Patchy amounts owe their variance to empty places, and a map's v is overstated within triangles, so
a total over a map can be several times too large. As in Snowdon's ratio estimator, the rows settle
it: each predicted without itself, as the map would, they should add up to what was observed.
"""

from dataclasses import replace

import numpy as np
import scipy  # which loads `optimize` when it is first used

from ....core.arrays import Floats
from ....core.families import Z95, Family
from ....core.field import Moments
from ....core.observations import Sizes
from ..model import Model
from ..propagation import Evidence, Normal, Tilted

_STEPS = 8  # of Newton's method, which is nearly linear here
_MOST_LEVERAGE = 0.99


def left_out(model: Model, evidence: Evidence, fitted: Moments, row_variance: Floats) -> Moments:
    """Each row's field given all the others: the cavity that its likelihood turns into `fitted`."""
    variance = fitted.variance / (1 - np.minimum(fitted.variance / row_variance, _MOST_LEVERAGE))
    mean, total = fitted.mean, variance + model.noise
    for _ in range(_STEPS):
        tilted = Tilted(model.family, evidence, Normal(mean, total), model.spread).moments
        reached = mean + variance / total * (tilted.mean - mean)
        slope = 1 + variance / total * (tilted.variance / total - 1)
        reach = 2 * np.sqrt(total)
        mean = mean + np.clip((fitted.mean - reached) / slope, -reach, reach)
    return Moments(mean, variance)


def borne_out(response: Family, value: Floats, sizes: Sizes, unseen: Moments) -> float | None:
    """The most variance to average over. None, unless the whole of it is clearly too much.

    A limit, and not a share, leaves well-known places exact, and lets no unknown one run away.
    """

    def excess(most: float) -> Floats:
        return replace(response, most_variance=most).estimate(unseen, sizes) - value

    whole = excess(largest := float(unseen.variance.max()))
    if not whole.sum() > Z95 * whole.std() * np.sqrt(len(whole)):
        return None
    if excess(0.0).sum() >= 0:
        return 0.0
    return float(scipy.optimize.brentq(lambda most: excess(most).sum(), 0, largest, xtol=1e-4))
