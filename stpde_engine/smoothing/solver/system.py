"""The normal equations B'WB + P, on either back end.

Fields are arrays shaped (modes in time, unknowns in space, columns).
"""

from functools import cached_property
from typing import Protocol

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ConvergenceError
from ..penalty import Smoothing, SpacePenalty, TimePenalty
from ..sampling import Sampling
from .banded import BandedBlocks
from .frames import Frame, in_time, local_frame, spline_frame, steady_frame
from .gradients import conjugate_gradients, dots
from .nodes import NodeSpace
from .preconditioner import Blocks, Preconditioner
from .sites import SitePenalty, SiteSpace

STALE = 0.6  # how far, in logarithms, λ and weights may move under one preconditioner
PATIENCE = 14  # iterations per factor of 1,000 in the error, before the local frame is brought in
MOST_ITERATIONS = 2000
BANDED_WORK = 1e10  # modes times sites cubed; a banded factor then takes a few seconds


class Penalty(Protocol):
    smoothing: Smoothing

    def apply(self, fields: Floats) -> Floats: ...

    def blocks(self, frame: Frame, site_weights: Floats) -> Blocks: ...

    def time_share(self, fields: Floats) -> Floats:
        """P⁺ P_T times the fields: the part of each that the penalty in time holds back."""

    def to_nodes(self, fields: Floats, unseen: Floats | float = 0.0) -> Floats: ...

    def from_nodes(self, loads: Floats) -> tuple[Floats, Floats | float]:
        """A right-hand side for the unknowns, and the part of the solution that no site sees."""


def quicker_solver(sampling: Sampling, *, once: bool) -> str:
    """The eigendecomposition costs nodes³, and must pay for itself over the modes and solves."""
    (sites, nodes), modes = sampling.space.shape, sampling.time.shape[1]
    few_sites = sites <= 500 and modes * sites**2 <= 4e7
    most_nodes = min((100 if once else 600) * modes**0.5, 4000)
    return "sites" if few_sites and nodes <= most_nodes else "mesh"


class Problem:
    """What stays the same while weights and smoothing change."""

    def __init__(
        self, space: SpacePenalty, time: TimePenalty, sampling: Sampling, xy: Floats, solver: str
    ) -> None:
        self.space, self.time, self.sampling, self.xy = space, time, sampling, xy
        self.nodes = NodeSpace(space, time, sampling, xy)
        self.solver = solver
        self.frame = steady_frame(time)
        self.may_go_local = not time.basis.constant
        self.banded = False
        self.iterations = 0
        self.preconditioner: Preconditioner | None = None

    @cached_property
    def unknowns(self) -> NodeSpace | SiteSpace:
        if self.solver == "mesh":
            return self.nodes
        return SiteSpace(self.space, self.time, self.sampling)

    def observe(self, fields: Floats) -> Floats:
        """B times the fields: (rows, columns)."""
        return self.unknowns.observe(in_time(self.time.modes, fields))

    def gather(self, rows: Floats) -> Floats:
        """B' times each column."""
        return in_time(self.time.modes.T, self.unknowns.gather(rows))

    def go_local(self) -> None:
        size = self.unknowns.size
        self.banded = self.solver == "sites" and self.time.size * size**3 <= BANDED_WORK
        self.frame = (spline_frame if self.banded else local_frame)(self.time)
        self.preconditioner = None
        self.keep_frame()

    def keep_frame(self) -> None:
        self.may_go_local = False

    def site_weights(self, frame: Frame, weights: Floats) -> Floats:
        """The weight with which each site sees each function of the frame."""
        table = self.sampling.weight_table(weights)
        batches = np.array_split(frame.splines, len(frame) * table.shape[1] // 10**7 + 1, axis=1)
        return np.hstack([table @ (self.sampling.time @ batch) ** 2 for batch in batches])


class System:
    def __init__(self, problem: Problem, penalty: Penalty, weights: Floats) -> None:
        self.problem, self.penalty, self.weights = problem, penalty, weights

    def apply(self, fields: Floats) -> Floats:
        result = self.problem.gather(self.weights[:, None] * self.problem.observe(fields))
        result += self.penalty.apply(fields)
        return result

    def preconditioner(self) -> Preconditioner:
        """The problem's last one if it is still close to this system, as making one is slow."""
        problem, smoothing = self.problem, self.penalty.smoothing
        kept = problem.preconditioner
        leeway = 0.0 if problem.time.basis.constant else STALE
        if kept is None or kept.distance(smoothing, self.weights) > leeway:
            kept = problem.preconditioner = None  # frees the old factors before making new ones
            kept = Preconditioner(problem.frame, self._blocks(), smoothing, self.weights)
            problem.preconditioner = kept
        return kept

    def smooth(
        self, columns: Floats, tolerance: float, guess: Floats | None = None, reduction: float = 0.0
    ) -> Floats:
        """The field fitted to each column of data, to a tolerance relative to the column."""
        weighted = self.weights[:, None] * columns
        sizes = np.einsum("nk,nk->k", weighted, columns)
        return self._solve(self.problem.gather(weighted), sizes, tolerance, guess, reduction)

    def solve_at_nodes(self, loads: Floats, tolerance: float) -> Floats:
        """The solution for any right-hand side on the nodes, on the nodes."""
        right, unseen = self.penalty.from_nodes(loads)
        sizes = dots(right, self.preconditioner().apply(right))
        return self.penalty.to_nodes(self._solve(right, sizes, tolerance, None, 0.0), unseen)

    def _blocks(self) -> Blocks:
        problem, frame = self.problem, self.problem.frame
        if problem.banded and isinstance(self.penalty, SitePenalty):
            return BandedBlocks(self.penalty, frame, problem.sampling.weight_table(self.weights))
        return self.penalty.blocks(frame, problem.site_weights(frame, self.weights))

    def _solve(
        self, right: Floats, sizes: Floats, tolerance: float, guess: Floats | None, reduction: float
    ) -> Floats:
        problem = self.problem
        may_change = problem.may_go_local
        digits = -np.log10(max(tolerance, reduction))
        most = 2 + round(PATIENCE * digits / 3) if may_change else MOST_ITERATIONS
        if guess is not None:
            guess = guess * (sizes > 0)
        residual = right if guess is None else right - self.apply(guess)
        step, iterations = conjugate_gradients(
            self.apply, self.preconditioner().apply, residual, sizes * tolerance**2, most, reduction
        )
        problem.iterations += most if iterations is None else iterations
        solution = step if guess is None else guess + step
        if iterations is not None:
            return solution
        if may_change:
            problem.go_local()
            return self._solve(right, sizes, tolerance, solution, reduction)
        raise ConvergenceError(
            f"The solver did not converge in {most} iterations. Set larger --lambda-space and "
            "--lambda-time, or fewer --knots."
        )
