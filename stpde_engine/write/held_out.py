"""The files of a validation: its scores, and the layer of held-out residuals."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ..fitted.columns import with_columns
from ..read.dataset import Dataset
from ..validation.ranking import Outcome
from .summary import write_summary
from .table import write_table

_UNPREDICTED = "too little data was left to predict it while it was hidden"


def write_validation(folder: Path, summary: dict[str, Any], rows: GeoDataFrame) -> None:
    write_summary(folder / "validation.json", summary)
    write_table(folder / "held_out.gpkg", rows)


def held_out_rows(outcome: Outcome, dataset: Dataset) -> GeoDataFrame:
    """Every input row, with what the chosen model said about it while it was hidden."""
    held, rows = outcome.held, dataset.observations
    value = rows.value
    if rows.bounds is not None:  # a censored row has no residual
        value = np.where(rows.bounds[:, 0] < rows.bounds[:, 1], np.nan, value)
    covered = pd.array(held.covers(rows), dtype="Int32")
    covered[~held.known] = pd.NA
    said = pd.DataFrame(
        {
            "fold": pd.array(outcome.fold + 1, dtype="Int32"),
            "estimate": held.estimate,
            "residual": value - held.estimate,
            "pred_lower": held.lower,
            "pred_upper": held.upper,
            "covered": covered,
            "crps": held.crps,
        },
        index=dataset.used,
    ).reindex(np.arange(len(dataset.rows)))
    reasons = dataset.reasons.copy()
    reasons[dataset.used[~held.known]] = _UNPREDICTED
    return with_columns(dataset.rows, {**dict(said.items()), "reason": reasons})
