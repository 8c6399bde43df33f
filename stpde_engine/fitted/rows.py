"""The input rows, each with its fitted value or the reason that it was not used."""

from dataclasses import replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ..core.arrays import Mask
from ..core.field import Field, HasQuickEstimates
from ..read.dataset import Dataset
from .columns import with_columns

_LEFT_EMPTY = "in a part of the region with too little data to fit"


def after_fit(dataset: Dataset, field: Field) -> Dataset:
    """The dataset, with a reason also for each observation that the field does not cover."""
    reasons = dataset.reasons.copy()
    reasons[dataset.used[~field.covers(dataset.observations.support)]] = _LEFT_EMPTY
    return replace(dataset, reasons=reasons)


def dropped_by_reason(dataset: Dataset) -> dict[str, int]:
    return pd.Series(dataset.reasons[dataset.reasons != ""]).value_counts().sort_index().to_dict()


def in_use(dataset: Dataset) -> Mask:
    """For each observation, whether it was fitted."""
    return dataset.reasons[dataset.used] == ""


def censored_count(dataset: Dataset) -> int:
    """The rows in use whose value is known only to lie in an interval."""
    bounds = dataset.observations.bounds
    return 0 if bounds is None else int(np.sum(in_use(dataset) & (bounds[:, 0] < bounds[:, 1])))


def fitted_rows(field: Field, dataset: Dataset) -> GeoDataFrame:
    observations, reasons = dataset.observations, dataset.reasons
    if isinstance(field, HasQuickEstimates):
        estimate = field.estimate(observations)
    else:
        moments = field.predict(observations.support, observations.covariates)
        estimate = field.response.estimate(moments, observations.sizes)
    fitted, residual = np.full((2, len(dataset.rows)), np.nan)
    fitted[dataset.used] = estimate
    residual[dataset.used] = observations.value - estimate
    added = {"fitted": fitted, "residual": residual, "used": reasons == "", "reason": reasons}
    return with_columns(dataset.rows, added)
