"""Ordinary kriging in GSTools, with an exponential variogram and a nugget fitted by its tools."""

from typing import Any

import gstools as gs
import numpy as np
import pandas as pd

from . import Fitted


def each_time(train: pd.DataFrame, _: Any) -> Fitted:
    """One variogram in space, the mean of every time's, and each time kriged alone."""
    times = dict(tuple(train.groupby("t")))
    bins = _bins(train)
    lags = [gs.vario_estimate(_km(rows), rows["z"], bins) for rows in times.values()]
    model = gs.Exponential(dim=2)
    model.fit_variogram(lags[0][0], np.mean([gamma for _, gamma in lags], axis=0), weights="inv")

    def predict(test: pd.DataFrame) -> pd.DataFrame:
        parts = [
            _kriged(model, _km(times[time]), times[time]["z"], _km(rows)).set_index(rows.index)
            for time, rows in test.groupby("t")
        ]
        return pd.concat(parts).sort_index()

    return predict, {}


def _km(rows: pd.DataFrame) -> Any:
    return rows[["x", "y"]].to_numpy().T / 1000


def _bins(rows: pd.DataFrame) -> Any:
    return np.linspace(0, np.hypot(*np.ptp(_km(rows), axis=1)) / 3, 13)


def _kriged(model: Any, known: Any, values: pd.Series, wanted: Any) -> pd.DataFrame:
    # `exact` leaves the nugget in the variance, as an interval for a new observation needs.
    kriging = gs.krige.Ordinary(model, known, values.to_numpy(), exact=True, pseudo_inv=False)
    mean, variance = kriging(wanted)
    reach = 1.96 * np.sqrt(variance)
    return pd.DataFrame({"estimate": mean, "pred_lower": mean - reach, "pred_upper": mean + reach})
