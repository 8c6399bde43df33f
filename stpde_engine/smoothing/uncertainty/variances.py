"""Variances by sampling, with a control variate.

For noise b with covariance A, x = A⁻¹b is a draw. With M⁻¹ like the preconditioner, y = M⁻¹b is
close to x, and E[xy'] = M⁻¹ is known exactly, so the sample's error in xy tells most of its error
in x². Where M is A, as in space alone, the result is exact.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.arrays import Floats
from ...core.reporter import Reporter
from ..solver.frames import Frame, in_time, steady_frame
from ..solver.nodes import NodeBlocks, NodeSpace
from ..solver.system import System
from ..solver.threads import THREADS, in_parallel
from .posterior import Posterior
from .targets import Targets

FEWEST_DRAWS = 16
# Sampling goes on until standard errors are expected within 5% at all but this share of targets.
SHARE_ASTRAY = 0.025


def sampled_variances(
    posterior: Posterior, targets: Targets, reporter: Reporter, *, rough: bool = False
) -> Floats:
    """`rough` stops at the fewest draws, which is enough for averages over many targets."""
    size, few = posterior.batch, targets.thinned()
    noise, first = posterior.sample(size, np.random.default_rng(0))
    posterior.system.problem.keep_frame()  # so that threads cannot race to change it
    control = (
        None if posterior.sandwich else _closest_control(posterior.system, targets, noise, first)
    )

    def products(noise: Floats, x: Floats) -> list[Floats]:
        y = x if control is None else control.solve(noise)
        return [few.products(x, y), targets.products(x, y)]

    def batch(seed: int) -> list[Floats]:
        return products(*posterior.sample(size, np.random.default_rng(seed)))

    totals, done = products(noise, first), 1
    while True:
        fit = _squared_correlation(totals[0]) * (control is not None)
        wanted = -(-max(0 if rough else _draws_needed(fit), FEWEST_DRAWS) // size)
        if done >= wanted:
            break
        # The goal is set by what has been drawn, never by the number of cores.
        goal = min(wanted, max(4 * done, FEWEST_DRAWS // size))
        while seeds := range(done, min(done + THREADS, goal)):
            reporter.progress(done / wanted, "Estimating standard errors")
            for parts in in_parallel(batch, seeds):
                for total, part in zip(totals, parts, strict=True):
                    total += part
            done += len(seeds)
    sums = totals[1] / (done * size)
    if control is None:
        return sums[0]
    fit = _squared_correlation(sums)
    ratio = np.divide(control.known(targets), sums[1], out=np.ones_like(fit), where=sums[1] > 0)
    return sums[0] * np.maximum(ratio, 0) ** (2 * fit / (1 + fit))


@dataclass(frozen=True, eq=False)
class _Control:
    """The mesh back end's preconditioner on some frame, with a strength for each function."""

    nodes: NodeSpace
    frame: Frame
    blocks: NodeBlocks
    strengths: Floats

    def solve(self, noise: Floats) -> Floats:
        solved = self.blocks.solve(self.frame.analyse(noise))
        return in_time(self.frame.splines * self.strengths, solved)

    def known(self, targets: Targets) -> Floats:
        """a'M⁻¹a for each target a."""
        in_space = self.blocks.quadratic_forms(self.nodes.squares(targets.space))
        return targets.combine((targets.time @ self.frame.splines) ** 2 * self.strengths, in_space)


def _closest_control(system: System, targets: Targets, noise: Floats, draws: Floats) -> _Control:
    few, best = targets.thinned(), None
    for control in _controls(system, targets):
        needed = _draws_needed(_squared_correlation(few.products(draws, control.solve(noise))))
        if best is None or needed < best[0]:
            best = needed, control
        if needed <= 3 * FEWEST_DRAWS:
            break
    assert best is not None
    return best[1]


def _controls(system: System, targets: Targets) -> Iterator[_Control]:
    """The solver's own frame, with its slower functions damped more or less, and the modes."""
    problem, kept = system.problem, system.preconditioner()
    reusable = targets.pairs is None and isinstance(kept.blocks, NodeBlocks)
    nodes = problem.nodes
    if not reusable:
        nodes = NodeSpace(problem.space, problem.time, problem.sampling, problem.xy, targets.space)
    frames = [kept.frame, steady_frame(problem.time)] if kept.frame.level.any() else [kept.frame]
    for frame in frames if reusable else reversed(frames):  # the cheaper one first
        blocks = kept.blocks
        if not (reusable and frame is kept.frame and isinstance(blocks, NodeBlocks)):
            site_weights = problem.site_weights(frame, system.weights)
            blocks = nodes.penalty(system.penalty.smoothing).blocks(frame, site_weights)
        for damping in (0.0, 0.25, 0.5, 1.0) if frame.level.any() else (1.0,):
            yield _Control(nodes, frame, blocks, damping**frame.level)


def _squared_correlation(sums: Floats) -> Floats:
    spread = np.sqrt(sums[0]) * np.sqrt(sums[2])
    return np.minimum(
        np.divide(sums[1], spread, out=np.ones_like(spread), where=spread > 0) ** 2, 1
    )


def _draws_needed(fit: Floats) -> int:
    """For a squared correlation r with the control, one draw leaves the logarithm of the standard
    error with the variance (1 − r) / 2(1 + r)."""
    spread = np.sqrt((1 - fit) / (2 * (1 + fit)) + 1e-12)
    spread = np.quantile(spread, (np.arange(200) + 0.5) / 200)
    counts = np.arange(4, 1200, 4)
    astray = 2 * special.ndtr(-0.05 * np.sqrt(counts)[:, None] / spread).mean(axis=1)
    return int(counts[np.argmax(astray <= SHARE_ASTRAY)])
