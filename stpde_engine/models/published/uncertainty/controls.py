"""Control variates: approximate inverses M⁻¹ of the equations for which a'M⁻¹a is known exactly."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import linalg, sparse

from ....core.arrays import Floats
from ..solver.banded import BandedBlocks, overlaps
from ..solver.coarse import Correction
from ..solver.frames import Frame, in_space, in_time
from ..solver.nodes import NodeBlocks, NodeSpace
from ..solver.preconditioner import Plan, Preconditioner
from ..solver.shapes import ShapeReadings
from ..solver.sites import SitePenalty
from ..solver.system import System
from .targets import Targets


class Control(Protocol):
    def solve(self, noise: Floats) -> Floats:
        """From loads on the modes and nodes, to spline coefficients."""

    def known(self, targets: Targets) -> Floats: ...


def controls(system: System, targets: Targets) -> Iterator[Control]:
    """Candidates, the cheapest first."""
    problem, penalty, kept = system.problem, system.penalty, system.preconditioner()
    nodes = problem.nodes
    if targets.pairs is not None:
        nodes = NodeSpace(problem.space, problem.time, problem.sampling, problem.xy, targets.space)

    def made(plan: Plan) -> Iterator[Control]:
        at_nodes = nodes.penalty(penalty.smoothing)
        yield from _damped(nodes, problem.preconditioners.make(plan, at_nodes, system.weights))

    if isinstance(kept.blocks, BandedBlocks) and isinstance(penalty, SitePenalty):
        yield BandedControl(penalty, kept.blocks)
    elif isinstance(kept.blocks, NodeBlocks) and targets.pairs is None:
        yield from _damped(nodes, kept)
    else:
        yield from made(kept.plan)
    if kept.plan is not Plan.CORRECTED and not problem.time.basis.constant:
        yield from made(Plan.CORRECTED)


def _damped(nodes: NodeSpace, inverse: Preconditioner) -> Iterator[Control]:
    """Wide functions repeat much of what narrow ones do, so less of them can be better."""
    frame, blocks = inverse.frame, inverse.blocks
    assert isinstance(blocks, NodeBlocks)  # nosec B101
    for damping in (0.0, 0.25, 0.5, 1.0) if inverse.plan is Plan.LAYERED else (1.0,):
        yield FrameControl(nodes, frame, blocks, damping**frame.level, inverse.correction)


@dataclass(frozen=True, eq=False)
class FrameControl:
    """The mesh back end's preconditioner on some frame, with a strength for each function."""

    nodes: NodeSpace
    frame: Frame
    blocks: NodeBlocks
    strengths: Floats
    correction: Correction | None

    def solve(self, noise: Floats) -> Floats:
        solved = self.blocks.solve(self.frame.analyse(noise))
        result = in_time(self.frame.splines * self.strengths, solved)
        if self.correction is not None:
            result += in_time(self.nodes.time.modes, self.correction.apply(noise))
        return result

    def known(self, targets: Targets) -> Floats:
        forms = self.blocks.quadratic_forms(self.nodes.squares(targets.space))
        squares = (targets.time @ self.frame.splines) ** 2 * self.strengths
        if (correction := self.correction) is None:
            return targets.combine(squares, forms)
        seen = ShapeReadings(targets.space, correction.values)
        rough = targets.combine(squares, forms - correction.separate_forms(seen))
        return rough + _known_in_band(correction.exact, seen, targets)


class BandedControl:
    """The banded preconditioner for what the sites see, plus the prior for what they do not."""

    def __init__(self, penalty: SitePenalty, blocks: BandedBlocks) -> None:
        sites, self._frame, self._blocks = penalty.sites, blocks.frame, blocks
        self._modes = sites.time.modes
        self._seen = sites.eigenfunctions @ penalty.smoothest_shapes()
        unseen = linalg.qr(sites.seen)[0][:, sites.size :]
        roughness, turn = np.linalg.eigh((unseen.T * sites.roughness) @ unseen)
        self._unseen = sites.eigenfunctions @ (unseen @ turn)
        space, time = penalty.smoothing
        self._variances = 1 / (time * sites.time.stiffness[:, None] + space * np.abs(roughness))

    def solve(self, noise: Floats) -> Floats:
        seen = self._blocks.solve(self._frame.analyse(in_space(self._seen.T, noise)))
        unseen = self._variances[:, :, None] * in_space(self._unseen.T, noise)
        parts = [in_time(self._frame.splines, seen), in_time(self._modes, unseen)]
        return in_space(np.hstack([self._seen, self._unseen]), np.concatenate(parts, axis=1))

    def known(self, targets: Targets) -> Floats:
        by_mode = (targets.space @ self._unseen) ** 2 @ self._variances.T
        unseen = targets.combine((targets.time @ self._modes) ** 2, by_mode)
        seen = ShapeReadings(targets.space, self._seen)
        return unseen + _known_in_band(self._blocks, seen, targets)


def _known_in_band(blocks: BandedBlocks, seen: ShapeReadings, targets: Targets) -> Floats:
    forms = blocks.quadratic_forms(seen)
    pairs = overlaps(targets.time @ sparse.csr_array(blocks.frame.splines))
    # A pair of different splines lies on both sides of the diagonal.
    both_sides = sparse.hstack([pairs[0], *(2 * pair for pair in pairs[1:])], format="csr")
    return targets.combine(both_sides, forms.transpose(0, 2, 1).reshape(len(forms), -1))
