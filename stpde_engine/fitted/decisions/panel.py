"""Rows by place and time, and what a field expects of some that it has not seen."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from ...coordinates.timeline import Timeline
from ...core.arrays import Floats, Ints, Mask, Shapes
from ...core.errors import InputError
from ...core.field import Field
from ...core.observations import Observations
from ...core.reporter import Reporter
from ...core.wording import count
from ...core.workers import LOCAL, Workers
from ...folds.periods import number_periods, number_sites
from ...read.dataset import Dataset
from ..answers.draws import VALUES_AT_ONCE, errors_at_sites, quotient
from ..places import places_of
from ..times import row_times

# A fit's effective parameters inform a size, a range and a memory, each of which moves an error.
_SHARING, _LEAST_FREEDOM = 3, 8.0


@dataclass(frozen=True)
class Panel:
    """Only the places that have rows. Rows that keep no clock are gathered into periods."""

    rows: Observations
    place: Ints  # of each row
    step: Ints  # of each row
    spans: Floats  # the first and the last time that each row is of
    times: Floats
    timeline: Timeline
    labels: pd.DataFrame  # `id`, and perhaps `name`
    shapes: Shapes  # a district's polygon, or else a point
    xy: Floats

    @classmethod
    def of(cls, dataset: Dataset, command: str) -> "Panel":
        rows, timeline = dataset.observations, dataset.conventions.timeline
        times, step, shared = row_times(rows.support, timeline)
        if timeline is None or len(times) < 2:
            raise InputError(f"stpde {command} needs rows at several times. Give --time.")
        spans = np.column_stack([times, times])[step]
        if (periods := dataset.periods) is not None:
            edges = np.column_stack([periods.starts, periods.starts + periods.lengths])
            # A period of whole days or years ends with its last one, and not at the next.
            spans = (edges - [0, not (edges % 1).any()])[periods.holding(times)][step]
        if not shared and 2 * len(rows) <= len(times) * len(number_sites(rows.support.xy)[0]):
            by_period = pd.Series(times[step]).groupby(step := number_periods(times[step]))
            times = by_period.quantile(0.5, interpolation="lower").to_numpy()
        places, place = places_of(dataset)
        if (place < 0).any():
            xy, place = number_sites(rows.support.xy)
            labels, shapes = (
                pd.DataFrame({"id": (np.arange(len(xy)) + 1).astype(str)}),
                shapely.points(xy),
            )
        else:
            used, place = np.unique(place, return_inverse=True)
            labels = places.areas.labels.iloc[used].reset_index(drop=True)
            shapes, xy = places.areas.inside[used], places.xy[used]
        return cls(rows, place, step, spans, times, timeline, labels, shapes, xy)

    def during(self, rows: Mask) -> dict[str, str]:
        """The `start` and the `end` of those rows, as texts."""
        ends = np.array([self.spans[rows].min(), self.spans[rows].max()])
        return dict(zip(("start", "end"), self.timeline.labels(ends), strict=True))

    def in_steps(self, first: int, stop: int) -> Mask:
        return (self.step >= first) & (self.step < stop)

    @property
    def kind(self) -> str:
        """What a place is called."""
        areal = self.rows.support.is_area
        if self.rows.support.cells:
            return "cell"
        return "district" if areal.all() else "place" if areal.any() else "station"

    @property
    def names(self) -> pd.Series:
        return self.labels.get("name", self.labels["id"]).fillna(self.labels["id"])

    def known(self, field: Field, rows: Mask, reporter: Reporter) -> Ints:
        """Those of the rows that have an exact value, and that the field has an estimate for."""
        kept = rows & field.covers(self.rows.support)
        if lost := (rows & ~kept).sum():
            reporter.warn(
                f"Left out, as their part of the region has no other data: {count(lost, 'row')}."
            )
        bounds = self.rows.bounds
        if bounds is not None and (censored := (kept & (bounds[:, 0] < bounds[:, 1])).sum()):
            reporter.warn(
                f"Of the rows under test, {censored:,} are censored. Each counts as the value that "
                "is expected within its limits, which makes differences seem smaller."
            )
        return np.flatnonzero(kept)


@dataclass(frozen=True)
class Expected:
    """Sums of some rows, by group."""

    observed: Floats
    mean: Floats
    draws: Floats  # (replicates, groups): with the field's errors, and the rows' own noise

    @classmethod
    def of(
        cls,
        field: Field,
        panel: Panel,
        some: Ints,
        groups: sparse.csr_array,
        counts: tuple[int, int],
        freedom: float | None = None,
        workers: Workers = LOCAL,
    ) -> "Expected":
        """`groups` is (rows, groups). `counts` are of the field's draws, and of the replicates.

        A draw costs a solve. So the replicates are normal, with the correlations of a few draws.
        Given the `freedom` of the field's variance, they are Student's, which allows for its error.
        """
        rows, response = panel.rows.take(some), field.response
        moments = field.predict(rows.support, rows.covariates)
        errors, cell = _standard_errors(field, panel, some, counts[0], workers)
        random, drawn = (
            np.random.default_rng(some[0]),
            np.empty((counts[1], groups.shape[1]), np.float32),
        )
        low, high = (rows.value, rows.value) if rows.bounds is None else rows.bounds.T
        within, hits = np.zeros((2, len(some)))
        runs = np.array_split(
            np.arange(counts[1]), counts[1] * len(some) // (VALUES_AT_ONCE // 8) + 1
        )
        for run in filter(len, runs):
            mixed = random.standard_normal((len(run), len(errors)), np.float32) @ errors
            if freedom is not None:
                mixed *= np.sqrt(freedom / random.chisquare(freedom, (len(run), 1)))
            linked = moments.mean + np.sqrt(moments.variance) * mixed[:, cell]
            again = np.tile(np.arange(len(some)), len(run))
            known = replace(moments.take(again), mean=linked.ravel(), variance=np.zeros(len(again)))
            seed = int(random.integers(2**31))
            values = response.sample(known, rows.sizes.take(again), 1, seed).reshape(linked.shape)
            drawn[run] = values @ groups
            possible = (values >= low) & (values <= high)
            within, hits = within + np.sum(values * possible, axis=0), hits + possible.sum(axis=0)
        mean = response.estimate(moments, rows.sizes)
        observed = np.where(hits > 0, quotient(within, hits), mean).clip(low, high)
        return cls(observed @ groups, mean @ groups, drawn)


def freedom_of(field: Field) -> float:
    """The degrees of freedom, roughly, with which a fit knows the variance of its field."""
    return max(field.summary()["edf"] / _SHARING, _LEAST_FREEDOM)


def by_group(group: Ints, size: int) -> sparse.csr_array:
    """For `Expected.of`."""
    parts = np.ones(len(group)), group, np.arange(len(group) + 1)
    return sparse.csr_array(parts, (len(group), size))


def _standard_errors(
    field: Field, panel: Panel, some: Ints, draws: int, workers: Workers
) -> tuple[Floats, Ints]:
    """Draws (draws, cells) whose squares add up to one in each cell, and the cell of each row."""
    _, first, place = np.unique(panel.place[some], return_index=True, return_inverse=True)
    steps, step = np.unique(panel.step[some], return_inverse=True)
    rows, times = panel.rows.take(some), panel.times[steps]
    covariates = np.tile(rows.covariates[first], (len(times), 1, 1))
    covariates[step, place] = rows.covariates
    used, cell = np.unique(step * len(first) + place, return_inverse=True)
    sites = rows.support.take(first)
    batches = errors_at_sites(field, sites, times, covariates, workers, Reporter(), draws)
    errors = np.nan_to_num(np.vstack([each.reshape(len(each), -1)[:, used] for each in batches]))
    return quotient(errors, np.linalg.norm(errors, axis=0)).astype(np.float32), cell
