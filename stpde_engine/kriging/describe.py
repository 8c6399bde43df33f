"""What a kriged field tells about itself: its summary, and each site's own line."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Floats
from ..options.kriging import VariogramOptions
from .solver.kriger import Kriger
from .solver.random_effects import SiteLines
from .variogram import empirical

if TYPE_CHECKING:
    from .fitted import KrigingField

_PLOTTED_PAIRS = 300_000  # thousands to a class, which is plenty for the report


def summary(field: KrigingField) -> dict[str, Any]:
    rows, options, (shift, root) = field.rows, field.options, field.correction
    trended = len(field.trend.names) > 1
    local = isinstance(field.solver, Kriger) and not field.solver.exact
    return {
        "model": "kriging",
        "method": "simple" if options.mean is not None else "universal" if trended else "ordinary",
        "transform": options.transform,
        "neighbourhood": "nearby" if local else "all",
        "covariance": covariance_summary(field),
        "scale": field.covariance.error,
        "coefficients": field.trend.report(rows.least_squares + shift, root.T @ root),
        "trend_origin": dict(zip(("x", "y", "time"), field.trend.origin.tolist(), strict=True)),
        "variogram": empirical(rows, VariogramOptions(), _PLOTTED_PAIRS).table(field.covariance),
    }


def covariance_summary(field: KrigingField) -> dict[str, Any]:
    covariance = field.covariance
    return {
        "kind": covariance.kind,
        "description": covariance.description,
        "shapes": covariance.shape_names,
        "parameters": {name: float(value) for name, value in covariance.parameters.items()},
        "fitted": list(field.free),
        "fitted_by": field.options.fit_by if field.free else "given",
        "tried": list(field.ranking),
    }


def site_lines(field: KrigingField, observed: Floats) -> dict[str, Any] | None:
    """Each site's line is its group's plus its own, with covariates at zero."""
    lines, trend = field.solver, field.trend
    if not isinstance(lines, SiteLines):
        return None
    xy, step = lines.sites.xy, field.rows.layout.step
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
