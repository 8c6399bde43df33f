"""Making drawn lines into a network, whose lines meet only at their ends."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...core.arrays import Floats, Ints, Mask, Shapes
from ...mesh.polylines import cut, end_points, junctions, midpoints

_GAP = 5.0  # metres: a slip of the hand. Two real ways are seldom so close without meeting.
_OF_A_LINE = 0.25  # of the usual line's length, if that is less
_ROUNDING = 1e-3  # of that gap: not worth a mention


@dataclass
class Joined:
    lines: Shapes
    source: Ints  # the given line that each is a piece of
    gap: float  # the widest that is closed
    mended: Counter[str] = field(default_factory=Counter)  # `gaps`, `crossings` and `copies`

    @classmethod
    def of(cls, lines: Shapes) -> "Joined":
        """The lines must be simple features with some length. They keep their direction."""
        gap = min(_GAP, _OF_A_LINE * float(np.median(shapely.length(lines))))
        joined = cls(lines, np.arange(len(lines)), gap)
        joined._drop_copies()
        joined._untangle()
        for step in (joined._gather_ends, joined._cut_at_crossings, joined._reach_sides):
            step()
            joined._keep(shapely.length(joined.lines) > _ROUNDING * gap)
        joined._drop_copies()
        return joined

    def _drop_copies(self) -> None:
        ends = np.sort(junctions(self.lines)[1], axis=1)
        alike = np.flatnonzero(pd.DataFrame(ends).duplicated(keep=False))
        if len(alike):
            middles = np.rint(midpoints(self.lines[alike]) / (_ROUNDING * self.gap))
            copies = alike[pd.DataFrame(np.c_[ends[alike], middles]).duplicated()]
            self.mended["copies"] += len(copies)
            self._keep(~np.isin(np.arange(len(ends)), copies))

    def _untangle(self) -> None:
        """A line that crosses itself is taken as its straight steps, which cross each other."""
        simple = shapely.is_simple(self.lines)
        if not simple.all():
            xy, line = shapely.get_coordinates(self.lines[~simple], return_index=True)
            step = np.diff(line) == 0
            steps = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1)[step])
            self.source = np.r_[self.source[simple], self.source[~simple][line[1:][step]]]
            self.lines = np.r_[self.lines[simple], steps]

    def _gather_ends(self) -> None:
        """Loose ends move to the busiest junction among those near them."""
        xy, ends = junctions(self.lines)
        degree, size = np.bincount(ends.ravel()), len(xy)
        pairs = KDTree(xy).query_pairs(self.gap, output_type="ndarray")
        apart = np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T)
        # Ends that a short line or two already join are not meant to be one.
        short = ends[shapely.length(self.lines) <= 2 * self.gap]
        loose = (degree[pairs] == 1).any(axis=1) & np.not_equal(*_groups(short, size)[pairs.T])
        group = _groups(pairs[loose | (apart <= _ROUNDING * self.gap)], size)
        order = np.lexsort([xy[:, 1], xy[:, 0], -degree, group])
        target = xy[order[np.unique(group[order], return_index=True)[1]]][group]
        self._move_ends(target[ends])

    def _cut_at_crossings(self) -> None:
        lines, ends = self.lines, end_points(self.lines)
        pairs = shapely.STRtree(lines).query(lines, "intersects")
        pairs = pairs[:, pairs[0] < pairs[1]]
        xy, pair = shapely.get_coordinates(shapely.intersection(*lines[pairs]), return_index=True)
        pairs = pairs[:, pair]
        # Lines may graze each other as they come in to their junction.
        shared = (ends[pairs[0]][:, :, None] == ends[pairs[1]][:, None]).all(axis=3).any(axis=2)
        near = np.linalg.norm(ends[pairs[0]] - xy[:, None], axis=2) <= self.gap
        real = ~(shared & near).any(axis=1)
        line, xy = pairs[:, real].ravel(), np.tile(xy[real], (2, 1))
        drawn = shapely.get_coordinates(lines[np.unique(line)]) @ [1, 1j]
        self.mended["crossings"] += len(np.setdiff1d(xy @ [1, 1j], drawn))
        was_cut = self._cut(line, xy)
        nodes = junctions(self.lines)[1]
        loose = (np.bincount(nodes.ravel())[nodes] == 1).any(axis=1)
        overshoots = was_cut & loose & (shapely.length(self.lines) <= self.gap)
        self._keep(~overshoots)

    def _reach_sides(self) -> None:
        """A loose end beside another line moves onto it."""
        lines, (xy, ends) = self.lines, junctions(self.lines)
        own, side = np.nonzero(np.bincount(ends.ravel())[ends] == 1)
        tips = shapely.points(xy[ends[own, side]])
        tip, other = shapely.STRtree(lines).query(tips, "dwithin", self.gap)
        near = _groups(ends[shapely.length(lines) <= 2 * self.gap], len(xy))[ends]
        # A stub is near the lines at its other end, but is not meant to meet them again.
        stub = shapely.length(lines[own[tip]]) <= 2 * self.gap
        joined = (near[other] == near[own[tip], side[tip], None]).any(axis=1)
        apart = (other != own[tip]) & ~(stub & joined)
        tip, other = tip[apart], other[apart]
        order = np.argsort(shapely.distance(tips[tip], lines[other]), kind="stable")
        nearest = order[np.unique(tip[order], return_index=True)[1]]
        tip, other = tip[nearest], other[nearest]
        if len(tip):
            onto = end_points(shapely.shortest_line(tips[tip], lines[other]))[:, 1]
            moved = xy[ends]
            moved[own[tip], side[tip]] = onto
            self._move_ends(moved)
            self._cut(other, onto)

    def _move_ends(self, to: Floats) -> None:
        moved = np.linalg.norm(to - end_points(self.lines), axis=2)
        self.mended["gaps"] += int(np.sum(moved > _ROUNDING * self.gap))
        if (changed := moved.any(axis=1)).any():
            xy, line = shapely.get_coordinates(self.lines[changed], return_index=True)
            xy[np.diff(line, prepend=-1) > 0] = to[changed, 0]
            xy[np.diff(line, append=len(to)) > 0] = to[changed, 1]
            self.lines = self.lines.copy()
            self.lines[changed] = shapely.linestrings(xy, indices=line)

    def _cut(self, line: Ints, xy: Floats) -> Mask:
        """At these places, unless they are ends already. Returns the pieces of the cut lines."""
        distinct = ~pd.DataFrame(np.c_[line, xy]).duplicated().to_numpy()
        inner = distinct & (end_points(self.lines)[line] != xy[:, None]).any(axis=2).all(axis=1)
        line, xy = line[inner], xy[inner]
        along = shapely.line_locate_point(self.lines[line], shapely.points(xy))
        self.lines, whole = cut(self.lines, line, along, xy)
        self.source = self.source[whole]
        return np.isin(whole, line)

    def _keep(self, kept: Mask) -> None:
        """What is left of a vanishing line is one junction."""
        xy, ends = junctions(self.lines)
        vanishing = ~kept & (shapely.length(self.lines) <= _ROUNDING * self.gap)
        self.lines, self.source = self.lines[kept], self.source[kept]
        if vanishing.any():
            group = _groups(ends[vanishing], len(xy))
            self._move_ends(xy[np.unique(group, return_index=True)[1]][group[ends[kept]]])


def _groups(pairs: Ints, size: int) -> Ints:
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(size, size))
    return connected_components(links, directed=False)[1]
