"""From a period's sums to its answers, alike for cells, stations, districts and zones."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from .discoveries import critical_score
from .hot_spots import HotSpots
from .period import DIFFERENCE, MEAN, TREND, Period
from .sums import Course, Sums
from .weather import weather_variances

VERDICTS = {-1: "lasting_fall", 0: "no_verdict", 1: "lasting_rise"}


@dataclass(frozen=True)
class Standards:
    """Set once for a whole map or list, and then applied to each place."""

    period: Period
    spots: HotSpots
    critical: float  # the score that a trend must pass

    @classmethod
    def of(cls, period: Period, course: Course, factors: Floats) -> "Standards":
        sums, linked = Sums.of(period, course), course.linked.mean
        variances = sums.references * factors
        weather = weather_variances(period, linked - linked.mean(axis=1, keepdims=True))
        spots = HotSpots.of(sums.values, sums.references, variances, weather)
        return cls(period, spots, critical_score(_trend_scores(period, sums, variances)))

    def findings(self, sums: Sums, factors: Floats) -> dict[str, Floats]:
        variances = sums.references * factors
        found = estimates(self.period, sums, variances, self.critical)
        return found | {"hot_spot": self.spots.classify(sums.values, variances)}


def estimates(
    period: Period, sums: Sums, variances: Floats, critical: float | None = None
) -> dict[str, Floats]:
    """Those that the period has. Without `critical`, the places are tested among themselves."""
    rows = {"mean": MEAN, "trend": TREND, "difference": DIFFERENCE}
    found: dict[str, Floats] = {}
    for name, row in rows.items():
        if period.weights[row].any():
            found |= {name: sums.values[row], f"{name}_std_error": np.sqrt(variances[row])}
    if "trend" in found:
        scores = _trend_scores(period, sums, variances)
        lasting = scores > (critical_score(scores) if critical is None else critical)
        found["trend_verdict"] = np.sign(found["trend"]) * lasting + 0.0
    return found


def _trend_scores(period: Period, sums: Sums, variances: Floats) -> Floats:
    return period.spells.scores(sums.values[TREND], variances[TREND], sums.swings)
