"""How much of a place's error survives in a sum over time, measured on a lattice of probes.

The variance of each sum is its exact reference (see `Period.sums`) times a factor: a ratio
estimator, whose numerator and denominator come from the same draws, so that much of their Monte
Carlo error cancels. The factor depends only on correlations, and varies slowly from place to
place, so it is interpolated to the cells. The cost of the draws thus does not grow with the map.
"""

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Floats
from ...core.field import Moments
from ..layout import lattice
from ..model import FittedModel
from ..quantities import refuse_empty
from .draws import quotient
from .period import MEAN, ON_DATA, ON_LINK, TREND, Period, std_error
from .weather import weather_variances

_PROBE_VALUES = 200_000  # in one draw, over all times
_PROBES = (1_000, 3_000)  # a draw of kriging costs in proportion to its places
_NEIGHBOURS = 4


class Dependence:
    """A `Tally`. Sums on the link scale are of contrasts: each place less the region's mean."""

    def __init__(self, model: FittedModel, period: Period) -> None:
        self.response, self.period = model.field.response, period
        count = np.clip(_PROBE_VALUES / len(period.times), *_PROBES)
        self.places = lattice(model.outline, model.conventions.crs, count)

    def begin(self, moments: Moments) -> None:
        self.known = np.isfinite(moments.mean + moments.variance).all(axis=0)
        refuse_empty(self.known.any())
        moments = Moments(moments.mean[:, self.known], moments.variance[:, self.known])
        self.sums, self.references = self.period.sums(self.response, moments)
        contrasts = moments.mean - moments.mean.mean(axis=1, keepdims=True)
        self.weather = weather_variances(self.period, contrasts)
        estimate = self.response.from_link(moments.mean)
        self.extremes = float(estimate.min()), float(estimate.max())
        # The delta method, as in the maps' standard errors.
        self._slope = quotient(std_error(self.response, moments), np.sqrt(moments.variance))
        self._squares, self._drawn_references = np.zeros((2, *self.sums.shape))
        self._regional_squares = np.zeros(2)

    def add(self, deviation: Floats) -> None:
        on_link, weights = deviation[:, self.known], self.period.weights
        on_data = self._slope * on_link
        errors = np.vstack([weights[ON_DATA] @ on_data, weights[ON_LINK] @ on_link])
        regional = errors.mean(axis=1)
        errors[ON_LINK] -= regional[ON_LINK, None]
        self._squares += errors**2
        self._regional_squares += regional[ON_DATA] ** 2
        self._drawn_references[ON_DATA] += abs(weights[ON_DATA]) @ on_data**2
        self._drawn_references[ON_LINK] += abs(weights[ON_LINK]) @ on_link**2

    def end(self) -> None:
        del self._slope
        self.factors = quotient(self._squares, self._drawn_references)
        self._tree = KDTree(self.places[self.known])

    def factors_at(self, xy: Floats) -> Floats:
        """By inverse squared distance from the nearest probes, as (6, places)."""
        ranks = range(1, min(_NEIGHBOURS, self._tree.n) + 1)
        distance, nearest = self._tree.query(xy, ranks)
        weights = 1 / (distance + 1e-9) ** 2
        return (self.factors[:, nearest] * weights).sum(axis=-1) / weights.sum(axis=-1)

    def of_the_region(self) -> dict[str, float]:
        """The mean and the trend of the region as a whole."""
        factors = quotient(self._regional_squares, self._drawn_references[ON_DATA].mean(axis=1))
        errors = np.sqrt(factors * self.references[ON_DATA].mean(axis=1))
        found: dict[str, float] = {}
        for name, row in (("mean", MEAN), ("trend", TREND))[: len(self.period.times)]:
            found |= {name: self.sums[row].mean(), f"{name}_std_error": errors[row]}
        return found
