"""Who or what an area's total is summed over: its people, or its square metres."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from .arrays import Floats, Ints, Shapes


@dataclass(frozen=True, eq=False)
class Pieces:
    """Small parts of some polygons, in the polygons' order. Each polygon has at least one."""

    polygon: Ints
    xy: Floats  # the centre of each one's people
    share: Floats  # of its polygon's people or, if that has none, of its land
    people: Floats  # in each polygon

    def weighted(self, weights: Floats) -> sparse.csr_array:
        """The matrix that sums over each polygon's pieces, with these weights."""
        return sparse.csr_array((weights, (self.polygon, np.arange(len(weights)))))


class Population(Protocol):
    def pieces(self, polygons: Shapes) -> Pieces: ...

    def covariates(self, xy: Floats) -> Floats:
        """Their columns at these places, as means over time. NaN where no raster gives one."""
