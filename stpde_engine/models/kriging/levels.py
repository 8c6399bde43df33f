"""What belongs to each site alone: its level or, with random effects, its line."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.field import Field, Moments
from .covariance.kinds import Covariance
from .rows import Rows
from .solver.effects import Effects
from .solver.interface import Solver
from .solver.random_effects import SiteLines
from .solver.shared import SharedTerms
from .trend import Trend

_DRAWS = 400  # of the effects' errors: a standard error is then right to 4% or better


def site_levels(
    rows: Rows, covariance: Covariance, solver: Solver, correction: tuple[Floats, Floats]
) -> tuple[Floats, Moments]:
    """The levels are the nugget of the constant term u, so their mean given u is nugget · V'Vu."""
    if isinstance(solver, SharedTerms):
        effects, coefficients = solver.effects, solver.coefficients
    else:
        effects = Effects(rows, covariance)
        coefficients = effects.estimate(rows.columns)
    (shift, root), nugget = correction, covariance.level
    (kriged,) = nugget * effects.penalised(coefficients[:1])
    (errors,) = nugget * effects.penalised(effects.errors(_DRAWS, functions=1))
    variance = np.maximum(nugget - nugget**2 * effects.prior_precisions(), 0)
    variance += (errors**2).sum(axis=1) + ((kriged[:, :-1] @ root.T) ** 2).sum(axis=1)
    return rows.sites[0], Moments(kriged[:, -1] - kriged[:, :-1] @ shift, variance)


def site_lines(field: Field, lines: SiteLines, trend: Trend, observed: Floats) -> dict[str, Any]:
    """Each site's line is its group's plus its own, with covariates at zero."""
    xy, step = lines.sites.xy, lines.rows.layout.step
    none, start = np.zeros(len(trend.covariate_names)), np.array([lines.start])
    intercept = field.cube(xy, start, none)
    slope = field.change(xy, start + step)
    columns: dict[str, Any] = {"x": xy[:, 0], "y": xy[:, 1]}
    if trend.group_names:
        columns["group"] = np.array(trend.group_names)[trend.sites.group[trend.sites.find(xy)]]
    return columns | {
        # Not from the field's own rows, in which repeats are merged.
        "n_observations": np.bincount(lines.sites.find(observed), minlength=len(xy)),
        "intercept": intercept.mean[0],
        "slope": slope.mean[0],
        "intercept_std_error": np.sqrt(intercept.variance[0]),
        "slope_std_error": np.sqrt(slope.variance[0]),
    }
