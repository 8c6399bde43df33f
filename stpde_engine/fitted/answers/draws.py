"""Streams joint posterior draws past tallies, which keep only running sums.

Estimates and pointwise variances come from the field's own moments. The draws are needed only for
how errors at different places and times go together.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from ...core.arrays import Floats
from ...core.field import Field, HasOwnTerms, Moments
from ...core.observations import Support
from ...core.reporter import Reporter
from ...core.workers import Workers
from ..model import FittedModel

DRAWS = 200  # a standard deviation from n draws is off by 1 / sqrt(2n): here about 5%
VALUES_AT_ONCE = 12_000_000  # about 100 MB, of which a field holds a few copies
_BATCH = 50
_DOING = "Measuring the uncertainty"

Batch = tuple[int, int]  # its seed, and its number of draws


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
    model: FittedModel,
    times: Floats,
    tallies: Sequence[Tally],
    workers: Workers,
    reporter: Reporter,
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
        shared = model.field, xy, times, covariates
        share = reporter.part(number / len(groups), (number + 1) / len(groups))
        for drawn in workers.map_large(_draws, shared, batches(moments.mean.size), share, _DOING):
            for draw in drawn:
                deviation = draw - moments.mean
                for tally, part in parts:
                    tally.add(deviation[:, part])
        for tally in group:
            tally.end()


def _draws(shared: tuple[Field, Floats, Floats, Floats], batch: Batch, _: Reporter) -> Floats:
    (field, xy, times, covariates), (seed, count) = shared, batch
    return field.draws(xy, times, covariates, count, seed)


def errors_at_sites(
    field: Field,
    sites: Support,
    times: Floats,
    covariates: Floats,
    workers: Workers,
    reporter: Reporter,
    draws: int = DRAWS,
) -> Iterator[Floats]:
    """Batches of draws of the error at stations or districts, shaped (draws, times, places).

    Without terms of their own, a district's errors are those of a point in it.
    """
    mean = 0.0 if isinstance(field, HasOwnTerms) else field.cube(sites.xy, times, covariates).mean
    shared, plan = (field, sites, times, covariates, mean), batches(len(times) * len(sites), draws)
    return workers.map_large(_errors, shared, plan, reporter, _DOING)


def _errors(
    shared: tuple[Field, Support, Floats, Floats, Floats | float], batch: Batch, _: Reporter
) -> Floats:
    (field, sites, times, covariates, mean), (seed, count) = shared, batch
    if isinstance(field, HasOwnTerms):
        return field.site_errors(sites, times, covariates, count, seed)
    return field.draws(sites.xy, times, covariates, count, seed) - mean


def batches(size: int, draws: int = DRAWS) -> list[Batch]:
    """For draws of so many values each."""
    batch = int(np.clip(VALUES_AT_ONCE // size, 1, _BATCH))
    return [(first, min(batch, draws - first)) for first in range(0, draws, batch)]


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
