"""The areas of a fit, each with its own estimate at each mapped time."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from ..core import limits
from ..core.arrays import Floats, Ints, Shapes
from ..core.observations import Sizes, Support
from ..core.reporter import Reporter
from ..read.dataset import Dataset
from ..read.geometry.join_layer import JoinLayer
from ..read.geometry.polygons import inner_points
from ..read.identity import identities
from .areas import Areas
from .band import sidak
from .frame import Frame
from .model import FittedModel
from .quantities import of_the_mean


def district_rows(
    model: FittedModel,
    dataset: Dataset,
    frame: Frame,
    threshold: float | None,
    reporter: Reporter,
    *,
    simultaneous: bool = False,
) -> GeoDataFrame | None:
    """On the scale of the maps. None unless the fit has areas."""
    support, join_layer = dataset.observations.support, dataset.conventions.join_layer
    if not support.is_area.any():
        return None
    if join_layer is not None and not join_layer.places.areal.any():
        join_layer = None
    areas = _own_areas(dataset) if join_layer is None else _listed_areas(join_layer, dataset)
    areas, xy, observed = _as_fitted(areas, dataset)
    steps = _steps(int(areas.in_region.sum()), len(frame.times), reporter)
    step, area = (
        index.ravel()
        for index in np.meshgrid(steps, np.flatnonzero(areas.in_region), indexing="ij")
    )
    if join_layer is not None and len(np.unique(join_layer.start)) > 1:
        step, area = _in_force(join_layer, areas, xy, frame.times, step, area)

    used, index = np.unique(area, return_inverse=True)
    targets = Support(xy[area], frame.times[step], None, index, areas.inside[used])
    moments = model.field.predict(targets, _covariates(dataset, targets, area, observed, reporter))
    # A field has no draws of areas' means. Their errors are nearly independent, so a bound serves.
    multiple = sidak(np.bincount(step)[step]) if simultaneous else None
    values = of_the_mean(model.field.response, moments, Sizes(), multiple)
    if threshold is not None:
        values["exceedance"] = model.field.response.exceedance(moments, threshold)
    return areas.simplified(len(steps), "districts", reporter).layer(frame, area, step, values)


def _listed_areas(join_layer: JoinLayer, dataset: Dataset) -> Areas:
    features = np.arange(len(join_layer.ids))
    names = identities(join_layer.attributes, features, len(features)).filter(["name"])
    shapes = np.append(join_layer.places.polygons, np.full(1, None))[join_layer.places.site]
    return Areas.within(
        dataset.region.outline, shapes, pd.DataFrame({"id": join_layer.ids}).join(names)
    )


def _own_areas(dataset: Dataset) -> Areas:
    """The polygons of the rows that were fitted, or that lack only a value."""
    rows = dataset.rows
    wanted = (dataset.reasons == "") | rows[dataset.conventions.columns.value].isna().to_numpy()
    rows = rows[wanted & (shapely.get_dimensions(rows.geometry.to_numpy()) == 2)]
    shapes = rows.geometry.to_numpy()
    area = _number(shapes)
    first = np.unique(area, return_index=True)[1]
    labels = identities(rows, area, len(first), dataset.conventions.columns.id)
    return Areas.within(dataset.region.outline, shapes[first], labels)


def _number(shapes: Shapes) -> Ints:
    """Equal shapes get equal numbers. Rows share their shape objects, so few are compared."""
    _, first, same_object = np.unique(list(map(id, shapes)), return_index=True, return_inverse=True)
    return pd.factorize(pd.factorize(shapely.to_wkb(shapes[first]))[0][same_object])[0]


def _as_fitted(areas: Areas, dataset: Dataset) -> tuple[Areas, Floats, Ints]:
    """The areas cut just as the fit had them, a point in each, and the area of each observation."""
    support = dataset.observations.support
    row = np.empty(len(support.polygons), dtype=int)
    row[support.area_index[support.is_area]] = np.flatnonzero(support.is_area)
    given = dataset.rows.geometry.to_numpy()[dataset.used[row]]
    number, fitted = np.split(_number(np.concatenate([areas.shapes, given])), [len(areas)])
    polygon = pd.Series(np.arange(len(fitted)), fitted).groupby(level=0).first()
    polygon = polygon.reindex(number, fill_value=-1).to_numpy()
    seen = polygon >= 0
    inside = np.where(seen, support.polygons[polygon], areas.inside)
    areas, xy = replace(areas, inside=inside), support.xy[row[polygon]]
    unseen = areas.in_region & ~seen
    xy[unseen] = inner_points(inside[unseen])
    area = np.full(len(support.polygons) + 1, -1)
    area[polygon[seen]] = np.flatnonzero(seen)
    return areas, xy, area[support.area_index]


def _steps(areas: int, times: int, reporter: Reporter) -> Ints:
    """A fit is not refused for the size of this one layer."""
    stride = int(np.ceil(times / max(limits.FEATURES.most // areas, 1)))
    if stride > 1:
        reporter.warn(
            f"districts.gpkg has only one in {stride} of the mapped times: {areas:,} areas at "
            f"{times:,} times would be too large. Choose fewer --times, or use `stpde predict`."
        )
    return np.arange(0, times, stride)


def _in_force(
    join_layer: JoinLayer, areas: Areas, xy: Floats, times: Floats, step: Ints, area: Ints
) -> tuple[Ints, Ints]:
    """Where boundaries change, an area lasts until its id or its ground goes to a later one."""
    known = np.flatnonzero(areas.in_region)
    covered, cover = shapely.STRtree(areas.shapes).query(shapely.points(xy[known]), "within")
    covered, end = known[covered], np.full(len(areas), np.inf)
    later = join_layer.start[cover] > join_layer.start[covered]
    np.minimum.at(end, covered[later], join_layer.start[cover[later]])
    name = join_layer.names.get_indexer(join_layer.ids)[area]
    kept = (join_layer.in_force(name, times[step]) == area) & (times[step] < end[area])
    return step[kept], area[kept]


def _covariates(
    dataset: Dataset, targets: Support, area: Ints, observed: Ints, reporter: Reporter
) -> Floats:
    """An area's own, from its rows nearest in time; else from the raster; else the means."""
    conventions, observations = dataset.conventions, dataset.observations
    if not conventions.covariates:
        return np.empty((len(targets), 0))
    keys = [observed, observations.support.mid_time]
    weight = pd.Series(np.broadcast_to(observations.sizes.exposure, len(observations)))
    sums = pd.DataFrame(observations.covariates).mul(weight, axis=0).groupby(keys).sum()
    own = sums.div(weight.groupby(keys).sum(), axis=0).rename_axis(["area", "time"]).reset_index()
    wanted = pd.DataFrame({"area": area.astype(own["area"].dtype), "time": targets.time})
    nearest = pd.merge_asof(
        wanted, own.sort_values("time"), on="time", by="area", direction="nearest"
    )
    ends = np.cumsum([len(covariate.names) for covariate in conventions.covariates])
    blocks = np.hsplit(nearest.iloc[:, 2:].to_numpy(dtype=float, copy=True), ends[:-1])
    for covariate, block in zip(conventions.covariates, blocks, strict=True):
        lacking = np.isnan(block[:, 0]) | (not covariate.column)
        if covariate.raster is None:
            block[lacking] = covariate.means
        elif lacking.any():
            places = targets.take(lacking)
            block[lacking] = covariate.from_raster(places, conventions.crs, conventions.timeline)
    if held := ", ".join(conventions.held_covariates):
        reporter.note(f"Unlike the maps, districts.gpkg takes each area's own values of {held}.")
    return np.hstack(blocks)
