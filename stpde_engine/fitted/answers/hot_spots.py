"""Hot and cold spots: places that stand clearly above or below the region's mean."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from .discoveries import FALSE_DISCOVERY_RATE, critical_score
from .period import CHANGE, EARLY, LATE, ON_LINK, WHOLE

# With enough data any difference is certain, so a spot must also stand out by this many standard
# deviations of the map. At one, a map that is half high and half low would have no spot at all.
MARGIN = 0.5
_FLAT = 0.01  # of the typical standard error: a map that varies less holds only rounding

_KINDS = NEW, PERSISTENT, INTENSIFYING, FADING = range(1, 5)
_RULES = {
    "new": "Clearly {above} the region in the last third of the period but not in the first, and "
    "it has clearly {risen} against the region.",
    "persistent": "Clearly {above} the region over the whole period, {above} it in both the first "
    "and the last third, and with no clear change between them.",
    "intensifying": "Clearly {above} the region in the first and the last third, and it has "
    "clearly {risen} against the region.",
    "fading": "Clearly {above} the region in the first third, and it has clearly {fallen} against "
    "the region since.",
}
_SIDES = {
    1: ("hot", {"above": "above", "risen": "risen", "fallen": "fallen"}),
    -1: ("cold", {"above": "below", "risen": "fallen", "fallen": "risen"}),
}
CLASSES = {0: "no_pattern"} | {
    side * code: f"{kind}_{heat}_spot"
    for side, (heat, _) in _SIDES.items()
    for code, kind in zip(_KINDS, _RULES, strict=True)
}
RULES = {
    "hot_spot": "Each place is set against the region's mean at the same times. A difference or a "
    "change is clear if it exceeds half a standard deviation of the map by more than the model's "
    "error and passing ups and downs can explain, in a test that holds false discoveries to "
    f"{FALSE_DISCOVERY_RATE:.0%}.",
    "no_pattern": "None of the other rules holds.",
} | {
    f"{kind}_{heat}_spot": rule.format(**words)
    for heat, words in _SIDES.values()
    for kind, rule in _RULES.items()
}


@dataclass(frozen=True)
class HotSpots:
    """The standards, set once for the whole region, by which each cell is judged."""

    regional: Floats  # the region's mean of each of the period's sums
    margin: float  # on the link scale
    weather: Floats  # for each sum, the variance that passing ups and downs would give it
    critical: Floats  # for each sum, the standard errors by which it must pass the margin

    @classmethod
    def of(cls, sums: Floats, references: Floats, variances: Floats, weather: Floats) -> "HotSpots":
        """From places that stand for the whole region."""
        regional = sums.mean(axis=1)
        spread = np.sqrt(sums[[EARLY, WHOLE, LATE]].var(axis=1).mean())
        margin = max(MARGIN * spread, _FLAT * np.sqrt(references[WHOLE].mean()))
        scores = _scores(sums - regional[:, None], variances + weather[:, None], margin)
        critical = np.full(len(regional), np.inf)
        critical[ON_LINK] = critical_score(scores[[EARLY, WHOLE, LATE]].ravel())
        critical[CHANGE] = critical_score(scores[CHANGE])
        return cls(regional, margin, weather, critical)

    def classify(self, sums: Floats, variances: Floats) -> Floats:
        """The code in `CLASSES` of each place, or NaN where the field is unknown."""
        contrasts, variances = sums - self.regional[:, None], variances + self.weather[:, None]
        clear = _scores(contrasts, variances, self.margin) > self.critical[:, None]
        signs = np.sign(contrasts)
        whole, early, late, change = (signs * clear)[[WHOLE, EARLY, LATE, CHANGE]]
        steady = (change == 0) & (signs[EARLY] == whole) & (signs[LATE] == whole)
        growing = (change != 0) & (late == change)
        # A cold spot that turned hot is both new and fading. What it is now comes first.
        codes = np.select(
            [growing & (early == late), growing, (change != 0) & (early == -change), steady],
            [INTENSIFYING * late, NEW * late, FADING * early, PERSISTENT * whole],
        )
        return np.where(np.isnan(contrasts[WHOLE]), np.nan, codes)


def _scores(contrasts: Floats, variances: Floats, margin: float) -> Floats:
    """By how many standard errors each contrast passes the margin, on either side."""
    return (np.abs(contrasts) - margin) / np.maximum(np.sqrt(variances), 1e-30)
