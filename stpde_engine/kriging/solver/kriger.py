"""The kriging solver: one exact system when rows are few, blended patches when they are many."""

from functools import cached_property, partial

import numpy as np
from scipy import sparse
from scipy.linalg import blas, cho_solve

from ...core.arrays import Floats, Ints
from ...core.workers import LOCAL
from ..covariance.kinds import Covariance
from ..covariance.waves import Waves
from ..estimation.blocks import make_blocks
from ..estimation.likelihood import Likelihood
from ..rows import Rows
from .cubes import explained_cube, kriged_cube
from .interface import Averages, Stencil
from .patches import Patch, Patches, Surroundings
from .shortcuts import Explained, best_shortcut
from .systems import Systems

EXACT_ROWS = 2000
WIDE = (300, 720)  # rows in a patch, and in its neighbourhood
_EXACT_CUBE_COST = 1.5e6  # rows² × times, up to which a cube's variances are exact too
_BLOCKS_AT_ONCE, _BLOCKS_FOR_A_MEAN = 200, 64


class Kriger:
    """See `interface.Solver`."""

    def __init__(self, rows: Rows, covariance: Covariance, neighbourhood: str) -> None:
        self.rows, self.covariance, self.columns = rows, covariance, rows.columns
        count = len(rows)
        surroundings = Surroundings(rows, covariance)
        exact = neighbourhood == "all" or (neighbourhood == "auto" and count <= EXACT_ROWS)
        sizes = (count, count) if exact else WIDE
        self.wide = Systems(rows, covariance, Patches(surroundings, *sizes))
        self._in_full = neighbourhood == "all" or count**2 * rows.layout.times <= _EXACT_CUBE_COST

    @cached_property
    def _explained(self) -> Explained:
        return partial(explained_cube, self.wide) if self._in_full else best_shortcut(self.wide)

    @property
    def exact(self) -> bool:
        return self.wide.patches.whole

    def cross_products(self) -> Floats:
        if self.exact:
            patch = next(self.wide.patches.serving(self.rows.points[:1]))[0]
            return self.columns.T @ self.wide.solution(patch)
        # A constant mean is settled by the long lags, which a sample of blocks keeps.
        blocks = make_blocks(self.rows, None if self.columns.shape[1] > 2 else _BLOCKS_FOR_A_MEAN)
        total = np.zeros((self.columns.shape[1],) * 2)
        for start in range(0, len(blocks), _BLOCKS_AT_ONCE):
            part = Likelihood(self.rows, blocks.unweighted(start, _BLOCKS_AT_ONCE))
            total += part.cross_products(part.whiten(self.covariance)[1])
        return total

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        kriged, explained = np.zeros((len(points), self.columns.shape[1])), np.zeros(len(points))
        groups = list(self.wide.patches.serving(points))
        for (_, served, weight), found in zip(
            groups, LOCAL.map(self._in_patch, points, groups), strict=True
        ):
            kriged[served] += weight[:, None] * found[0]
            explained[served] += weight * found[1]
        return kriged, self.covariance.sill - explained

    def _in_patch(self, points: Floats, group: tuple[Patch, Ints, Floats]) -> tuple[Floats, Floats]:
        """The kriged columns and the explained variance at the points that one patch serves."""
        patch, served, _ = group
        known, lower = self.wide.points(patch), self.wide.factor(patch)
        solution = self.wide.solution(patch, lower)
        kriged, explained = np.empty((len(served), solution.shape[1])), np.empty(len(served))
        for part in _runs(len(served), len(known)):
            cross = self.covariance.between(points[served[part]], known)
            kriged[part] = cross @ solution
            white = blas.dtrsm(1.0, lower, cross.T, lower=True, overwrite_b=True)
            explained[part] = np.einsum("ij,ij->j", white, white)
        return kriged, explained

    def over(self, averages: Averages) -> tuple[Floats, Floats]:
        """The variance is that of the blended predictor itself, so errors may span patches."""
        points, count = averages.points, averages.count
        target = self.covariance.without_site_nuggets() if averages.areal else self.covariance
        owners = sparse.csr_array((averages.weight, (np.arange(len(points)), averages.owner)))
        groups = list(self.wide.patches.serving(points))
        used = np.unique(
            np.concatenate([self.wide.patches.neighbours(patch) for patch, _, _ in groups])
        )
        weights = np.zeros((len(used), count))
        for patch, served, weight in groups:
            near, lower = self.wide.patches.neighbours(patch), self.wide.factor(patch)
            blended = sparse.diags_array(weight) @ owners[served]
            cross = _product(target, self.rows.points[near], points[served], blended)
            weights[np.searchsorted(used, near)] += cho_solve((lower, True), cross)
        known = self.rows.points[used]
        spread = (
            _product(self.covariance, known, known, weights)
            + self.wide.noise(used)[:, None] * weights
        )
        variance = (weights * (spread - 2 * _product(target, known, points, owners))).sum(axis=0)
        for mean in range(count):
            own = averages.owner == mean
            weight = averages.weight[own]
            variance[mean] += weight @ _product(target, points[own], points[own], weight)
        return weights.T @ self.columns[used], variance

    def cube(self, xy: Floats, times: Floats, stencil: Stencil) -> tuple[Floats, Floats]:
        lags = np.abs(np.subtract.outer(stencil.offsets, stencil.offsets))
        prior = self.covariance(np.zeros(1), lags) @ stencil.weights @ stencil.weights
        kriged = kriged_cube(self.wide, xy, times, stencil)
        return kriged, prior - self._explained(xy, times, stencil)

    def krige(self, xy: Floats, times: Floats, columns: Floats) -> Floats:
        return kriged_cube(self.wide, xy, times, Stencil(), columns)

    def prior(self, points: Floats, anchor: Floats) -> tuple[Floats, Floats]:
        variance = np.full(len(points), self.covariance.sill)
        return self.covariance.with_point(points, anchor), variance

    def simulate(self, xy: Floats, times: Floats, seed: tuple[int, int]) -> tuple[Floats, Floats]:
        waves = Waves.draw(self.covariance, seed, self.rows.layout.corner)
        return waves.cube(xy, times), waves.at(self.rows.points)


def _runs(count: int, width: int) -> list[slice]:
    """Slices of `count` rows of `width` numbers each, of a size that is quick to work on."""
    length = max(200_000 // width, 16)
    return [slice(start, start + length) for start in range(0, count, length)]


def _product(covariance: Covariance, a: Floats, b: Floats, right: Floats) -> Floats:
    """The covariance matrix between `a` and `b` times `right`, without forming it whole."""
    return np.concatenate([covariance.between(a[run], b) @ right for run in _runs(len(a), len(b))])
