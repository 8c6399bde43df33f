"""The distribution of the field's error for known coefficients and a scale of one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....fem.sampling import Sampling
from ..solver.frames import in_time
from ..solver.system import System

DRAW_TOLERANCE = 1e-3  # looser, and the variance in gaps comes out wrong
EXACT_TOLERANCE = 1e-9  # covariances far from a row are tiny beside its own variance
BATCH_CELLS = 3_000_000  # in one block of right-hand sides: 24 MB for each of the solver's vectors


@dataclass(frozen=True, eq=False)
class Posterior:
    """With A the normal equations and C their data term, the covariance is A⁻¹, or A⁻¹CA⁻¹ for the
    sandwich. Fields come back as spline coefficients at the free nodes."""

    system: System
    sandwich: bool

    def row_variances(self, rows: Sampling) -> Floats:
        """Exactly, with a solve for each row."""
        batches = np.array_split(np.arange(len(rows)), len(rows) // self.batch + 1)
        parts = [rows.take(batch) for batch in batches if len(batch)]
        products = [p.design() @ self.covariances(p).reshape(-1, len(p)) for p in parts]
        return np.concatenate([np.empty(0), *map(np.diagonal, products)])

    def covariances(self, rows: Sampling) -> Floats:
        """The covariance of the whole field with each row."""
        problem = self.system.problem
        loads = rows.design().T.toarray().reshape(-1, problem.space.size, len(rows))
        fields = self._solve(in_time(problem.time.modes.T, loads), EXACT_TOLERANCE)
        if self.sandwich:
            seen = self.system.weights[:, None] * problem.nodes.observe(fields)
            fields = self._solve(
                in_time(problem.time.modes.T, problem.nodes.gather(seen)), EXACT_TOLERANCE
            )
        return fields

    def draws(self, count: int, random: np.random.Generator) -> Iterator[Floats]:
        for first in range(0, count, self.batch):
            yield from np.moveaxis(self.sample(min(self.batch, count - first), random)[1], 2, 0)

    def sample(self, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Noise b with covariance A, and the draws A⁻¹b: sampling by perturbation (Papandreou
        and Yuille 2010)."""
        noise = self._noise(count, random)
        return noise, self._solve(noise, DRAW_TOLERANCE)

    @property
    def batch(self) -> int:
        """How many fields to solve for at once."""
        problem = self.system.problem
        return int(np.clip(BATCH_CELLS // (problem.space.size * problem.time.basis.size), 2, 8))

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
        shape = (2, time.basis.size, space.size * count)
        white = time.turn.astype(np.float32) @ random.standard_normal(shape, dtype=np.float32)
        by_node = white.reshape(2, -1, space.size, count).transpose(0, 2, 1, 3)
        parts = space.noise(*by_node.reshape(2, space.size, -1))
        smoothing = self.system.penalty.smoothing
        strengths = np.full(time.size, smoothing.space), smoothing.time * time.stiffness
        for part, strength in zip(parts, strengths, strict=True):
            by_mode = part.reshape(space.size, -1, count).transpose(1, 0, 2)
            loads += np.sqrt(strength)[:, None, None] * by_mode
        return loads
