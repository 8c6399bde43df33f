"""The input rows, each with its fitted value or the reason that it was not used."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ..core.field import Field
from ..read.dataset import Dataset
from .columns import with_columns

_LEFT_EMPTY = "in a part of the region with too little data to fit"


def fitted_rows(field: Field, dataset: Dataset) -> GeoDataFrame:
    observations = dataset.observations
    moments = field.predict(observations.support, observations.covariates)
    estimate = field.response.estimate(moments, observations.sizes)
    fitted, residual = np.full((2, len(dataset.rows)), np.nan)
    fitted[dataset.used] = estimate
    residual[dataset.used] = observations.value - estimate
    reasons = reasons_left_out(field, dataset)
    added = {"fitted": fitted, "residual": residual, "used": reasons == "", "reason": reasons}
    return with_columns(dataset.rows, added)


def reasons_left_out(field: Field, dataset: Dataset) -> np.ndarray:
    """Why each input row was not used, or an empty text."""
    reasons = dataset.reasons.copy()
    reasons[dataset.used[~field.covers(dataset.observations.support)]] = _LEFT_EMPTY
    return reasons


def dropped_by_reason(field: Field, dataset: Dataset) -> dict[str, int]:
    reasons = reasons_left_out(field, dataset)
    return pd.Series(reasons[reasons != ""]).value_counts().sort_index().to_dict()
