"""Random effects: each site has its own intercept and slope, independent of other sites'.

The covariance is block diagonal with blocks of rank two, so everything reduces to 2 × 2 matrices
for each site.
"""

import numpy as np
import scipy  # which loads `optimize` when it is first used

from ....core.arrays import Floats
from ..covariance.kinds import Covariance
from ..covariance.waves import Waves
from ..estimation.search import Fit
from ..rows import Rows
from ..sites import Sites
from .interface import Averages, Stencil

_FLAT = 0.5  # deviance per unit of log variance: a fraction of a standard error from the optimum


class SiteLines:
    """See `interface.Solver`. A line's intercept is its value at the first observed time."""

    exact = True

    def __init__(self, rows: Rows, covariance: Covariance) -> None:
        self.rows, self.start = rows, rows.layout.corner[2]
        xy, self.site = rows.sites
        self.sites = Sites(xy, np.zeros(len(xy), dtype=np.intp))
        self.columns = rows.columns
        self._gram = self._totals(self._line(rows.points[:, 2]))
        self._own = self._totals(self.columns)
        self._squares = self.columns.T @ (self.columns * rows.weight[:, None])
        self.set_covariance(covariance)

    def set_covariance(self, covariance: Covariance) -> None:
        self.error, self.root = covariance.error, _root(covariance)
        inner = np.eye(2) + self.root.T @ self._gram @ self.root / self.error
        self._log_determinant = float(np.linalg.slogdet(inner)[1].sum())
        # Of each site's line given its rows; last, of the line at a place with no rows.
        self.spread = self.root @ np.linalg.solve(inner, self.root.T)

    def cross_products(self) -> Floats:
        shared = np.einsum("sik,sil->kl", self._own, self.effects())
        return (self._squares - shared) / self.error

    def deviance(self, *, restricted: bool) -> float:
        rows, products = self.rows, self.cross_products()
        gram, moment = products[:-1, :-1], products[:-1, -1]
        squares = products[-1, -1] - moment @ np.linalg.solve(gram, moment)
        squares += rows.scatter / self.error
        repeats = rows.repeats if rows.scatter > 0 else 0
        total = squares + self._log_determinant + (len(rows) + repeats) * np.log(self.error)
        return float(total + restricted * np.linalg.slogdet(gram)[1])

    def effects(self, columns: Floats | None = None) -> Floats:
        """Each site's kriged intercept and slope, shaped (sites + 1, 2, columns)."""
        return self.spread @ (self._own if columns is None else self._totals(columns)) / self.error

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        site, line = self.sites.find(points[:, :2]), self._line(points[:, 2])
        variance = np.einsum("ni,nij,nj->n", line, self.spread[site], line)
        return np.einsum("ni,nik->nk", line, self.effects()[site]), variance

    def kriged_at(self, points: Floats) -> Floats:
        return self.at(points)[0]

    def over(self, averages: Averages) -> tuple[Floats, Floats]:
        """Sites' effects cancel over an area, and a line's mean is its value in the middle."""
        if averages.areal:
            return np.zeros((averages.count, self.columns.shape[1])), np.zeros(averages.count)
        middles = averages.points[np.searchsorted(averages.owner, np.arange(averages.count))]
        middles[:, 2] = np.bincount(averages.owner, averages.weight * averages.points[:, 2])
        return self.at(middles)

    def cube(self, xy: Floats, times: Floats, stencil: Stencil) -> tuple[Floats, Floats]:
        pairs = zip(stencil.offsets, stencil.weights, strict=True)
        line = np.sum([weight * self._line(times + offset) for offset, weight in pairs], axis=0)
        site = self.sites.find(xy)
        variance = np.einsum("ti,sij,tj->ts", line, self.spread, line)[:, site]
        return np.einsum("ti,sik->tsk", line, self.effects())[:, site], variance

    def krige(self, xy: Floats, times: Floats, columns: Floats) -> Floats:
        lines = np.einsum("ti,sik->tsk", self._line(times), self.effects(columns))
        return lines[:, self.sites.find(xy)]

    def prior(self, points: Floats, anchor: Floats) -> tuple[Floats, Floats]:
        loadings = self._line(points[:, 2]) @ self.root
        same = (points[:, :2] == anchor[:2]).all(axis=1)
        shared = loadings @ (self._line(anchor[2:]) @ self.root)[0]
        return same * shared, (loadings**2).sum(axis=1)

    def simulate(self, xy: Floats, times: Floats, seed: tuple[int, int]) -> tuple[Floats, Floats]:
        places = np.vstack([self.sites.xy, np.zeros(2)])
        site = self.sites.find(xy)
        xy = np.where((site < len(self.sites.xy))[:, None], places[site], xy)
        cube, own = (random_lines(self.root, where, seed) for where in (xy, places))
        at_rows = (self._line(self.rows.points[:, 2]) * own[self.site]).sum(axis=1)
        return self._line(times) @ cube.T, at_rows

    def _line(self, times: Floats) -> Floats:
        return np.column_stack([np.ones(len(times)), times - self.start])

    def _totals(self, columns: Floats) -> Floats:
        """Z'W·columns for each site, with zeros last for places that are no site."""
        weighted = self._line(self.rows.points[:, 2]) * self.rows.weight[:, None]
        totals = np.zeros((len(self.sites.xy) + 1, 2, columns.shape[1]))
        np.add.at(totals, self.site, weighted[:, :, None] * columns[:, None, :])
        return totals


