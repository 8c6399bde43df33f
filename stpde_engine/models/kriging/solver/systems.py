"""The dense kriging system of each patch. What is kept between calls changes only the speed."""

import numpy as np

from ....core.arrays import Floats, Ints
from ....linalg.dense import cholesky, inverse_triangle, solved
from ..covariance.kinds import Covariance
from ..rows import Rows
from .patches import Patch, Patches

_KEPT_BYTES = 150e6  # about, of factors and of whiteners
# Of the sill. Single precision moves K's eigenvalues by some 1e-5 of it, which so much noise hides.
_NOISE_FOR_SINGLE = 1e-3


class Systems:
    """K is the covariance of the rows in a patch's neighbourhood, with their measurement error.

    `rough` is for a fold's one prediction: no factor is kept, and single precision may serve.
    """

    def __init__(
        self,
        rows: Rows,
        covariance: Covariance,
        patches: Patches,
        columns: Floats,
        *,
        rough: bool = False,
    ) -> None:
        self.rows, self.covariance, self.patches, self.columns = rows, covariance, patches, columns
        noisy = covariance.error / rows.weight.max() > _NOISE_FOR_SINGLE * covariance.sill
        self.precision = np.float32 if rough and noisy else np.float64
        self._rough = rough
        self._factors: dict[Patch, Floats] = {}
        self._whiteners: dict[Patch, Floats] = {}
        self._solutions: dict[Patch, Floats] = {}

    def points(self, patch: Patch) -> Floats:
        return self.rows.points[self.patches.neighbours(patch)]

    def noise(self, near: Ints) -> Floats:
        return self.covariance.error / self.rows.weight[near]

    def factor(self, patch: Patch) -> Floats:
        """The lower triangular L with LL' = K."""
        lower = self._factorised(patch)
        return lower if self._rough else _keep(self._factors, patch, lower)

    def whitener(self, patch: Patch) -> Floats:
        """L⁻¹. It costs as much again as L, and repays that only over many targets."""
        if patch in self._whiteners:
            return self._whiteners[patch]
        return _keep(self._whiteners, patch, inverse_triangle(self._factorised(patch)))

    def solution(self, patch: Patch, columns: Floats | None = None) -> Floats:
        """K⁻¹ times the neighbourhood's rows of `columns`."""
        if columns is None:
            if patch not in self._solutions:
                self._solutions[patch] = self.solution(patch, self.columns)
            return self._solutions[patch]
        return solved(self.factor(patch), columns[self.patches.neighbours(patch)])

    def _factorised(self, patch: Patch) -> Floats:
        if patch in self._factors:
            return self._factors[patch]
        matrix = self.covariance.among(self.points(patch), self.precision)
        matrix.flat[:: len(matrix) + 1] += self.noise(self.patches.neighbours(patch))
        return cholesky(matrix)


def _keep(store: dict[Patch, Floats], patch: Patch, matrix: Floats) -> Floats:
    if len(store) * matrix.nbytes < _KEPT_BYTES:
        store[patch] = matrix
    return matrix
