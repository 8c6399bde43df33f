"""Weights for a blend of models, learnt from their errors on hidden rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import scipy  # which loads `optimize` when it is first used

from ..core.arrays import Floats, Mask
from ..core.field import Moments
from ..core.observations import Observations
from ..fitted.blend import BlendField, blend_moments, can_blend
from ..folds.deal import Folds
from ..folds.periods import rows_by_label
from .candidates import Candidate
from .scores import HeldOut

BLEND = "blend"  # its name in a ranking
# A member that weighs less is not worth the time that it adds to every prediction.
LEAST_WEIGHT = 0.05
LEAST_GAIN = 0.005  # nor is a blend that lowers the RMSE by a smaller share
# The 95th percentile of fewer errors than this says less than the members' own intervals.
ROWS_TO_CALIBRATE = 100


def stack(
    candidates: Sequence[Candidate],
    held: Mapping[str, HeldOut],
    observations: Observations,
    folds: Folds,
    scored: Mask,
) -> tuple[BlendField, HeldOut] | None:
    """The best blend and its predictions of hidden rows, or None if one model does as well.

    Each fold is predicted with weights learnt from the other folds, so that the blend's score
    is not flattered by them.
    """
    members = [candidate for candidate in candidates if can_blend(candidate.field)]
    if len(members) < 2 or len(np.unique(folds.number[scored])) < 2:
        return None
    blend = _learn(members, held, observations, scored)
    if len(blend.members) < 2:
        return None
    parts, rows = [], rows_by_label(folds.number)
    for fold in range(folds.count):
        hidden = folds.number == fold
        others = _learn(members, held, observations, scored & ~hidden)
        parts.append(_predict(others, held, observations, hidden))
    said = HeldOut.gather(parts, rows)
    alone = min(_error(held[member.name], observations, scored) for member in members)
    return (blend, said) if _error(said, observations, scored) < (1 - LEAST_GAIN) * alone else None


def simplex_weights(errors: Floats) -> Floats:
    """The weights w ≥ 0 with sum one that minimise |errors · w|², without the small ones."""
    # Scaling any w shows that the minimum of |Eu|² + (Σu − 1)² lies along the wanted weights.
    triangle = np.linalg.qr(errors / (np.linalg.norm(errors) or 1.0), mode="r")
    system = np.vstack([triangle, np.ones(errors.shape[1])])
    target = np.append(np.zeros(len(triangle)), 1.0)
    while True:
        weights = scipy.optimize.nnls(system, target)[0]
        weights /= weights.sum()
        smallest = np.where(weights > 0, weights, np.inf).argmin()
        if weights[smallest] >= LEAST_WEIGHT:
            return weights
        system[:, smallest] = 0


def _error(said: HeldOut, observations: Observations, rows: Mask) -> float:
    squares = observations.sizes.weight * (said.estimate - observations.value) ** 2
    return float(np.sqrt(squares[rows].mean()))


def _learn(
    members: Sequence[Candidate],
    held: Mapping[str, HeldOut],
    observations: Observations,
    rows: Mask,
) -> BlendField:
    value = observations.value[rows]
    errors = np.column_stack([held[member.name].estimate[rows] - value for member in members])
    weights = simplex_weights(errors * np.sqrt(observations.sizes.take(rows).weight).reshape(-1, 1))
    kept = [index for index in np.argsort(-weights, kind="stable") if weights[index] > 0]
    blend = BlendField(
        tuple(members[index].name for index in kept),
        tuple(members[index].field for index in kept),
        tuple(weights[kept].tolist()),
    )
    if len(value) < ROWS_TO_CALIBRATE:
        return blend
    said = _predict(blend, held, observations, rows)
    reach = np.maximum(said.upper - said.estimate, 1e-150)
    return replace(blend, stretch=float(np.quantile(np.abs(value - said.estimate) / reach, 0.95)))


def _predict(
    blend: BlendField, held: Mapping[str, HeldOut], observations: Observations, rows: Mask
) -> HeldOut:
    members = [Moments(held[name].mean[rows], held[name].variance[rows]) for name in blend.names]
    moments = blend_moments(members, blend.weights, blend.stretch)
    return HeldOut.of(blend.response, moments, observations.take(rows))
