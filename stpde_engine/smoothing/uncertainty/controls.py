"""Approximate inverses M⁻¹ of the equations for which a'M⁻¹a is known exactly."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import linalg, sparse

from ...core.arrays import Floats
from ..solver.banded import BandedBlocks, overlaps
from ..solver.frames import Frame, in_space, in_time, steady_frame
from ..solver.nodes import NodeBlocks, NodeSpace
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
    if isinstance(kept.blocks, BandedBlocks) and isinstance(penalty, SitePenalty):
        yield BandedControl(penalty, kept.frame, kept.blocks)
        frames = [steady_frame(problem.time)]
    elif kept.frame.level.any():
        frames = [kept.frame, steady_frame(problem.time)]
    else:
        frames = [kept.frame]
    if targets.pairs is None and isinstance(kept.blocks, NodeBlocks):
        nodes = problem.nodes
        yield from _damped(nodes, frames.pop(0), kept.blocks)
    else:
        nodes = NodeSpace(problem.space, problem.time, problem.sampling, problem.xy, targets.space)
    for frame in reversed(frames):
        site_weights = problem.site_weights(frame, system.weights)
        yield from _damped(
            nodes, frame, nodes.penalty(penalty.smoothing).blocks(frame, site_weights)
        )


def _damped(nodes: NodeSpace, frame: Frame, blocks: NodeBlocks) -> Iterator[Control]:
    """Wide functions repeat much of what narrow ones do, so less of them can be better."""
    for damping in (0.0, 0.25, 0.5, 1.0) if frame.level.any() else (1.0,):
        yield FrameControl(nodes, frame, blocks, damping**frame.level)


@dataclass(frozen=True, eq=False)
class FrameControl:
    """The mesh back end's preconditioner on some frame, with a strength for each function."""

    nodes: NodeSpace
    frame: Frame
    blocks: NodeBlocks
    strengths: Floats

    def solve(self, noise: Floats) -> Floats:
        solved = self.blocks.solve(self.frame.analyse(noise))
        return in_time(self.frame.splines * self.strengths, solved)

    def known(self, targets: Targets) -> Floats:
        forms = self.blocks.quadratic_forms(self.nodes.squares(targets.space))
        return targets.combine((targets.time @ self.frame.splines) ** 2 * self.strengths, forms)


class BandedControl:
    """The banded preconditioner for what the sites see, plus the prior for what they do not."""

    def __init__(self, penalty: SitePenalty, frame: Frame, blocks: BandedBlocks) -> None:
        sites, self._frame, self._blocks = penalty.sites, frame, blocks
        self._modes = sites.time.modes
        self._seen = sites.shapes @ penalty.smoothest_shapes()
        unseen = linalg.qr(sites.seen)[0][:, sites.size :]
        roughness, turn = np.linalg.eigh((unseen.T * sites.roughness) @ unseen)
        self._unseen = sites.shapes @ (unseen @ turn)
        space, time = penalty.smoothing
        self._variances = 1 / (time * sites.time.stiffness[:, None] + space * np.abs(roughness))

    def solve(self, noise: Floats) -> Floats:
        seen = self._blocks.solve(self._frame.analyse(in_space(self._seen.T, noise)))
        unseen = self._variances[:, :, None] * in_space(self._unseen.T, noise)
        parts = [in_time(self._frame.splines, seen), in_time(self._modes, unseen)]
        return in_space(np.hstack([self._seen, self._unseen]), np.concatenate(parts, axis=1))

    def known(self, targets: Targets) -> Floats:
        by_mode = (targets.space @ self._unseen) ** 2 @ self._variances.T
        result = targets.combine((targets.time @ self._modes) ** 2, by_mode)
        forms = self._blocks.quadratic_forms(targets.space @ self._seen)
        for offset, pairs in enumerate(
            overlaps(targets.time @ sparse.csr_array(self._frame.splines))
        ):
            result += targets.combine(pairs * (2 if offset else 1), forms[..., offset])
        return result
