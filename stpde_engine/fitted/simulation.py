"""Random fields and correlation maps over a frame, one block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..core.arrays import Floats
from ..core.observations import Support
from ..core.workers import Workers
from ..options.kriging import CovarianceOptions
from .frame import Frame, Window
from .model import FittedModel

BATCH = 10  # realizations drawn together, which share the work of conditioning
# Every block repeats the conditioning, so a cube of up to this many cells is a single block.
_WHOLE = 3_000_000


@dataclass(frozen=True)
class Conditional:
    """Draws of a fitted model's mean, on the scale of its maps."""

    model: FittedModel

    def draws(self, xy: Floats, times: Floats, count: int, seed: int) -> Floats:
        field = self.model.field
        drawn = field.draws(xy, times, self.model.map_covariates(xy, times), count, seed)
        return field.response.from_link(drawn)

    def correlation(self, xy: Floats, times: Floats, anchor: Support, *, prior: bool) -> Floats:
        return self.model.field.correlation(xy, times, anchor, prior=prior)


@dataclass(frozen=True)
class Unconditional:
    """Draws with mean zero from a covariance alone."""

    covariance: CovarianceOptions

    def draws(self, xy: Floats, times: Floats, count: int, seed: int) -> Floats:
        from ..models.kriging.simulate import unconditional

        return unconditional(self.covariance, xy, times, count, seed)

    def correlation(self, xy: Floats, times: Floats, anchor: Support, *, prior: bool) -> Floats:
        from ..models.kriging.simulate import prior_correlation

        return prior_correlation(self.covariance, xy, times, anchor)


Source = Conditional | Unconditional


def draw_blocks(
    source: Source, frame: Frame, count: int, seed: int, workers: Workers
) -> Iterator[tuple[float, slice, Window, Floats]]:
    """The share done, a run of realizations, a window, and its draws (realization, time, y, x).

    A batch has one seed for all its windows, so that they join into one field.
    """
    batches = [slice(start, min(start + BATCH, count)) for start in range(0, count, BATCH)]
    seeds = np.random.SeedSequence(seed).generate_state(len(batches)).tolist()
    plan = list(product(zip(batches, seeds, strict=True), _windows(frame)))
    tasks = ((frame.crop(window), run.stop - run.start, own) for (run, own), window in plan)
    results = zip(plan, workers.map(_draw, source, tasks), strict=True)
    for done, (((run, _), window), drawn) in enumerate(results, start=1):
        yield done / len(plan), run, window, drawn


def correlation_blocks(
    source: Source, frame: Frame, anchor: Support, workers: Workers, *, prior: bool
) -> Iterator[tuple[Window, Floats]]:
    windows = _windows(frame)
    crops = (frame.crop(window) for window in windows)
    return zip(windows, workers.map(_correlate, (source, anchor, prior), crops), strict=True)


def _windows(frame: Frame) -> list[Window]:
    if np.prod(frame.shape) <= _WHOLE:
        return [(slice(None),) * 3]
    return list(frame.windows())


def _draw(source: Source, task: tuple[Frame, int, int]) -> Floats:
    frame, count, seed = task
    return frame.spread(source.draws(frame.places, frame.times, count, seed))


def _correlate(shared: tuple[Source, Support, bool], frame: Frame) -> Floats:
    source, anchor, prior = shared
    return frame.spread(source.correlation(frame.places, frame.times, anchor, prior=prior))
