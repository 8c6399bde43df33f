"""The extra error outside the observed period, where the field is held at its last value."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....fem.sampling import Sampling, on_grid
from ....fem.splines import TimeBasis

SITES, LAGS = 200, 20  # enough for a smooth mean curve


@dataclass(frozen=True, eq=False)
class Drift:
    """The fitted field's mean squared change at the sites, by lag: twice its variogram in time."""

    lags: Floats
    squares: Floats

    def beyond(self, basis: TimeBasis, times: Floats) -> Floats:
        lag = np.maximum(basis.knots[0] - times, times - basis.knots[-1]).clip(min=0)
        # Past the longest lag that was seen, it grows as in a random walk.
        return np.interp(lag, self.lags, self.squares) * np.maximum(lag / self.lags[-1], 1)


def measure_drift(basis: TimeBasis, field: Floats, rows: Sampling) -> Drift:
    if basis.constant:
        return Drift(np.array([0.0, 1.0]), np.zeros(2))
    times, step = np.linspace(
        basis.knots[0], basis.knots[-1], 2 * len(basis.knots) - 1, retstep=True
    )
    sites = rows.space[:: rows.space.shape[0] // SITES + 1]
    series = on_grid(basis.at(times), sites, field) / sites.sum(axis=1)
    lags = np.unique(np.geomspace(1, len(times) // 2, LAGS).round().astype(int))
    squares = [np.mean((series[lag:] - series[:-lag]) ** 2) for lag in lags]
    return Drift(np.append(0, lags * step), np.maximum.accumulate([0, *squares]))
