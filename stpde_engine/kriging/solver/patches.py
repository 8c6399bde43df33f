"""Patches: a cell of space over a window of time, whose targets share one neighbourhood of rows."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Floats, Ints
from ..covariance.kinds import Covariance
from ..points import cube_points, first_distinct
from ..rows import Rows
from .partition import Cut, Leaf, cut_space, cut_time, shares

Patch = tuple[Leaf, Leaf]
_LARGEST = 2000  # neighbourhood, for a patch that holds more rows than the usual size


class Surroundings:
    """Ranks rows by how much they tell about a set of probe points."""

    def __init__(self, rows: Rows, covariance: Covariance) -> None:
        self.layout = rows.layout
        self.place = rows.layout.lattice(rows.points)
        self.times = np.unique(self.place[:, 2])
        self.pace = _pace(rows, covariance)

    @cached_property
    def _searches(self) -> list[tuple[Ints, Floats, KDTree, int]]:
        """Rows, metric, tree and handicap: nearest in covariance, at other times, and farther."""
        every = np.arange(len(self.place))
        sparse = np.sort(np.random.default_rng(0).permutation(every)[::8])
        plans = [(every, self.pace, 1), (every, 1.0, 2), (sparse, self.pace, 6)]
        searches = []
        for rows, pace, handicap in plans:
            metric = self.layout.metric(pace)
            searches.append((rows, metric, KDTree(self.place[rows] * metric), handicap))
        return searches

    def inside(self, low: Floats, high: Floats) -> Ints:
        _, metric, tree, _ = self._searches[1]
        reach = ((high - low) * metric).max() / 2 + 1
        near = np.array(tree.query_ball_point((low + high) / 2 * metric, reach, p=np.inf), np.intp)
        return np.sort(near[((low <= self.place[near]) & (self.place[near] <= high)).all(axis=1)])

    def around(self, probes: Floats, first: Ints, count: int) -> Ints:
        """The rows `first`, then every probe's nearest, every probe's second nearest, and so on.

        Going by rank, not by distance, lets a probe inside a gap reach the gap's far side.
        """
        # A shallow search often finds enough, and is much quicker.
        for deepest in (count // 7, count // 3):
            near = first_distinct(np.append(first, self._ranked(probes, deepest)), count)
            if len(near) == count:
                break
        return np.sort(near)

    def _ranked(self, probes: Floats, deepest: int) -> Ints:
        found, ranks = [], []
        for rows, metric, tree, handicap in self._searches:
            depth = np.arange(min(len(rows), deepest // handicap)) + 1
            found.append(rows[tree.query(probes * metric, k=depth)[1]].ravel())
            ranks.append(np.tile(depth * handicap, len(probes)).astype(np.int16))
        return np.concatenate(found)[np.argsort(np.concatenate(ranks), kind="stable")]


class Patches:
    """Patches of at most `core` rows with neighbourhoods of `size`; one patch if all rows fit."""

    def __init__(self, surroundings: Surroundings, core: int, size: int) -> None:
        self.surroundings, self.core, self.size = surroundings, core, size
        layout, place = surroundings.layout, surroundings.place
        self.whole = len(place) <= size
        self._step = layout.step / layout.units[2]
        steps = len(np.unique(np.floor(place[:, 2] / self._step + 0.49)))
        # Patches are about as long as they are wide, as the covariance measures it.
        pace = surroundings.pace
        self._steps = np.clip(np.cbrt(core / pace**2), max(core * steps / len(place), 1), None)
        self._windows_per_cell = max(steps / self._steps, 1)
        xy = place[:, :2]
        box = Leaf(xy.min(axis=0), xy.max(axis=0), np.arange(len(xy)))
        self._cells = box if self.whole else cut_space(xy, box, self._excess)
        self._windows: dict[Leaf, Cut | Leaf] = {}
        self._neighbours: dict[Patch, Ints] = {}

    def cells(self, xy: Floats) -> Iterator[tuple[Leaf, Ints, Floats]]:
        layout = self.surroundings.layout
        return shares(self._cells, (xy - layout.corner[:2]) / layout.units[:2])

    def windows(self, cell: Leaf, times: Floats) -> Iterator[tuple[Patch, Ints, Floats]]:
        layout = self.surroundings.layout
        if cell not in self._windows:
            self._windows.setdefault(cell, self._cut_time(cell))
        place = (times[:, None] - layout.corner[2]) / layout.units[2]
        for window, index, weight in shares(self._windows[cell], place):
            yield (cell, window), index, weight

    def serving(self, points: Floats) -> Iterator[tuple[Patch, Ints, Floats]]:
        """Each patch, the points that it serves, and its weights there."""
        for cell, inside, share in self.cells(points[:, :2]):
            for patch, index, weight in self.windows(cell, points[inside, 2]):
                yield patch, inside[index], share[index] * weight

    def neighbours(self, patch: Patch) -> Ints:
        if self.whole:
            return patch[1].members
        if patch not in self._neighbours:
            # The rows in the bands come first too, or blending would miss the observations.
            cell, window = patch
            box = np.append(cell.low, window.low), np.append(cell.high, window.high)
            first = np.append(window.members, self.surroundings.inside(*box))
            size = min(max(self.size, len(first) - len(window.members)), _LARGEST)
            self._neighbours[patch] = self.surroundings.around(self._probes(*patch), first, size)
        return self._neighbours[patch]

    def _excess(self, members: Ints) -> float:
        """How overfull a cell is: on average, or at its busiest time, which no window can cut."""
        busiest = np.unique(self.surroundings.place[members, 2], return_counts=True)[1].max()
        return max(float(len(members) / self._windows_per_cell), float(busiest)) / self.core

    def _cut_time(self, cell: Leaf) -> Cut | Leaf:
        times, time = self.surroundings.times, self.surroundings.place[:, 2]
        window = Leaf(times[:1] - self._step, times[-1:] + self._step, cell.members)
        if self.whole:
            return window
        return cut_time(time, window, times, self.core, (2 * self._steps - 1.5) * self._step)

    def _probes(self, cell: Leaf, window: Leaf) -> Floats:
        side = 4 if self.size < 200 else 6
        x, y = np.linspace(cell.low, cell.high, side).T
        start, end = window.low[0], window.high[0]
        count = int(np.clip(np.rint((end - start) / self._step) - 1, 1, 4))
        inset = min(self._step, (end - start) / 2)
        times = np.linspace(start + inset, end - inset, count)
        places = np.column_stack([np.repeat(x, side), np.tile(y, side)])
        return np.rint(cube_points(places, times))


def _pace(rows: Rows, covariance: Covariance) -> float:
    """How many spacings apart two sites are as unlike as one site is a time step later."""
    paces = 2.0 ** np.arange(-3, 6.5, 0.5)
    across = covariance(paces * rows.layout.spacing, np.zeros(1))
    later = covariance(np.zeros(1), np.array([rows.layout.step]))
    return float(paces[min(int((across > later).sum()), len(paces) - 1)])
