"""How far the floors under a search's variances must give way.

They are shares of the data's variance. But wells on a hillside differ by tens of metres and move by
centimetres, so all that happens in time could lie under them.
"""

import numpy as np

from .arrays import Floats, Ints

_USUAL = 1e-4  # the share of the variance that lies within sites, from which the floors stand
_MOST = 1e-4  # with more, double precision would run out
_ROUNDING = 1e-13  # a share that only says that the values do not change


def floor_factor(values: Floats, site: Ints, time: Floats) -> float:
    """From the change between each site's rows at one time and the next."""
    order = np.lexsort((time, site))
    later = (np.diff(site[order]) == 0) & (np.diff(time[order]) > 0)
    if not later.any() or not (whole := values.var()) > 0:
        return 1.0
    share = np.mean(np.diff(values[order])[later] ** 2) / 2 / whole
    return float(np.clip(share / _USUAL, _MOST, 1)) if share > _ROUNDING else 1.0
