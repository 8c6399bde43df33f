"""The smoother's fitted field."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import InputError
from ...core.field import Moments
from ...core.lazy import cached_property
from ...core.observations import Observations, Support
from ...core.reporter import Reporter
from ...fem.sampling import Sampling
from ...mesh.triangles import Mesh
from .storage import Stored, from_dataset, to_dataset
from .uncertainty.posterior import Posterior
from .uncertainty.table import VarianceTable, table_places, table_times
from .uncertainty.targets import Targets
from .uncertainty.variances import sampled_variances

if TYPE_CHECKING:
    import xarray as xr

FEW_ROWS = 64  # solving for each of these is as cheap as sampling


@dataclass(frozen=True, eq=False)
class SmoothField(Stored):
    # A file does not keep the region's physics, so a field that was loaded cannot be refitted.
    fit_again: Callable[[Observations, Reporter], SmoothField] | None = None

    @property
    def mesh(self) -> Mesh:
        return self.surface.mesh

    def summary(self) -> dict[str, Any]:
        return dict(self.description)

    def refit(self, observations: Observations, reporter: Reporter | None = None) -> SmoothField:
        """The same mesh, knots, λ and options on other rows, for a fold of cross-validation."""
        if self.fit_again is None:
            raise InputError("A model that was loaded from a file cannot be fitted again.")
        return self.fit_again(observations, reporter or Reporter())

    def covers(self, support: Support) -> Mask:
        if self.surface.fitted_parts.all():
            return np.ones(len(support), dtype=bool)
        return ~np.isnan(self.surface.rows(support)[1](self.surface.field))

    def predict(self, support: Support, covariates: Floats) -> Moments:
        rows, read = self.surface.rows(support)
        mean = self.surface.mean(read, covariates)
        variance = self.table.for_rows(support, rows).astype(float)
        if (lacking := np.isnan(variance) & ~np.isnan(mean)).any():
            others = rows.take(lacking).on_nodes(self.equations.free)
            variance[lacking] = self._row_variances(others)
        variance += self.surface.variance_from_coefficients(read, covariates)
        extent = rows.of_steady(np.ones(len(self.mesh.nodes)))
        drift = extent**2 * self.drift.beyond(self.surface.basis, support.mid_time)
        return self._moments(mean, variance, drift)

    def cube(self, xy: Floats, times: Floats, covariates: Floats) -> Moments:
        read = self.surface.grid(xy, times)
        variance = self.table.on_grid(xy, times)
        variance += self.surface.variance_from_coefficients(read, covariates)
        drift = self.drift.beyond(self.surface.basis, times)[:, None]
        return self._moments(self.surface.mean(read, covariates), variance, drift)

    def change(self, xy: Floats, times: Floats) -> Moments:
        read, knots = self.surface.grid(xy, times, derivative=1), self.surface.basis.knots
        held = np.zeros(len(self.surface.coefficients))
        variance = self._change_table.on_grid(xy, times)
        variance += self.surface.variance_from_coefficients(read, held)
        observed = ((times >= knots[0]) & (times <= knots[-1]))[:, None]
        return self._moments(np.where(observed, read(self.surface.field), np.nan), variance, 0.0)

    def draws(self, xy: Floats, times: Floats, covariates: Floats, count: int, seed: int) -> Floats:
        surface, read = self.surface, self.surface.grid(xy, times)
        random = np.random.default_rng(seed)
        shifts = random.standard_normal((count, len(surface.coefficients)))
        errors = np.stack(
            [read(self._on_all_nodes(e)) for e in self._posterior().draws(count, random)]
        )
        if len(surface.coefficients):
            shifts = shifts @ np.linalg.cholesky(surface.covariance).T
            errors += np.moveaxis(surface.leverage(read, covariates) @ shifts.T, -1, 0)
        return surface.mean(read, covariates) + np.sqrt(self.scale) * errors

    def correlation(self, xy: Floats, times: Floats, anchor: Support, *, prior: bool) -> Floats:
        """Of the field itself, for known coefficients."""
        if prior:
            raise InputError(
                "The smoother has no prior correlation, because it leaves the field's level free. "
                "Ask for the posterior correlation, or use a kriging model."
            )
        row = self.surface.rows(anchor)[0]
        free = row.on_nodes(self.equations.free)
        covariance = self._on_all_nodes(self._posterior().covariances(free)[..., 0])
        spread = np.sqrt(row.measure(covariance) * self.table.on_grid(xy, times))
        between = self.surface.grid(xy, times)(covariance)
        return np.clip(between / np.where(spread > 0, spread, np.nan), -1, 1)

    def to_dataset(self) -> xr.Dataset:
        return to_dataset(self)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> SmoothField:
        return from_dataset(cls, dataset)

    @cached_property
    def _change_table(self) -> VarianceTable:
        basis = self.surface.basis
        targets = Targets(
            table_places(self.mesh)[:, self.equations.free], basis.at(table_times(basis), 1)
        )
        return replace(self.table, values=sampled_variances(self._posterior(), targets, Reporter()))

    def _row_variances(self, rows: Sampling) -> Floats:
        if len(rows) <= FEW_ROWS:
            return self._posterior().row_variances(rows)
        targets = Targets(rows.space, rows.time, (rows.site, rows.slot))
        return sampled_variances(self._posterior(), targets, Reporter())

    def _posterior(self) -> Posterior:
        return self.equations.posterior(self.mesh.nodes)

    def _on_all_nodes(self, splines: Floats) -> Floats:
        result = np.zeros_like(self.surface.field)
        result[:, self.equations.free] = splines
        return result

    def _moments(self, mean: Floats, variance: Floats, drift: Floats | float) -> Moments:
        return Moments(
            mean, np.where(np.isnan(mean), np.nan, self.scale * variance.clip(min=0) + drift)
        )
