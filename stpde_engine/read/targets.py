"""The rows to predict at, read as the fit read its observations."""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely import MultiPolygon

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.observations import Sizes, Support
from ..core.reporter import Reporter
from ..core.wording import some
from ..options.inputs import TargetOptions
from .conventions import Columns, Conventions
from .geometry.footprint import Footprint
from .geometry.join_layer import JoinLayer, read_join_layer
from .geometry.on_network import onto_network
from .geometry.places import Places, has_own_places, own_places
from .geometry.snapping import confine, default_reach, project_towards
from .rows import Rows, read_ends
from .tables.files import open_table
from .tables.table import Table
from .times import Times, read_time_columns
from .values import read_sizes


@dataclass(frozen=True)
class Targets:
    table: pd.DataFrame  # every row as given; a GeoDataFrame if it had geometry
    geometry: gpd.GeoSeries  # every row's place, in the working CRS
    used: Ints  # the rows that can be predicted, which the rest describes
    support: Support
    covariates: Floats
    sizes: Sizes
    by_district: bool = False  # covariates that the table lacks are to be the fit's districts' own
    from_rasters: tuple[str, ...] = ()  # the covariates that were read from theirs


def read_targets(
    source: Any,
    conventions: Conventions,
    outline: MultiPolygon,
    reporter: Reporter,
    options: TargetOptions | None = None,
    times: Floats | None = None,
) -> Targets:
    """Rows with no time column are repeated at each of `times`."""
    options = options or TargetOptions()
    formats = replace(options, nodata=(*options.nodata, *conventions.nodata))
    columns, crs = conventions.columns, conventions.crs
    table = open_table(source, "--at", formats, reporter, next(iter(columns.time), None))
    table, when = _read_times(table, conventions, times)
    start = np.zeros(len(table)) if when is None else when.values
    rows = Rows(table, _places(table, conventions, outline, options, when, start), start)
    if when is not None:
        when.require(table, strict=False)
        rows.time_end = when.ends
        if end := table.find(columns.time_end):
            rows.time_end = read_ends(table, end, start, when.timeline)

    shapes = rows.settle(project_towards(table, rows.places, outline, crs))
    if conventions.stations and (ids := table.find(options.id or columns.id)):
        rows.places = conventions.stations.gather(table, ids, rows.places)
    for part in conventions.left_empty:
        inside = shapely.contains_xy(part, rows.places.xy) & ~rows.places.areal
        table.leave_out(rows.places.rows_at(inside), "that part of the region had no observations")
    reach = (
        default_reach(outline) if conventions.snap_distance is None else conventions.snap_distance
    )
    if conventions.network is None:
        rows.places = confine(table, rows.places, outline, reach)
    else:
        rows.places = onto_network(table, rows.places, conventions.network, reach)
    if conventions.events and not table.find(columns.exposure):
        columns = replace(columns, exposure=None)  # intensities are what is wanted
    sizes = read_sizes(table, _sizes_present(table, columns, conventions.exposure_unit))
    covariates, by_district = _covariates(rows, conventions)
    support = rows.support(conventions.field_integrates)
    return Targets(
        _as_given(table),
        gpd.GeoSeries(shapes, crs=crs),
        np.flatnonzero(table.kept),
        support,
        covariates[table.kept],
        conventions.over_areas(conventions.as_modelled(sizes).take(table.kept), support),
        by_district,
        tuple(c.name for c in conventions.covariates if c.raster and not c.column_in(table)),
    )


def _covariates(rows: Rows, conventions: Conventions) -> tuple[Floats, bool]:
    """Polygons in a model of totals may lack all those that have no raster, and get their means."""
    table, held = rows.table, conventions.held_covariates
    where = conventions.crs, conventions.timeline, conventions.population
    areal = rows.places.rows_at(rows.places.areal)[table.kept].all()
    if conventions.population is None or not held or not areal or any(map(table.find, held)):
        return rows.covariates(conventions.covariates, *where), False
    table.reporter.note(
        f"{table.name} has no {some(held)}, so each part of a polygon takes its district's."
    )
    blocks = [
        np.tile(each.means, (len(table), 1))
        if each.name in held
        else rows.covariates([each], *where)
        for each in conventions.covariates
    ]
    return np.hstack(blocks), True