def random_lines(root: Floats, xy: Floats, seed: tuple[int, int]) -> Floats:
    """An intercept and a slope for each place, which depend only on the place and the seed."""
    white = Covariance("spatial", parameters={"sill": 0.0, "range": 1.0, "nugget": 1.0})
    draws = [Waves.draw(white, (seed[0], 2 * seed[1] + k), np.zeros(3)) for k in range(2)]
    return np.column_stack([waves.cube(xy, np.zeros(1))[0] for waves in draws]) @ root.T


def fit_lines(rows: Rows, start: Covariance, free: tuple[str, ...], *, restricted: bool) -> Fit:
    """Maximise the likelihood over the logarithms of the variances, and the correlation."""
    scales = {
        "intercept_variance": rows.variance,
        "slope_variance": rows.variance / rows.layout.span**2,
        "error": rows.variance / rows.noise,
    }

    def covariance(vector: Floats) -> Covariance:
        pairs = zip(free, vector.tolist(), strict=True)
        return start.updated(
            {n: scales[n] * float(np.exp(v)) if n in scales else v for n, v in pairs}
        )

    def deviance(vector: Floats) -> float:
        lines.set_covariance(covariance(vector))
        return lines.deviance(restricted=restricted) - at_start

    first = np.array([-1.0 if name in scales else 0.0 for name in free])
    lines = SiteLines(rows, covariance(first))
    at_start = lines.deviance(restricted=restricted)
    bounds = [(-20, 8) if name in scales else (-1, 1) for name in free]
    limits = {"ftol": 1e-13, "gtol": 1e-6}
    best = scipy.optimize.minimize(
        deviance, first, method="L-BFGS-B", jac="3-point", bounds=bounds, options=limits
    )
    # A line search may give up at the optimum, for rounding, so the slope is the judge.
    slope = np.clip(best.x - best.jac, *np.transpose(bounds)) - best.x
    converged = bool(np.abs(slope).max() < _FLAT)
    return Fit(covariance(best.x), float(best.fun) + at_start, free, converged)


def _root(covariance: Covariance) -> Floats:
    """A square root of the covariance of intercept and slope."""
    p = covariance.parameters
    intercept, slope = np.sqrt([p["intercept_variance"], p.get("slope_variance", 0.0)])
    correlation = p.get("correlation", 0.0)
    return np.array([[intercept, 0], [slope * correlation, slope * np.sqrt(1 - correlation**2)]])
