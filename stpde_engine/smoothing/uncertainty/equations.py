"""The normal equations at the fit, kept as plain arrays so that they can be solved again."""

from dataclasses import dataclass

from ...core.arrays import Floats, Mask
from ..penalty import Smoothing, SpacePenalty, TimePenalty
from ..sampling import Sampling
from ..solver.system import Problem, System
from .posterior import Posterior


@dataclass(frozen=True, eq=False)
class Equations:
    free: Mask
    space: SpacePenalty
    time: TimePenalty
    rows: Sampling
    weights: Floats
    smoothing: Smoothing
    sandwich: bool

    def posterior(self, nodes: Floats) -> Posterior:
        problem = Problem(self.space, self.time, self.rows, nodes[self.free], "auto")
        system = System(problem, problem.unknowns.penalty(self.smoothing), self.weights)
        return Posterior(system, self.sandwich)
