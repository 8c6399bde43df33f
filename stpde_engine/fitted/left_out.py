"""Each row against all the others, for any field."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats
from ..core.families import Family
from ..core.field import Field, LeavesOut, LeftOut, Moments, Response
from ..core.observations import Observations, Sizes
from .blend import BlendField, blend_moments

_LEAST_REST = 0.02  # of one less the leverage, since the variances may have been sampled
_TINY = 1e-300


def left_out(field: Field, rows: Observations, fitted: Callable[[], Moments]) -> LeftOut:
    """`rows` are those of the fit, at which `fitted` gives the field's moments."""
    if isinstance(field, BlendField):
        return _blended(field, rows)
    if isinstance(field, LeavesOut) and (found := field.left_out(rows, fitted)) is not None:
        return found
    # One step of Newton's method away from the fit, which is exact for normal rows.
    response, moments = field.response, fitted()
    at = np.nan_to_num(moments.mean).astype(float)
    noise = link_noise(response, at, rows.sizes, moments.noise)
    if isinstance(response, Family):
        score = response.derivatives(rows.value, at, rows.sizes, rows.bounds)[0]
        residual = score / np.maximum(response.information(at, rows.sizes), _TINY)
    else:
        residual = np.log(rows.value / rows.sizes.exposure) - rows.sizes.offset - moments.mean
    rest = np.clip(1 - moments.variance / noise, _LEAST_REST, 1)
    return LeftOut.of(moments, residual, noise, rest)


def link_noise(
    response: Response, field: Floats, sizes: Sizes, own: Floats | float = 1.0
) -> Floats:
    """The variance of a row about the field, on the link scale. `own` is `Moments.noise`."""
    if not isinstance(response, Family):
        return np.broadcast_to(own * response.scale / sizes.weight, field.shape)  # type: ignore[attr-defined]
    usual = 1 / np.maximum(response.information(field, sizes), _TINY)
    return usual + own * response.row_variance if response.row_variance else own * usual


def _blended(blend: BlendField, rows: Observations) -> LeftOut:
    def of(member: Field) -> LeftOut:
        return left_out(member, rows, lambda: member.predict(rows.support, rows.covariates))

    each, weights = list(map(of, blend.members)), np.array(blend.weights)
    moments = blend_moments([one.moments for one in each], blend.weights, blend.stretch)
    return LeftOut(moments, weights @ [o.leverage for o in each], weights @ [o.score for o in each])
