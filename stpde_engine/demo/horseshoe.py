"""The horseshoe of Ramsay and Wood: two arms, close together, whose values differ greatly.

The middle line is two straight arms joined by a half circle. Lengths are in its own units.
"""

import numpy as np
import shapely
from shapely import Polygon

from ..core.arrays import Floats

_RADIUS, _ARM, _HALF_WIDTH = 0.5, 3.0, 0.4


def outline() -> Polygon:
    def arc(x: float, y: float, radius: float, start: float, end: float, count: int) -> Floats:
        angle = np.radians(np.linspace(start, end, count))
        return np.column_stack([x + radius * np.cos(angle), y + radius * np.sin(angle)])

    arcs = [
        arc(0, 0, _RADIUS + _HALF_WIDTH, 90, 270, 40),
        arc(_ARM, -_RADIUS, _HALF_WIDTH, -90, 90, 20),
        arc(0, 0, _RADIUS - _HALF_WIDTH, 270, 90, 10),
        arc(_ARM, _RADIUS, _HALF_WIDTH, -90, 90, 20),
    ]
    return Polygon(np.vstack(arcs))


def truth(xy: Floats, time: Floats | float = 0.0) -> Floats:
    """Distance along the middle line plus squared distance from it, turning over in 8 steps."""
    x, y = xy.T
    bend = _RADIUS * np.arctan2(y, np.abs(x))
    along = np.where(x < 0, bend, np.sign(y) * (np.pi * _RADIUS / 2 + x))
    across = np.hypot(np.minimum(x, 0), y) - _RADIUS
    return (along + across**2) * np.cos(np.pi * time / 8)


def random_places(count: int, rng: np.random.Generator) -> Floats:
    shape, places = outline(), np.empty((0, 2))
    while len(places) < count:
        tried = rng.uniform(shape.bounds[:2], shape.bounds[2:], (count, 2))
        places = np.vstack([places, tried[shapely.contains_xy(shape, tried)]])
    return places[:count]


def lattice(step: float) -> Floats:
    """Evenly spread places inside the outline, at which to measure error."""
    shape = outline()
    west, south, east, north = shape.bounds
    xy = np.mgrid[west + step / 2 : east : step, south + step / 2 : north : step].reshape(2, -1).T
    return xy[shapely.contains_xy(shape, xy)]


def at_every_time(places: Floats, times: int = 9) -> tuple[Floats, Floats]:
    """Each place at each of the times 0, 1, 2 and so on."""
    return np.tile(places, (times, 1)), np.repeat(np.arange(float(times)), len(places))
