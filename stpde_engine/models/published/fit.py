"""The published model: regression with a PDE penalty (Sangalli, Ramsay and Ramsay 2013), here
separable in space and time (ST-PDE). docs/references.md has the sources that this package cites.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ...core.observations import Observations
from ...core.region import Region
from ...core.reporter import Reporter
from ...mesh.triangles import Mesh
from ...options.smoothing import SmoothingOptions
from .describe import describe
from .fitted import SmoothField
from .selection.choose import TOLERANCE, Choice, choose_and_fit
from .setup import Precedent, Setup, set_up
from .surface import surface_of
from .uncertainty.drift import measure_drift
from .uncertainty.equations import Equations
from .uncertainty.posterior import Posterior
from .uncertainty.table import VarianceTable, table_places, table_times
from .uncertainty.targets import Targets
from .uncertainty.variances import sampled_variances

# Over so many rows, the noise in quickly sampled standard errors averages out of a fold's scores.
ROWS_TO_AVERAGE = 500
ROUGH_TOLERANCE = 1e-4  # far below the error of any prediction of a hidden row


def fit_smoother(
    observations: Observations,
    region: Region,
    mesh: Mesh,
    family: str,
    options: SmoothingOptions,
    reporter: Reporter,
    *,
    rough: bool = False,
    precedent: Precedent | None = None,
) -> SmoothField:
    """`rough` is for cross-validation: standard errors are then right only on average."""
    setup = set_up(observations, region, mesh, family, options, reporter, precedent=precedent)
    tolerance = ROUGH_TOLERANCE if rough else TOLERANCE
    choice = choose_and_fit(setup, options, reporter.part(0, 0.6), tolerance)
    field = finish(setup, choice, options, reporter.part(0.6, 1), rough=rough)
    space, time = map(float, field.equations.smoothing)
    held = replace(options, lambda_space=space, lambda_time=time)
    return replace(
        field, fit_again=partial(_refit, region, mesh, family, held, Precedent.of(setup))
    )


def _refit(
    region: Region,
    mesh: Mesh,
    family: str,
    options: SmoothingOptions,
    precedent: Precedent,
    rows: Observations,
    reporter: Reporter,
) -> SmoothField:
    # Rows of one time cannot fix a trend, and get a map that does not change.
    kept = precedent if np.ptp(rows.support.mid_time) else None
    rough = len(rows) >= ROWS_TO_AVERAGE
    return fit_smoother(rows, region, mesh, family, options, reporter, rough=rough, precedent=kept)


def finish(
    setup: Setup,
    choice: Choice,
    options: SmoothingOptions,
    reporter: Reporter,
    *,
    rough: bool = False,
) -> SmoothField:
    """Add the uncertainty to a fit."""
    fit, problem = choice.fit, setup.problem
    sandwich = options.variance == "sandwich"
    surface = surface_of(setup, fit, sandwich=sandwich)
    scale = choice.scale
    response = replace(setup.data.family, scale=scale)
    system = fit.system
    return SmoothField(
        surface,
        response,
        scale,
        _variance_table(setup, Posterior(system, sandwich), reporter, rough),
        measure_drift(surface.basis, surface.field, setup.rows),
        Equations(
            setup.free,
            problem.space,
            problem.time,
            problem.sampling,
            system.weights,
            system.penalty.smoothing,
            sandwich,
        ),
        describe(setup, choice, surface, response, options),
    )


def _variance_table(
    setup: Setup, posterior: Posterior, reporter: Reporter, rough: bool
) -> VarianceTable:
    support, rows, basis = setup.observations.support, setup.rows, setup.problem.time.basis
    areas = rows.space[np.unique(rows.site[support.is_area])]
    intervals = rows.time[np.unique(rows.slot[support.mid_time > support.time])]
    if intervals.shape[0] > 2 * basis.size:
        intervals = intervals[:0]  # they are hardly shared, so each row is better done alone
    targets = Targets(
        sparse.vstack([table_places(setup.mesh), areas], format="csr")[:, setup.free],
        sparse.vstack([basis.at(table_times(basis)), intervals], format="csr"),
    )
    return VarianceTable(
        setup.mesh,
        basis,
        sampled_variances(posterior, targets, reporter, rough=rough),
        areas,
        intervals,
    )
