"""A model's estimates for the rows of a table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.field import Field, Moments
from ..core.observations import Sizes, Support
from ..core.reporter import Reporter
from ..read.targets import Targets
from .columns import with_columns
from .model import FittedModel
from .plausibility import unsuited_threshold
from .quantities import change_unit, of_the_change, of_the_mean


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
    else:
        moments = Moments(np.empty(0), np.empty(0))
    values = of_the_mean(response, moments, targets.sizes)
    values["pred_lower"], values["pred_upper"] = response.new_observation(moments, targets.sizes)
    if model.conventions.columns.exposure or model.conventions.columns.trials:
        values["rate"] = response.estimate(moments, Sizes())
        if not isinstance(targets.sizes.exposure, np.ndarray):
            # The spread of a new count depends on an exposure that the table does not give.
            values["pred_lower"] = values["pred_upper"] = np.full(len(targets.support), np.nan)
    if threshold is not None:
        values["exceedance"] = response.exceedance(moments, threshold)
    if change:
        values |= of_the_change(response, moments, _change(field, targets.support))
    return values


def _change(field: Field, support: Support) -> Moments:
    if support.is_area.any():
        raise InputError("--change is for points and maps. For polygons, predict at two --times.")
    mean, variance = np.empty((2, len(support)))
    times = pd.Series(support.mid_time)
    for time, rows in times.groupby(times).indices.items():
        change = field.change(support.xy[rows], np.array([time]))
        mean[rows], variance[rows] = change.mean[0], change.variance[0]
    return Moments(mean, variance)
