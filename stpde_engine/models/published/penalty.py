"""The roughness penalty, λS·A⊗S + λT·C⊗R, as its parts in space and in time."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import SuperLU, splu

from ...core.arrays import Floats
from ...core.lazy import cached_property
from ...fem.operators import flat_parts
from ...fem.splines import TimeBasis


class Smoothing(NamedTuple):
    """The two λ."""

    space: float
    time: float


def factorised(definite: sparse.csr_array) -> SuperLU:
    symmetric = {"SymmetricMode": True}
    return splu(definite.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=symmetric)


@dataclass(frozen=True, eq=False)
class SpacePenalty:
    """S = R1' R0⁻¹ R1, and the matrix R that spreads the penalty in time over space."""

    operator: sparse.csr_array
    mass: sparse.csr_array
    identity: bool = False

    @property
    def size(self) -> int:
        return self.operator.shape[0]

    @cached_property
    def lumped(self) -> bool:
        return self.mass.count_nonzero() == self.size

    @cached_property
    def flat(self) -> Floats:
        return flat_parts(self.operator)

    @cached_property
    def spread(self) -> sparse.csr_array:
        return sparse.eye_array(self.size, format="csr") if self.identity else self.mass

    @cached_property
    def sparse_roughness(self) -> sparse.csr_array:
        """S if the mass is lumped, and within a factor of two of it otherwise."""
        inverse = sparse.diags_array(1 / self.mass.diagonal())
        return (self.operator.T @ inverse @ self.operator).tocsr()

    @cached_property
    def eigenpairs(self) -> tuple[Floats, Floats]:
        """The eigenvalues and eigenvectors of S against R; the constants come first."""
        if self.lumped:
            scale = self.spread.diagonal() ** -0.5
            scaled = self.sparse_roughness.toarray() * scale * scale[:, None]
            values, vectors = linalg.eigh(
                scaled, driver="evd", overwrite_a=True, check_finite=False
            )
            vectors *= scale[:, None]
        else:
            values, vectors = linalg.eigh(self.roughness(np.eye(self.size)), self.spread.toarray())
        values[: self.flat.shape[1]] = 0.0
        return np.abs(values), vectors

    @cached_property
    def known_shapes(self) -> dict[int, tuple[Floats, Floats, Floats]]:
        """What `smooth_shapes` has worked out, by count, for the folds that share this penalty."""
        return {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the matrices, not what was kept for speed."""
        return SpacePenalty, (self.operator, self.mass, self.identity)

    def roughness(self, fields: Floats) -> Floats:
        """S times each column."""
        if self.lumped:
            return self.sparse_roughness @ fields
        return self.operator.T @ self._mass_factor().solve(self.operator @ fields)

    def noise(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Columns with covariance S and columns with covariance R, from white ones."""
        if self.lumped:
            root = np.sqrt(self.mass.diagonal())[:, None]
            return self.operator.T @ (first / root), second if self.identity else second * root
        factor = self._mass_factor()
        lower = (factor.L @ sparse.diags_array(np.sqrt(factor.U.diagonal()))).tocsr()[factor.perm_r]
        rough = self.operator.T @ factor.solve(lower @ first)
        return rough, second if self.identity else lower @ second

    def _mass_factor(self) -> SuperLU:
        return factorised(self.mass)  # not cached: a factor cannot be sent to another process


@dataclass(frozen=True, eq=False)
class TimePenalty:
    """A and C, in time whose unit is `unit`, and the modes that make both diagonal.

    With free ends, a spike at the first or last time costs almost nothing, and those maps come out
    rough. So unless `free_ends`, the splines are natural and A reaches half a step past each end.
    """

    basis: TimeBasis
    unit: float = 1.0
    identity: bool = False
    free_ends: bool = False

    @property
    def size(self) -> int:
        return self.basis.size if self.free_ends else len(self.basis.knots)

    @cached_property
    def gram(self) -> Floats:
        if self.identity or self.basis.constant:
            return np.eye(self.basis.size)
        gram = self.basis.gram()
        if not self.free_ends:
            gram[[0, -1], [0, -1]] += np.diff(self.basis.knots)[[0, -1]] / 2
        return gram / self.unit

    @property
    def curvature(self) -> Floats:
        return self.basis.gram(2) * self.unit**3

    @property
    def allowed(self) -> sparse.csr_array:
        """The coefficients of a basis, of local functions in order, for the splines in use."""
        return sparse.eye_array(self.size, format="csr") if self.free_ends else self.basis.natural()

    @property
    def stiffness(self) -> Floats:
        """Each mode's curvature ν, increasing from the zeros of the straight lines."""
        return self._eigenpairs[0]

    @property
    def modes(self) -> Floats:
        """U, with U'AU = I and U'CU = diag(ν): each column holds a mode's spline coefficients."""
        return self._eigenpairs[1]

    @cached_property
    def to_modes(self) -> Floats:
        """The inverse of `modes`."""
        return self.modes.T @ self.gram

    @cached_property
    def turn(self) -> Floats:
        """A matrix with orthonormal rows, from the splines to the modes."""
        return self.modes.T @ np.linalg.cholesky(self.gram)

    @cached_property
    def _eigenpairs(self) -> tuple[Floats, Floats]:
        allowed = self.allowed
        stiffness, modes = linalg.eigh(
            *(allowed.T @ m @ allowed for m in (self.curvature, self.gram))
        )
        modes = allowed @ modes
        # Rounding blurs the null space when there are many knots, so put in the exact one.
        lines = self.basis.lines()
        lines = lines @ np.linalg.inv(np.linalg.cholesky(lines.T @ self.gram @ lines)).T
        count = lines.shape[1]
        modes -= lines @ (lines.T @ self.gram @ modes)
        modes[:, :count], stiffness[:count] = lines, 0.0
        return np.abs(stiffness), modes
