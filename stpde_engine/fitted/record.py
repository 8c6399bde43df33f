"""What a model keeps of its input: the observed times, and each station's or district's rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from ..core.arrays import Floats, Ints
from ..core.families import Link
from ..core.lazy import cached_property
from ..core.observations import Observations
from ..read.conventions import Conventions
from ..read.dataset import Dataset
from .places import Places, places_of
from .rows import in_use
from .times import row_times

_REVISITED = 1.2  # rows for each point: with fewer, the points are samples and not stations


@dataclass(frozen=True, eq=False)
class Record:
    """`rows` are those at the `places`. An image or a list of events has neither."""

    times: Floats  # all that were observed
    shared: bool  # whether they are a clock that the places have in common
    places: Places
    rows: Observations
    place: Ints  # of each row
    step: Ints  # of each row, in `times`

    @classmethod
    def of(cls, dataset: Dataset) -> Record:
        observations = dataset.observations
        times, step, shared = row_times(observations.support, dataset.conventions.timeline)
        places, place = places_of(dataset)
        kept = np.flatnonzero((place >= 0) & in_use(dataset))
        rows = observations.take(kept)
        support = places.support(place[kept], times[step[kept]])
        support = replace(support, integrate=rows.support.integrate)
        return cls(times, shared, places, replace(rows, support=support), place[kept], step[kept])

    @property
    def has_fixed_places(self) -> bool:
        """Whether there are stations or districts, and not just new places at every time."""
        if len(self.times) == 1 or self.places.is_area.any():
            return len(self.places) > 0
        return len(self.rows) >= _REVISITED * len(self.places) > 0

    @property
    def keeps_a_clock(self) -> bool:
        """Whether a reading was due at each place and time. So it is if most of them are there."""
        due = len(self.times) * len(np.unique(self.place))
        return self.shared or 2 * len(self._cells[0]) > due

    def rows_for(self, place: Ints, times: Floats) -> tuple[Observations, Ints]:
        """Each place's rows nearest to its time, moved to that time, and the pair that each is for.

        They say how many people there were, and of what kind. A place with no rows gets none.
        """
        cell = self._nearest(place, times)
        order, starts = self._by_cell
        counts = np.where(cell < 0, 0, np.diff(starts)[cell])
        pair = np.repeat(np.arange(len(place)), counts)
        within = np.arange(len(pair)) - np.repeat(np.cumsum(counts) - counts, counts)
        rows = self.rows.take(order[starts[cell[pair]] + within])
        return replace(rows, support=replace(rows.support, time=times[pair])), pair

    def own_covariates(self, place: Ints, times: Floats) -> Floats:
        """From each place's rows nearest to its time, weighed by exposure. NaN if it has none."""
        means = self._mean_covariates
        return np.vstack([means, np.full(means.shape[1], np.nan)])[self._nearest(place, times)]

    def covariates(self, conventions: Conventions, place: Ints, times: Floats) -> Floats:
        """A place's own; else from the raster; else the means."""
        if not conventions.covariates:
            return np.empty((len(place), 0))
        ends = np.cumsum([len(covariate.names) for covariate in conventions.covariates])
        blocks = np.hsplit(self.own_covariates(place, times), ends[:-1])
        for covariate, block in zip(conventions.covariates, blocks, strict=True):
            lacking = np.isnan(block[:, 0]) | (not covariate.column)
            if covariate.raster is None:
                block[lacking] = covariate.means
            elif lacking.any():
                where = self.places.support(place[lacking], times[lacking])
                block[lacking] = covariate.from_raster(
                    where, conventions.crs, conventions.timeline, conventions.population
                )
        return np.hstack(blocks)

    def within_districts(
        self, conventions: Conventions, xy: Floats, times: Floats, mapped: Floats
    ) -> Floats:
        """The `mapped` covariates, with each district's own values of those that have no raster."""
        held = np.array([c.raster is None for c in conventions.covariates for _ in c.names], bool)
        if not held.any() or not self.places.is_area.any():
            return mapped
        point, place = self.places.districts_at(xy)
        used, index = np.unique(place, return_inverse=True)
        own = self.own_covariates(np.tile(used, len(times)), np.repeat(times, len(used)))
        own = own.reshape(len(times), len(used), len(held))
        known = self.places.in_force(conventions.join_layer, times)[:, used]
        step, pair = np.nonzero((known & np.isfinite(own[..., 0]))[:, index])
        found = mapped.copy()
        found[step, point[pair]] = np.where(held, own[step, index[pair]], mapped[step, point[pair]])
        return found

    @cached_property
    def _cells(self) -> tuple[Ints, Ints]:
        """The distinct pairs of a place and a step, as sorted keys, and the pair of each row."""
        return np.unique(self.place * len(self.times) + self.step, return_inverse=True)

    @cached_property
    def _by_cell(self) -> tuple[Ints, Ints]:
        cell = self._cells[1]
        return np.argsort(cell, kind="stable"), np.r_[0, np.cumsum(np.bincount(cell))]

    @cached_property
    def _mean_covariates(self) -> Floats:
        cell = self._cells[1]
        weight = np.broadcast_to(self.rows.sizes.exposure, len(cell))
        sums = pd.DataFrame(self.rows.covariates * weight[:, None]).groupby(cell).sum()
        return sums.to_numpy() / np.bincount(cell, weight)[:, None]

    def _nearest(self, place: Ints, times: Floats) -> Ints:
        """The cell of each place that is nearest to its time, or −1."""
        keys, count = self._cells[0], len(self.times)
        if not len(keys):
            return np.full(len(place), -1)
        after = np.searchsorted(keys, place * count + np.searchsorted(self.times, times))
        sides = np.clip([after - 1, after], 0, len(keys) - 1)
        lags = abs(self.times[keys[sides] % count] - times)
        lags[keys[sides] // count != place] = np.inf
        nearer = np.where(lags[1] < lags[0], sides[1], sides[0])
        return np.where(np.isfinite(lags).any(axis=0), nearer, -1)


def map_values(values: Floats, rows: Observations, link: Link) -> Floats:
    """Values of these rows per unit of exposure and of area, and without the offset."""
    support = rows.support
    rate = values / rows.sizes.exposure
    if np.any(rows.sizes.offset):
        with np.errstate(divide="ignore", invalid="ignore"):
            linked = link.apply(rate)  # infinite for a count of zero, which stays zero
        rate = np.where(np.isfinite(linked), link.inverse(linked - rows.sizes.offset), rate)
    if support.integrate:
        return rate / np.r_[shapely.area(support.polygons), 1.0][support.area_index]
    return rate
