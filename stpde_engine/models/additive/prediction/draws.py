"""Draws of the posterior's error, by Matheron's rule: a draw from the prior, less its own fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ....fem.knots import Knots
from ....fem.sampling import Sampling, corners_of
from ..fields import AtKnots, Fields
from ..model import Model
from ..places import Places
from ..solvers.filter.draws import SiteDraws, window_for
from ..solvers.filter.solver import FilterSolver
from ..solvers.method import Method
from ..solvers.solver import Solver, draw_term
from .surface import Surface

_ENTRIES = 6_000_000  # of the terms' coefficients, over all the draws of a batch
_BRIEF = 0.5  # of the knots: for so few, it pays to draw the rest at the sites alone
_WAVE = 3.8317  # the first zero of J₁, at which √(1 - u²) cos(ku) integrates to nothing


@dataclass(frozen=True, eq=False)
class Conditions:
    """Where the rows were and how exact. The error depends on these, and not on their values."""

    model: Model
    method: Method
    sampling: Sampling
    variance: Floats

    @cached_property
    def solver(self) -> Solver:
        return self.method.solver(self.model, self.sampling, self.variance)

    @property
    def has_periods(self) -> bool:
        """An instant reads two knots at most."""
        return bool(np.diff(self.sampling.time.indptr).max() > 2)

    def __getstate__(self) -> dict[str, Any]:
        return {name: held for name, held in vars(self).items() if name != "solver"}

    def errors(
        self, surface: Surface, times: Floats, count: int, random: np.random.Generator
    ) -> Iterator[tuple[Fields, Floats]]:
        """In batches: the errors of the terms at those times, and of the columns' coefficients."""
        solver, responses = self.solver, surface.responses
        each = sum(array.size for array in surface.terms.stored()) + len(self.variance)
        window = window_for(solver.knots, times)
        share = (window.stop - window.start) / len(solver.knots.all)
        if share < _BRIEF and isinstance(solver, FilterSolver) and isinstance(responses, AtKnots):
            draws = SiteDraws(solver, random)
            for size in _batches(count, int(share * each) + draws.size):
                shifts = random.standard_normal((len(surface.root), size))
                yield draws.at_nodes(window, responses, shifts), surface.root @ shifts
            return
        draw = solver.prior_draws(times, random)
        if self.method.name == "dense":
            each *= len(times) * len(self.model.passing) + 1
        for size in _batches(count, each):
            prior, rows = draw(size)
            rows += np.sqrt(self.variance)[:, None] * random.standard_normal(rows.shape)
            unfitted = solver.solve(-rows, rough=True).fields()
            shifts = random.standard_normal((len(surface.root), size))
            yield prior + (unfitted + responses.mixed(shifts)), surface.root @ shifts

    def errors_at(
        self,
        surface: Surface,
        places: Places,
        site: Ints,
        times: Floats,
        count: int,
        random: np.random.Generator,
    ) -> Iterator[tuple[Floats, Floats]]:
        """As `errors`, with the terms' read at places that are those sites, or none where −1."""
        if not isinstance(self.solver, FilterSolver) or (site < 0).any():
            for terms, coefficients in self.errors(surface, times, count, random):
                yield terms.on_grid(places, times), coefficients
            return
        draws, responses = SiteDraws(self.solver, random), surface.responses.on_grid(places, times)
        for size in _batches(count, draws.size):
            shifts = random.standard_normal((len(surface.root), size))
            yield draws.at_sites(site, times, size) + responses @ shifts, surface.root @ shifts


def _batches(count: int, each: int) -> list[int]:
    """The sizes of those that make up so many draws, of `each` entries."""
    batch = max(_ENTRIES // each, 1)
    return [min(batch, count - first) for first in range(0, count, batch)]


def off_the_nodes(at_nodes: Floats, points: sparse.csr_array, phases: Floats) -> Floats:
    """Detail within the triangles, from errors (times, nodes, count) and phases (nodes, count).

    A map's variance is interpolated between the nodes, so it exceeds that of the interpolated
    error by wᵢ wⱼ (eᵢ - eⱼ)² for each side. A wave along each side has just that variance, and
    adds nothing to the mean over a triangle, which the nodes already have right.
    """
    corners, weights = corners_of(points)
    shares = np.zeros((3, len(corners), phases.shape[1]), np.float32)
    for i, j in combinations(range(3), 2):
        first, second = abs(weights[:, [i]]), abs(weights[:, [j]])
        along = _WAVE * (first - second) / np.maximum(first + second, 1e-30)
        angles = (along + phases[corners[:, i]] - phases[corners[:, j]]).astype(np.float32)
        wave = np.sqrt(2 * first * second) * np.sin(angles)
        shares[i] += wave
        shares[j] -= wave
    # Each draw takes its heights from another: its own would add to its peaks.
    by_node = np.roll(at_nodes, 1, axis=2).transpose(1, 0, 2).astype(np.float32, order="C")
    return np.einsum("cptd,cpd->tpd", by_node[corners.T], shares)


def off_the_knots(
    model: Model,
    knots: Knots,
    places: Places,
    times: Floats,
    count: int,
    random: np.random.Generator,
) -> Floats:
    """Draws (times, places, count) of what the terms' values at the knots leave open."""
    total, loose = (
        np.zeros((len(times), len(places), count)),
        np.flatnonzero(knots.leave_open(times)),
    )
    for term in model.passing if len(loose) else ():
        basis = sparse.csr_array(term.basis(model.values, knots, times[loose]))
        near, read = np.unique(basis.indices), model.covariances[term.space].read(places)
        union, index = np.unique(np.r_[knots.all[near], times[loose]], return_inverse=True)
        for draw in range(count):
            path = draw_term(model, term, Knots(union), 1, random)[index, :, 0]
            total[loose, :, draw] += (
                path[len(near) :] - basis[:, near] @ path[: len(near)]
            ) @ read.T
    return total
