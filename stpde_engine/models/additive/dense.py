"""The likelihood of blocks of normal rows, with its gradient and average information.

With K a block's covariance and α = K⁻¹z, the slope along a change Kᵢ is ½(α'Kᵢα − tr K⁻¹Kᵢ), and
the average information is ½(Kᵢα)'K⁻¹(Kⱼα) (Gilmour, Thompson and Cullis 1995).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...core.lazy import cached_property
from ...linalg.dense import factorise, inverse_triangles, solve_triangles, square_triangles
from .batch import Axis, Batch
from .blocks import WHOLE
from .model import NOISE
from .parameters import Table
from .propagation import Normal
from .spatial import Own, Space

# Of a row's variance. If the rows before it leave less, slopes need double precision.
_SINGLE_FROM = 1e-6
_ROUNDING = 0.015  # of a batch's log likelihood: the search over many rows heeds only gains of 1


@dataclass(frozen=True, eq=False)
class Factor:
    """A covariance in space or in time. `pairs` says where each block's entries lie in `table`."""

    table: Table
    pairs: Ints  # (blocks, levels, levels)

    def values(self, dtype: type) -> Floats:
        return self.table.values.astype(dtype, copy=False).take(self.pairs, mode="clip")

    def changes(self, dtype: type) -> Floats:
        return self.table.changes.astype(dtype, copy=False).take(self.pairs, axis=0, mode="clip")


Product = tuple[Factor | Space, Factor]  # in space, unless its kind says it all, and in time


class Solved:
    """A batch under a sum of products, independent coefficients of its columns, and noise."""

    def __init__(
        self,
        batch: Batch,
        products: Sequence[Product],
        of_columns: Table,
        noise: Floats,
        pseudo: Normal,
    ) -> None:
        self.batch, self.products, self.of_columns = batch, products, of_columns
        self.noise, self.pseudo = batch.padded(noise), pseudo
        own = self.noise + batch.padded(pseudo.variance, 1)
        dtype: type[np.floating] = np.float32 if self._bears_single(own) else np.float64
        columns = batch.columns.astype(dtype)
        root = (columns * of_columns.values.astype(dtype)) @ columns.mT
        for in_space, in_time in products:
            part = batch.time.at_rows(in_time.values(dtype))
            if isinstance(in_space, Own):
                part *= batch.is_same_site
            elif isinstance(in_space, Factor):
                part *= batch.space.at_rows(in_space.values(dtype))
            root += part
        root.mT[~batch.is_row] = 0
        diagonal = _diagonals(root)
        diagonal += own
        variances = diagonal.copy()
        self.log_likelihood = -np.inf
        if not factorise(root):
            self._root, self._white = root, batch.padded(pseudo.mean).astype(dtype)
            solve_triangles(root, self._white)
            squares = np.sum(self._white**2, dtype=float) + len(noise) * np.log(2 * np.pi)
            self.log_likelihood = -np.log(diagonal, dtype=float).sum() - squares / 2
            single = np.min(diagonal**2 / variances) > _SINGLE_FROM
            self.dtype: type[np.floating] = np.float32 if single else np.float64

    def cavity(self) -> Normal:
        whiten, is_row = self._whiten, self.batch.is_row
        precision = np.einsum("bij,bij->bj", whiten, whiten)[is_row].astype(float)
        mean = self.pseudo.mean - self._alpha[is_row] / precision
        return Normal(mean, 1 / precision - self.pseudo.variance)

    def slopes(self, names: list[str]) -> tuple[Floats, Floats]:
        """The gradient and the average information."""
        batch, dtype, alpha = self.batch, self.dtype, self._alpha
        # With its diagonal halved, a triangle of K⁻¹ times Kᵢ sums to half of the trace.
        inverse = self._whiten.copy()
        square_triangles(inverse)
        _diagonals(inverse)[:] /= 2
        traces, images = np.zeros(len(names)), np.zeros((len(names), alpha.size), dtype)

        def add(table: Table, trace: Floats, image: Floats) -> None:
            index = [names.index(name) for name in table.names]
            traces[index] += trace
            images[index] += image.reshape(alpha.size, -1).T

        shape = *batch.space.levels.shape, -1
        grid = (batch.to_sites @ alpha.ravel()).reshape(shape)
        for in_space, in_time in self.products:
            if isinstance(in_space, Own):
                weights, carried = inverse * batch.is_same_site, grid
            elif not isinstance(in_space, Factor):
                weights, carried = inverse, grid.sum(axis=1, keepdims=True).repeat(shape[1], 1)
            else:
                among = in_space.values(dtype)
                weights, carried = batch.space.at_rows(among), among @ grid
                weights *= inverse
            add(in_time.table, *_along(batch.time, in_time, weights, carried, batch.by_site))
            if isinstance(in_space, Factor) and in_space.table.names:
                among = in_time.values(dtype)
                weights, carried = batch.time.at_rows(among), among @ grid.mT
                weights *= inverse
                add(in_space.table, *_along(batch.space, in_space, weights, carried, batch.by_knot))
        if self.of_columns.names:
            columns, changes = batch.columns, self.of_columns.changes
            doubt = np.sum((self._whiten @ columns.astype(dtype)) ** 2, axis=(0, 1))
            add(
                self.of_columns, doubt @ changes / 2, columns * (alpha[:, None] @ columns) @ changes
            )
        if NOISE in names:
            traces[names.index(NOISE)] = np.sum(self.noise * _diagonals(inverse))
            images[names.index(NOISE)] = (self.noise * alpha).ravel()
        gradient = images @ alpha.ravel().astype(float) / 2 - traces
        white = (
            (self._whiten @ images.T.reshape(*alpha.shape, -1))
            .reshape(alpha.size, -1)
            .astype(float)
        )
        return gradient, white.T @ white / 2

    def _bears_single(self, own: Floats) -> bool:
        """Rounding moves each row's term by about its variance over that of its `own` noise."""
        variances = self.batch.columns**2 @ self.of_columns.values
        for in_space, in_time in self.products:
            largest = in_space.table.values.max() if isinstance(in_space, Factor) else 1
            variances += largest * in_time.table.values.max()
        error = np.finfo(np.float32).eps * np.linalg.norm((variances / own)[self.batch.is_row])
        return bool(own.size > WHOLE and error < _ROUNDING)

    @cached_property
    def _whiten(self) -> Floats:
        return inverse_triangles(self._root.astype(self.dtype, copy=False))

    @cached_property
    def _alpha(self) -> Floats:
        return (self._white.astype(self.dtype)[:, None] @ self._whiten)[:, 0]


def _along(
    axis: Axis, factor: Factor, weights: Floats, carried: Floats, cells: sparse.csr_array
) -> tuple[Floats, Floats]:
    """Half of tr K⁻¹Kᵢ, and Kᵢα, for the parameters of one factor of a product.

    `weights` is the triangle of K⁻¹, and `carried` is α on the grid, each times the other factor.
    """
    changes, count = factor.changes(weights.dtype.type), len(factor.table.names)
    traces = axis.summed(weights).ravel() @ changes.reshape(-1, count)
    images = carried @ changes.reshape(*changes.shape[:2], -1)
    return traces, cells @ images.reshape(-1, count)


def _diagonals(stack: Floats) -> Floats:
    return np.einsum("bii->bi", stack)
