"""A kriged field: the trend by generalised least squares, plus kriged residuals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ...core.arrays import Floats, Ints, Mask
from ...core.errors import InputError
from ...core.families import Gaussian
from ...core.field import LeftOut, Moments, Prior, Response
from ...core.lazy import cached_property
from ...core.observations import Observations, Support
from ...core.reporter import Reporter
from ...linalg.dense import whitener
from . import describe, storage
from .checks import without_censored
from .left_out import left_out
from .levels import site_levels, site_lines
from .lognormal import LognormalResponse
from .points import cube_points
from .prepare import prepare
from .prior import prior_of
from .quadrature import averages
from .rows import Rows
from .solver.interface import Averages, Solver, Stencil
from .solver.kriger import Kriger, is_exact
from .solver.random_effects import SiteLines
from .solver.shared import SharedTerms, can_share
from .specification import Specification
from .trend import Trend

if TYPE_CHECKING:
    import xarray as xr

_DRAWS_AT_ONCE = 64  # their misfits share one pass over the patches, and bound the memory


@dataclass(frozen=True, eq=False)
class KrigingField(Specification):
    """See `core.field.Field`. It holds the rows, and solves with them as targets call for it."""

    rough: bool = False  # patches may be solved in single precision, which is enough for a score

    def with_rows(self, rows: Rows, trend: Trend) -> KrigingField:
        """With no error, rows at one place and time must be one row."""
        rows = rows if self.covariance.error else rows.merged(by_place=True)
        return replace(self, rows=rows, trend=trend)

    def refit(self, observations: Observations, *, rough: bool = False) -> KrigingField:
        """The same covariance and kind of trend, on other rows."""
        exact = without_censored(observations, Reporter())
        prepared = prepare(exact, self.options, Reporter(), self.trend.cycles)
        return replace(self, rough=rough).with_rows(*prepared)

    def __getstate__(self) -> dict[str, Any]:
        """Another process gets the rows, not the factors that were kept for speed."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @cached_property
    def solver(self) -> Solver:
        if self.covariance.kind == "random_effects":
            return SiteLines(self.rows, self.covariance)
        rows, covariance, neighbourhood = self.rows, self.covariance, self.options.neighbourhood
        if self.published or is_exact(rows, neighbourhood) or not can_share(rows, covariance):
            return Kriger(
                rows, covariance, neighbourhood, published=self.published, rough=self.rough
            )
        return SharedTerms(rows, covariance, rough=self.rough)

    @cached_property
    def correction(self) -> tuple[Floats, Floats]:
        """Generalised less ordinary least squares, and R with R'R the coefficients' covariance."""
        products = self.solver.cross_products()
        root = whitener(products[:-1, :-1])
        return root.T @ root @ products[:-1, -1], root

    @property
    def response(self) -> Response:
        error = self.covariance.error
        if self.options.transform == "log":
            return LognormalResponse(error, error * self.rows.noise / 2)
        return Gaussian(scale=error)

    def covers(self, support: Support) -> Mask:
        return np.ones(len(support), dtype=bool)

    def predict(self, support: Support, covariates: Floats) -> Moments:
        if support.is_line.any():
            raise InputError("Kriging cannot predict along lines. Give points, or use stpde fit.")
        covariates = np.broadcast_to(covariates, (len(support), len(self.trend.covariate_names)))
        areal, lasting = support.is_area, support.end > support.time
        result = np.empty((2, len(support)))
        plain = ~areal & ~lasting
        points = np.column_stack([support.xy, support.time])
        result[:, plain] = self._at(points[plain], covariates[plain])
        for kind in (areal, lasting & ~areal):
            for rows, means in averages(support, np.flatnonzero(kind), self.rows.layout):
                result[:, rows] = self._over(means, covariates[rows])
        if support.integrate:
            areas = shapely.area(support.polygons)[support.area_index[areal]]
            if self.options.transform == "log":
                result[0, areal] += np.log(areas)
            else:
                result[:, areal] *= [areas, areas**2]
        return Moments(*result)

    def estimate(self, observations: Observations) -> Floats:
        """See `core.field.HasQuickEstimates`."""
        support, covariates = observations.support, observations.covariates
        extended = support.is_area | (support.end > support.time)
        if self.options.transform == "log" or extended.any():
            moments = self.predict(support, covariates)
        else:
            points = np.column_stack([support.xy, support.time])
            design, none = self.trend.design(points, covariates), np.zeros(len(points))
            moments = Moments(self._moments(design, self.solver.kriged_at(points), none)[0], none)
        return self.response.estimate(moments, observations.sizes)

    def cube(self, xy: Floats, times: Floats, covariates: Floats) -> Moments:
        design = self._cube_design(xy, times, covariates)
        return Moments(*self._moments(design, *self.solver.cube(xy, times, Stencil())))

    def change(self, xy: Floats, times: Floats) -> Moments:
        """Over one time step either side, since a rough field has no slope at an instant."""
        step = self.rows.layout.step
        later, earlier = (self._cube_design(xy, times + s, np.zeros(1)) for s in (step, -step))
        stencil = Stencil((-step, step), (-0.5 / step, 0.5 / step))
        design = (later - earlier) / (2 * step)
        mean, variance = self._moments(design, *self.solver.cube(xy, times, stencil))
        return Moments(mean - (self.trend.known_mean or 0.0), variance)

    def draws(self, xy: Floats, times: Floats, covariates: Floats, count: int, seed: int) -> Floats:
        """Unconditional draws, corrected by kriging their misfit to the rows."""
        rows, (shift, root) = self.rows, self.correction
        design = self._cube_design(xy, times, covariates)
        noise = np.sqrt(self.covariance.error / rows.weight)
        draws = np.empty((count, len(times), len(xy)))
        for batch in np.array_split(np.arange(count), -(-count // _DRAWS_AT_ONCE)):
            misfits = np.empty((len(rows), len(batch)))
            for misfit, number in zip(misfits.T, batch.tolist(), strict=True):
                random = np.random.default_rng((seed, number, 1))
                drawn = shift + random.standard_normal(len(shift)) @ root
                cube, at_rows = self.solver.simulate(xy, times, (seed, number))
                draws[number] = cube + design @ (rows.least_squares + drawn)
                misfit[:] = rows.residual - rows.design @ drawn - at_rows
                misfit -= noise * random.standard_normal(len(rows))
            draws[batch] += self.solver.krige(xy, times, misfits).transpose(2, 0, 1)
        return draws + (self.trend.known_mean or 0.0)

    def correlation(self, xy: Floats, times: Floats, anchor: Support, *, prior: bool) -> Floats:
        """Of the field with its covariates held at their means."""
        point = np.append(anchor.xy[0], anchor.mid_time[0])
        shape = len(times), len(xy)
        shared, variance = (
            v.reshape(shape) for v in self.solver.prior(cube_points(xy, times), point)
        )
        own = self.solver.prior(point[None], point)[1][0]
        floor = 1e-9 * own
        if not prior:
            with_rows = self.solver.prior(self.rows.points, point)[0][:, None]
            shared = shared - self.solver.krige(xy, times, with_rows)[..., 0]
            loadings, variance = self._errors(xy, times)
            anchored, own = (v[0, 0] for v in self._errors(point[None, :2], point[2:]))
            shared = shared + loadings @ anchored
        # Where the field is known exactly, it varies with nothing.
        uncertain = (variance > floor) & (own > floor)
        scale = np.sqrt(np.where(uncertain, variance * own, np.inf))
        return np.clip(shared / scale, -1, 1)

    def summary(self) -> dict[str, Any]:
        return describe.summary(self, self.correction, exact=self.solver.exact)

    def left_out(self, observations: Observations, fitted: Callable[[], Moments]) -> LeftOut | None:
        """See `core.field.LeavesOut`."""
        if not isinstance(self.solver, Kriger | SharedTerms):
            return None
        return left_out(self, observations, self.solver.precisions(), self.correction)

    def prior(self, times: Floats, bands: Floats) -> Prior:
        """See `core.field.HasPrior`."""
        return prior_of(self.covariance, times, bands)

    def levels(self) -> tuple[Floats, Moments] | None:
        """See `core.field.HasLevels`."""
        if self.published or not self.covariance.level or not can_share(self.rows, self.covariance):
            return None
        return site_levels(self.rows, self.covariance, self.solver, self.correction)

    def site_lines(self, observed: Floats | None = None) -> dict[str, Any] | None:
        """For random effects, each site's own line; otherwise None. `observed` is each row's xy."""
        if not isinstance(self.solver, SiteLines):
            return None
        observed = self.rows.points[:, :2] if observed is None else observed
        return site_lines(self, self.solver, self.trend, observed)

    def to_dataset(self) -> xr.Dataset:
        return storage.to_dataset(self)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> KrigingField:
        return cls(**storage.from_dataset(dataset))

    def _cube_design(self, xy: Floats, times: Floats, covariates: Floats) -> Floats:
        shape = len(times), len(xy)
        count, width = len(times) * len(xy), len(self.trend.covariate_names)
        flat = np.broadcast_to(covariates, (*shape, width)).reshape(count, width)
        design = self.trend.design(cube_points(xy, times), flat)
        return design.reshape(*shape, design.shape[1])

    def _moments(self, design: Floats, kriged: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Universal kriging, from simple kriging of the design and the residual."""
        shift, root = self.correction
        unexplained = design - kriged[..., :-1]
        mean = design @ self.rows.least_squares + unexplained @ shift + kriged[..., -1]
        variance = np.maximum(variance, 0) + ((unexplained @ root.T) ** 2).sum(axis=-1)
        return mean + (self.trend.known_mean or 0.0), variance

    def _at(self, points: Floats, covariates: Floats) -> tuple[Floats, Floats]:
        return self._moments(self.trend.design(points, covariates), *self.solver.at(points))

    def _over(self, means: Averages, covariates: Floats) -> tuple[Floats, Floats]:
        starts: Ints = np.searchsorted(means.owner, np.arange(means.count))
        design = self.trend.design(means.points, covariates[means.owner])
        design = np.add.reduceat(design * means.weight[:, None], starts)
        mean, variance = self._moments(design, *self.solver.over(means))
        if self.options.transform == "log":
            # The mean of the values is wanted, not the exponential of the mean logarithm.
            logs, spreads = self._at(means.points, covariates[means.owner])
            expected = np.add.reduceat(means.weight * np.exp(logs + spreads / 2), starts)
            mean = np.log(expected) - variance / 2
        return mean, variance

    def _errors(self, xy: Floats, times: Floats) -> tuple[Floats, Floats]:
        """How the coefficients' errors load on each target, and the target's whole variance."""
        width, named = len(self.trend.covariate_names), len(self.trend.names)
        basis = self.trend.basis
        average = np.linalg.lstsq(basis.T, self.rows.design.mean(axis=0))[0]
        design = self._cube_design(xy, times, average[named - width : named])
        kriged, variance = self.solver.cube(xy, times, Stencil())
        loadings = (design - kriged[..., :-1]) @ self.correction[1].T
        return loadings, self._moments(design, kriged, variance)[1]
