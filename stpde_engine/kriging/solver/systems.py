"""The dense kriging system of each patch. What is kept between calls changes only the speed."""

from ...core.arrays import Floats, Ints
from ..covariance.kinds import Covariance
from ..factor import whitener
from ..rows import Rows
from .patches import Patch, Patches

_KEPT_BYTES = 150e6


class Systems:
    def __init__(self, rows: Rows, covariance: Covariance, patches: Patches) -> None:
        self.rows, self.covariance, self.patches = rows, covariance, patches
        self._whiteners: dict[Patch, Floats] = {}
        self._solutions: dict[Patch, Floats] = {}
        self._kept = 0

    def points(self, patch: Patch) -> Floats:
        return self.rows.points[self.patches.neighbours(patch)]

    def noise(self, near: Ints) -> Floats:
        return self.covariance.error / self.rows.weight[near]

    def whitener(self, patch: Patch) -> Floats:
        """The triangular W with W'W = K⁻¹, for the patch's neighbourhood."""
        if patch in self._whiteners:
            return self._whiteners[patch]
        points = self.points(patch)
        matrix = self.covariance.between(points, points)
        matrix.flat[:: len(points) + 1] += self.noise(self.patches.neighbours(patch))
        root = whitener(matrix)
        if self._kept < _KEPT_BYTES:
            self._kept += root.nbytes
            self._whiteners[patch] = root
        return root

    def solve(self, patch: Patch, columns: Floats, root: Floats | None = None) -> Floats:
        """K⁻¹ times the neighbourhood's rows of `columns`. Pass the whitener if it is at hand."""
        root = self.whitener(patch) if root is None else root
        return root.T @ (root @ columns[self.patches.neighbours(patch)])

    def solution(self, patch: Patch, root: Floats | None = None) -> Floats:
        """`solve`, for the design and the residual."""
        if patch not in self._solutions:
            self._solutions[patch] = self.solve(patch, self.rows.columns, root)
        return self._solutions[patch]
