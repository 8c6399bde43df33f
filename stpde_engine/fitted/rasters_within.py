"""An area's or a line's mean is that of the map, and not the value at its mean covariates.

They differ under a curved link, and for an effect that bends or varies.
"""

from dataclasses import replace

import numpy as np
import shapely
from scipy import sparse

from ..core.arrays import Floats, Ints, Shapes
from ..core.families import LINKS, Family
from ..core.field import HasVaryingEffects, Moments
from ..core.observations import Sizes, Support
from ..read.targets import Targets
from .answers.period import link_of
from .answers.quadrature import Quadrature
from .model import FittedModel

_IN_A_SHAPE = (16, 2_500)  # points, fewer where the rows are many
_POINTS_AT_ONCE = 100_000


def with_rasters_within(model: FittedModel, targets: Targets, moments: Moments) -> Moments:
    """A model that was fitted to such means reads new ones as it did those."""
    support, record = targets.support, model.record
    if not targets.from_rasters or record is None or not _is_curved(model):
        return moments
    fitted, shift = shapely.get_dimensions(record.places.areas.inside), np.zeros(len(support))
    if support.is_area.any() and 2 not in fitted:
        rows = np.flatnonzero(support.is_area)
        used, shape = np.unique(support.area_index[rows], return_inverse=True)
        shift[rows] = _shifts(model, targets, rows, support.polygons[used], shape)
    if support.is_line.any() and 1 not in fitted:
        rows = np.flatnonzero(support.is_line)
        shift[rows] = _shifts(model, targets, rows, *support.distinct_lines())
    return replace(moments, mean=moments.mean + shift)


def _is_curved(model: FittedModel) -> bool:
    field, response = model.field, model.field.response
    if link_of(response) is not LINKS["identity"]:
        # The published smoother gives the mean on the link scale.
        return not isinstance(response, Family) or response.posterior_mean
    somewhere = shapely.get_coordinates(model.outline.representative_point())
    varies = isinstance(field, HasVaryingEffects) and field.varying_effects(somewhere)
    return bool(model.summary.get("curves") or varies)


def _shifts(
    model: FittedModel, targets: Targets, rows: Ints, shapes: Shapes, shape: Ints
) -> Floats:
    """On the link scale, for these rows, each of which is over its `shape`."""
    count, areas = np.clip(_POINTS_AT_ONCE // len(rows), *_IN_A_SHAPE), shapely.area(shapes)
    sides = np.where(areas > 0, np.sqrt(areas / count), shapely.length(shapes) / count)
    rule = Quadrature.over(shapes, sides)
    ends = np.r_[rule.starts, len(rule.places)]
    by_shape = sparse.csr_array((rule.weights, np.arange(ends[-1]), ends))
    runs = np.array_split(np.arange(len(rows)), -(-len(rows) * count // _POINTS_AT_ONCE))
    return np.concatenate(
        [_of_run(model, targets, rows[run], rule.places, by_shape[shape[run]]) for run in runs]
    )


def _of_run(
    model: FittedModel, targets: Targets, rows: Ints, xy: Floats, weights: sparse.csr_array
) -> Floats:
    """The points are read with their own rasters and then with the mean of those."""
    conventions, field = model.conventions, model.field
    owner = np.arange(len(rows)).repeat(np.diff(weights.indptr))
    wide = targets.support.take(rows[owner])
    points = Support(xy[weights.indices], wide.time, wide.time_end, channel=wide.channel)
    ends = np.cumsum([len(each.names) for each in conventions.covariates])
    blocks = np.split(targets.covariates[rows[owner]], ends[:-1], axis=1)
    for block, each in zip(blocks, conventions.covariates, strict=True):
        if each.name in targets.from_rasters:
            block[:] = each.from_raster(points, conventions.crs, conventions.timeline)
    own, points = np.hstack(blocks), replace(points, time=points.mid_time, time_end=None)
    known = np.isfinite(own).all(axis=1) & field.covers(points)
    own, points, owner, share = own[known], points.take(known), owner[known], weights.data[known]
    share = share / np.bincount(owner, share)[owner]
    average = sparse.csr_array((share, (owner, np.arange(len(owner)))), (len(rows), len(owner)))
    with np.errstate(all="ignore"):  # no point may have a value
        varied, even = (
            link_of(field.response).apply(
                average @ field.response.estimate(field.predict(points, each), Sizes())
            )
            for each in (own, (average @ own)[owner])
        )
        return np.where(np.isfinite(varied - even), varied - even, 0)
