"""Intervals that hold for a whole map at once (Ruppert, Wand and Carroll 2003).

Every interval of a map is widened by one multiple of its standard error on the link scale: the 95th
percentile, over joint draws, of the largest standardised error anywhere in that map.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..core.arrays import Floats, Ints
from ..core.families import Z95
from ..core.reporter import Reporter
from ..core.workers import LOCAL, Workers
from .frame import Frame
from .model import FittedModel

# One more draw falls below the 190th of 199 with a chance of just 190/200.
_DRAWS, _RANK = 199, 190
_VALUES_AT_ONCE = 12_000_000  # about 100 MB, of which a field holds a few copies
_ROUNDING = 1e-6  # of a map's largest standard error: a cell with less is known exactly


@dataclass(frozen=True)
class Band:
    times: Floats
    multiples: Floats  # of the standard error, for the map of each time

    def at(self, times: Floats) -> Floats:
        """Shaped (times, 1), for any of the band's own times."""
        order = np.argsort(self.times)
        return self.multiples[order[np.searchsorted(self.times, times, sorter=order)], None]


def band_over(
    model: FittedModel, frame: Frame, reporter: Reporter, workers: Workers = LOCAL
) -> Band:
    windows, largest = list(frame.windows()), np.zeros((_DRAWS, len(frame.times)))
    shared = model.without_rows(), max(_VALUES_AT_ONCE // math.prod(frame.block_shape), 1)
    found = workers.map(_largest_errors, shared, map(frame.crop, windows))
    reporter.progress(0, "Widening the intervals to whole maps")
    for done, ((run, _, _), errors) in enumerate(zip(windows, found, strict=True), start=1):
        largest[:, run] = np.maximum(largest[:, run], errors)
        reporter.progress(done / len(windows), "Widening the intervals to whole maps")
    multiples = np.sort(largest, axis=0)[_RANK - 1]
    return Band(frame.times, np.clip(multiples, Z95, sidak(int(frame.inside.sum()))))


def sidak(count: Ints | int) -> Floats:
    """The multiple that holds for so many normal errors however they go together (Šidák 1967)."""
    return ndtri((1 + 0.95 ** (1 / np.maximum(count, 1))) / 2)


def _largest_errors(shared: tuple[FittedModel, int], block: Frame) -> Floats:
    """(draws, times). All blocks use the same seeds, so that their draws join into one field."""
    (model, batch), xy, times = shared, block.places, block.times
    covariates = model.map_covariates(xy, times)
    moments = model.field.cube(xy, times, covariates)
    error = np.nan_to_num(np.sqrt(moments.variance))
    error[error <= _ROUNDING * error.max()] = np.inf
    parts = []
    for first in range(0, _DRAWS, batch):
        drawn = model.field.draws(xy, times, covariates, min(batch, _DRAWS - first), seed=first)
        parts.append(np.fmax.reduce(np.abs(drawn - moments.mean) / error, axis=2, initial=0))
    return np.vstack(parts)
