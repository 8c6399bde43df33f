"""A preconditioner for the site back end that is exact in time, however the weights swing.

It lets every spline take the same shape between the sites, the smoothest one. The equations are
then banded in time, with a dense block for each pair of overlapping splines.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ..splines import DEGREE
from .cholesky import inverse_roots
from .frames import Frame
from .sites import SitePenalty


class BandedBlocks:
    """`frame` holds B-splines in order, and `table` the weight at each site and slot."""

    def __init__(self, penalty: SitePenalty, frame: Frame, table: sparse.csr_array) -> None:
        self._size = size = penalty.sites.size
        self._panels: list[Floats] = []  # as in `Factors`, with one front for each spline
        update = np.zeros((0, 0))
        for column in _columns(penalty, frame, table):
            column[: len(update)] += update[:, :size] if len(update) else 0
            root = inverse_roots(column[None, :size])[0]
            below = column[size:] @ root.T
            kept, update = update[size:, size:], -(below @ below.T)
            update[: len(kept), : len(kept)] += kept
            self._panels.append(np.concatenate([root, below @ -root], dtype=np.float32))

    def solve(self, right: Floats) -> Floats:
        x, size = right.reshape(-1, right.shape[2]).astype(np.float32), self._size
        fronts = [(x[i * size :][: len(panel)], panel) for i, panel in enumerate(self._panels)]
        for front, panel in fronts:
            moved = panel @ front[:size]
            front[:size] = 0
            front += moved
        for front, panel in reversed(fronts):
            front[:size] = panel.T @ front
        return x.reshape(right.shape).astype(float)

    def quadratic_forms(self, functionals: Floats) -> Floats:
        """a'(M⁻¹)a between each spline and the next ones: (functionals, splines, offsets)."""
        size, functionals = self._size, functionals.astype(np.float32)
        forms = np.zeros((len(functionals), len(self._panels), DEGREE + 1), dtype=np.float32)
        known = np.zeros((0, 0))
        for index, panel in reversed(list(enumerate(self._panels))):
            root, gain = np.split(panel.astype(float), [size])
            later = known[: len(gain), : len(gain)]
            cross = later @ gain
            own = root.T @ root + gain.T @ cross
            # Left alone, the asymmetry from rounding grows at every step until it overflows.
            known = np.block([[(own + own.T) / 2, cross.T], [cross, later]])
            images = (functionals @ known[:size].astype(np.float32)).reshape(len(forms), -1, size)
            forms[:, index, : images.shape[1]] = np.einsum("aok,ak->ao", images, functionals)
        return forms


def overlaps(values: sparse.csr_array) -> list[sparse.csr_array]:
    """For each offset, the product of each column with the one that many places later."""
    count = values.shape[1]
    return [
        values * (values @ sparse.eye_array(count, k=-min(k, count))) for k in range(DEGREE + 1)
    ]


def _columns(penalty: SitePenalty, frame: Frame, table: sparse.csr_array) -> Iterator[Floats]:
    """For each spline, its blocks with itself and with the later ones that it overlaps."""
    sites, time = penalty.sites, penalty.sites.time
    splines = sparse.csr_array(frame.splines)
    shapes = penalty.smoothest_shapes()
    in_space = penalty.smoothing.space * (shapes.T * sites.roughness) @ shapes
    in_time = penalty.smoothing.time * shapes.T @ shapes
    gram, curvature = (splines.T @ matrix @ splines for matrix in (time.gram, time.curvature))
    # An interval counts as its middle, which keeps the band narrow.
    middles = time.basis.knots[0] + sites.sampling.time @ time.basis.lines()[:, 1]
    weights = [(table @ pairs).toarray() for pairs in overlaps(time.basis.at(middles) @ splines)]
    for first in range(len(frame)):
        yield np.vstack(
            [
                gram[first, second] * in_space
                + curvature[first, second] * in_time
                + (sites.to_sites.T * weights[second - first][:, first]) @ sites.to_sites
                for second in range(first, min(first + DEGREE + 1, len(frame)))
            ]
        )
