"""Each station's or district's own course through a period, and the cases that it adds to zones."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy import sparse

from ...core.arrays import Floats, Shapes
from ...core.families import FAMILIES, Z95
from ...core.field import HasOwnTerms, Moments
from ...core.reporter import Reporter
from ...core.workers import LOCAL, Workers
from ..model import FittedModel
from ..record import Record
from .draws import errors_at_sites, quotient
from .period import Period
from .sums import Course, DrawnSums

_SLIVER = 1e-3  # of a district: so little in a zone is a mismatch of the two outlines


class SiteCourses:
    """As `predict` gives them: with each place's own terms and covariates."""

    def __init__(
        self, model: FittedModel, record: Record, period: Period, workers: Workers = LOCAL
    ) -> None:
        self.model, self.record, self.period, self.workers = model, record, period, workers
        places, times = record.places, period.times
        self.in_force = places.in_force(model.conventions.join_layer, times)
        self.place = np.flatnonzero(self.in_force.any(axis=0))
        self.in_force = self.in_force[:, self.place]
        self._pairs = np.tile(self.place, len(times)), np.repeat(times, len(self.place))
        covariates = record.covariates(model.conventions, *self._pairs)
        known = np.isfinite(covariates).all(axis=1)
        found = model.field.predict(places.support(*self._pairs), np.nan_to_num(covariates))
        shape = self.in_force.shape
        mean, variance = (np.where(known, each, np.nan) for each in (found.mean, found.variance))
        moments = Moments(mean.reshape(shape), variance.reshape(shape))
        self.course = Course.of(model.field.response, moments)
        self._covariates = np.nan_to_num(covariates).reshape(*shape, covariates.shape[1])

    def factors(self, reporter: Reporter) -> Floats:
        """Those of `DrawnSums`, for the places that are known throughout."""
        known = self.course.known
        drawn, slope = DrawnSums(self.period, int(known.sum())), self.course.take(known).slope
        for errors in self.errors(reporter):
            for error in errors[..., known]:
                drawn.add(slope * error, error)
        return drawn.factors

    def errors(self, reporter: Reporter) -> Iterator[Floats]:
        """Batches of draws on the link scale, each shaped (draws, times, places)."""
        field, times = self.model.field, self.period.times
        sites = self.record.places.support(self.place, np.zeros(len(self.place)))
        scale: Floats | float = 1.0
        if not isinstance(field, HasOwnTerms):
            at_points = field.cube(sites.xy, times, self._covariates)
            scale = np.sqrt(quotient(self.course.linked.variance, at_points.variance))
        batches = errors_at_sites(field, sites, times, self._covariates, self.workers, reporter)
        return (scale * errors for errors in batches)

    def counts(self, zones: Shapes, reporter: Reporter) -> dict[str, Floats]:
        """The expected cases in each zone, as (times, zones), with their 95% interval."""
        response, shares = self.model.field.response, self._shares(zones)
        rows, pair = self.record.rows_for(*self._pairs)
        by_row = response.estimate(
            self.model.field.predict(rows.support, rows.covariates), rows.sizes
        )
        summed = np.bincount(pair, np.nan_to_num(by_row), self.in_force.size).astype(float)
        cases = summed.reshape(self.in_force.shape) * self.in_force
        per_rate = np.nan_to_num(quotient(cases, self.course.estimate))
        count, slope = cases @ shares, self.course.slope
        variances = np.nan_to_num(per_rate * self.course.std_error) ** 2
        squares, references = np.zeros((2, *count.shape))
        for errors in self.errors(reporter):
            for error in np.nan_to_num(errors * slope) * per_rate:
                squares += (error @ shares) ** 2
                references += error**2 @ shares**2
        # A ratio to what independent places would give, for which the exact value is known.
        error = np.sqrt(variances @ shares**2 * quotient(squares, references))
        reach = np.exp(Z95 * quotient(error, count))
        count = np.where(shares.sum(axis=0) > 0, count, np.nan)
        return {"count": count, "count_lower": count / reach, "count_upper": count * reach}

    def _shares(self, zones: Shapes) -> sparse.csr_array:
        """Of each place in each zone. A district's people are taken to be spread evenly."""
        shapes = self.record.places.areas.inside[self.place]
        zone, place = shapely.STRtree(shapes).query(zones, "intersects")
        share = np.ones(len(place))
        for dimension, size in ((1, shapely.length), (2, shapely.area)):
            some = shapely.get_dimensions(shapes[place]) == dimension
            common = shapely.intersection(zones[zone[some]], shapes[place[some]])
            share[some] = size(common) / size(shapes[place[some]])
        share = np.where(share < _SLIVER, 0, np.where(share > 1 - _SLIVER, 1, share))
        return sparse.csr_array((share, (place, zone)), shape=(len(shapes), len(zones)))


def has_counts(model: FittedModel) -> bool:
    """Whether the maps show rates, of an exposure that is known at stations or in districts."""
    columns, record = model.conventions.columns, model.record
    offset = columns.offset and FAMILIES[model.conventions.family].counts
    named = bool(columns.exposure or columns.trials or offset) and not model.conventions.events
    named &= not model.conventions.has_people  # whose counts need no districts
    return named and record is not None and record.has_fixed_places
