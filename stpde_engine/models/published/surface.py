"""The estimated field and coefficients, and what their joint error owes to the coefficients."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.observations import Support
from ...fem.parts import within_parts
from ...fem.sampling import Sampling, at_points, on_grid, sample
from ...fem.splines import TimeBasis
from ...mesh.triangles import Mesh
from .regression import Fit
from .setup import Setup
from .solver.frames import in_time

# Evaluates coefficients shaped (splines, nodes) at some targets; NaN where nothing is fitted.
Reader = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Surface:
    mesh: Mesh
    basis: TimeBasis
    fitted_parts: Mask
    field: Floats  # (splines, nodes)
    coefficients: Floats
    covariance: Floats  # of the coefficients, for a scale of one
    smooths: Floats  # (covariates, splines, nodes): how far the field falls as each one rises
    cross: Floats  # the covariance of the coefficients with the field fitted without them

    def rows(self, support: Support) -> tuple[Sampling, Reader]:
        rows = sample(self.mesh, self.basis, support)
        rows, known = within_parts(rows, self.mesh, self.fitted_parts)
        return rows, lambda values: np.where(known, rows.measure(values), np.nan)

    def grid(self, xy: Floats, times: Floats, derivative: int = 0) -> Reader:
        space, time = at_points(self.mesh, xy), self.basis.at(times, derivative)
        known = self.fitted_parts[self.mesh.parts[space.indices[::3]]]
        return lambda values: np.where(known, on_grid(time, space, values), np.nan)

    def mean(self, read: Reader, covariates: Floats) -> Floats:
        return read(self.field) + covariates @ self.coefficients

    def leverage(self, read: Reader, covariates: Floats) -> Floats:
        """How the estimate moves with each coefficient, once the field has adjusted to it."""
        return covariates - np.stack([read(smooth) for smooth in self.smooths], axis=-1)

    def variance_from_coefficients(self, read: Reader, covariates: Floats) -> Floats | float:
        if len(self.coefficients) == 0:
            return 0.0
        leverage = self.leverage(read, covariates)
        reach = leverage @ self.covariance
        if len(self.cross):
            reach += 2 * np.stack([read(cross) for cross in self.cross], axis=-1)
        return np.einsum("...q,...q->...", leverage, reach)


def surface_of(setup: Setup, fit: Fit, *, sandwich: bool) -> Surface:
    system, problem = fit.system, setup.problem

    def on_all_nodes(fields: Floats) -> Floats:
        result = np.zeros((fields.shape[2], problem.time.basis.size, len(setup.free)))
        splines = in_time(problem.time.modes, system.penalty.to_nodes(fields))
        result[..., setup.free] = splines.transpose(2, 0, 1)
        return result

    covariance = np.linalg.inv(fit.information)
    field, smooths = np.split(on_all_nodes(np.dstack([fit.field, fit.smooths[..., 1:]])), [1])
    cross = smooths[:0]
    if sandwich and len(smooths):
        influence = fit.rough @ covariance
        cross = on_all_nodes(system.smooth(influence, 1e-9))
        covariance = (influence.T * system.weights) @ influence
    return Surface(
        setup.mesh,
        problem.time.basis,
        setup.fitted_parts,
        field[0] + setup.lift - setup.free * (setup.centre @ fit.coefficients),
        fit.coefficients,
        (covariance + covariance.T) / 2,
        smooths + setup.centre[:, None, None] * setup.free,
        cross,
    )