def _read_times(
    table: Table, conventions: Conventions, times: Floats | None
) -> tuple[Table, Times | None]:
    timeline, names = conventions.timeline, conventions.columns.time or ("time",)
    if timeline is None:
        return table, None
    for candidate in (names, ("time",), ("date",)):
        if all(map(table.find, candidate)) and (candidate is names or times is None):
            if times is not None:
                table.reporter.warn(f"{table.name} has its own times, so --times was not used.")
            return table, read_time_columns(table, candidate, timeline)
    if times is None:
        raise InputError(
            f"{table.name} has no column '{', '.join(names)}', which the fit read as its time. "
            "Add it, or give --times."
        )
    name = names[0] if len(names) == 1 else "time"
    repeated = table.at_each(name, timeline.labels(times))
    return repeated, Times(timeline, (name,), np.repeat(times, len(table)))


def _places(
    table: Table,
    conventions: Conventions,
    outline: MultiPolygon,
    options: TargetOptions,
    when: Times | None,
    start: Floats,
) -> Places:
    """A join that was asked for; else the rows' own places; else the join that the fit made."""
    columns, fit_crs = conventions.columns, conventions.input_crs
    options = replace(options, id=options.id or columns.id)
    model = Footprint("the model", conventions.crs, shapely.get_coordinates(outline))
    if fit_crs is not None and fit_crs.is_projected:
        model = replace(model, name="the observations", crs=fit_crs)
    same_columns = columns.coordinates and all(map(table.find, columns.coordinates))
    if same_columns and table.geometry is None and not (options.x or options.y):
        x, y = columns.coordinates
        options = replace(
            options, x=x, y=y, crs=options.crs or (fit_crs.to_wkt() if fit_crs else None)
        )
    join_layer = read_join_layer(table, options, when, model)
    if join_layer is None and not has_own_places(table, options):
        join_layer = conventions.join_layer
    if join_layer is None:
        places = own_places(table, options, model)
        _warn_if_areas_were_meant(table, places, conventions.join_layer, options)
        return places
    names = [columns.exposure, columns.trials, columns.offset, columns.weights]
    names += [covariate.name for covariate in conventions.covariates if covariate.column]
    return join_layer.join(
        table, table.column(options.id or "", "the id that the fit read"), start, names
    )


def _warn_if_areas_were_meant(
    table: Table, places: Places, fitted: JoinLayer | None, options: TargetOptions
) -> None:
    """A table of districts often carries their centres, which the fit passed over."""
    ids = table.find(options.id)
    if ids and fitted and fitted.places.areal.all() and places.columns and not options.x:
        table.reporter.warn(
            f"{table.name} has both '{ids}' and the coordinates {' and '.join(places.columns)}, so "
            "the predictions are for those points. For the whole areas, give --areas or remove "
            "the coordinates."
        )


def _sizes_present(table: Table, columns: Columns, unit: str) -> Columns:
    for name, result in (
        (columns.exposure, f"are rates, per {unit} of it"),
        (columns.trials, "are proportions"),
        (columns.offset, "have no offset"),
    ):
        if name and not table.find(name):
            table.reporter.note(f"{table.name} has no '{name}', so the estimates {result}.")
    found: dict[str, Any] = {
        field: table.find(getattr(columns, field))
        for field in ("exposure", "trials", "offset", "weights")
    }
    return replace(columns, **found)


def _as_given(table: Table) -> pd.DataFrame:
    if table.geometry is None:
        return table.frame
    return gpd.GeoDataFrame(table.frame, geometry=table.geometry, crs=table.crs)
