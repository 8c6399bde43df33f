"""An area's or a line's mean and error, where much varies within it.

A field works them out for the mean covariates, and the error for the mean on the link scale. But
under a curved link or effect the rasters count as they vary, and high places' errors count most.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import sparse

from ..core.arrays import Floats, Ints, Shapes
from ..core.families import LINKS, Family
from ..core.field import HasVaryingEffects, Moments
from ..core.lattice import evenly
from ..core.observations import Sizes, Support
from ..read.targets import Targets
from .answers.draws import batches, quotient
from .answers.period import link_of
from .answers.quadrature import Quadrature
from .model import FittedModel

_IN_A_SHAPE = (9, 2_500)  # points: fewer where shapes or rows are many
_IN_ALL_SHAPES, _IN_ALL_ROWS = 6_000, 200_000
_UNEVEN = 0.5  # the deviation of the log of the link's slope, below which errors count alike
_DRAWN_TIMES = 8  # errors go together in much the same way at the times between


def as_varied_within(model: FittedModel, targets: Targets, moments: Moments) -> Moments:
    if model.record is None or not _is_curved(model, targets):
        return moments
    mean, variance = moments.mean.copy(), moments.variance.copy()
    for rows, shapes, shape in _new_kinds(targets.support, model.record.places.areas.inside):
        found = _Inside.of(model, targets, rows, shapes, shape).corrected(moments.take(rows))
        mean[rows], variance[rows] = found.mean, found.variance
    return replace(moments, mean=mean, variance=variance)


def _new_kinds(support: Support, fitted: Shapes) -> Iterator[tuple[Ints, Shapes, Ints]]:
    """Rows, their shapes, and which each has. A kind that was fitted is read as it was then."""
    dimensions = shapely.get_dimensions(fitted)
    if 2 not in dimensions and (areal := support.is_area).any():
        used, shape = np.unique(support.area_index[areal], return_inverse=True)
        yield np.flatnonzero(areal), support.polygons[used], shape
    if 1 not in dimensions and support.is_line.any():
        yield np.flatnonzero(support.is_line), *support.distinct_lines()


def _is_curved(model: FittedModel, targets: Targets) -> bool:
    field, response = model.field, model.field.response
    if link_of(response) is not LINKS["identity"]:
        # The published smoother gives the mean on the link scale.
        return not isinstance(response, Family) or response.posterior_mean
    somewhere = shapely.get_coordinates(model.outline.representative_point())
    varies = isinstance(field, HasVaryingEffects) and field.varying_effects(somewhere)
    return bool(targets.from_rasters and (model.summary.get("curves") or varies))


@dataclass(frozen=True, eq=False)
class _Inside:
    """The points of each row that have a value."""

    model: FittedModel
    points: Support
    average: sparse.csr_array  # (rows, points)
    varied: Moments  # with the rasters' own values
    even: Moments  # and with each row's mean of those

    @classmethod
    def of(
        cls, model: FittedModel, targets: Targets, rows: Ints, shapes: Shapes, shape: Ints
    ) -> "_Inside":
        count = np.clip(min(_IN_ALL_SHAPES / len(shapes), _IN_ALL_ROWS / len(rows)), *_IN_A_SHAPE)
        areas, lengths = shapely.area(shapes), shapely.length(shapes)
        rule = Quadrature.over(shapes, np.where(areas > 0, np.sqrt(areas / count), lengths / count))
        ends = np.r_[rule.starts, len(rule.places)]
        weights = sparse.csr_array((rule.weights, np.arange(ends[-1]), ends))[shape]
        owner = np.arange(len(rows)).repeat(np.diff(weights.indptr))
        wide = targets.support.take(rows[owner])
        points = Support(rule.places[weights.indices], wide.time, wide.time_end)
        own = _covariates(model, targets, rows[owner], points)
        points = Support(points.xy, points.mid_time, channel=wide.channel)
        known = np.isfinite(own).all(axis=1) & model.field.covers(points)
        own, points, owner = own[known], points.take(known), owner[known]
        share = weights.data[known] / np.bincount(owner, weights.data[known])[owner]
        average = sparse.csr_array((share, (owner, np.arange(len(own)))), (len(rows), len(own)))
        varied = even = _predicted(model, points, own)
        if targets.from_rasters:
            even = _predicted(model, points, (average @ own)[owner])
        return cls(model, points, average, varied, even)

    def corrected(self, whole: Moments) -> Moments:
        """The field's own rule is finer than this one, so only ratios are taken from here."""
        response, link = self.model.field.response, link_of(self.model.field.response)
        wider = Moments(whole.mean, whole.variance * self._widening(whole.variance))
        with np.errstate(all="ignore"):  # a row may have no points
            varied, even = (
                link.apply(self.average @ response.estimate(each, Sizes()))
                for each in (self.varied, self.even)
            )
            before, after = (link.apply(response.estimate(m, Sizes())) for m in (whole, wider))
            shift = varied - even + before - after
        return replace(wider, mean=whole.mean + np.where(np.isfinite(shift), shift, 0))

    def _widening(self, of_mean: Floats) -> Floats:
        """The variance of the arithmetic mean over that of the link's mean, on the link scale."""
        link, mean = link_of(self.model.field.response), self.varied.mean
        centre, factors = self.average @ mean, np.ones(len(of_mean))
        within = self.average @ (mean**2 + self.varied.variance) - centre**2 - of_mean
        low, high = (link.slope(centre + side * np.sqrt(within.clip(min=0))) for side in (-1, 1))
        rows = np.flatnonzero(np.maximum(low, high) > np.exp(2 * _UNEVEN) * np.minimum(low, high))
        if len(rows):
            used = self.average[rows].indices
            average, points = self.average[rows][:, used], self.points.take(used)
            factors[rows] = _drawn_ratios(self.model, points, self.varied.take(used), average)
        return factors


