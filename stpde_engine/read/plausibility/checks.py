"""Which checks apply to a table of observations, once its rows are in the region."""

import numpy as np

from ...options.inputs import InputOptions
from ..advice import looks_like_counts
from ..measurements import Measurements
from ..values import COUNTS
from .angles import warn_of_angles
from .coverage import warn_of_repeated_areas, warn_of_totals, warn_of_unlisted_zeros
from .outliers import warn_of_local_outliers, warn_of_outliers
from .stacking import warn_of_stacked_variables

_SURE_COUNT = 20  # a smaller count over a small exposure gives a wild rate by chance


def warn_of_implausible_rows(one: Measurements, inputs: InputOptions) -> None:
    rows, table, columns, values = one.rows, one.table, one.columns, one.values
    if not table.kept.any():
        return
    family, name = inputs.family, columns.value
    named = (*inputs.column_covariates, *inputs.categorical, *columns.coordinates, *columns.time)
    sizes = (columns.group, columns.exposure, columns.trials, columns.offset, columns.weights)
    others = (*sizes, columns.time_end, inputs.censored, inputs.limit, inputs.source)
    warn_of_stacked_variables(rows, name, values, (*named, *filter(None, others)))
    warn_of_repeated_areas(rows, columns)
    warn_of_totals(rows, columns)
    counts = family in COUNTS or (
        family == "gaussian" and looks_like_counts(values[table.kept], name)
    )
    moving = one.join_layer is not None and len(np.unique(one.join_layer.start)) > 1
    hidden_zeros = one.bounds is not None and (one.bounds[table.kept, 0] <= 0).any()
    if (counts or family == "tweedie") and not (moving or hidden_zeros):
        warn_of_unlisted_zeros(rows, columns, values, whole=counts)
    if family == "binomial" or (not counts and warn_of_angles(table, name, values)):
        return
    if family == "student" or inputs.source or inputs.area_value == "integral":
        return
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = values / one.sizes.exposure
    if one.bounds is not None:
        rates[one.bounds[:, 0] < one.bounds[:, 1]] = np.nan
    if counts:
        sure = values >= _SURE_COUNT
        rates = np.where(sure, rates, np.minimum(rates, np.nanmedian(rates[table.kept])))
        if not np.nanmedian(rates[table.kept]) > 0:
            rates = np.where(values > 0, values, np.nan)  # zeros say nothing of what is large
    cure = ", or give --family student" if family == "gaussian" and not counts else ""
    if not warn_of_outliers(table, name, rates, cure) and cure and not inputs.column_covariates:
        held = rates[table.kept & np.isfinite(rates)]
        # Amounts that reach down to zero, such as rain, are wild from place to place by nature.
        if len(held) and not 0 <= held.min() < np.median(held) / 10 + 1e-300:
            warn_of_local_outliers(rows, name, rates, cure)
