"""Unconditional Gaussian fields as sums of random waves (the spectral or randomisation method).

A draw is a function of place and time, so it is the same however its targets are tiled. Short
waves are drawn more often than their variance warrants, and weighted down to match (importance
sampling), because they alone make the detail between close observations.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ....core.arrays import Floats
from ..points import distinct
from .kinds import Covariance
from .periodic import Periodic
from .shapes import Correlation
from .terms import Metric, Product, Term

WAVES = 512  # for each term; a quarter as many for a term of time alone
_PLACES_AT_ONCE = 4096  # bounds the memory

Complex = NDArray[np.complex64]


@dataclass(frozen=True)
class Waves:
    frequency: Floats  # (waves, 3), in cycles
    amplitude: Complex
    origin: Floats

    @classmethod
    def draw(cls, covariance: Covariance, seed: tuple[int, int], origin: Floats) -> "Waves":
        random = np.random.default_rng(seed)
        parts = [_spectrum(term, random) for term in covariance.terms]
        frequency = np.concatenate([np.zeros((1, 3)), *(part[0] for part in parts)])
        variance = np.concatenate([np.zeros(1), *(part[1] for part in parts)])
        frequency[:, :2] = frequency[:, :2] @ covariance.stretch(np.eye(2)).T
        amplitude = np.sqrt(variance) * (random.standard_normal((len(variance), 2)) @ [1, 1j])
        return cls(frequency / (2 * np.pi), amplitude.astype(np.complex64), origin)

    def cube(self, xy: Floats, times: Floats) -> Floats:
        in_time = (self._along(2, times) * self.amplitude).conj().view(np.float32)
        values = np.empty((len(times), len(xy)))
        for start in range(0, len(xy), _PLACES_AT_ONCE):
            run = slice(start, start + _PLACES_AT_ONCE)
            values[:, run] = in_time @ self._in_space(xy[run]).view(np.float32).T
        return values

    def at(self, points: Floats) -> Floats:
        (sites, site), (times, time) = distinct(points[:, :2]), distinct(points[:, 2:])
        if len(sites) * len(times) <= 20 * len(points) and len(times) <= 10_000:
            return self.cube(sites, times[:, 0])[time, site]
        runs = np.array_split(points, len(points) // _PLACES_AT_ONCE + 1)
        waves = (self._in_space(run[:, :2]) * self._along(2, run[:, 2]) for run in runs)
        return np.concatenate([(wave @ self.amplitude).real for wave in waves]).astype(float)

    def _in_space(self, xy: Floats) -> Complex:
        waves = self._along(0, xy[:, 0])
        waves *= self._along(1, xy[:, 1])
        return waves

    def _along(self, axis: int, values: Floats) -> Complex:
        levels, index = np.unique(values, return_inverse=True)
        cycles = np.outer(levels - self.origin[axis], self.frequency[:, axis])
        phase = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(2 * np.pi)
        waves = np.empty(phase.shape, dtype=np.complex64)
        waves.real, waves.imag = np.cos(phase), np.sin(phase)
        return waves[index]


def _spectrum(term: Term, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Angular frequencies (waves, 3) and the variance of each wave."""
    frequency: Floats
    weight: Floats
    if isinstance(term, Product):
        count = WAVES if term.space else WAVES // 4
        frequency, weight = np.zeros((count, 3)), np.ones(count)
        if term.space:
            vectors, weight = _vectors(term.space, count, 3, random)
            frequency[:, :2] = vectors[:, :2]
        if isinstance(term.time, Periodic):
            below = (random.permutation(count) + random.random(count)) / count  # nosec B311
            harmonic = 1 + np.searchsorted(np.cumsum(term.time.shares)[:-1], below)
            frequency[:, 2] = 2 * np.pi / term.time.cycle.period * harmonic
        elif term.time:
            vectors, in_time = _vectors(term.time, count, 2, random)
            frequency[:, 2], weight = vectors[:, 2], weight * in_time
    elif isinstance(term, Metric):
        frequency, weight = _vectors(term.joint, WAVES, 3, random)
        frequency[:, 2] *= term.anisotropy
    else:
        # Normal in d dimensions of space, of which two are seen; given that, normal in time.
        tail, weight = _tails(WAVES, 3, random)
        squares = 4 * special.gammainccinv(term.d / 2, tail)
        seen = np.sqrt(squares * (random.beta(1, term.d / 2 - 1, WAVES) if term.d > 2 else 1))
        angle = random.uniform(0, 2 * np.pi, WAVES)  # nosec B311
        in_time = term.a * np.sqrt(squares / 2) * random.standard_normal(WAVES)
        in_space = term.b * seen * np.array([np.cos(angle), np.sin(angle)])
        frequency = np.column_stack([*in_space, in_time])
    return frequency, term.sill * weight / len(weight)


def _vectors(
    correlation: Correlation, count: int, power: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Wave vectors in three dimensions; fewer of their axes serve for the plane or the line."""
    tail, weight = _tails(count, power, random)
    direction = random.standard_normal((count, 3))
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    return direction * correlation.frequency(tail)[:, None], weight


def _tails(count: int, power: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Stratified tail probabilities that crowd towards zero, and weights that undo the crowding."""
    uniform = (random.permutation(count) + 1 - random.random(count)) / count  # nosec B311
    return uniform**power, power * uniform ** (power - 1)
