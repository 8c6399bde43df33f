"""The mean and the total of the map over each zone, at each time."""

from dataclasses import replace

import numpy as np
import shapely
from scipy import special

from ...core.arrays import Floats, Mask, Shapes
from ...core.families import LINKS, Z95, Family
from ...core.field import Moments
from ...core.observations import Sizes
from ..model import FittedModel
from .draws import DRAWS, VALUES_AT_ONCE, quotient
from .period import Period, link_of
from .quadrature import Quadrature
from .sums import Course, DrawnSums

SQUARE_KILOMETRE = 1e6  # square metres
# The draws take this many points over the region, and at least so many in each zone: fewer where
# zones and times are many. The estimates cost only one evaluation, and take a finer rule.
_IN_REGION, _IN_ZONE = 1_500, (9, 49)
_DRAWN_VALUES = 1_000_000
_TO_A_PLACE = 5  # with fewer to each place that has data, the rule's own error would count too
_FINER = 3
_VALUES_IN_BLOCK = 1 << 21
_NEARLY_ALL = 0.8  # of the variance that a place has before any data
_SOME_PLACES = 100  # enough for a median
_ALL_TAIL = 2 * np.log(2)  # the variance at which a log-normal mean is twice the median


class ZoneMeans:
    """A `Tally` for some zones. Each one's mean is taken to be normal on the link scale."""

    def __init__(
        self,
        model: FittedModel,
        period: Period,
        polygons: Shapes,
        sides: tuple[Floats, Floats],
        threshold: float | None,
    ) -> None:
        """`sides` are of the squares that the draws take, and of those that the estimates do."""
        self.model, self.times, self.polygons = model, period.times, polygons
        self.threshold, self._shares_above = threshold, list[Floats]()
        self.drawn = DrawnSums(period, len(polygons))
        self.response, self.link = model.field.response, link_of(model.field.response)
        self.rule, self._fine_sides = Quadrature.over(polygons, sides[0]), sides[1]

    @property
    def places(self) -> Floats:
        return self.rule.places

    def begin(self, moments: Moments) -> None:
        self._mean, self._unknown = moments.mean, np.isnan(moments.mean + moments.variance)
        share = self.rule.integrate(1.0 - self._unknown)
        self._share = np.where(share > 0, share, np.nan)
        self._reference = self._average(moments.variance)
        # The draws scatter about the whole log-normal mean, even if the estimate is less.
        response = self.response
        whole = replace(response, most_variance=None) if isinstance(response, Family) else response
        self._estimate = self._linked(whole.estimate(moments, Sizes()))
        self._slope = np.nan_to_num(self.link.slope(self._estimate))
        self._gains = Course.of(whole, moments).slope
        self._sum, self._squares, self._linear, self._drawn_reference = np.zeros((4, *share.shape))

    def add(self, deviation: Floats) -> None:
        drawn = self.response.from_link(self._mean + deviation)
        error = self._linked(drawn) - self._estimate
        if self.threshold is not None:
            self._shares_above.append(
                self._average(1.0 * (drawn > self.threshold)).astype(np.float32)
            )
        # To first order, since the sums over time must not inherit the skew's shift.
        linear = np.nan_to_num(self._average(self._gains * deviation))
        self.drawn.add(linear, quotient(linear, self._slope))
        self._sum += error
        self._squares += error**2
        self._linear += self._average(deviation)
        self._drawn_reference += self._average(deviation**2)

    def end(self) -> None:
        """The mean deviation is a control variate, and the pointwise variance gives a ratio."""
        del self._mean, self._unknown, self._gains
        if shares := self._shares_above:
            # These quantiles hold a further draw with just the chance that is asked for.
            ends = np.quantile(shares, [0.025, 0.975], axis=0, method="weibull")
            self._shares_above = [*ends, np.mean(shares, axis=0)]
        self._shift = (self._sum - self._linear) / DRAWS
        squares = np.maximum(
            self._squares - 2 * self._shift * self._sum + DRAWS * self._shift**2, 0
        )
        self._spread = np.sqrt(self._reference * quotient(squares, self._drawn_reference))

    def values(self) -> dict[str, Floats]:
        """The columns as (times, zones), and three that the layer does not keep.

        `spread` is the error on the link scale, `known` the share of the zone that has an estimate,
        and `guessed` the share of the estimate from places that the data hardly inform.
        """
        estimate, known, guessed, above = self._estimates()
        linked, reach = self.link.apply(estimate), Z95 * self._spread
        centre = linked + self._shift
        # Some models map the median, and a sum of medians lies below the middle of the draws.
        values = {
            "estimate": estimate,
            "std_error": self.link.slope(linked) * self._spread,
            "lower": self.link.inverse(np.minimum(centre, linked) - reach),
            "upper": self.link.inverse(np.maximum(centre + reach, linked)),
        }
        if self.threshold is not None:
            margin = centre - self.link.apply(np.asarray(self.threshold))
            values["exceedance"] = special.ndtr(margin / np.maximum(self._spread, 1e-30))
            values |= self._area_above(above)
        return values | {"spread": self._spread, "known": known, "guessed": guessed}

    def _area_above(self, expected: Floats) -> dict[str, Floats]:
        """The draws took a coarser rule, so their ends are moved to the exact share."""
        *ends, drawn = self._shares_above
        lower, upper = (end + (expected - drawn) * ((end > 0) & (end < 1)) for end in ends)
        shares = {
            "": expected,
            "_lower": lower.clip(0, expected),
            "_upper": upper.clip(expected, 1),
        }
        name, size = extent_of(self.model, self.polygons)
        return {f"{name}_above{end}": share * size for end, share in shares.items()}

    def _estimates(self) -> tuple[Floats, Floats, Floats, Floats]:
        rule, model = Quadrature.over(self.polygons, self._fine_sides), self.model
        runs = min(len(self.times) * len(rule.places) // _VALUES_IN_BLOCK + 1, len(self.times))
        parts = []
        for times in np.array_split(self.times, runs):
            moments = model.field.cube(rule.places, times, model.map_covariates(rule.places, times))
            estimate = self.response.estimate(moments, Sizes())
            sizes = np.abs(np.nan_to_num(estimate))
            guessed = sizes * unsupported(model, times, moments)
            above = 0 * sizes
            if self.threshold is not None:
                above = np.nan_to_num(self.response.exceedance(moments, self.threshold))
            each = np.nan_to_num(estimate), 1.0 - np.isnan(estimate), sizes, guessed, above
            parts.append([rule.integrate(values) for values in each])
        sums, known, sizes, guessed, above = np.concatenate(parts, axis=1)
        whole = np.where(known > 0, known, np.nan)
        return sums / whole, known, quotient(guessed, sizes), np.minimum(above / whole, 1)

    def _average(self, values: Floats) -> Floats:
        """Over the part of each zone that has an estimate."""
        return self.rule.integrate(np.where(self._unknown, 0, values)) / self._share

    def _linked(self, values: Floats) -> Floats:
        return self.link.apply(self._average(values))


def extent_of(model: FittedModel, shapes: Shapes) -> tuple[str, Floats]:
    """Their `area` in square kilometres or, on a network, their `length` in kilometres."""
    if model.conventions.network is None:
        return "area", np.nan_to_num(shapely.area(shapes)) / SQUARE_KILOMETRE
    return "length", np.nan_to_num(shapely.length(shapes)) / SQUARE_KILOMETRE**0.5


def unsupported(model: FittedModel, times: Floats, moments: Moments) -> Mask:
    """Where the data leave the value nearly as open as if there were none.

    On a log scale that is also so where the mean is mostly the upper tail of the error.
    """
    limit: Floats = np.full(len(times), np.inf)
    terms = model.summary.get("terms") or {}
    # Only the terms that differ from place to place: what the region shares is known anywhere.
    local = sum(term["sd"] ** 2 for term in terms.values() if term.get("range"))
    if local and model.record is not None and len(model.record.rows):
        # A map that is nearly flat is no better known at the data than far from them.
        xy = model.record.places.xy[np.unique(model.record.place)]
        xy = xy[:: len(xy) // _SOME_PLACES + 1]
        near = model.field.cube(xy, times, np.nan_to_num(model.map_covariates(xy, times))).variance
        limit = np.fmax(_NEARLY_ALL * local, 2 * np.median(near, axis=1))
    if link_of(model.field.response) is LINKS["log"]:
        limit = np.minimum(limit, _ALL_TAIL)
    return moments.variance > limit[:, None]


def zone_tallies(
    model: FittedModel, period: Period, polygons: Shapes, threshold: float | None
) -> list[ZoneMeans]:
    """The zones in order, in groups whose draws fit in memory."""
    times, network = period.times, model.conventions.network
    sizes, whole = shapely.area(polygons), model.outline.area
    if network is not None:
        sizes, whole = shapely.length(polygons), shapely.length(network.lines).sum()
    in_zone = np.clip(_DRAWN_VALUES / (len(times) * len(polygons)), *_IN_ZONE)
    at_once = VALUES_AT_ONCE / len(times) / 4  # cut pieces add to the count
    usual = np.maximum(in_zone, min(_IN_REGION, at_once) * sizes / whole)
    dense = min(_TO_A_PLACE * _resolved_places(model), _DRAWN_VALUES / len(times))
    counts = np.maximum(usual, dense * sizes / whole)
    group = np.cumsum(counts) // at_once
    sides, coarse = (np.sqrt(sizes / n) if network is None else sizes / n for n in (counts, usual))
    fine = np.minimum(sides, coarse / _FINER)
    return [
        ZoneMeans(model, period, polygons[some], (sides[some], fine[some]), threshold)
        for some in (group == each for each in np.unique(group))
    ]


def _resolved_places(model: FittedModel) -> int:
    """About how many there are whose errors are their own."""
    places = len(model.record.places) if model.record else 0
    count = places or model.summary["n_observations"]
    return int(min(count, model.summary.get("mesh_nodes") or count))
