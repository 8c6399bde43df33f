"""log |MH| for a preconditioner M, by stochastic Lanczos quadrature.

For z with the covariance H, the mean of z'M f(HM) z is the trace of MH f(MH), so f is log(λ)/λ.
Conjugate gradients from z give the Lanczos matrix whose Gauss rule evaluates that form.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from .....core.arrays import Floats
from .equations import Equations

_FEWEST_PROBES, _MOST_PROBES, _PROBED_UNKNOWNS = 2, 64, 100_000
_MOST_STEPS = 60
_SETTLED = 0.02  # of the probes' own scatter: a step that changes the mean by less is the last
_EXHAUSTED = 1e-12  # of the squared residual


def log_determinant_ratio(equations: Equations, precondition: Callable[[Floats], Floats]) -> float:
    count = int(np.clip(_PROBED_UNKNOWNS // equations.ends[-1], _FEWEST_PROBES, _MOST_PROBES))
    residual = equations.noise(count, np.random.default_rng(0))
    direction = precondition(residual)
    norms, lengths, estimate = [np.einsum("ik,ik->k", residual, direction)], [], np.inf
    for _ in range(_MOST_STEPS):
        image = equations.times(direction)
        lengths.append(norms[-1] / np.einsum("ik,ik->k", direction, image))
        residual -= lengths[-1] * image
        preconditioned = precondition(residual)
        norms.append(np.einsum("ik,ik->k", residual, preconditioned))
        rules = zip(np.transpose(lengths), np.transpose(norms), strict=True)
        before, estimate = estimate, float(np.mean([_gauss_rule(*rule) for rule in rules]))
        scatter = np.sqrt(2 * (1 + abs(estimate)) / count)
        if abs(estimate - before) < _SETTLED * scatter or any(norms[-1] < _EXHAUSTED * norms[0]):
            break
        direction = preconditioned + norms[-1] / norms[-2] * direction
    return estimate


def _gauss_rule(lengths: Floats, norms: Floats) -> float:
    ratios = norms[1:-1] / norms[:-2]
    diagonal = 1 / lengths + np.r_[0, ratios / lengths[:-1]]
    nodes, vectors = eigh_tridiagonal(diagonal, np.sqrt(ratios) / lengths[:-1])
    return float(norms[0] * vectors[0] ** 2 @ (np.log(nodes) / nodes))
