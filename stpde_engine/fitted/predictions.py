"""A model's estimates for the rows of a table."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from ..core.field import Field, Moments
from ..core.observations import Sizes, Support
from ..core.reporter import Reporter
from ..read.targets import Targets
from .answers.people import with_districts_covariates
from .columns import with_columns
from .model import FittedModel
from .plausibility import unsuited_threshold
from .quantities import change_unit, of_the_change, of_the_mean
from .within import as_varied_within


def predictions(
    model: FittedModel, targets: Targets, threshold: float | None, change: bool, reporter: Reporter
) -> pd.DataFrame:
    """All rows of the table in their order, empty where there is no estimate."""
    if change:
        change_unit(model.conventions)
    values = _values(model, targets, threshold, change)
    if unknown := int(np.isnan(values["estimate"]).sum()):
        reporter.warn(
            f"{unknown:,} of {len(targets.table):,} rows lie in a part of the region that had too "
            "little data to fit, and are left empty."
        )
    if unsuited := unsuited_threshold(threshold, model):
        reporter.warn(unsuited)
    model.report_beyond_period(targets.support.mid_time, "rows", reporter)
    columns = {name: np.full(len(targets.table), np.nan) for name in values}
    for name in values:
        columns[name][targets.used] = values[name]
    return with_columns(targets.table, columns)


def _values(
    model: FittedModel, targets: Targets, threshold: float | None, change: bool
) -> dict[str, Floats]:
    field, response = model.field, model.field.response
    if len(targets.support):
        moments = field.predict(targets.support, targets.covariates)
        if targets.by_district:
            moments = with_districts_covariates(model, targets.support, moments)
        moments = as_varied_within(model, targets, moments)
    else:
        moments = Moments(np.empty(0), np.empty(0))
    conventions, sizes = model.conventions, targets.sizes
    if np.any(nobody := sizes.exposure == 0):
        sizes = replace(sizes, exposure=np.where(nobody, 1, sizes.exposure))
    values = of_the_mean(response, moments, sizes)
    values["pred_lower"], values["pred_upper"] = response.new_observation(moments, sizes)
    values = {name: np.where(nobody, 0.0, column) for name, column in values.items()}
    if conventions.columns.exposure or conventions.columns.trials or conventions.has_people:
        values["rate"] = response.estimate(moments, Sizes())
        # The spread of a new count depends on an exposure, which the table may not give.
        given: Mask | bool = isinstance(sizes.exposure, np.ndarray)
        if conventions.has_people:
            given = targets.support.is_area
            people = targets.sizes.exposure * (conventions.rate_per or 1)
            values["people"] = np.where(given, people, np.nan)
        values |= {
            end: np.where(given, values[end], np.nan) for end in ("pred_lower", "pred_upper")
        }
    if threshold is not None:
        values["exceedance"] = response.exceedance(moments, threshold)
    if change:
        values |= of_the_change(response, moments, _change(field, targets.support))
    return values


def _change(field: Field, support: Support) -> Moments:
    if (support.is_area | support.is_line).any():
        raise InputError(
            "--change is for points and maps. For lines and polygons, predict at two --times."
        )
    mean, variance = np.empty((2, len(support)))
    times = pd.Series(support.mid_time)
    for time, rows in times.groupby(times).indices.items():
        change = field.change(support.xy[rows], np.array([time]))
        mean[rows], variance[rows] = change.mean[0], change.variance[0]
    return Moments(mean, variance)