def _covariates(model: FittedModel, targets: Targets, rows: Ints, points: Support) -> Floats:
    """Each point has its row's, except from the rasters."""
    conventions, found = model.conventions, targets.covariates[rows]
    ends = np.cumsum([len(each.names) for each in conventions.covariates])
    for end, each in zip(ends, conventions.covariates, strict=True):
        if each.name in targets.from_rasters:
            read = each.from_raster(points, conventions.crs, conventions.timeline)
            found[:, end - len(each.names) : end] = read
    return found


def _predicted(model: FittedModel, points: Support, covariates: Floats) -> Moments:
    found = np.empty((2, len(points)))
    for first in range(0, len(points), _IN_ALL_ROWS):
        run = np.arange(first, min(first + _IN_ALL_ROWS, len(points)))
        moments = model.field.predict(points.take(run), covariates[run])
        found[:, run] = moments.mean, moments.variance
    return Moments(*found)


def _drawn_ratios(
    model: FittedModel, points: Support, moments: Moments, average: sparse.csr_array
) -> Floats:
    field, link = model.field, link_of(model.field.response)
    (xy, place), times = np.unique(points.xy, axis=0, return_inverse=True), np.unique(points.time)
    times = times[evenly(len(times), _DRAWN_TIMES)]
    step = np.searchsorted((times[1:] + times[:-1]) / 2, points.time)
    usual = np.concatenate([[], *(each.means for each in model.conventions.covariates)])
    covariates = np.broadcast_to(usual, (len(times), len(xy), len(usual)))
    cube, errors = field.cube(xy, times, covariates), []
    scale = np.sqrt(quotient(moments.variance, cube.variance[step, place]))
    for seed, count in batches(cube.mean.size):
        for drawn in field.draws(xy, times, covariates, count, seed):
            error = scale * (drawn - cube.mean)[step, place]
            plain = link.apply(average @ link.inverse(moments.mean + error))
            errors.append((plain, average @ error))
    return quotient(*np.var(errors, axis=0))
