"""The two ways in which places and times are paired: all with all, or row by row."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...fem.sampling import Sampling, on_grid
from .knots import hats
from .model import Coefficients, Model
from .spatial import Places


@dataclass(frozen=True, eq=False)
class Grid:
    """Results are shaped (times, places)."""

    times: Floats

    def terms(self, model: Model, coefficients: Coefficients, places: Places) -> Floats:
        return model.on_grid(coefficients, places, self.times)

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

    def terms(self, model: Model, coefficients: Coefficients, places: Places) -> Floats:
        total = np.zeros((len(self.place), coefficients[0].shape[-1]))
        for term, held in zip(model.terms, coefficients, strict=True):
            basis = sparse.csr_array(term.time.basis(model.values, model.knots, self.times))
            total += Sampling(term.space.at(places), basis, self.place, self.time).measure(held)
        return total

    def table(self, knots: Floats, values: Floats, read: sparse.csr_array) -> Floats:
        return Sampling(read, hats(knots, self.times), self.place, self.time).measure(values)

    def by_place(self, values: np.ndarray) -> np.ndarray:
        return values[self.place]

    def by_time(self, values: Floats) -> Floats:
        return values[self.time]


Pairing = Grid | Pairs
