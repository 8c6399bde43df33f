"""How far the map, and how far a fold's hidden rows, lie from the nearest observation.

Validation tells how good the map is only when the two are alike.
"""

from copy import copy

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from .periods import number_sites, rows_by_label

MAP_PLACES = 1000
MOST_PERIODS = 40


class Gaps:
    """Root-mean-square distances, which weigh the long gaps that a map's error comes from."""

    def __init__(self, xy: Floats, period: Ints, outline: shapely.Geometry) -> None:
        self._xy = xy
        periods = rows_by_label(period)
        self._periods = periods[:: -(-len(periods) // MOST_PERIODS)]
        places = _lattice(outline, xy)
        self.to_any_site = _rms([_distances(number_sites(xy)[0], places)])
        self.at_same_time = _rms([_distances(xy[rows], places) for rows in self._periods])

    def left_by(self, fold: Ints) -> float:
        """The distance from a hidden row to the nearest visible row of its period."""
        distances = []
        for rows in self._periods:
            xy, folds = self._xy[rows], fold[rows]
            for hidden in (folds == number for number in np.unique(folds)):
                if not hidden.all():
                    distances.append(_distances(xy[~hidden], xy[hidden]))
        return _rms(distances) if distances else np.inf


def _lattice(outline: shapely.Geometry, fallback: Floats) -> Floats:
    west, south, east, north = outline.bounds
    step = max(np.sqrt(outline.area / MAP_PLACES), max(east - west, north - south) / 500)
    x, y = np.meshgrid(
        np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step)
    )
    # A copy, because this prepares the shape, which other threads may share.
    inside = shapely.contains_xy(copy(outline), x, y)
    return np.column_stack([x[inside], y[inside]]) if inside.any() else fallback


def _distances(known: Floats, wanted: Floats) -> Floats:
    return KDTree(known).query(wanted)[0]


def _rms(parts: list[Floats]) -> float:
    return float(np.sqrt(np.mean(np.concatenate(parts) ** 2)))
