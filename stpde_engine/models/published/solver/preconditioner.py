"""Approximate inverses of the equations, and the order in which they are tried.

Each is an additive subspace correction: the sum, over a frame's functions of time, of the exact
solutions along each. On the modes, that is block Jacobi.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ....core.arrays import Floats
from ....core.lazy import cached_property
from ..penalty import Smoothing
from .banded import BANDED_WORK, BandedBlocks
from .coarse import Correction
from .frames import Frame, local_frame, steady_frame
from .nodes import NodeBlocks, NodePenalty, NodeSpace
from .shapes import Shapes, smooth_shapes
from .sites import SiteBlocks, SitePenalty

Penalty = NodePenalty | SitePenalty


class Plan(Enum):
    STEADY = auto()  # the modes
    BANDED = auto()  # exact in time, for the site back end
    CORRECTED = auto()  # the modes or local bumps, and exact in time where smooth in space
    LAYERED = auto()  # bumps at every scale: never quick, but never very slow


# Iterations per factor of 1,000 in the error, before the next plan is tried.
PATIENCE = {Plan.STEADY: 14, Plan.CORRECTED: 40}
# How far, in logarithms, λ and weights may move under one preconditioner.
LEEWAY, BANDED_LEEWAY, SAMPLING_LEEWAY = 0.6, 1.2, 0.2
HELD_WEIGHT = 0.99  # the share that must stay within the leeway; the rest costs a few iterations
# Shapes per root of the nodes: the dense part of an iteration then costs as much as the sparse.
COARSE_SHAPES = 3.5
DATA_QUANTILE = 0.75  # over the knots: bumps are chosen if the data lead at a quarter of them


@dataclass(frozen=True, eq=False)
class Preconditioner:
    plan: Plan
    frame: Frame
    blocks: NodeBlocks | SiteBlocks | BandedBlocks
    correction: Correction | None
    smoothing: Smoothing  # what the blocks were made for
    weights: Floats

    def apply(self, fields: Floats) -> Floats:
        result = self.frame.synthesise(self.blocks.solve(self.frame.analyse(fields)))
        return result if self.correction is None else result + self.correction.apply(fields)

    def distance(self, smoothing: Smoothing, weights: Floats) -> float:
        """The logarithm of the factor by which λ, or all but a little of the weight, has moved."""
        change = float(np.abs(np.log(np.divide(smoothing, self.smoothing))).max())
        if weights is self.weights:
            return change
        larger, smaller = np.maximum(weights, self.weights), np.minimum(weights, self.weights)
        ratios = larger / np.maximum(smaller, 1e-9 * larger.max())
        typical = np.quantile(ratios, HELD_WEIGHT, weights=larger, method="inverted_cdf")
        return max(change, float(np.log(typical)))


class Preconditioners:
    """Keeps the latest one while it suits, as making one is slow."""

    def __init__(self, nodes: NodeSpace, solver: str) -> None:
        self._nodes = nodes
        self._kept: Preconditioner | None = None
        if nodes.time.basis.constant:
            self._plans = [Plan.STEADY]
        elif solver == "mesh":
            self._plans = [Plan.STEADY, Plan.CORRECTED, Plan.LAYERED]
        elif nodes.time.size * min(nodes.sampling.space.shape) ** 3 <= BANDED_WORK:
            self._plans = [Plan.STEADY, Plan.BANDED]
        else:
            self._plans = [Plan.STEADY, Plan.LAYERED]

    @property
    def patience(self) -> int | None:
        """None when there is no other plan to try."""
        return PATIENCE[self.plan] if len(self._plans) > 1 else None

    @property
    def plan(self) -> Plan:
        return self._plans[0]

    def skip_to(self, plan: Plan) -> None:
        """Past the plans that have failed on a problem like this one."""
        while plan in self._plans[1:]:
            self.escalate()

    def escalate(self) -> None:
        self._plans, self._kept = self._plans[1:], None

    def freshen(self, penalty: Penalty, weights: Floats) -> None:
        """Before sampling: a stale one is a poor control, which costs many more draws."""
        if self._kept is not None and self._kept.plan is not Plan.STEADY:
            stale = self._kept.distance(penalty.smoothing, weights) > SAMPLING_LEEWAY
            self._kept = None if stale else self._kept

    def settle(self) -> None:
        self._plans = self._plans[:1]

    def suiting(self, penalty: Penalty, weights: Floats) -> Preconditioner:
        leeway = BANDED_LEEWAY if self.plan is Plan.BANDED else LEEWAY
        if self._nodes.time.basis.constant:
            leeway = 0.0  # it is then the exact inverse
        if self._kept is None or self._kept.distance(penalty.smoothing, weights) > leeway:
            self._kept = None  # frees the old factors before making new ones
            self._kept = self.make(self.plan, penalty, weights)
        return self._kept

    def make(self, plan: Plan, penalty: Penalty, weights: Floats) -> Preconditioner:
        time, rows, smoothing = self._nodes.time, self._nodes.sampling, penalty.smoothing
        if plan is Plan.BANDED and isinstance(penalty, SitePenalty):
            banded = BandedBlocks(penalty.shapes(), time, rows, smoothing, weights)
            return Preconditioner(plan, banded.frame, banded, None, smoothing, weights)
        frame = self._frame(plan, smoothing, weights)
        site_weights, correction = frame.site_weights(rows, weights), None
        if plan is Plan.CORRECTED:
            values, shapes = self._smooth_shapes
            exact = BandedBlocks(shapes, time, rows, smoothing, weights)
            correction = Correction(values, shapes, exact, frame, site_weights, smoothing)
        blocks = penalty.blocks(frame, site_weights)
        return Preconditioner(plan, frame, blocks, correction, smoothing, weights)

    def _frame(self, plan: Plan, smoothing: Smoothing, weights: Floats) -> Frame:
        if plan is Plan.LAYERED:
            return local_frame(self._nodes.time, layered=True)
        if plan is Plan.CORRECTED and self._data_outweigh_time(smoothing, weights):
            return self._bumps
        return self._modes

    def _data_outweigh_time(self, smoothing: Smoothing, weights: Floats) -> bool:
        """Bumps split the data term and modes the penalty: the stronger of the two decides."""
        space, rows = self._nodes.space, self._nodes.sampling
        on_constant = rows.space.sum(axis=1) ** 2 @ self._bumps.site_weights(rows, weights)
        bending = smoothing.time * self._bumps.stiffness * space.spread.sum()
        return bool(np.quantile(on_constant / bending.clip(min=1e-300), DATA_QUANTILE) > 1)

    @cached_property
    def _modes(self) -> Frame:
        return steady_frame(self._nodes.time)

    @cached_property
    def _bumps(self) -> Frame:
        return local_frame(self._nodes.time, layered=False)

    @cached_property
    def _smooth_shapes(self) -> tuple[Floats, Shapes]:
        nodes = self._nodes
        affordable = (BANDED_WORK / nodes.time.size) ** (1 / 3)
        count = min(COARSE_SHAPES * nodes.size**0.5, nodes.size, affordable)
        return smooth_shapes(nodes.space, nodes.sampling.space, nodes.xy, int(count))
