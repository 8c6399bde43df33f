"""Moving neighbourhoods, each shared by a patch: a cell of space over a window of time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ..points import cube_points
from .partition import Cut, Leaf, cut_space, cut_time, shares, smoothstep
from .surroundings import Surroundings

Patch = tuple[Leaf, Leaf]
_LARGEST = 2000  # neighbourhood, for a patch that holds more rows than the usual size
# Distances to the nearest site, in spacings, between which a place comes to count as in a gap.
# A small patch's three rings of rows still surround a place at the first.
_GAP_BEGINS, _GAP_WHOLE = 3.0, 5.0
_PROBED_TIMES = 4  # at most: the times between them are near enough to one of them


@dataclass(frozen=True)
class Tiling:
    core: int  # the most rows in a patch
    size: int  # the rows in its neighbourhood
    side: int = 6  # of the grid of points over the patch, whose nearest rows make the neighbourhood


WIDE = Tiling(300, 720)  # gives standard errors within 2% of exact on station and satellite data
SCREENED = Tiling(150, 300)  # three rings of rows around a patch, where more add nothing
NARROW = Tiling(32, 120, 4)  # for the variances of a rough field


class Patches:
    """One patch if all rows fit in a neighbourhood."""

    def __init__(self, surroundings: Surroundings, tiling: Tiling) -> None:
        core, size = tiling.core, tiling.size
        self.surroundings, self.core, self.size = surroundings, core, size
        self.side = tiling.side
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
        bands = None if self.whole else self.surroundings.bands(xy)
        return shares(self._cells, (xy - layout.corner[:2]) / layout.units[:2], bands)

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
        side = self.side
        x, y = np.linspace(cell.low, cell.high, side).T
        start, end = window.low[0], window.high[0]
        count = int(np.clip(np.rint((end - start) / self._step) - 1, 1, _PROBED_TIMES))
        inset = min(self._step, (end - start) / 2)
        times = np.linspace(start + inset, end - inset, count)
        places = np.column_stack([np.repeat(x, side), np.tile(y, side)])
        return np.rint(cube_points(places, times))


class ScreenedPatches(Patches):
    """Small patches among the sites, and wide ones in gaps, where no near rows screen far ones."""

    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__(surroundings, SCREENED)
        self._wide_cells: set[Leaf] = set()

    @cached_property
    def _wide(self) -> Patches:
        return Patches(self.surroundings, WIDE)

    def cells(self, xy: Floats) -> Iterator[tuple[Leaf, Ints, Floats]]:
        spacings = self.surroundings.to_nearest_site(xy) / self.surroundings.layout.spacing
        in_gap = smoothstep((spacings - _GAP_BEGINS) / (_GAP_WHOLE - _GAP_BEGINS))
        near, far = np.flatnonzero(in_gap < 1), np.flatnonzero(in_gap)
        for cell, index, weight in super().cells(xy[near]):
            yield cell, near[index], weight * (1 - in_gap[near[index]])
        for cell, index, weight in self._wide.cells(xy[far]) if len(far) else ():
            self._wide_cells.add(cell)
            yield cell, far[index], weight * in_gap[far[index]]

    def neighbours(self, patch: Patch) -> Ints:
        if patch[0] in self._wide_cells:
            return self._wide.neighbours(patch)
        return super().neighbours(patch)
