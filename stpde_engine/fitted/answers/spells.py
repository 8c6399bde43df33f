"""Whether passing spells could explain a slope.

Spells are a first-order autoregression of unknown size and memory. Both are learnt from each
series' slowest swings about its line, since only those bear on a slope: its first cosine
transforms, as in the low-frequency methods of Müller and Watson. Given the memory, the slope over
its standard error is Student's t. A record seldom fixes the memory, so the tails are averaged over
it, each weighed by its restricted likelihood.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from ...core.arrays import Floats

_SWINGS = 24  # enough to fix a variance, and still slow beside the noise of single readings
_FEWEST_SWINGS = 2
_MEMORIES = 8
_LONGEST_MEMORY = 1 / 4  # of the period: what lasts longer does not pass within it
_MOST_FREEDOM = 200.0  # beyond which Student's t is normal
_TINY = 1e-300


@dataclass(frozen=True)
class Spells:
    """All but `swings` have one entry for each memory, and are for spells of unit variance."""

    swings: Floats  # (k, times), orthonormal, and blind to a level, the seasons and a line
    whiteners: Floats  # (memories, k, k)
    slope_variances: Floats

    @classmethod
    def of(cls, times: Floats, basis: Floats, slope: Floats) -> "Spells":
        """`basis` spans what is no spell, and `slope` holds the weights that give the slope."""
        count = min(_SWINGS, len(times) - basis.shape[1])
        if count < _FEWEST_SWINGS:
            return cls(np.empty((0, len(times))), np.empty((0, 0, 0)), np.empty(0))
        phases = np.pi * (np.arange(len(times)) + 0.5) / len(times)
        cosines = np.cos(np.outer(phases, np.arange(count + basis.shape[1])))
        # The mixtures of slow cosines that have nothing in common with the basis.
        swings = linalg.orth(cosines @ linalg.svd(basis.T @ cosines)[2][-count:].T)
        span, columns = np.ptp(times), np.column_stack([slope, swings])
        # To these swings, any memory below the shortest is white noise.
        shortest = span / (2 * np.pi * (count + basis.shape[1]))
        memories = np.geomspace(shortest, _LONGEST_MEMORY * span, _MEMORIES)
        among = np.array(
            [columns.T @ correlated(columns, np.exp(-np.diff(times) / m)) for m in memories]
        )
        return cls(swings.T, np.linalg.inv(np.linalg.cholesky(among[:, 1:, 1:])), among[:, 0, 0])

    def scores(self, slope: Floats, variance: Floats, swings: Floats) -> Floats:
        """The normal score of each place's slope, without its sign. `variance` is the model's."""
        count = len(self.swings)
        if not count:
            return np.zeros(len(slope))
        sizes = np.array([np.mean((each @ swings) ** 2, axis=0) for each in self.whiteners])
        sizes = np.maximum(np.nan_to_num(sizes), _TINY)
        scales = np.log(self.whiteners.diagonal(axis1=1, axis2=2)).sum(axis=1)
        chances = special.softmax(scales[:, None] - count / 2 * np.log(sizes), axis=0)
        by_spells = sizes * self.slope_variances[:, None]
        total = by_spells + variance
        # Satterthwaite's degrees of freedom, since only the spells' share is estimated here.
        freedom = count / np.maximum((by_spells / total) ** 2, count / _MOST_FREEDOM)
        tails = special.stdtr(freedom, -np.abs(slope) / np.sqrt(total))
        return -special.ndtri(np.maximum(np.sum(chances * tails, axis=0), _TINY))


def correlated(columns: Floats, links: Floats) -> Floats:
    """R @ columns, for a Markov chain with these correlations between neighbours.

    The inverse of R is tridiagonal.
    """
    gains = 1 / (1 - links**2)
    diagonal = np.r_[1, gains] + np.r_[links**2 * gains, 0]
    return linalg.solveh_banded(np.array([np.r_[0, -links * gains], diagonal]), columns)
