"""Zones of a model of totals: their rates are means over people, as `predict` gives them."""

from dataclasses import replace

import numpy as np
import shapely
from scipy import sparse

from ...core.arrays import Floats, Shapes
from ...core.field import Moments
from ...core.observations import Sizes, Support
from ...read.geometry.polygons import inner_points, mend
from ..model import FittedModel
from ..quantities import of_the_mean
from .draws import quotient
from .period import link_of

_SLIVER = 1e-6  # of a zone: less in a district is rounding


def over_people(
    model: FittedModel, zones: Shapes, times: Floats, threshold: float | None
) -> dict[str, Floats]:
    """Columns as (times, zones), which replace the means over land. Empty for other models."""
    conventions, response = model.conventions, model.field.response
    if conventions.population is None:
        return {}
    support = _at_all(zones, times)
    covariates = _covariates(model, support)
    moments = model.field.predict(support, covariates)
    if any(each.column for each in conventions.covariates):
        moments = with_districts_covariates(model, support, moments)
    found = of_the_mean(response, moments, Sizes()) | {"spread": np.sqrt(moments.variance)}
    if threshold is not None:
        found["exceedance"] = response.exceedance(moments, threshold)
    if conventions.has_people:
        lots = conventions.over_areas(Sizes(), support).exposure
        found["people"] = np.asarray(lots) * (conventions.rate_per or 1)
        found["count"] = lots * found["estimate"]
        found |= {f"count_{end}": lots * found[end] for end in ("lower", "upper")}
    return {name: column.reshape(len(times), -1) for name, column in found.items()}


def _at_all(polygons: Shapes, times: Floats) -> Support:
    step, area = np.indices((len(times), len(polygons))).reshape(2, -1)
    return Support(inner_points(polygons)[area], times[step], None, area, polygons)


def _covariates(model: FittedModel, support: Support) -> Floats:
    """From the rasters, and else the means."""
    conventions = model.conventions
    blocks: list[Floats] = [np.empty((len(support), 0))]
    where = support, conventions.crs, conventions.timeline, conventions.population
    for each in conventions.covariates:
        usual = np.tile(each.means, (len(support), 1))
        blocks.append(usual if each.raster is None else each.from_raster(*where))
    return np.hstack(blocks)


def with_districts_covariates(model: FittedModel, rows: Support, whole: Moments) -> Moments:
    """Moved to the mean over each polygon's parts, which take their districts' own covariates."""
    conventions, record, response = model.conventions, model.record, model.field.response
    assert record is not None and conventions.population is not None  # nosec B101
    zones, (times, step) = rows.polygons, np.unique(rows.mid_time, return_inverse=True)
    districts = np.where(record.places.is_area, record.places.areas.inside, np.full(1, None))
    zone, place = shapely.STRtree(districts).query(zones, "intersects")
    parts = mend(shapely.intersection(zones[zone], districts[place]))
    real = shapely.area(parts) > _SLIVER * shapely.area(zones[zone])
    if not real.any():
        return whole
    zone, place, support = zone[real], place[real], _at_all(parts[real], times)
    # A part differs from its district as the rasters do.
    own = np.tile(place, len(times))
    of_districts = _covariates(model, record.places.support(own, support.time))
    covariates = record.covariates(conventions, own, support.time)
    covariates += _covariates(model, support) - of_districts
    rates = response.estimate(model.field.predict(support, covariates), Sizes())
    rates = rates.reshape(len(times), -1)
    known = record.places.in_force(conventions.join_layer, times)[:, place] & np.isfinite(rates)
    people = conventions.population.pieces(support.polygons).people * known
    summed = sparse.csr_array(
        (np.ones(len(zone)), (np.arange(len(zone)), zone)), (len(zone), len(zones))
    )
    weights = (people @ summed)[step, rows.area_index]
    mean = quotient(((people * np.nan_to_num(rates)) @ summed)[step, rows.area_index], weights)
    usual, link = response.estimate(whole, Sizes()), link_of(response)
    shift = link.apply(np.where(weights > 0, mean, usual)) - link.apply(usual)
    return replace(whole, mean=whole.mean + shift)
