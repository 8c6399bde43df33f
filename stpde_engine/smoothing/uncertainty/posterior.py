"""The distribution of the field's error for known coefficients and a scale of one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from ...core.arrays import Floats, Ints
from ...core.reporter import Reporter
from ..sampling import Sampling
from ..solver.frames import in_time
from ..solver.nodes import NodeBlocks, NodeSpace
from ..solver.preconditioner import Preconditioner
from ..solver.system import System

DRAW_TOLERANCE = 3e-3
BATCH_CELLS = 3_000_000
FEW_TARGETS = 128  # solving for each of these is as cheap as sampling
# Sampling goes on until standard errors are expected within 5% at all but this share of targets.
SHARE_ASTRAY = 0.025


@dataclass(frozen=True, eq=False)
class Targets:
    """Functionals of the field: every one in time with every one in space, or the given pairs."""

    space: sparse.csr_array
    time: sparse.csr_array
    pairs: tuple[Ints, Ints] | None = None  # (slot, site)

    def measure(self, splines: Floats) -> Floats:
        """Of fields shaped (splines, nodes, columns), in single precision; columns come last."""
        modes, nodes, columns = splines.shape
        if self.pairs is not None:
            rows = Sampling(self.space, self.time, *self.pairs[::-1])
            return rows.measure(splines.astype(np.float32))
        by_node = splines.astype(np.float32).transpose(1, 0, 2).reshape(nodes, -1)
        at_sites = (self.space.astype(np.float32) @ by_node).reshape(-1, modes, columns)
        by_spline = at_sites.transpose(1, 0, 2).reshape(modes, -1)
        return (self.time.astype(np.float32) @ by_spline).reshape(self.time.shape[0], -1, columns)

    def combine(self, in_time: Floats, in_space: Floats) -> Floats:
        """Sums of products of the rows given for each functional in time and in space."""
        if self.pairs is None:
            return in_time.astype(np.float32) @ in_space.astype(np.float32).T
        return np.einsum("nf,nf->n", in_time[self.pairs[0]], in_space[self.pairs[1]])


@dataclass(frozen=True, eq=False)
class Posterior:
    """With A the normal equations and C their data term, the covariance is A⁻¹, or A⁻¹CA⁻¹ for the
    sandwich. Fields come back as spline coefficients at the free nodes."""

    system: System
    sandwich: bool

    def row_variances(self, rows: Sampling) -> Floats:
        if len(rows) > FEW_TARGETS:
            return self.variances(
                Targets(rows.space, rows.time, (rows.slot, rows.site)), Reporter()
            )
        batches = np.array_split(np.arange(len(rows)), len(rows) // self._batch + 1)
        parts = [rows.take(batch) for batch in batches if len(batch)]
        products = [p.design() @ self.covariances(p).reshape(-1, len(p)) for p in parts]
        return np.concatenate([np.empty(0), *map(np.diagonal, products)])

    def covariances(self, rows: Sampling) -> Floats:
        """The covariance of the whole field with each row."""
        problem = self.system.problem
        loads = rows.design().T.toarray().reshape(-1, problem.space.size, len(rows))
        fields = self._solve(in_time(problem.time.modes.T, loads), 1e-9)
        if self.sandwich:
            seen = self.system.weights[:, None] * problem.nodes.observe(fields)
            fields = self._solve(in_time(problem.time.modes.T, problem.nodes.gather(seen)), 1e-9)
        return fields

    def draws(self, count: int, random: np.random.Generator) -> Iterator[Floats]:
        sizes = [len(part) for part in np.array_split(range(count), -(-count // self._batch))]
        for size in sizes:
            yield from np.moveaxis(self._solve(self._noise(size, random), DRAW_TOLERANCE), 2, 0)

    def variances(self, targets: Targets, reporter: Reporter) -> Floats:
        """By sampling, with a control variate.

        For noise b with covariance A, x = A⁻¹b is a draw. With M⁻¹ the preconditioner, y = M⁻¹b is
        close to x, and E[xy'] = M⁻¹ is known exactly, so the sample's error in xy tells most of
        its error in x². Where M is A, as in space alone, the result is exact.
        """
        random = np.random.default_rng(0)
        control = None
        count, sums = 0, None
        while True:
            noise = self._noise(self._batch, random)
            x = targets.measure(self._solve(noise, DRAW_TOLERANCE))
            if control is None and not self.sandwich:
                # Made after a first solve, which may have found that the frame must change.
                control = _Control(self.system, targets)
            y = x if control is None else targets.measure(control.solve(noise))
            products = np.stack([np.einsum("...k,...k->...", *p) for p in ((x, x), (x, y), (y, y))])
            sums = products if sums is None else np.add(sums, products, out=sums)
            count += self._batch
            if count < 16:
                continue
            # A prime stride samples the targets evenly.
            some = sums.reshape(3, -1)[:, :: 1 if sums.size < 100_000 else 101]
            wanted = _draws_needed(0 * some[0] if control is None else _squared_correlation(some))
            reporter.progress(count / wanted, "Estimating standard errors")
            if count >= wanted:
                break
        if control is None:
            return sums[0] / count
        fit = _squared_correlation(sums)
        ratio = np.divide(count * control.known, sums[1], out=np.ones_like(fit), where=sums[1] > 0)
        return sums[0] / count * np.maximum(ratio, 0) ** (2 * fit / (1 + fit))

    @property
    def _batch(self) -> int:
        problem = self.system.problem
        return int(np.clip(BATCH_CELLS // (problem.space.size * problem.time.basis.size), 2, 16))

    def _solve(self, loads: Floats, tolerance: float) -> Floats:
        return in_time(self.system.problem.time.modes, self.system.solve_at_nodes(loads, tolerance))

    def _noise(self, count: int, random: np.random.Generator) -> Floats:
        """Right-hand sides whose covariance is A, or C for the sandwich."""
        problem, weights = self.system.problem, self.system.weights
        space, time = problem.space, problem.time
        rows = np.sqrt(weights)[:, None] * random.standard_normal((len(weights), count))
        loads = in_time(time.modes.T, problem.nodes.gather(rows))
        if self.sandwich:
            return loads
        # Drawn per spline and then turned, as the modes' signs are an accident of rounding.
        white = random.standard_normal((2, space.size, time.basis.size, count), dtype=np.float32)
        smoothing = self.system.penalty.smoothing
        strengths = np.full(time.size, smoothing.space), smoothing.time * time.stiffness
        for part, strength in zip(
            space.noise(*white.reshape(2, space.size, -1)), strengths, strict=True
        ):
            turn = np.sqrt(strength)[:, None] * time.turn
            loads += np.tensordot(turn, part.reshape(white.shape[1:]), (1, 1))
        return loads


class _Control:
    """The mesh back end's preconditioner M⁻¹, and a'M⁻¹a for each target a."""

    def __init__(self, system: System, targets: Targets) -> None:
        problem, smoothing = system.problem, system.penalty.smoothing
        self._modes, self._inverse = problem.time.modes, system.preconditioner()
        nodes, frame, blocks = problem.nodes, self._inverse.frame, self._inverse.blocks
        if targets.pairs is not None or not isinstance(blocks, NodeBlocks):
            nodes = NodeSpace(
                problem.space, problem.time, problem.sampling, problem.xy, targets.space
            )
            blocks = nodes.penalty(smoothing).blocks(frame, problem.site_weights(system.weights))
            self._inverse = Preconditioner(frame, blocks, smoothing, system.weights)
        in_space = blocks.quadratic_forms(nodes.squares(targets.space))
        self.known = targets.combine((targets.time @ frame.splines) ** 2, in_space)

    def solve(self, loads: Floats) -> Floats:
        return in_time(self._modes, self._inverse.apply(loads))


def _squared_correlation(sums: Floats) -> Floats:
    xx, xy, yy = np.sqrt(sums[0]), sums[1], np.sqrt(sums[2])
    return np.minimum(np.divide(xy, xx * yy, out=np.ones_like(xy), where=xx * yy > 0) ** 2, 1)


def _draws_needed(fit: Floats) -> int:
    """For a squared correlation r with the control, one draw leaves the logarithm of the standard
    error with the variance (1 − r) / 2(1 + r)."""
    spread = np.sqrt((1 - fit) / (2 * (1 + fit)) + 1e-12)
    spread = np.quantile(spread, (np.arange(200) + 0.5) / 200)
    counts = np.arange(8, 1200, 8)
    astray = 2 * special.ndtr(-0.05 * np.sqrt(counts)[:, None] / spread).mean(axis=1)
    return int(counts[np.argmax(astray <= SHARE_ASTRAY)])
