"""Seasons as Fourier series: their basis in time, and the correlation of a random one."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats


@dataclass(frozen=True)
class Cycle:
    name: str
    period: float
    harmonics: int

    def basis(self, times: Floats) -> Floats:
        """The cosine and the sine of each harmonic in turn, shaped (times, 2 · harmonics)."""
        angles = np.outer(times / self.period % 1, 2 * np.pi * np.arange(1, self.harmonics + 1))
        waves = np.stack([np.cos(angles), np.sin(angles)], axis=2)
        return waves.reshape(len(times), 2 * self.harmonics)


@dataclass(frozen=True)
class Periodic:
    """Σ share_j · cos(2π j · lag / period), each share being `decay` times the one before."""

    cycle: Cycle
    decay: float

    @property
    def shares(self) -> Floats:
        powers = self.decay ** np.arange(self.cycle.harmonics)
        return powers / powers.sum()

    def __call__(self, lag: Floats) -> Floats:
        # By Chebyshev's recurrence, which takes one cosine for all harmonics.
        first = np.cos(lag * (2 * np.pi / self.cycle.period))
        return np.polynomial.chebyshev.chebval(first, np.append(0.0, self.shares))

    def basis(self, times: Floats) -> Floats:
        """Functions whose products, summed, are this correlation."""
        return self.cycle.basis(times) * np.repeat(np.sqrt(self.shares), 2)
