"""Small changes to the shore that spare the mesh slivers, which a fourth-order penalty dislikes."""

from dataclasses import replace

import numpy as np
import shapely

from ..core.arrays import Floats, Ints
from .rings import CONTACT, Rings, cross, project
from .sizing import Size

# Fractions of a triangle's side.
_TINY = 1 / 40
_NARROWEST = 1 / 200

_FLAT = -0.6  # the cosine of the widest angle that a triangle across a channel should have


def paired(rings: Rings, size: Size) -> Rings:
    """Put a vertex opposite each one in a narrow channel.

    Staggered vertices make triangles with an angle near 180°, which stop the field from bending.
    """
    _, segment, along, distance = _facing(rings, 0.4 * size(rings.xy))
    back, ahead = along * rings.lengths[segment], (1 - along) * rings.lengths[segment]
    cosine = (distance**2 - back * ahead) / (np.hypot(distance, back) * np.hypot(distance, ahead))
    flat = np.flatnonzero(cosine < _FLAT)
    flat = flat[np.lexsort((along[flat], segment[flat]))]
    crowded = (np.diff(segment[flat]) == 0) & (np.diff(back[flat]) < distance[flat][1:])
    flat = np.delete(flat, np.flatnonzero(crowded) + 1)
    return rings.split(segment[flat], along[flat])


def widened(rings: Rings, size: Size) -> Rings:
    """Push hairline channels apart where there is room, since slivers ruin the conditioning."""
    narrowest = _NARROWEST * rings.spacing(size)
    vertex, segment, along, distance = _facing(rings, narrowest)
    away = rings.xy[vertex] - rings.xy[segment] - along[:, None] * rings.sides[segment]
    return _pushed(rings, vertex, away * (narrowest[vertex] / distance - 1)[:, None])


def mitred(rings: Rings, size: Size) -> Rings:
    """Replace each tiny segment around the bend of a thin barrier by one sharp corner."""
    while True:
        before, after = rings.sides[rings.preceding], rings.sides[rings.following]
        limit = _TINY * rings.spacing(size)
        turns = np.array(
            [cross(before, rings.sides), cross(rings.sides, after), cross(before, after)]
        )
        bevel = (rings.lengths < limit) & (turns < 0).all(axis=0)
        vertex = np.flatnonzero(bevel & ~bevel[rings.preceding])
        push = before[vertex] * (turns[1, vertex] / turns[2, vertex])[:, None]
        near = np.hypot(*push.T) < 4 * limit[vertex]
        pushed = _pushed(rings, vertex[near], push[near])
        now_straight = (pushed.xy != rings.xy).any(axis=1)[rings.preceding]
        if not now_straight.any():
            return rings
        rings = pushed.take(~now_straight)


def _pushed(rings: Rings, vertices: Ints, offsets: Floats) -> Rings:
    """Move the vertices, except those that would bring two shores into contact."""
    push = np.zeros_like(rings.xy)
    push[vertices] = offsets
    while push.any():
        pushed = replace(rings, xy=rings.xy + push)
        a, b = shapely.STRtree(pushed.segments).query(pushed.segments, "dwithin", CONTACT / 4)
        clash = a[(a != b) & (rings.following[a] != b) & (rings.following[b] != a)]
        clash = np.r_[clash, rings.following[clash]]
        if not push[clash].any():
            return pushed if pushed.outline().is_valid else rings
        push[clash] = 0
    return rings


def _facing(rings: Rings, reach: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Vertices within `reach` of a segment across the region, each with the nearest such segment,
    the fraction along it of the nearest point, and the distance."""
    vertex, segment = rings.nearby(reach)
    start = rings.xy[segment]
    along, distance = project(rings.xy[vertex], start, rings.xy[rings.following[segment]])
    toward = start + along[:, None] * rings.sides[segment] - rings.xy[vertex]
    arriving, leaving = rings.sides[rings.preceding[vertex]], rings.sides[vertex]
    left = np.array([cross(side, toward) for side in (arriving, leaving)]) > 1e-6 * distance**2
    inward = np.where(cross(arriving, leaving) > 0, left.all(axis=0), left.any(axis=0))
    faces = inward & (cross(rings.sides[segment], toward) < 0) & (distance < reach[vertex])
    pairs = np.flatnonzero(faces)
    pairs = pairs[np.lexsort((segment[pairs], distance[pairs], vertex[pairs]))]
    pairs = pairs[np.unique(vertex[pairs], return_index=True)[1]]
    return vertex[pairs], segment[pairs], along[pairs], distance[pairs]
