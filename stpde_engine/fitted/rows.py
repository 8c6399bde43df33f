"""The input rows, each with its fitted value or the reason that it was not used."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ..core.arrays import Floats, Mask
from ..core.field import Field, HasQuickEstimates, HasSources, LeftOut
from ..core.observations import Observations
from ..core.threads import Once
from ..read.dataset import Dataset
from .columns import with_columns
from .left_out import left_out

_LEFT_EMPTY = "in a part of the region with too little data to fit"


def after_fit(dataset: Dataset, field: Field) -> Dataset:
    """The dataset, with a reason also for each observation that the field does not cover."""
    reasons = dataset.reasons.copy()
    reasons[dataset.used[~field.covers(dataset.observations.support)]] = _LEFT_EMPTY
    return replace(dataset, reasons=reasons)


def as_mapped(dataset: Dataset, field: Field) -> Dataset:
    """With every instrument's readings on the scale of the maps."""
    if not isinstance(field, HasSources):
        return dataset
    return replace(dataset, observations=field.on_reference_scale(dataset.observations))


def dropped_by_reason(dataset: Dataset) -> dict[str, int]:
    return pd.Series(dataset.reasons[dataset.reasons != ""]).value_counts().sort_index().to_dict()


def in_use(dataset: Dataset) -> Mask:
    """For each observation, whether it was fitted."""
    return dataset.reasons[dataset.used] == ""


def censored_count(dataset: Dataset) -> int:
    """The rows in use whose value is known only to lie in an interval."""
    bounds = dataset.observations.bounds
    return 0 if bounds is None else int(np.sum(in_use(dataset) & (bounds[:, 0] < bounds[:, 1])))


@dataclass(frozen=True)
class AtRows:
    """The fit at its own observations."""

    estimate: Floats
    left_out: LeftOut
    held_out: Floats  # the estimate from all the other rows

    @classmethod
    def of(cls, field: Field, rows: Observations) -> "AtRows":
        fitted = Once(lambda: field.predict(rows.support, rows.covariates))
        if isinstance(field, HasQuickEstimates):
            estimate = field.estimate(rows)
        else:
            estimate = field.response.estimate(fitted(), rows.sizes)
        others = left_out(field, rows, fitted)
        with np.errstate(over="ignore"):
            return cls(estimate, others, field.response.estimate(others.moments, rows.sizes))


def fitted_rows(found: AtRows, dataset: Dataset) -> GeoDataFrame:
    values, reasons = np.full((4, len(dataset.rows)), np.nan), dataset.reasons
    residual = dataset.observations.value - found.estimate
    values[:, dataset.used] = found.estimate, residual, found.held_out, found.left_out.leverage
    added = dict(zip(("fitted", "residual", "held_out", "leverage"), values, strict=True))
    return with_columns(dataset.rows, added | {"used": reasons == "", "reason": reasons})
