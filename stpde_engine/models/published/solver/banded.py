"""The equations solved exactly in time, however the weights swing, within a few shapes in space.

They are then banded in time, with a dense block for each pair of overlapping splines, and a block
Cholesky factor solves them.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from scipy import sparse

from ....core.arrays import Floats
from ....fem.sampling import Sampling
from ....fem.splines import DEGREE
from ....linalg.multifrontal import inverse_factors
from ..penalty import Smoothing, TimePenalty
from .frames import spline_frame
from .shapes import ShapeReadings, Shapes

BANDED_WORK = 1e10  # splines times shapes cubed; a factor then takes a few seconds


class BandedBlocks:
    """Right-hand sides and solutions are on `frame`, which holds the B-splines in order."""

    def __init__(
        self,
        shapes: Shapes,
        time: TimePenalty,
        rows: Sampling,
        smoothing: Smoothing,
        weights: Floats,
    ) -> None:
        self.frame = spline_frame(time)
        self._size = size = len(shapes)
        self._panels: list[Floats] = []  # as in `Factors`, with one front for each spline
        splines = sparse.csr_array(self.frame.splines)
        data_term = _data_terms(shapes, time, rows, weights, splines)
        update = np.zeros((0, 0))
        for column in _columns(shapes, time, smoothing, splines, data_term):
            column[: len(update)] -= update[:, :size] if len(update) else 0
            root = inverse_factors(column[None, :size])[0]
            below = column[size:] @ root.T
            kept, update = update[size:, size:], below @ below.T
            update[: len(kept), : len(kept)] += kept
            self._panels.append(np.concatenate([root, below @ -root], dtype=np.float32))

    def solve(self, right: Floats) -> Floats:
        x, size = right.reshape(-1, right.shape[2]).astype(np.float32), self._size
        fronts = [(x[i * size :][: len(panel)], panel) for i, panel in enumerate(self._panels)]
        for front, panel in fronts:
            product = panel @ front[:size]
            front[:size] = 0
            front += product
        for front, panel in reversed(fronts):
            front[:size] = panel.T @ front
        return x.reshape(right.shape).astype(float)

    def quadratic_forms(self, seen: ShapeReadings) -> Floats:
        """a'(M⁻¹)a between each spline and the next ones: (functionals, splines, offsets)."""
        size = self._size
        forms = np.zeros((len(seen), len(self._panels), DEGREE + 1), dtype=np.float32)
        known = np.zeros((0, 0))
        for index, panel in reversed(list(enumerate(self._panels))):
            root, gain = np.split(panel.astype(float), [size])
            later = known[: len(gain), : len(gain)]
            cross = later @ gain
            own = root.T @ root + gain.T @ cross
            # Left alone, the asymmetry from rounding grows at every step until it overflows.
            known = np.block([[(own + own.T) / 2, cross.T], [cross, later]])
            forms[:, index, : len(known) // size] = seen.forms(known[:size])
        return forms


def overlaps(values: sparse.csr_array) -> list[sparse.csr_array]:
    """For each offset, the product of each column with the one that many places later."""
    count = values.shape[1]
    return [
        values * (values @ sparse.eye_array(count, k=-min(k, count))) for k in range(DEGREE + 1)
    ]


def _columns(
    shapes: Shapes,
    time: TimePenalty,
    smoothing: Smoothing,
    splines: sparse.csr_array,
    data_term: Callable[[int, int], Floats | int],
) -> Iterator[Floats]:
    """For each spline, its blocks with itself and with the later ones that it overlaps."""
    gram = smoothing.space * (splines.T @ time.gram @ splines)
    curvature = smoothing.time * (splines.T @ time.curvature @ splines)
    for first in range(len(gram)):
        yield np.vstack(
            [
                gram[first, second] * shapes.roughness
                + curvature[first, second] * shapes.spread
                + data_term(first, second - first)
                for second in range(first, min(first + DEGREE + 1, len(gram)))
            ]
        )


def _data_terms(
    shapes: Shapes, time: TimePenalty, rows: Sampling, weights: Floats, splines: sparse.csr_array
) -> Callable[[int, int], Floats | int]:
    """The data's block between a spline and the one that many places later."""
    table = rows.weight_table(weights).T.tocsr()
    # An interval counts as its middle, which keeps the band narrow.
    middles = time.basis.knots[0] + rows.time @ time.basis.lines()[:, 1]
    shares = [pairs.T.tocsr() for pairs in overlaps(time.basis.at(middles) @ splines)]

    @lru_cache(maxsize=4 * (DEGREE + 1))
    def of_slot(slot: int) -> Floats:
        return shapes.data_term(table[[slot]].toarray()[0])

    def by_slot(first: int, offset: int) -> Floats | int:
        share = shares[offset]
        run = slice(*share.indptr[first : first + 2])
        return sum(w * of_slot(s) for w, s in zip(share.data[run], share.indices[run], strict=True))

    def by_pair(first: int, offset: int) -> Floats:
        return shapes.data_term((shares[offset][[first]] @ table).toarray()[0])

    return by_slot if len(middles) <= 2 * time.size else by_pair
