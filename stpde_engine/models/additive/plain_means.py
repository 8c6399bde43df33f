"""Fits lines, periods, and areas among stations as the arithmetic means that they are.

The solvers read a row's mean on the link scale, which is lower under a log link. So what one
solution puts between the two becomes that row's offset in the next.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.field import Moments
from ...core.lattice import evenly
from ...core.observations import Observations, Sizes, Support
from .result import Kind
from .setup import Arranged

_MOST_ROUNDS = 5  # periods take one, as their offsets hardly change the shape of the field
_SETTLED = 0.15  # the root mean square move of the offsets, in standard errors
_DAMPING = 0.5  # lines that cross pull on each other's offsets, and would overshoot
_TRIED = 1_000  # rows, which tell whether it is worth working out the others
_DRAWS = 24  # only half the variance of a row counts, so it may be rough

Predict = Callable[[Kind, Support, Floats, int], Moments]


def with_plain_means(
    field: Kind, arranged: Arranged, solve: Callable[[Arranged], Kind], predict: Predict[Kind]
) -> Kind:
    rows, support = arranged.observations, arranged.observations.support
    in_space = support.is_line | (support.is_area & field.predictor.sites.are_mixed)
    wide = np.flatnonzero((support.end > support.time) | in_space)
    if field.response.link == "identity" or not len(wide):
        return field
    offsets, some = np.zeros(len(rows)), wide[evenly(len(wide), _TRIED)]
    for done in range(_MOST_ROUNDS if in_space.any() else 1):
        excess, error = _excess(field, rows.take(some), predict)
        if np.mean(((excess - offsets[some]) / error) ** 2) < _SETTLED**2:
            break
        if len(some) < len(wide):
            excess = _excess(field, rows.take(wide), predict)[0]
        offsets[wide] += (_DAMPING if done else 1) * (excess - offsets[wide])
        sizes = replace(rows.sizes, offset=rows.sizes.offset + rows.sizes.gain * offsets)
        field = solve(replace(arranged, observations=replace(rows, sizes=sizes)))
    return field


def _excess(field: Kind, rows: Observations, predict: Predict[Kind]) -> tuple[Floats, Floats]:
    """Of their arithmetic means over those on the link scale, and the latter's errors."""
    response, where = field.response, (rows.support, rows.covariates)
    both = predict(field, *where, 1), predict(replace(field, means="linked"), *where, _DRAWS)
    plain, linked = (response.link_function.apply(response.estimate(m, Sizes())) for m in both)
    return plain - linked, np.sqrt(both[1].variance)
