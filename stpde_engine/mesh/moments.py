"""The area and first moments of what a ring encloses of a triangle, by Green's theorem.

In the coordinates (u, v) that put a triangle's corners at (0, 0), (1, 0) and (0, 1), each edge
adds or takes away the part of the triangle below it. That part changes continuously with the
edge, so a vertex on a side or a corner is no special case.
"""

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.ranges import ranges
from .locate import in_triangle_frame

_BRANCHES = 8  # shorter runs in each run of edges; fewer take more rounds, and more waste work
_BATCH = 20_000  # runs at a time, which bounds the memory and keeps the temporaries in cache


def enclosed_moments(xy: Floats, first: Ints, last: Ints, maps: Floats) -> Floats:
    """The integrals (3, k) of 1, u and v within k pairs of a ring and a triangle.

    Each ring is `xy[first : last + 1]`, and counts as negative if it runs clockwise there. `maps`
    are the triangles' affine maps. A run of edges that keeps clear of a triangle winds around
    its points as the run's chord does, so only the runs that come near are followed in detail.
    """
    x, y = np.ascontiguousarray(xy.T)
    boxes = _run_boxes(x, y, (last - first).max(initial=0))
    total = np.zeros((3, len(first)))
    pending: list[tuple[int, Ints, Ints, Ints]] = [(len(boxes), np.arange(len(first)), first, last)]
    while pending:
        level, pair, start, stop = pending.pop()
        length = _BRANCHES**level
        parent, run = ranges(start // length, (stop - 1) // length + 1)
        pair = pair[parent]
        start = np.maximum(run * length, start[parent])
        stop = np.minimum((run + 1) * length, stop[parent])
        for offset in range(0, len(run), _BATCH):
            own, a, b, box = (one[offset : offset + _BATCH] for one in (pair, start, stop, run))
            if level:
                near = _may_meet(boxes[level - 1].take(box, axis=1), maps.take(own, axis=1))
                pending.append((level - 1, own[near], a[near], b[near]))
                own, a, b = own[~near], a[~near], b[~near]
            frames = maps.take(own, axis=1)
            ends = *in_triangle_frame(frames, x[a], y[a]), *in_triangle_frame(frames, x[b], y[b])
            for row, values in zip(total, _below_edges(*ends), strict=True):
                np.add.at(row, own, values)
    return total


def _run_boxes(x: Floats, y: Floats, most_edges: int) -> list[Floats]:
    """The centres and half sizes (4, n) of the boxes around runs of 8 edges, of 64, and so on."""
    boxes: list[Floats] = []
    while (length := _BRANCHES ** (len(boxes) + 1)) < most_edges:
        starts = np.arange(0, len(x) - 1, length)
        stops = np.minimum(starts + length, len(x) - 1)
        low, high = (
            np.array([extreme(extreme.reduceat(along, starts), along[stops]) for along in (x, y)])
            for extreme in (np.minimum, np.maximum)
        )
        boxes.append(np.vstack([high + low, high - low]) / 2)
    return boxes


def _may_meet(boxes: Floats, maps: Floats) -> Mask:
    """False where a box lies wholly beyond one side of its triangle."""
    x, y, half_width, half_height = boxes
    u, v = in_triangle_frame(maps, x, y)
    ux, uy, vx, vy = maps[2:]
    near = np.ones(len(u), dtype=bool)
    for weight, per_x, per_y in ((u, ux, uy), (v, vx, vy), (1 - u - v, ux + vx, uy + vy)):
        near &= weight + np.abs(per_x) * half_width + np.abs(per_y) * half_height > 0
    return near


def _below_edges(u0: Floats, v0: Floats, u1: Floats, v1: Floats) -> Floats:
    """The integrals (3, n) over the part of the triangle below each edge."""
    moments = _below_pressed(u0, v0, u1, v1)
    # Pressed into the triangle, an edge bends where one of these changes sign.
    before, after = (u0, 1 - u0, v0, 1 - u0 - v0), (u1, 1 - u1, v1, 1 - u1 - v1)
    crosses = np.array([(a < 0) != (b < 0) for a, b in zip(before, after, strict=True)])
    bent = np.flatnonzero(crosses.any(axis=0))
    start, end = (np.array([side[bent] for side in sides]) for sides in (before, after))
    bends = np.divide(start, start - end, out=np.zeros_like(start), where=crosses[:, bent])
    along = np.vstack([np.zeros(len(bent)), np.sort(bends, axis=0), np.ones(len(bent))])
    u, v = ((1 - along) * a[bent] + along * b[bent] for a, b in ((u0, u1), (v0, v1)))
    moments[:, bent] = _below_pressed(u[:-1], v[:-1], u[1:], v[1:]).sum(axis=1)
    return moments


def _below_pressed(u0: Floats, v0: Floats, u1: Floats, v1: Floats) -> Floats:
    """As `_below_edges`, for edges that stay straight when their ends are pressed into it."""
    u0, u1 = u0.clip(0, 1), u1.clip(0, 1)
    v0, v1 = np.minimum(np.maximum(v0, 0), 1 - u0), np.minimum(np.maximum(v1, 0), 1 - u1)
    both, step = v0 + v1, (u0 - u1) / 6
    return step * np.array([3 * both, u0 * (both + v0) + u1 * (both + v1), both * both - v0 * v1])
