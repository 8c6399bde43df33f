"""The kriging solver: one exact system when rows are few, blended patches when they are many."""

from functools import partial

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ....core.threads import in_threads
from ....linalg.dense import solved, whitened
from ..covariance.kinds import Covariance
from ..estimation.blocks import make_blocks
from ..estimation.likelihood import Likelihood
from ..points import cube_points
from ..rows import Rows
from .cubes import explained_cube, kriged_cube
from .interface import Averages, Stationary, Stencil
from .patches import WIDE, Patch, Patches, ScreenedPatches, Tiling
from .shortcuts import Explained, best_shortcut
from .surroundings import Surroundings, is_screened
from .systems import Systems

EXACT_ROWS = 2000  # one factor of so many takes a tenth of a second
_EXACT_CUBE_COST = 1.5e6  # rows² × times, up to which a cube's variances are exact too
_BLOCKS_FOR_A_MEAN = 64  # the sparsest levels, whole
_THE_FIELD = Stencil()
_ENTRIES_AT_ONCE = 200_000  # of a matrix, so that the work stays in the processor's cache

_Served = tuple[Patch, Ints, Floats]  # a patch, the points that it serves, and its weights there


def is_exact(rows: Rows, neighbourhood: str) -> bool:
    return neighbourhood == "all" or len(rows) <= (
        EXACT_ROWS if neighbourhood == "auto" else WIDE.size
    )


