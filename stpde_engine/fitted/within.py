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
from ..core.lazy import cached_property
from ..core.observations import Sizes, Support
from ..core.pairs import distinct_pairs
from ..fem.knots import nearest_knot
from ..read.targets import Targets
from .answers.draws import batches, quotient
from .answers.period import link_of
from .answers.quadrature import Quadrature
from .model import FittedModel
from .places import Places

_IN_A_SHAPE = (9, 2_500)  # points: fewer where shapes or rows are many
_IN_ALL_SHAPES, _IN_ALL_ROWS = 6_000, 200_000
_UNEVEN = 0.5  # the deviation of the log of the link's slope, below which errors count alike
_LARGER = 1.01  # times the district that it lies in, past which a polygon is more than that
_DRAWN_TIMES = 8  # errors go together in much the same way at the times between


def as_varied_within(model: FittedModel, targets: Targets, moments: Moments) -> Moments:
    """A model of totals has its own way, over people."""
    support, record = targets.support, model.record
    has_totals = model.conventions.population or support.integrate
    if record is None or has_totals or not _is_curved(model, targets):
        return moments
    mean, variance = moments.mean.copy(), moments.variance.copy()
    for rows, shapes, shape in _unlike(support, record.places):
        inside = _Inside.of(model, record.places, targets, rows, shapes, shape)
        found = inside.corrected(moments.take(rows))
        mean[rows], variance[rows] = found.mean, found.variance
    return replace(moments, mean=mean, variance=variance)


def _unlike(support: Support, fitted: Places) -> Iterator[tuple[Ints, Shapes, Ints]]:
    """Rows, their shapes, and which each has. Those like the fitted ones are read as those were."""
    if (areal := np.flatnonzero(support.is_area)).size:
        used, first, shape = np.unique(
            support.area_index[areal], return_index=True, return_inverse=True
        )
        there = np.zeros(len(used))
        point, district = fitted.districts_at(support.xy[areal[first]])
        np.maximum.at(there, point, shapely.area(fitted.areas.inside[district]))
        if (rows := areal[(shapely.area(support.polygons[used]) > _LARGER * there)[shape]]).size:
            used, shape = np.unique(support.area_index[rows], return_inverse=True)
            yield rows, support.polygons[used], shape
    if support.is_line.any() and 1 not in shapely.get_dimensions(fitted.areas.inside):
        yield np.flatnonzero(support.is_line), *support.distinct_lines()


def _parts_at(fitted: Places, xy: Floats) -> Ints:
    """The smallest district at each point or, where there is none, a number of its own."""
    found = len(fitted) + np.arange(len(xy))
    point, district = fitted.districts_at(xy)
    found[point] = district
    return found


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
    """The points of each row that have a value, and the parts that they make up.

    A part is a point or, since a district was fitted as a mean on the link scale, all in that.
    """

    model: FittedModel
    points: Support
    to_parts: sparse.csr_array
    to_rows: sparse.csr_array  # from the parts
    varied: Moments  # at the points, with the rasters of their parts
    even: Moments  # and with those of their rows

    @classmethod
    def of(
        cls,
        model: FittedModel,
        fitted: Places,
        targets: Targets,
        rows: Ints,
        shapes: Shapes,
        shape: Ints,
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
        points, owner, share = points.take(known), owner[known], weights.data[known]
        within = _parts_at(fitted, rule.places)[weights.indices[known]]
        row, _, part = distinct_pairs(owner, within)
        to_parts = _averaging(part, share, len(row))
        to_rows = _averaging(row, np.bincount(part, share).astype(float), len(rows))
        of_parts = to_parts @ own[known]
        varied = even = _predicted(model, points, of_parts[part])
        if targets.from_rasters:
            even = _predicted(model, points, (to_rows @ of_parts)[owner])
        return cls(model, points, to_parts, to_rows, varied, even)

    @cached_property
    def average(self) -> sparse.csr_array:
        return sparse.csr_array(self.to_rows @ self.to_parts)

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
            parts = self.to_rows[rows].indices
            used = self.to_parts[parts].indices
            steps = self.to_parts[parts][:, used], self.to_rows[rows][:, parts]
            points, moments = self.points.take(used), self.varied.take(used)
            factors[rows] = _drawn_ratios(self.model, points, moments, *steps)
        return factors


def _averaging(group: Ints, weights: Floats, count: int) -> sparse.csr_array:
    shares = weights / np.bincount(group, weights)[group]
    return sparse.csr_array((shares, (group, np.arange(len(group)))), (count, len(group)))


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
    model: FittedModel,
    points: Support,
    moments: Moments,
    to_parts: sparse.csr_array,
    to_rows: sparse.csr_array,
) -> Floats:
    field, link = model.field, link_of(model.field.response)
    (xy, place), times = np.unique(points.xy, axis=0, return_inverse=True), np.unique(points.time)
    times = times[evenly(len(times), _DRAWN_TIMES)]
    step = nearest_knot(times, points.time)
    usual = np.concatenate([[], *(each.means for each in model.conventions.covariates)])
    covariates = np.broadcast_to(usual, (len(times), len(xy), len(usual)))
    cube, errors = field.cube(xy, times, covariates), []
    scale = np.sqrt(quotient(moments.variance, cube.variance[step, place]))
    mean = to_parts @ moments.mean
    for seed, count in batches(cube.mean.size):
        for drawn in field.draws(xy, times, covariates, count, seed):
            error = to_parts @ (scale * (drawn - cube.mean)[step, place])
            errors.append((link.apply(to_rows @ link.inverse(mean + error)), to_rows @ error))
    return quotient(*np.var(errors, axis=0))
