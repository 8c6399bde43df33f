"""The functionals of the field whose variances are wanted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.threads import in_parallel
from ....fem.sampling import Sampling

CHUNK_CELLS = 200_000  # stays in the processor's cache
# Enough targets to find the worst hundredth among: as pairs, or along each side of a table.
WATCHED_PAIRS, WATCHED_SIDE = 4000, 100


@dataclass(frozen=True, eq=False)
class Targets:
    """Every functional in time with every one in space, or else the given pairs."""

    space: sparse.csr_array
    time: sparse.csr_array
    pairs: tuple[Ints, Ints] | None = None  # (site, slot)

    def thinned(self) -> "Targets":
        """A few thousand of the targets. Odd strides avoid the periods of the table."""
        if self.pairs is not None:
            stride = len(self.pairs[0]) // WATCHED_PAIRS + 1
            return Targets(
                self.space, self.time, (self.pairs[0][::stride], self.pairs[1][::stride])
            )
        space, time = (m[:: m.shape[0] // WATCHED_SIDE | 1] for m in (self.space, self.time))
        return Targets(space, time)

    def no_products(self) -> Floats:
        shape = self.pairs[0].shape if self.pairs else (self.time.shape[0], self.space.shape[0])
        return np.zeros((3, *shape), dtype=np.float32)

    def add_products(self, totals: Floats, draws: Sequence[Floats]) -> Floats:
        """Add x², xy and y² at each target. Each of the draws is `paired`."""
        if self.pairs is not None:
            rows = Sampling(self.space, self.time, *self.pairs)
            for both in draws:
                values = rows.measure(both.swapaxes(0, 1).reshape(both.shape[1], len(both), -1))
                _add(totals[:, None], values.T.reshape(1, 2, -1, len(rows)))
            return totals
        space, time = self.space.astype(np.float32), self.time.astype(np.float32)
        splines = time.shape[1]
        width = max(CHUNK_CELLS // draws[0][0].size, 64)
        steps = max(CHUNK_CELLS * splines // (draws[0][0].size * width), 1)
        periods = [(first, time[first : first + steps]) for first in range(0, time.shape[0], steps)]

        def add_places(first: int) -> None:
            places = space[first : first + width]
            for both in draws:
                at_places = (places @ both.reshape(len(both), -1)).T.reshape(splines, -1)
                for start, period in periods:
                    values = (period @ at_places).reshape(period.shape[0], 2, -1, places.shape[0])
                    _add(totals[:, start : start + steps, first : first + width], values)

        in_parallel(add_places, range(0, space.shape[0], width))
        return totals

    def combine(self, in_time: Floats | sparse.csr_array, in_space: Floats) -> Floats:
        """Sums of products of the rows given for each functional in time and in space."""
        if self.pairs is None:
            return in_time.astype(np.float32) @ in_space.astype(np.float32).T
        return (in_time[self.pairs[1]] * in_space[self.pairs[0]]).sum(axis=1)


def paired(x: Floats, y: Floats) -> Floats:
    """From two of (splines, nodes, columns) to (nodes, splines, 2, columns)."""
    return np.stack([x.swapaxes(0, 1), y.swapaxes(0, 1)], axis=2, dtype=np.float32).copy("C")


def _add(totals: Floats, values: Floats) -> None:
    """Values are (times, 2, columns, places): sums are quick only with a long axis innermost."""
    x, y = values.swapaxes(0, 1)
    for total, pair in zip(totals, ((x, x), (x, y), (y, y)), strict=True):
        total += np.einsum("tkp,tkp->tp", *pair)
