"""The two ways of asking for places and times: all with all, or row by row."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...fem.knots import hats
from ...fem.sampling import Sampling, on_grid
from .fields import Fields
from .places import Places


@dataclass(frozen=True, eq=False)
class Grid:
    """Results are shaped (times, places)."""

    times: Floats

    def fields(self, fields: Fields, places: Places) -> Floats:
        return fields.on_grid(places, self.times)

    def table(self, knots: Floats, values: Floats, read: sparse.csr_array) -> Floats:
        """Interpolates values shaped (knots, columns). `read` is (places, columns)."""
        return on_grid(hats(knots, self.times), read, values)

    def by_place(self, values: np.ndarray) -> np.ndarray:
        return values

    def by_time(self, values: Floats) -> Floats:
        return values[:, None]


@dataclass(frozen=True, eq=False)
class Pairs:
    """Results have one row for each `place` and its `time`, which is an index into `times`."""

    times: Floats
    place: Ints
    time: Ints

    def fields(self, fields: Fields, places: Places) -> Floats:
        return fields.at_pairs(places, self.times, self.place, self.time)

    def table(self, knots: Floats, values: Floats, read: sparse.csr_array) -> Floats:
        return Sampling(read, hats(knots, self.times), self.place, self.time).measure(values)

    def by_place(self, values: np.ndarray) -> np.ndarray:
        return values[self.place]

    def by_time(self, values: Floats) -> Floats:
        return values[self.time]


Query = Grid | Pairs
