"""The normal equations B'WB + P, on either back end.

Fields are arrays shaped (modes in time, unknowns in space, columns).
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ....core.arrays import Floats
from ....core.errors import ConvergenceError
from ....core.lazy import cached_property
from ....fem.sampling import Sampling
from ....linalg.conjugate_gradients import conjugate_gradients, dots
from ..penalty import SpacePenalty, TimePenalty
from .backends import sites_affordable
from .frames import in_time
from .nodes import NodeSpace
from .preconditioner import Penalty, Preconditioner, Preconditioners
from .sites import SiteSpace

MOST_ITERATIONS = 2000  # with the last preconditioner; a usual solve takes tens
Result = TypeVar("Result")


class _Stalled(Exception):
    """The mesh back end has come to its last resort, and the site one can take over."""


class Problem:
    """What stays the same while weights and smoothing change."""

    def __init__(
        self, space: SpacePenalty, time: TimePenalty, sampling: Sampling, xy: Floats, solver: str
    ) -> None:
        self.space, self.time, self.sampling, self.xy = space, time, sampling, xy
        self.nodes = NodeSpace(space, time, sampling, xy)
        self.iterations = 0
        self._may_switch = False
        self._use(solver)

    @property
    def unknowns(self) -> NodeSpace | SiteSpace:
        return self.nodes if self.solver == "mesh" else self._sites

    def on_either_back_end(self, work: Callable[[], Result]) -> Result:
        """Do the work, and start it again on the site back end if the mesh one stalls."""
        self._may_switch = self.solver == "mesh" and sites_affordable(self.sampling)
        try:
            return work()
        except _Stalled:
            self._use("sites")
        finally:
            self._may_switch = False
        return work()

    def escalate(self) -> None:
        self.preconditioners.escalate()
        if self._may_switch and self.preconditioners.patience is None:
            raise _Stalled

    def observe(self, fields: Floats) -> Floats:
        """B times the fields: (rows, columns)."""
        return self.unknowns.observe(in_time(self.time.modes, fields))

    def gather(self, rows: Floats) -> Floats:
        """B' times each column."""
        return in_time(self.time.modes.T, self.unknowns.gather(rows))

    def _use(self, solver: str) -> None:
        self.solver, self.preconditioners = solver, Preconditioners(self.nodes, solver)

    @cached_property
    def _sites(self) -> SiteSpace:
        return SiteSpace(self.space, self.time, self.sampling)


class System:
    def __init__(self, problem: Problem, penalty: Penalty, weights: Floats) -> None:
        self.problem, self.penalty, self.weights = problem, penalty, weights

    def apply(self, fields: Floats) -> Floats:
        result = self.problem.gather(self.weights[:, None] * self.problem.observe(fields))
        result += self.penalty.apply(fields)
        return result

    def preconditioner(self) -> Preconditioner:
        return self.problem.preconditioners.suiting(self.penalty, self.weights)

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

    def _solve(
        self, right: Floats, sizes: Floats, tolerance: float, guess: Floats | None, reduction: float
    ) -> Floats:
        problem = self.problem
        patience = problem.preconditioners.patience
        digits = -np.log10(max(tolerance, reduction))
        most = 2 + round(patience * digits / 3) if patience else MOST_ITERATIONS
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
        if patience:
            problem.escalate()
            return self._solve(right, sizes, tolerance, solution, reduction)
        raise ConvergenceError(
            f"The solver did not converge in {most} iterations. Set larger --lambda-space and "
            "--lambda-time, or fewer --knots."
        )
