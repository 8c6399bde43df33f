"""Removing the vertices that a mesh cannot afford, without closing channels or joining shores."""

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from .proximity import points_in_boxes
from .rings import Rings, cross, project

# Lengths are fractions of the wanted spacing.
_SHORT = 0.65  # only the ends of segments shorter than this are removed
_TOLERANCE = 1 / 4  # how far the shore may move
_LEAST_TOLERANCE = 1 / 40  # and how far beside a thin channel or barrier
_ANOTHER_SHORE = 3  # a stretch this far along the ring counts as a different shore
_NARROW = 1 / 10  # a gap under this is never more than halved by one removal


def simplify(rings: Rings, spacing: Floats) -> Rings:
    """Remove the least significant vertices first, many in each round."""
    tolerance = np.clip(
        _clearance(rings, spacing) / 3, _LEAST_TOLERANCE * spacing, _TOLERANCE * spacing
    )
    shuffle = np.random.default_rng(0).random(len(rings))
    kept = np.arange(len(rings))
    while True:
        current = rings.take(kept)
        shortest = np.minimum(current.lengths, current.lengths[current.preceding])
        removable = (shortest < _SHORT * spacing[kept]) & _stays_close(rings, kept, tolerance)
        removable[removable] = _is_clear(current, np.flatnonzero(removable), spacing[kept])
        chosen = _least_significant(current, removable, shuffle[kept])
        if not chosen.any():
            return current
        kept = kept[~chosen]


def _clearance(rings: Rings, spacing: Floats) -> Floats:
    """The distance from each vertex to another shore, over water or land, up to `spacing`."""
    vertex, segment = rings.nearby(3 * _TOLERANCE * spacing)
    position = np.cumsum(rings.lengths) - rings.lengths
    walk = np.abs(position[vertex] - position[segment] - rings.lengths[segment] / 2)
    walk = np.minimum(walk, rings.perimeters[vertex] - walk)
    other = (rings.ring[vertex] != rings.ring[segment]) | (walk > _ANOTHER_SHORE * spacing[vertex])
    vertex, segment = vertex[other], segment[other]
    distance = project(rings.xy[vertex], rings.xy[segment], rings.xy[rings.following[segment]])[1]
    clearance = spacing.copy()
    np.minimum.at(clearance, vertex, distance)
    return clearance


def _stays_close(original: Rings, kept: Ints, tolerance: Floats) -> Mask:
    """Whether each kept vertex can go with every original one still within its tolerance."""
    current = original.take(kept)
    first = np.searchsorted(current.ring, original.ring)
    segment = np.searchsorted(kept, np.arange(len(original)), side="right") - 1
    segment = np.where(segment < first, current.preceding[first], segment)
    close = np.ones(len(kept), dtype=bool)
    ends = current.xy[current.preceding], current.xy[current.following]
    for vertex in (segment, current.following[segment]):
        chord = (end.take(vertex, axis=0) for end in ends)
        close[vertex[project(original.xy, *chord)[1] > tolerance]] = False
    return close


def _is_clear(rings: Rings, vertices: Ints, spacing: Floats) -> Mask:
    """Whether the chord that would replace each vertex keeps clear of all the other vertices.

    Chords that each pass this test cannot cross one another, so they can be cut together.
    """
    ears = np.array([rings.preceding[vertices], vertices, rings.following[vertices]])
    corners, margin = rings.xy.take(ears, axis=0), _NARROW * spacing[vertices, None]
    low, high = corners.min(axis=0) - margin, corners.max(axis=0) + margin
    ear, other = points_in_boxes(rings.xy, low, high)
    foreign = (ears.take(ear, axis=1) != other).all(axis=0)
    ear, xy = ear[foreign], rings.xy.take(other[foreign], axis=0)
    a, b, c = corners.take(ear, axis=1)
    turns = np.array([cross(b - a, xy - a), cross(c - b, xy - b), cross(a - c, xy - c)])
    inside = (turns > 0).all(axis=0) | (turns < 0).all(axis=0)
    before = np.minimum(project(xy, a, b)[1], project(xy, b, c)[1])
    squeezed = project(xy, a, c)[1] < np.minimum(before / 2, margin[ear, 0])
    return np.bincount(ear[inside | squeezed], minlength=len(vertices)) == 0


def _least_significant(rings: Rings, removable: Mask, shuffle: Floats) -> Mask:
    """Removable vertices that cut off less area than their neighbours, leaving each ring three."""
    area = np.abs(cross(rings.sides[rings.preceding], rings.sides))
    # Near ties are broken at random, or a smooth curve would lose one vertex a round.
    cost = np.where(removable, np.floor(np.log2(area + 1e-15)) + shuffle, np.inf)
    chosen = (cost < cost[rings.preceding]) & (cost < cost[rings.following])
    before: Ints = np.cumsum(chosen) - chosen
    rank = before - before[np.searchsorted(rings.ring, rings.ring)]
    return chosen & (rank < np.bincount(rings.ring)[rings.ring] - 3)
