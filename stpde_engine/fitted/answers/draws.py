"""Streams joint posterior draws past tallies, which keep only running sums.

Estimates and pointwise variances come from the field's own moments. The draws are needed only for
how errors at different places and times go together.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from ...core.arrays import Floats
from ...core.field import Moments
from ...core.reporter import Reporter
from ..model import FittedModel

DRAWS = 200  # a standard deviation from n draws is off by 1 / sqrt(2n): here about 5%
VALUES_AT_ONCE = 12_000_000  # about 100 MB, of which a field holds a few copies
_BATCH = 50


class Tally(Protocol):
    @property
    def places(self) -> Floats:
        """Where it wants the field, as (n, 2)."""

    def begin(self, moments: Moments) -> None:
        """Take the field's moments, shaped (times, places)."""

    def add(self, deviation: Floats) -> None:
        """Take one draw, less the mean, on the link scale."""

    def end(self) -> None:
        """Let go of all that is as large as a draw."""


def run_draws(
    model: FittedModel, times: Floats, tallies: Sequence[Tally], reporter: Reporter
) -> None:
    """Tallies share a draw where memory allows, since each draw costs a solve."""
    groups = list(_groups(tallies, VALUES_AT_ONCE // len(times)))
    for number, group in enumerate(groups):
        xy = np.vstack([tally.places for tally in group])
        ends = np.cumsum([len(tally.places) for tally in group])
        parts = [(t, slice(end - len(t.places), end)) for t, end in zip(group, ends, strict=True)]
        covariates = model.map_covariates(xy, times)
        moments = model.field.cube(xy, times, covariates)
        for tally, part in parts:
            tally.begin(Moments(moments.mean[:, part], moments.variance[:, part]))
        for seed, count, done in batches(moments.mean.size):
            reporter.progress((number + done) / len(groups), "Measuring the uncertainty")
            for draw in model.field.draws(xy, times, covariates, count, seed):
                deviation = draw - moments.mean
                for tally, part in parts:
                    tally.add(deviation[:, part])
        for tally in group:
            tally.end()


def batches(size: int) -> Iterator[tuple[int, int, float]]:
    """For draws of so many values: each batch's seed and count, and the share done before it."""
    batch = int(np.clip(VALUES_AT_ONCE // size, 1, _BATCH))
    return ((first, min(batch, DRAWS - first), first / DRAWS) for first in range(0, DRAWS, batch))


def _groups(tallies: Sequence[Tally], most_places: int) -> Iterator[list[Tally]]:
    group: list[Tally] = []
    for tally in tallies:
        if group and sum(len(one.places) for one in (*group, tally)) > most_places:
            yield group
            group = []
        group.append(tally)
    if group:
        yield group


def quotient(sums: Floats, reference: Floats) -> Floats:
    """Zero where the field is known exactly, and so has no error to share out."""
    return sums / np.where(reference > 0, reference, np.inf)