class Kriger(Stationary):
    """See `interface.Solver`. It kriges `columns`, by default the rows' own."""

    def __init__(
        self,
        rows: Rows,
        covariance: Covariance,
        neighbourhood: str,
        *,
        published: bool = False,
        rough: bool = False,
        columns: Floats | None = None,
    ) -> None:
        self.rows, self.covariance = rows, covariance
        self.columns = rows.columns if columns is None else columns
        count, surroundings = len(rows), Surroundings(rows, covariance, published=published)
        exact = is_exact(rows, neighbourhood)
        screened = not (exact or published) and is_screened(rows, covariance)
        tiling = Tiling(count, count) if exact else WIDE
        patches = ScreenedPatches(surroundings) if screened else Patches(surroundings, tiling)
        self.wide = Systems(rows, covariance, patches, self.columns, rough=rough and not exact)
        cheap = screened or count**2 * rows.layout.times <= _EXACT_CUBE_COST
        self._in_full = neighbourhood == "all" or cheap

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
        for part in blocks.runs():
            likelihood = Likelihood(self.rows, part)
            total += likelihood.cross_products(likelihood.whiten(self.covariance)[1])
        return total

    def kriged_at(self, points: Floats) -> Floats:
        kriged = np.zeros((len(points), self.columns.shape[1]))
        groups = list(self.wide.patches.serving(points))
        results = in_threads(partial(self._kriged_in_patch, points, self.rows.find(points)), groups)
        for (_, served, weight), found in zip(groups, results, strict=True):
            kriged[served] += weight[:, None] * found
        return kriged

    def _kriged_in_patch(self, points: Floats, rows: Ints, group: _Served) -> Floats:
        """At a row of the neighbourhood, c is a column of K less its noise: no need to form c."""
        patch, served, _ = group
        near, solution = self.wide.patches.neighbours(patch), self.wide.solution(patch)
        slot = np.searchsorted(near, rows[served]) % len(near)
        kriged = (self.columns[near] - self.wide.noise(near)[:, None] * solution)[slot]
        if (others := near[slot] != rows[served]).any():
            targets, known = points[served[others]], self.rows.points[near]
            kriged[others] = _product(self.covariance, targets, known, solution)
        return kriged

    def precisions(self) -> tuple[Floats, Floats]:
        """At each row, from the patch that serves it most: K⁻¹ columns, and the diagonal of K⁻¹."""
        groups, most = list(self.wide.patches.serving(self.rows.points)), np.zeros(len(self.rows))
        for _, served, weight in groups:
            most[served] = np.maximum(most[served], weight)

        def in_patch(group: _Served) -> tuple[Ints, Floats, Floats]:
            patch, served, weight = group
            near = self.wide.patches.neighbours(patch)
            served = served[(weight == most[served]) & np.isin(served, near)]
            slot, lower = np.searchsorted(near, served), self.wide.factor(patch)
            white = whitened(lower, np.equal.outer(np.arange(len(near)), slot).astype(lower.dtype))
            return served, self.wide.solution(patch)[slot], np.einsum("ij,ij->j", white, white)

        solutions, diagonal = np.full(self.columns.shape, np.nan), np.full(len(self.rows), np.nan)
        for served, *found in in_threads(in_patch, groups):
            solutions[served], diagonal[served] = found
        return solutions, diagonal

    def at(self, points: Floats, columns: Floats | None = None) -> tuple[Floats, Floats]:
        columns = self.columns if columns is None else columns
        kriged, explained = np.zeros((len(points), columns.shape[1])), np.zeros(len(points))
        groups = list(self.wide.patches.serving(points))
        results = in_threads(partial(self._in_patch, points, columns), groups)
        for (_, served, weight), found in zip(groups, results, strict=True):
            kriged[served] += weight[:, None] * found[0]
            explained[served] += weight * found[1]
        return kriged, self.covariance.sill - explained

    def _in_patch(self, points: Floats, columns: Floats, group: _Served) -> tuple[Floats, Floats]:
        """The kriged columns and the explained variance at the points that one patch serves."""
        patch, served, _ = group
        known, lower = self.wide.points(patch), self.wide.factor(patch)
        values = whitened(lower, columns[self.wide.patches.neighbours(patch)])
        kriged, explained = np.empty((len(served), values.shape[1])), np.zeros(len(served))
        for part in _runs(len(served), len(known)):
            cross = self.covariance.between(points[served[part]], known, self.wide.precision)
            white = whitened(lower, cross.T)
            kriged[part] = white.T @ values
            explained[part] = np.einsum("ij,ij->j", white, white)
        return kriged, explained

    def over(self, averages: Averages, columns: Floats | None = None) -> tuple[Floats, Floats]:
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
            weights[np.searchsorted(used, near)] += solved(lower, cross)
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
        return weights.T @ (self.columns if columns is None else columns)[used], variance

    def cube(self, xy: Floats, times: Floats, stencil: Stencil) -> tuple[Floats, Floats]:
        if self.covariance.kind == "spatial" and self._in_full and stencil == Stencil():
            # One factor of each patch then serves for both the mean and the variance.
            kriged, variance = self.at(cube_points(xy, times))
            shape = len(times), len(xy)
            return kriged.reshape(*shape, kriged.shape[1]), variance.reshape(shape)
        lags = np.abs(np.subtract.outer(stencil.offsets, stencil.offsets))
        prior = self.covariance(np.zeros(1), lags) @ stencil.weights @ stencil.weights
        kriged = kriged_cube(self.wide, xy, times, stencil)
        return kriged, prior - self._explained(xy, times, stencil)

    def krige(
        self, xy: Floats, times: Floats, columns: Floats, stencil: Stencil = _THE_FIELD
    ) -> Floats:
        return kriged_cube(self.wide, xy, times, stencil, columns)


def _runs(count: int, width: int) -> list[slice]:
    """Slices of `count` rows of `width` numbers each, of a size that is quick to work on."""
    length = max(_ENTRIES_AT_ONCE // width, 16)
    return [slice(start, start + length) for start in range(0, count, length)]


def _product(covariance: Covariance, a: Floats, b: Floats, right: Floats) -> Floats:
    """The covariance matrix between `a` and `b` times `right`, without forming it whole."""
    return np.concatenate([covariance.between(a[run], b) @ right for run in _runs(len(a), len(b))])
