"""Draws of the posterior's error, by Matheron's rule: a draw from the prior, less its own fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.lazy import cached_property
from ...fem.sampling import Sampling
from .model import Coefficients, Model
from .posterior import solver_for
from .solver import Solver
from .spatial import Places
from .surface import Surface
from .terms import Term

_ENTRIES = 6_000_000  # of the terms' coefficients, over all the draws of a batch


@dataclass(frozen=True, eq=False)
class Conditions:
    """Where the rows were and how exact. The error depends on these, and not on their values."""

    model: Model
    sampling: Sampling
    variance: Floats
    back_end: str

    @cached_property
    def solver(self) -> Solver:
        return solver_for(self.model, self.sampling, self.variance, self.back_end, {})

    def __getstate__(self) -> dict[str, Any]:
        return {name: held for name, held in vars(self).items() if name != "solver"}

    def errors(
        self, surface: Surface, count: int, random: np.random.Generator
    ) -> Iterator[tuple[Coefficients, Floats]]:
        """In batches: the errors of the terms, and those of the columns' coefficients."""
        model = self.model
        batch = max(_ENTRIES // (sum(each.size for each in surface.terms) + len(self.variance)), 1)
        for first in range(0, count, batch):
            size = min(batch, count - first)
            prior = [_prior(model, term, model.knots.all, size, random) for term in model.terms]
            noise = random.standard_normal((len(self.variance), size))
            rows = np.sqrt(self.variance)[:, None] * noise
            for term, drawn in zip(model.terms, prior, strict=True):
                rows += model.at_rows(term, drawn, self.sampling)
            fitted = self.solver.solve(rows, rough=True).coefficients()
            shifts = random.standard_normal((len(surface.root), size))
            parts = zip(prior, fitted, surface.responses, strict=True)
            yield [x - fit + response @ shifts for x, fit, response in parts], surface.root @ shifts


def off_the_nodes(at_nodes: Floats, weights: sparse.csr_array, signs: Floats) -> Floats:
    """Detail within the triangles, from errors (times, nodes, count) and signs (nodes, count).

    A map's variance is interpolated between the nodes, so it exceeds that of the interpolated
    error e by the sum of wᵢ (eᵢ - e)² over the corners. This detail has just that variance.
    """
    by_node, roots = at_nodes.transpose(1, 0, 2), abs(weights).sqrt()
    flat, shape = (len(by_node), -1), (weights.shape[0], *by_node.shape[1:])
    detail = (roots @ (by_node * signs[:, None]).reshape(flat)).reshape(shape)
    detail -= (roots @ signs)[:, None] * (weights @ by_node.reshape(flat)).reshape(shape)
    return detail.transpose(1, 0, 2)


def off_the_knots(
    model: Model, places: Places, times: Floats, count: int, random: np.random.Generator
) -> Floats:
    """Draws (times, places, count) of what the terms' values at the knots leave open."""
    knots, total = model.knots.all, np.zeros((len(times), len(places), count))
    loose = np.flatnonzero(model.knots.leave_open(times))
    for term, time in model.markov if len(loose) else ():
        basis = time.basis(model.values, model.knots, times[loose])
        near = np.unique(basis.indices)
        union, index = np.unique(np.r_[knots[near], times[loose]], return_inverse=True)
        for draw in range(count):
            path = _prior(model, term, union, 1, random)[index, :, 0]
            left = path[len(near) :] - basis[:, near] @ path[: len(near)]
            total[loose, :, draw] += left @ term.space.at(places).T
    return total


def _prior(
    model: Model, term: Term, times: Floats, count: int, random: np.random.Generator
) -> Floats:
    covariance = model.covariances[term.space]
    white = term.time.draw(model.values, times, covariance.size * count, random)
    by_place = white.reshape(len(white), covariance.size, count).transpose(1, 0, 2)
    drawn = covariance.root_times(by_place.reshape(covariance.size, -1)).reshape(by_place.shape)
    return np.sqrt(term.variance(model.values)) * drawn.transpose(1, 0, 2)
