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


def metric(train: pd.DataFrame, _: Any) -> Fitted:
    """One variogram in space and time, with the scale of time fitted too."""
    speed = _bins(train)[1]  # a first scale, one bin to a time step, so that both share the bins

    def position(rows: pd.DataFrame) -> Any:
        return np.vstack([_km(rows), speed * rows["t"]])

    lags, gamma = gs.vario_estimate(
        position(train),
        train["z"],
        _bins(train) + speed / 2,
        direction=np.eye(3),
        angles_tol=np.pi / 8,
        bandwidth=speed / 2,
    )
    model = gs.Exponential(spatial_dim=2, temporal=True)
    model.fit_variogram(lags, gamma, weights="inv")
    return lambda test: _kriged(model, position(train), train["z"], position(test)), {}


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
