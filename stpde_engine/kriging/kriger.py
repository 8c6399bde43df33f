"""The kriging solver: one exact system when rows are few, blended patches when they are many."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from ..core.arrays import Floats, Ints
from .blocks import make_blocks
from .covariance import Covariance
from .factor import whitener
from .features import Features
from .likelihood import Likelihood
from .patches import Patch, Patches, Surroundings
from .posterior import Averages, Stencil
from .rows import Rows
from .waves import Waves

EXACT_ROWS = 2000
# (rows in a patch, rows in its neighbourhood). A variance costs the square of the neighbourhood
# at every target and depends little on far rows, so the variances of a cube use narrow patches.
WIDE = (300, 720)
NARROW = (32, 120)
_EXACT_CUBE_COST = 1.5e6  # rows² × times, up to which a cube's variances are exact too
_KEPT_BYTES = 150e6
_BLOCKS_AT_ONCE = 128

Group = tuple[Patch, Ints, Floats]


class Kriger:
    """See `posterior.Solver`. What it keeps between calls changes speed, never results."""

    def __init__(self, rows: Rows, covariance: Covariance, neighbourhood: str) -> None:
        self.rows, self.covariance, self.columns = rows, covariance, rows.columns
        count = len(rows)
        surroundings = Surroundings(rows, covariance)
        exact = neighbourhood == "all" or (neighbourhood == "auto" and count <= EXACT_ROWS)
        self.wide = self.narrow = Patches(surroundings, *((count, count) if exact else WIDE))
        if neighbourhood != "all" and count**2 * rows.layout.times > _EXACT_CUBE_COST:
            self.narrow = Patches(surroundings, *NARROW)
        self._whiteners: dict[Patch, Floats] = {}
        self._solutions: dict[Patch, Floats] = {}
        self._kept = 0

    def cross_products(self) -> Floats:
        if self.wide.whole:
            patch = next(self.wide.serving(self.rows.points[:1]))[0]
            return self.columns.T @ self._solution(patch)
        # A constant mean is settled by the long lags, which a sample of blocks keeps.
        blocks = make_blocks(self.rows, None if self.columns.shape[1] > 2 else _BLOCKS_AT_ONCE)
        total = np.zeros((self.columns.shape[1],) * 2)
        for start in range(0, len(blocks), _BLOCKS_AT_ONCE):
            part = Likelihood(self.rows, blocks.unweighted(start, _BLOCKS_AT_ONCE))
            total += part.cross_products(part.whiten(self.covariance)[1])
        return total

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        kriged, explained = np.zeros((len(points), self.columns.shape[1])), np.zeros(len(points))
        for patch, served, weight in self.wide.serving(points):
            known, root = self._points(self.wide, patch), self._whitener(self.wide, patch)
            solution = self._solution(patch, root)
            for part in _runs(len(served), len(known)):
                cross = self.covariance.between(points[served[part]], known)
                kriged[served[part]] += weight[part, None] * (cross @ solution)
                white = blas.dtrmm(1.0, root, cross.T, lower=True, overwrite_b=True)
                explained[served[part]] += weight[part] * np.einsum("ij,ij->j", white, white)
        return kriged, self.covariance.sill - explained

    def over(self, averages: Averages) -> tuple[Floats, Floats]:
        """The variance is that of the blended predictor itself, so errors may span patches."""
        points, count = averages.points, averages.count
        target = self.covariance.without_site_nuggets() if averages.areal else self.covariance
        owners = sparse.csr_array((averages.weight, (np.arange(len(points)), averages.owner)))
        groups = list(self.wide.serving(points))
        used = np.unique(np.concatenate([self.wide.neighbours(patch) for patch, _, _ in groups]))
        weights = np.zeros((len(used), count))
        for patch, served, weight in groups:
            near, root = self.wide.neighbours(patch), self._whitener(self.wide, patch)
            blended = sparse.diags_array(weight) @ owners[served]
            cross = _times(target, self.rows.points[near], points[served], blended)
            weights[np.searchsorted(used, near)] += root.T @ (root @ cross)
        known = self.rows.points[used]
        spread = (
            _times(self.covariance, known, known, weights) + self._noise(used)[:, None] * weights
        )
        variance = (weights * (spread - 2 * _times(target, known, points, owners))).sum(axis=0)
        for mean in range(count):
            own = averages.owner == mean
            weight = averages.weight[own]
            variance[mean] += weight @ _times(target, points[own], points[own], weight)
        return weights.T @ self.columns[used], variance

    def cube(self, xy: Floats, times: Floats, stencil: Stencil) -> tuple[Floats, Floats]:
        lags = np.abs(np.subtract.outer(stencil.offsets, stencil.offsets))
        prior = self.covariance(np.zeros(1), lags) @ stencil.weights @ stencil.weights
        return self._krige(xy, times, None, stencil), prior - self._explained(xy, times, stencil)

    def krige(self, xy: Floats, times: Floats, columns: Floats) -> Floats:
        return self._krige(xy, times, columns, Stencil())

    def prior(self, points: Floats, anchor: Floats) -> tuple[Floats, Floats]:
        return self.covariance.with_point(points, anchor), np.full(
            len(points), self.covariance.sill
        )

    def simulate(self, xy: Floats, times: Floats, seed: tuple[int, int]) -> tuple[Floats, Floats]:
        waves = Waves.draw(self.covariance, seed, self.rows.layout.corner)
        return waves.cube(xy, times), waves.at(self.rows.points)

    def _krige(self, xy: Floats, times: Floats, columns: Floats | None, stencil: Stencil) -> Floats:
        width = (self.columns if columns is None else columns).shape[1]
        kriged = np.zeros((len(times), width, len(xy)))
        at_once = int(np.clip(256 // width, 1, 32))
        for inside, share, groups, features in self._batches(
            self.wide, xy, times, stencil, at_once
        ):
            when = np.unique(np.concatenate([served for _, served, _ in groups]))
            loadings = np.zeros((len(when), len(features), width))
            for (patch, served, weight), index in zip(groups, features.index, strict=True):
                solution = self._solution(patch) if columns is None else self._solve(patch, columns)
                slots = np.searchsorted(when, served)[:, None]
                for own, factor in zip(index, stencil.weights, strict=True):
                    np.add.at(loadings, (slots, own), factor * weight[:, None, None] * solution)
            flat = loadings.transpose(0, 2, 1).reshape(-1, len(features))
            local = np.empty((len(flat), len(inside)))
            for places, values in features.chunks(self.covariance, xy[inside]):
                local[:, places] = flat @ values
            for slot, values in zip(when, local.reshape(len(when), width, -1), strict=True):
                kriged[slot][:, inside] += share * values
        return kriged.transpose(0, 2, 1)

    def _explained(self, xy: Floats, times: Floats, stencil: Stencil) -> Floats:
        """c'K⁻¹c at every time and place."""
        explained = np.zeros((len(times), len(xy)))
        for inside, share, groups, features in self._batches(self.narrow, xy, times, stencil, 32):
            roots = [self._whitener(self.narrow, patch) for patch, _, _ in groups]
            local = [np.empty((len(served), len(inside))) for _, served, _ in groups]
            for places, values in features.chunks(self.covariance, xy[inside]):
                for root, index, result in zip(roots, features.index, local, strict=True):
                    for slot, row in enumerate(result):
                        cross = _combine(values, index[:, slot], stencil).T
                        white = blas.dtrmm(1.0, root, cross, 1, True, True, overwrite_b=True)
                        row[places] = np.einsum("ij,ij->i", white, white)
            for (_, served, weight), result in zip(groups, local, strict=True):
                explained[np.ix_(served, inside)] += np.outer(weight, share) * result
        return explained

    def _batches(
        self, patches: Patches, xy: Floats, times: Floats, stencil: Stencil, at_once: int
    ) -> Iterator[tuple[Ints, Floats, list[Group], Features]]:
        """For each cell and run of times: its places, their weights, its patches and features."""
        order = np.argsort(times, kind="stable")
        for cell, inside, share in patches.cells(xy):
            for start in range(0, len(times), at_once):
                run = order[start : start + at_once]
                windows = patches.windows(cell, times[run])
                groups: list[Group] = [(patch, run[i], weight) for patch, i, weight in windows]
                pairs = [(self._points(patches, p), times[served]) for p, served, _ in groups]
                yield inside, share, groups, Features(pairs, stencil)

    def _points(self, patches: Patches, patch: Patch) -> Floats:
        return self.rows.points[patches.neighbours(patch)]

    def _noise(self, near: Ints) -> Floats:
        return self.covariance.error / self.rows.weight[near]

    def _whitener(self, patches: Patches, patch: Patch) -> Floats:
        if patch in self._whiteners:
            return self._whiteners[patch]
        points = self._points(patches, patch)
        matrix = self.covariance.between(points, points)
        matrix.flat[:: len(points) + 1] += self._noise(patches.neighbours(patch))
        root = whitener(matrix)
        if patches.whole or self._kept < _KEPT_BYTES:
            self._kept += root.nbytes
            self._whiteners[patch] = root
        return root

    def _solve(self, patch: Patch, columns: Floats, root: Floats | None = None) -> Floats:
        root = self._whitener(self.wide, patch) if root is None else root
        return root.T @ (root @ columns[self.wide.neighbours(patch)])

    def _solution(self, patch: Patch, root: Floats | None = None) -> Floats:
        if patch not in self._solutions:
            self._solutions[patch] = self._solve(patch, self.columns, root)
        return self._solutions[patch]


def _combine(values: Floats, index: Ints, stencil: Stencil) -> Floats:
    if stencil == Stencil():
        return values[index[0]]
    return np.tensordot(stencil.weights, values[index], axes=1)


def _runs(count: int, width: int) -> list[slice]:
    """Slices of `count` rows of `width` numbers each, of a size that is quick to work on."""
    length = max(200_000 // width, 16)
    return [slice(start, start + length) for start in range(0, count, length)]


def _times(covariance: Covariance, a: Floats, b: Floats, right: Floats) -> Floats:
    """The covariance matrix between `a` and `b` times `right`, without forming it whole."""
    return np.concatenate([covariance.between(a[run], b) @ right for run in _runs(len(a), len(b))])
