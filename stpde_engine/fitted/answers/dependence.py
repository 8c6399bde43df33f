"""How much of a place's error survives in a sum over time, measured on a lattice of probes.

That factor depends only on correlations, and varies slowly from place to place, so it is
interpolated to the cells. The cost of the draws thus does not grow with the map.
"""

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Floats
from ...core.field import Moments
from ..layout import lattice
from ..model import FittedModel
from ..quantities import refuse_empty
from .findings import Standards, estimates
from .period import Period
from .sums import Course, DrawnSums, Sums

_PROBE_VALUES = 200_000  # in one draw, over all times
_PROBES = (1_000, 3_000)  # a draw of kriging costs in proportion to its places
_NEIGHBOURS = 4


class Dependence:
    """A `Tally`."""

    def __init__(self, model: FittedModel, period: Period) -> None:
        self.response, self.period = model.field.response, period
        count = np.clip(_PROBE_VALUES / len(period.times), *_PROBES)
        self.places = lattice(model.outline, model.conventions.crs, count)

    def begin(self, moments: Moments) -> None:
        course = Course.of(self.response, moments)
        self.known = course.known
        refuse_empty(self.known.any())
        self._course = course.take(self.known)
        estimate = self.response.from_link(self._course.linked.mean)
        self.extremes = float(estimate.min()), float(estimate.max())
        self._slope = self._course.slope
        self._drawn = DrawnSums(self.period, int(self.known.sum()))

    def add(self, deviation: Floats) -> None:
        on_link = deviation[:, self.known]
        self._drawn.add(self._slope * on_link, on_link)

    def end(self) -> None:
        self._factors, self._sums = self._drawn.factors, Sums.of(self.period, self._course)
        self.standards = Standards.of(self.period, self._course, self._factors)
        self._tree = KDTree(self.places[self.known])
        del self._slope, self._course

    def factors_at(self, xy: Floats) -> Floats:
        """By inverse squared distance from the nearest probes, as (sums, places)."""
        ranks = range(1, min(_NEIGHBOURS, self._tree.n) + 1)
        distance, nearest = self._tree.query(xy, ranks)
        weights = 1 / (distance + 1e-9) ** 2
        return (self._factors[:, nearest] * weights).sum(axis=-1) / weights.sum(axis=-1)

    def of_the_region(self) -> dict[str, float]:
        """The mean, the trend and its verdict for the region as a whole."""
        whole = Sums(*(each.mean(axis=1, keepdims=True) for each in vars(self._sums).values()))
        variances = whole.references * self._drawn.regional_factors[:, None]
        found = estimates(self.period, whole, variances)
        return {n: (int if n == "trend_verdict" else float)(v[0]) for n, v in found.items()}
