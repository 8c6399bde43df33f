"""The terms that never fade with time, estimated from all rows at once.

A site's level and the harmonics of its seasons are random effects u in y = Zu + e, where e has the
rest of the covariance. Henderson's mixed model equations (Z'W'WZ + V'V) u = Z'W'W y give them, with
W and V the sparse inverse Cholesky factors of Vecchia's approximation for e and for u. They are
solved by conjugate gradients with a block Jacobi preconditioner.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....core.arrays import Floats
from ....core.errors import ConvergenceError
from ....core.lattice import compact_groups
from ....core.lazy import cached_property
from ....linalg.conjugate_gradients import conjugate_gradients
from ....linalg.dense import cholesky, solved, whitened
from ..covariance.kinds import Covariance, Lasting
from ..rows import Rows
from .sparse_whitener import sparse_whitener

_DENSE_ENTRIES = 1.5e7  # in all blocks of the preconditioner together: 120 MB
_FEWEST_SITES, _MOST_SITES = 200, 2500  # in one block; a factor of the most takes 0.2 s
_ROWS_IN_A_RUN = 300  # about six of Vecchia's blocks
_TOLERANCE = 1e-4  # relative, in the preconditioner's norm: far below the effects' own errors
_ITERATIONS = 1000  # a station network takes a few, since its preconditioner is nearly exact


@dataclass(frozen=True)
class _Function:
    """One function of time, which has a coefficient at each site."""

    design: sparse.csr_array  # its columns of Z
    prior: sparse.csr_array  # its block of V


class Effects:
    """Coefficients are shaped (functions of time, sites, columns), the terms' one after another."""

    def __init__(self, rows: Rows, covariance: Covariance) -> None:
        self.terms: tuple[Lasting, ...] = covariance.lasting
        xy, site = rows.sites
        # Rows are sorted by time, then as `distinct` sorts places, so these keep their order.
        points, ones = np.column_stack([xy, np.zeros(len(xy))]), np.ones(len(xy))
        self.sites = Rows(points, ones, np.empty((len(xy), 0)), ones)
        self._whitener = sparse_whitener(rows, covariance.fading)
        self._functions: list[_Function] = []
        for term in self.terms:
            prior = sparse_whitener(self.sites, term.space)
            for values in term.basis(rows.points[:, 2]).T:
                design = sparse.csr_array((values, site, np.arange(len(rows) + 1)))
                self._functions.append(_Function(design, prior))
        per_site = _DENSE_ENTRIES / (len(xy) * len(self._functions))
        size = int(np.clip(per_site, _FEWEST_SITES, _MOST_SITES))
        self._groups = compact_groups(self.sites.layout.lattice(points), np.arange(len(xy)), size)

    def at_rows(self, coefficients: Floats) -> Floats:
        """Zu."""
        total = np.zeros((self._whitener.shape[1], coefficients.shape[2]))
        for function, values in zip(self._functions, coefficients, strict=True):
            total += function.design @ values
        return total

    def estimate(self, columns: Floats) -> Floats:
        """The best linear unbiased predictor of u, with each column in turn as y."""
        solution, iterations = conjugate_gradients(
            lambda u: self._gathered(self.at_rows(u)) + self.penalised(u),
            self._preconditioned,
            self._gathered(columns),
            np.zeros(columns.shape[1]),
            _ITERATIONS,
            _TOLERANCE,
        )
        if iterations is None:
            raise ConvergenceError(
                "The sites' levels and seasons could not be solved for. Try --terms published."
            )
        return solution

    def cross_products(self, columns: Floats, coefficients: Floats) -> Floats:
        """columns' K⁻¹ columns, in the form whose error is the square of the coefficients'."""
        white = self._whitener @ (columns - self.at_rows(coefficients))
        prior = np.einsum("fsi,fsj->ij", coefficients, self.penalised(coefficients), optimize=True)
        return white.T @ white + prior

    def penalised(self, coefficients: Floats) -> Floats:
        """V'Vu."""
        pairs = zip(self._functions, coefficients, strict=False)
        return np.array([f.prior.T @ (f.prior @ values) for f, values in pairs])

    def prior_precisions(self) -> Floats:
        """The diagonal of V'V for the first function."""
        return self._functions[0].prior.power(2).sum(axis=0)

    def errors(self, count: int, functions: int | None = None) -> Floats:
        """Draws whose products, summed, estimate the covariance of the coefficients' errors.

        That covariance is taken to be the preconditioner: harmonics are nearly orthogonal.
        """
        factors = self._factors[:functions]
        shape = len(factors), len(self.sites), count
        draws = np.random.default_rng(0).choice([-1.0, 1.0], shape) / np.sqrt(count)
        for values, lowers in zip(draws, factors, strict=True):
            for group, lower in zip(self._groups, lowers, strict=True):
                values[group] = whitened(lower, values[group], transposed=True)
        return draws

    def _gathered(self, columns: Floats) -> Floats:
        """Z'W'W columns."""
        weighted = self._whitener.T @ (self._whitener @ columns)
        return np.array([function.design.T @ weighted for function in self._functions])

    @cached_property
    def _factors(self) -> list[list[Floats]]:
        factors = []
        for function in self._functions:
            stacked = sparse.vstack([self._whitener @ function.design, function.prior], "csr")
            factors.append([cholesky(_gram(stacked[:, group])) for group in self._groups])
        return factors

    def _preconditioned(self, residual: Floats) -> Floats:
        result = np.empty_like(residual)
        for improved, values, lowers in zip(result, residual, self._factors, strict=True):
            for group, lower in zip(self._groups, lowers, strict=True):
                improved[group] = solved(lower, values[group])
        return result


def _gram(matrix: sparse.csr_array) -> Floats:
    """M'M. Rows that follow one another read nearly the same columns, so a run of them is dense."""
    matrix, size = matrix[np.flatnonzero(np.diff(matrix.indptr))], matrix.shape[1]
    total = np.zeros((size, size))
    for first in range(0, matrix.shape[0], _ROWS_IN_A_RUN):
        run = matrix[first : first + _ROWS_IN_A_RUN]
        used = np.flatnonzero(np.bincount(run.indices))
        dense = run[:, used].toarray()
        # A flat index is several times quicker than np.ix_.
        np.add.at(total.ravel(), (used[:, None] * size + used).ravel(), (dense.T @ dense).ravel())
    return total
