"""Whether the spread follows the level, and how closely, by the likelihood (Box and Cox 1964).

Each shift is tried under the same covariance, with only its size refitted. That covariance was
fitted to the plain values, which favours them a little.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....core.families import Skewed
from ....core.observations import Observations
from ....core.reporter import Reporter
from ..model import Model, Rows
from ..propagation import Normal
from .blocks import choose_blocks
from .search import PILOT, shared_out
from .vecchia import Vecchia

_SHIFTS = (0, 0.03, 0.1, 0.2, 0.4, 0.8, 1.6)  # in means of the values
# The gain in log likelihood is about the variance of the spread's logarithm. With less than this
# for each row, the spread varies by under a seventh.
_WORTH = 0.02
_MOST_NEGATIVE, _MOST_TIED = 0.03, 0.1  # shares of the rows: below zero, and at the least value
_CLEAR = 3.0  # standard errors of the rank correlation between an error's size and its level
_MOST_ERROR = 1.05  # times the plain model's: on too steep a scale, a few means run away


def with_spread(model: Model, rows: Rows, observations: Observations) -> Model:
    """The model with a skewed family, if the values are amounts that clearly call for one."""
    value = observations.value
    families = _candidates(model, value) if rows.evidence is None else []
    if not families or not _is_plain(observations):
        return model
    fitted = shared_out(rows, model, Reporter()).model
    likelihood = Vecchia(rows, choose_blocks(rows, model, model.clock.step, PILOT), model)
    used, size, counted = likelihood.used, likelihood.size, likelihood.is_member

    def tried(linked: Floats, jacobian: Floats) -> tuple[float, Normal]:
        """The profile likelihood, and each row as the others predict it."""
        pseudo = Normal(rows.pseudo.mean + linked - value, rows.pseudo.variance)
        found = likelihood(fitted, pseudo, slopes=False)
        (error, variance), ratio = found.left_out, found.squares / size
        height = found.log_likelihood + (found.squares - size * np.log(ratio)) / 2
        return height + jacobian[used[counted]].sum(), Normal(
            linked[used] - error, ratio * variance
        )

    plain, unseen = tried(value, np.zeros(len(value)))
    errors = value[used] - unseen.mean
    pairs = pd.DataFrame({"size": np.abs(errors) / np.sqrt(unseen.variance), "level": unseen.mean})
    if not pairs.corr("spearman").iloc[0, 1] > _CLEAR / np.sqrt(len(used)):
        return model
    heights = {}
    for family in families:
        link = family.link_function
        height, unseen = tried(link.apply(value), family.log_jacobian(value))
        missed = value[used] - link.expected(unseen.mean, unseen.variance)
        if np.linalg.norm(missed) < _MOST_ERROR * np.linalg.norm(errors):
            heights[family] = height
    best = max(heights.values(), default=plain)
    if best < plain + max(np.log(size), _WORTH * size):
        return model
    # The steeper the scale, the more a mean hangs on its variance: so no steeper than is clear.
    likely = [family for family, height in heights.items() if height > best - np.log(size)]
    return replace(model, family=max(likely, key=lambda family: family.shift))


def _is_plain(observations: Observations) -> bool:
    """Whether all rows measure the same thing. Means of unlike extents differ on a curved scale."""
    support, sizes = observations.support, observations.sizes
    lengths = support.end - support.time
    return bool(
        np.all(sizes.exposure == 1)
        and not np.any(sizes.offset)
        and not (support.integrate or support.channel is not None)
        and support.is_area.all() == support.is_area.any()
        and lengths.max() <= 1.2 * lengths.min()  # as months are
    )


def _candidates(model: Model, value: Floats) -> list[Skewed]:
    least, centre = float(value.min()), float(value.mean())
    if centre <= 0 or np.mean(value < 0) > _MOST_NEGATIVE:
        return []
    if np.sum(value == least) > max(_MOST_TIED * len(value), 1):
        return []
    # The likelihood has no bound as the least value nears the logarithm's pole.
    shifts = [s * centre for s in _SHIFTS if 2 * least + s * centre > 0]
    return [
        Skewed(
            scale=model.family.scale,
            posterior_mean=True,
            shift=s,
            centre=centre,
            floor=min(least, 0),
        )
        for s in shifts
        if np.var(np.log(value + s)) > _WORTH
    ]
