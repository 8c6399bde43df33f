"""The normal equations at the fit, kept as plain arrays so that they can be solved again."""

from dataclasses import dataclass

from ....core.arrays import Floats, Mask
from ....fem.sampling import Sampling
from ..penalty import Smoothing, SpacePenalty, TimePenalty
from ..solver.backends import sites_affordable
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
        solver = "sites" if sites_affordable(self.rows) else "mesh"
        problem = Problem(self.space, self.time, self.rows, nodes[self.free], solver)
        system = System(problem, problem.unknowns.penalty(self.smoothing), self.weights)
        return Posterior(system, self.sandwich)
