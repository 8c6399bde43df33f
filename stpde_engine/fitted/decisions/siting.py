"""Stations added or dropped one by one, each for the least mean variance of the map."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...core.arrays import Floats, Ints
from ...core.reporter import Reporter
from .monitoring import Monitoring

_VAGUE = 100.0  # the variance of the unknown mean, in those of the field
_AT_ONCE = 1000  # candidates


@dataclass(frozen=True)
class Picks:
    chosen: Ints  # in order
    errors: Floats  # the map's root mean square standard error: now, and after each


class _Kriging:
    """From the stations in service. Arrays have a first axis for the bands."""

    def __init__(self, present: Monitoring) -> None:
        self.present, prior = present, present.prior
        self._mean = np.zeros((len(present.shares), 1))
        self._mean[0] = _VAGUE * (prior.variances(present.xy)[0].mean() + prior.own[0])
        among = self.between(present.xy, present.xy)
        among += present.nuggets(present.noise)[..., None] * np.eye(len(present.xy))
        self.whiten = np.array([linalg.inv(linalg.cholesky(each, lower=True)) for each in among])
        self.of_targets = self.whiten @ self.between(present.targets, present.xy).mT
        self.squared_error = present.squared_error(self.left(present.targets, self.of_targets))

    def between(self, first: Floats, second: Floats) -> Floats:
        return self.present.prior.between(first, second) + self._mean[..., None]

    def left(self, xy: Floats, white: Floats) -> Floats:
        """The variances that the stations leave at places with these whitened covariances."""
        return np.maximum(self.present.prior.variances(xy) + self._mean - np.sum(white**2, 1), 0)


def best_to_add(present: Monitoring, candidates: Floats, count: int, reporter: Reporter) -> Picks:
    known, stations, bands = _Kriging(present), len(present.xy), len(present.shares)
    root_focus = np.sqrt(present.focus)
    # The errors' covariances of candidates with targets, and the factor of what is explained.
    shared = np.empty((bands, len(candidates), len(present.targets)), np.float32)
    white = np.zeros((bands, stations + count, len(candidates)))
    for first in range(0, len(candidates), _AT_ONCE):
        reporter.progress(first / len(candidates) / 2, "Weighing the candidates")
        run = slice(first, first + _AT_ONCE)
        prior = known.between(np.vstack([present.xy, present.targets]), candidates[run])
        white[:, :stations, run] = here = known.whiten @ prior[:, :stations]
        shared[:, run] = (prior[:, stations:].mT - here.mT @ known.of_targets) * root_focus
    left = known.left(candidates, white)
    nuggets = present.nuggets(present.noise_at(candidates))

    chosen, squares = list[int](), [known.squared_error]
    for number in range(stations, stations + count):
        reporter.progress(0.5 + len(chosen) / count / 2, "Choosing the stations")
        gains = present.shares @ (np.vecdot(shared, shared) / (left + nuggets))
        gains[chosen] = -np.inf
        chosen.append(best := int(gains.argmax()))
        spread = np.sqrt(left + nuggets)[:, [best]]
        prior = known.between(candidates, candidates[[best]])[..., 0]
        white[:, number] = (prior - (white[:, None, :, best] @ white)[:, 0]) / spread
        on_targets = shared[:, best] / spread
        squares.append(squares[-1] - present.squared_error((on_targets / root_focus) ** 2))
        for band, across, down in zip(shared, on_targets, white[:, number], strict=True):
            linalg.blas.sger(-1.0, across, down, a=band.T, overwrite_a=True)
        left = np.maximum(left - white[:, number] ** 2, 0)
    return Picks(np.array(chosen), np.sqrt(np.maximum(squares, 0)))


def best_to_drop(present: Monitoring, count: int, reporter: Reporter) -> Picks:
    """Without a station, the variance rises by its squared weight over its precision."""
    known = _Kriging(present)
    precision, weights = known.whiten.mT @ known.whiten, known.whiten.mT @ known.of_targets
    kept, chosen, squares = np.arange(len(present.xy)), list[int](), [known.squared_error]
    for _ in range(count):
        reporter.progress(len(chosen) / count, "Choosing the stations")
        own = precision.diagonal(axis1=1, axis2=2)[:, kept]
        best = int(np.argmin(present.shares @ ((weights**2 @ present.focus)[:, kept] / own)))
        chosen.append(station := int(kept[best]))
        lost, kept = weights[:, station], np.delete(kept, best)
        squares.append(squares[-1] + present.squared_error(lost**2 / own[:, [best]]))
        handed = (precision[:, station] / own[:, [best]])[..., None]
        weights = weights - handed * lost[:, None]
        precision = precision - handed * precision[:, None, station]
    return Picks(np.array(chosen), np.sqrt(squares))
