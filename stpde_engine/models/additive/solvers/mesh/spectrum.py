"""The eigenvalues of MH for a preconditioner M, from the Lanczos matrix of conjugate gradients."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from .....core.arrays import Floats
from .equations import Equations

_FEWEST_PROBES, _MOST_PROBES, _PROBED_UNKNOWNS = 2, 64, 100_000
_MOST_STEPS = 60
_SETTLED = 0.02  # of the probes' own scatter: a step that changes the mean by less is the last
_EXHAUSTED = 1e-12  # of the squared residual
_UNSEEN = 1e-6  # an eigenvalue that is not yet found leaves about itself in the squared residual

Preconditioner = Callable[[Floats], Floats]


class _Rule(NamedTuple):
    """The Gauss rule for z'M f(HM) z, where the probe z has the covariance H."""

    nodes: Floats
    weights: Floats
    residual: float


def log_determinant_ratio(equations: Equations, precondition: Preconditioner) -> float:
    """log |MH|. The mean of that form is the trace of MH f(MH), so f is log(λ)/λ."""
    count = int(np.clip(_PROBED_UNKNOWNS // equations.ends[-1], _FEWEST_PROBES, _MOST_PROBES))
    estimate = np.inf
    for rules in _steps(equations, precondition, count):
        forms = [rule.weights @ (np.log(rule.nodes) / rule.nodes) for rule in rules]
        before, estimate = estimate, float(np.mean(forms))
        if abs(estimate - before) < _SETTLED * np.sqrt(2 * (1 + abs(estimate)) / count):
            break
    return estimate


def least_eigenvalue(equations: Equations, precondition: Preconditioner, floor: float) -> float:
    """Zero as soon as one is seen to be below the floor."""
    for rules in _steps(equations, precondition, _FEWEST_PROBES):
        if (least := float(min(rule.nodes[0] for rule in rules))) < floor:
            return 0.0
        if max(rule.residual for rule in rules) < _UNSEEN:
            break
    return least


def _steps(equations: Equations, precondition: Preconditioner, count: int) -> Iterator[list[_Rule]]:
    """The rules of so many probes, with one more node each time."""
    residual = equations.noise(count, np.random.default_rng(0))
    direction = precondition(residual)
    norms, lengths = [np.einsum("ik,ik->k", residual, direction)], []
    for _ in range(_MOST_STEPS):
        image = equations.times(direction)
        lengths.append(norms[-1] / np.einsum("ik,ik->k", direction, image))
        residual -= lengths[-1] * image
        preconditioned = precondition(residual)
        norms.append(np.einsum("ik,ik->k", residual, preconditioned))
        yield list(map(_gauss_rule, np.transpose(lengths), np.transpose(norms)))
        if any(norms[-1] < _EXHAUSTED * norms[0]):
            return
        direction = preconditioned + norms[-1] / norms[-2] * direction


def _gauss_rule(lengths: Floats, norms: Floats) -> _Rule:
    ratios = norms[1:-1] / norms[:-2]
    diagonal = 1 / lengths + np.r_[0, ratios / lengths[:-1]]
    nodes, vectors = eigh_tridiagonal(diagonal, np.sqrt(ratios) / lengths[:-1])
    return _Rule(nodes, norms[0] * vectors[0] ** 2, norms[-1])
