"""The Gaussian likelihood of a covariance, with its score and Fisher information.

All three are sums over Vecchia's blocks, for Fisher scoring (Guinness 2019).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats, Ints
from ....linalg.dense import whiten_all, whitener
from ..covariance.kinds import Covariance
from ..covariance.terms import Term
from ..rows import Rows
from .blocks import Blocks
from .lags import LagTable

# The information only steers the search, so this many blocks estimate it well enough.
_INFORMATION_BLOCKS = 16
_RIDGE = 1e-9  # pins the coefficient of a rare category that a sample of blocks has missed


@dataclass(frozen=True)
class Evaluation:
    covariance: Covariance
    deviance: float  # −2 log likelihood
    whiteners: Floats  # (blocks, size, size)
    white: Floats  # (blocks, size, columns): the whitened columns that the deviance squares
    terms: dict[Term, Floats]


class Likelihood:
    """The likelihood, restricted or not, with the trend's coefficients profiled out."""

    def __init__(self, rows: Rows, blocks: Blocks, *, restricted: bool = True) -> None:
        self.rows, self.blocks, self.restricted = rows, blocks, restricted
        self.lags = LagTable(rows, blocks.rows)
        self.present = blocks.rows >= 0
        self.noise = self.present / rows.weight[blocks.rows]
        self.columns = rows.columns[blocks.rows] * self.present[..., None]
        # Rows that were merely copied say nothing about the error.
        self.repeats = rows.repeats if rows.scatter > 0 else 0

    def whiten(self, covariance: Covariance) -> tuple[Floats, Floats, dict[Term, Floats]]:
        """Each block's whitener, its whitened design and residual, and each term at each lag."""
        h = self.lags.distances(covariance)
        terms = {term: self.lags.values(term, h) for term in covariance.terms}
        table = sum((terms[term] for term in covariance.terms), np.zeros(len(self.lags)))
        matrices = self._matrices(table, covariance.error * self.noise + ~self.present)
        matrices = whiten_all(matrices)
        return matrices, matrices @ self.columns, terms

    def cross_products(self, white: Floats) -> Floats:
        """[X r]' K⁻¹ [X r], for design X and least-squares residual r."""
        own = white[:, self.blocks.neighbours :] * np.sqrt(self.blocks.weight)[:, None, None]
        own = own.reshape(-1, white.shape[2])
        return own.T @ own

    def evaluate(self, covariance: Covariance) -> Evaluation:
        whiteners, white, terms = self.whiten(covariance)
        products = self.cross_products(white)
        ridge = np.diag(_RIDGE * (np.diag(products)[:-1] + 1 / self.rows.variance))
        root = whitener(products[:-1, :-1] + ridge)
        basis = white[..., :-1] @ root.T
        residual = white[..., -1:] - basis @ (root @ products[:-1, -1:])
        diagonal = np.einsum("bii->bi", whiteners)[:, self.blocks.neighbours :]
        deviance = self.cross_products(residual).item()
        deviance -= 2 * self.blocks.weight @ np.log(diagonal).sum(axis=1)
        deviance += (len(self.rows) + self.repeats) * np.log(2 * np.pi)
        if self.repeats and covariance.error:
            deviance += self.repeats * np.log(covariance.error)
            deviance += self.rows.scatter / covariance.error
        if self.restricted:
            deviance -= 2 * np.log(np.diag(root)).sum() + len(root) * np.log(2 * np.pi)
            residual = np.concatenate([residual, basis], axis=2)
        return Evaluation(covariance, float(deviance), whiteners, residual, terms)

    def derivatives(self, at: Evaluation, nudged: Sequence[Covariance]) -> tuple[Floats, Floats]:
        """The deviance's gradient and expected Hessian, per nudge from `at.covariance`."""
        h = self.lags.distances(at.covariance)
        tables = np.array([self._difference(at, other, h) for other in nudged])
        errors = np.array([other.error - at.covariance.error for other in nudged])
        by_lag, by_error = self._sensitivity(at)
        gradient = tables @ by_lag + errors * by_error
        hessian = self._information(at, tables, errors)
        if self.repeats and (error := at.covariance.error):
            gradient += errors * (self.repeats - self.rows.scatter / error) / error
            hessian += np.outer(errors, errors) * self.repeats / error**2
        return gradient, hessian

    def _matrices(
        self, table: Floats, diagonal: Floats, which: Ints | slice = slice(None)
    ) -> Floats:
        matrices = np.append(table, 0.0).take(self.lags.index[which])
        np.einsum("bii->bi", matrices)[:] += diagonal[which]
        return matrices

    def _difference(self, at: Evaluation, other: Covariance, h: Floats) -> Floats:
        """The change at each lag, from the terms that a nudge changes."""
        axes = np.eye(2)
        turned = not np.array_equal(other.stretch(axes), at.covariance.stretch(axes))
        h = self.lags.distances(other) if turned else h
        change = np.zeros(len(self.lags))
        for old, new in zip(at.covariance.terms, other.terms, strict=True):
            if turned or replace(new, sill=old.sill) != old:
                change += self.lags.values(new, h) - at.terms[old]
            elif new != old:
                change += at.terms[old] * (new.sill / old.sill - 1)
        return change

    def _sensitivity(self, at: Evaluation) -> tuple[Floats, float]:
        """The deviance's derivative in the covariance at each lag, and in the error."""
        split = self.blocks.neighbours
        own, before = at.whiteners[:, split:], at.whiteners[:, :split]
        white = at.white.transpose(0, 2, 1)
        solved = white[..., split:] @ own + 2 * white[..., :split] @ before
        weighted = own * self.blocks.weight[:, None, None]
        slopes = weighted.transpose(0, 2, 1) @ (own - at.white[:, split:] @ solved)
        by_lag = np.bincount(self.lags.index.ravel(), slopes.ravel(), len(self.lags) + 1)[:-1]
        return by_lag.astype(float), float(np.einsum("bii,bi->", slopes, self.noise))

    def _information(self, at: Evaluation, tables: Floats, errors: Floats) -> Floats:
        which, weight = _thin(self.blocks.weight)
        split, whiteners = self.blocks.neighbours, at.whiteners[which]
        own = whiteners[:, split:] * np.sqrt(weight)[:, None, None]
        parts = np.empty((len(tables), *own.shape))
        for part, table, error in zip(parts, tables, errors, strict=True):
            change = self._matrices(table, error * self.noise, which)
            np.matmul(own @ change, whiteners.transpose(0, 2, 1), out=part)
        parts[..., :split] *= np.sqrt(2)
        flat = parts.reshape(len(tables), -1)
        return flat @ flat.T


def _thin(weight: Floats) -> tuple[Ints, Floats]:
    """The first blocks, ever fewer of the later ones, and the weight that each stands for."""
    ends = np.unique(np.geomspace(1, len(weight), _INFORMATION_BLOCKS).round().astype(np.intp))
    return ends - 1, np.diff(np.cumsum(weight)[ends - 1], prepend=0)
