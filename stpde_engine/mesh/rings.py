"""All the rings of an outline as flat arrays, with the region on the left of every segment."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import MultiPolygon

from ..core.arrays import Floats, Ints, Mask, Shapes
from ..core.lazy import cached_property
from .sizing import Size

CONTACT = 2.0**-20  # in an outline of about unit size, shores closer than this touch
_FEWEST_SIDES = {"shell": 6, "hole": 4}


@dataclass(frozen=True, eq=False)
class Rings:
    """Segment i runs from vertex i to `following[i]`."""

    xy: Floats
    ring: Ints  # of each vertex, ascending
    part: Ints  # of each ring, ascending; a part's first ring is its shell

    @classmethod
    def of(cls, outline: MultiPolygon) -> "Rings":
        parts = shapely.get_parts(shapely.orient_polygons(outline))
        rings, part = shapely.get_rings(parts, return_index=True)
        xy, ring = shapely.get_coordinates(rings, return_index=True)
        not_closing = np.r_[ring[1:] == ring[:-1], False]
        return cls(xy[not_closing], ring[not_closing], part)

    def __len__(self) -> int:
        return len(self.xy)

    def outline(self) -> MultiPolygon:
        rings = shapely.linearrings(self.xy, indices=self.ring)
        return shapely.multipolygons(shapely.polygons(rings, indices=self.part))

    @cached_property
    def following(self) -> Ints:
        following = np.arange(1, len(self) + 1)
        ends = np.cumsum(np.bincount(self.ring))
        following[ends - 1] = np.r_[0, ends[:-1]]
        return following

    @cached_property
    def preceding(self) -> Ints:
        return np.argsort(self.following)

    @cached_property
    def sides(self) -> Floats:
        return self.xy[self.following] - self.xy

    @cached_property
    def lengths(self) -> Floats:
        return np.hypot(*self.sides.T)

    @cached_property
    def perimeters(self) -> Floats:
        """The length of each vertex's ring."""
        return np.bincount(self.ring, self.lengths).astype(float)[self.ring]

    @cached_property
    def segments(self) -> Shapes:
        return shapely.linestrings(np.stack([self.xy, self.xy[self.following]], axis=1))

    def spacing(self, size: Size) -> Floats:
        """The wanted length of each segment: `size`, or less to keep a small ring's shape."""
        shell = np.r_[True, np.diff(self.part) > 0][self.ring]
        sides = np.where(shell, _FEWEST_SIDES["shell"], _FEWEST_SIDES["hole"])
        return np.minimum(size(self.xy + self.sides / 2), self.perimeters / sides)

    def nearby(self, reach: Floats) -> tuple[Ints, Ints]:
        """Pairs of a vertex and a segment, not its own, within about that vertex's `reach`."""
        # The tree compares boxes, and a box's diagonal is quicker to make than the box.
        diagonals = shapely.linestrings(self.xy[:, None] + reach[:, None, None] * [[-1], [1]])
        vertex, segment = shapely.STRtree(self.segments).query(diagonals)
        other = (segment != vertex) & (self.following[segment] != vertex)
        return vertex[other], segment[other]

    def take(self, vertices: Ints | Mask) -> "Rings":
        return replace(self, xy=self.xy[vertices], ring=self.ring[vertices])

    def split(self, segment: Ints, along: Floats) -> "Rings":
        """Add a vertex at the fraction `along` of each given segment."""
        segment, along = np.r_[np.arange(len(self)), segment], np.r_[np.zeros(len(self)), along]
        order = np.lexsort((along, segment))
        segment, along = segment[order], along[order]
        xy = self.xy[segment] + along[:, None] * self.sides[segment]
        return replace(self, xy=xy, ring=self.ring[segment])


def project(xy: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """For each point and segment: how far along the nearest point is, and the distance to it."""
    (side_x, side_y), (x, y) = (end - start).T, (xy - start).T
    along = np.clip((x * side_x + y * side_y) / (side_x * side_x + side_y * side_y), 0, 1)
    return along, np.hypot(x - along * side_x, y - along * side_y)


def cross(a: Floats, b: Floats) -> Floats:
    """Positive where `b` points to the left of `a`."""
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
