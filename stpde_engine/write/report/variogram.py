"""The chart of an empirical semivariogram and its fitted model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .axes import axis_for
from .charts import Chart
from .colours import BLUE, VIRIDIS, shades
from .markup import Markup

MOST_LAGS = 8


def variogram_chart(rows: Sequence[Mapping[str, Any]], time_unit: str | None = None) -> Markup:
    """Dots for the data and lines for the model, in a colour for each time lag.

    With one site there are no distances, and the chart runs along the time lag instead.
    """
    lag, distance, semivariance, fitted = (
        np.array([row[name] for row in rows], dtype=float)
        for name in ("time_lag", "distance", "semivariance", "fitted")
    )
    vertical = axis_for("semivariance", [0], semivariance, fitted)
    unit = f" ({time_unit})" if time_unit in ("days", "years") else ""
    if not distance.any():
        chart = Chart(axis_for(f"time lag{unit}", [0], lag), vertical, 440)
        chart.line(lag, fitted)
        chart.dots(lag, semivariance)
        return chart.draw()
    length, metres = ("km", 1000) if distance.max() > 3000 else ("m", 1)
    chart = Chart(axis_for(f"distance ({length})", [0], distance / metres), vertical, 440)
    lags = np.unique(lag)
    lags = lags[:: -(-len(lags) // MOST_LAGS)]
    colours = shades(VIRIDIS, np.linspace(0, 0.9, len(lags))) if len(lags) > 1 else [BLUE]
    for one, colour in zip(lags, colours, strict=True):
        chart.line(distance[lag == one] / metres, fitted[lag == one], colour)
        chart.dots(distance[lag == one] / metres, semivariance[lag == one], colour, radius=2.5)
        if len(lags) > 1:
            chart.name(colour, f"{one:.3g}", f"time lag{unit}")
    return chart.draw()
