"""Events counted into areas and periods, zeros included."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..coordinates.crs import working_crs
from ..coordinates.periods import period_edges
from ..coordinates.timeline import Timeline
from ..core import limits
from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.reporter import Reporter
from ..core.wording import count
from ..options.aggregate import AggregateOptions
from ..options.tables import PlaceOptions
from .geometry.join_layer import JoinLayer, read_join_layer
from .geometry.places import Places, has_own_places, own_places
from .geometry.snapping import project_towards
from .lone_times import leave_out_lone_events
from .names import name_key
from .row_filter import apply_filter
from .tables.files import open_table
from .tables.table import Table
from .times import Times, read_time_columns, time_names
from .values import warn_of_nodata_codes


def count_events(
    options: AggregateOptions, reporter: Reporter, *, literal: bool = False
) -> tuple[gpd.GeoDataFrame, Table]:
    """One row per area and period, with the area's attributes; and the table of events.

    `literal` reads as release 0.1 did, which counted an event at any time.
    """
    table = open_table(options.observations, "events", options, reporter, options.time)
    table = apply_filter(table, options.where)
    names = time_names(table, options.time, options.time_parts)
    times = read_time_columns(table, names, None) if names else None
    areas, places = _areas_and_places(table, options, times)
    size: Floats = np.ones(len(table))
    if options.value:
        size = table.numbers(column := table.column(options.value, "--value"))
        warn_of_nodata_codes(table, column, size)
    if times is not None:
        times.require(table, strict=True)
        if not literal:
            leave_out_lone_events(table, times, early=not options.start, late=not options.end)
    edges, period = _periods(table, options, times)

    limits.ROWS.check(len(areas.names) * len(edges), "Give a longer --period.")
    name, when = np.meshgrid(np.arange(len(areas.names)), edges[:-1])
    in_force = areas.in_force(name.ravel(), when.ravel()).reshape(name.shape)
    if places is None:
        feature = areas.features(table, table.column(options.id, "--id"), edges[period])
        row: Ints = np.flatnonzero(table.kept)
        feature = feature[row]
    else:
        row, feature = _containing(table, places, areas, in_force, period)
    if not len(row):
        raise InputError(f"No event of {table.name} is in an area of {areas.name}. Check --crs.")
    cell = period[row] * name.shape[1] + areas.names.get_indexer(areas.ids)[feature]
    totals = np.bincount(cell, size[row], minlength=name.size)

    exists = in_force.ravel() >= 0
    added = _period_columns(times, edges).loc[lambda frame: frame.index.repeat(name.shape[1])]
    added["count"] = totals.astype(int) if (totals % 1 == 0).all() else totals
    return _with_areas(added[exists], areas, in_force.ravel()[exists]), table


def _areas_and_places(
    table: Table, options: AggregateOptions, times: Times | None
) -> tuple[JoinLayer, Places | None]:
    """The areas and, unless the events name their area, their places; in one CRS in metres."""
    own = has_own_places(table, options) or not table.find(options.id)
    join = PlaceOptions(
        crs=options.crs, areas=options.areas, id=options.id, layer_time=options.layer_time
    )
    areas = read_join_layer(table, join, times, None)
    assert areas is not None  # nosec B101
    if not areas.places.areal.all():
        raise InputError(f"{areas.name} (--areas) must hold polygons only.")
    footprint = areas.places.footprint(areas.name)
    crs = working_crs([(footprint.crs, footprint.xy)], table.reporter)
    areas = replace(areas, places=areas.places.project(crs))
    if not own:
        return areas, None
    around = shapely.box(*shapely.total_bounds(areas.places.polygons))
    places = own_places(table, options, footprint)
    table.refuse(places.rows_at(places.linear), "events cannot be lines", cure="Give points.")
    return areas, project_towards(table, places, around, crs)


def _periods(table: Table, options: AggregateOptions, times: Times | None) -> tuple[Floats, Ints]:
    """The edges of the periods, and each row's period."""
    if not table.kept.any():
        raise InputError(f"No row of {table.name} can be used.")
    if times is None:
        return np.zeros(2), np.zeros(len(table), dtype=int)
    timeline, known = times.timeline, times.values[table.kept]
    first = timeline.parse(options.start, "--start")[0] if options.start else known.min()
    last = timeline.last_moment(options.end, "--end") if options.end else known.max()
    table.leave_out(
        (times.values < first) | (times.values > last), "it is not from --start to --end"
    )
    if not table.kept.any():
        raise InputError(f"No event of {table.name} is between --start and --end.")
    edges = period_edges(timeline, options.period, float(first), float(last))
    return edges, np.clip(np.searchsorted(edges, times.values, "right") - 1, 0, len(edges) - 2)


def _containing(
    table: Table, places: Places, areas: JoinLayer, in_force: Ints, period: Ints
) -> tuple[Ints, Ints]:
    """Pairs of a row and a feature that it is in. An event on a border counts once."""
    polygons = areas.places.polygons[areas.places.site]
    feature, site = shapely.STRtree(shapely.points(places.xy)).query(polygons, "intersects")
    shapely.prepare(polygons)
    inner = shapely.contains_xy(polygons[feature], places.xy[site])
    pairs = pd.DataFrame({"site": site, "feature": feature, "inner": inner})
    rows = np.flatnonzero(table.kept)
    pairs = pd.DataFrame({"row": rows, "site": places.site[rows]}).merge(pairs)
    name = areas.names.get_indexer(areas.ids)[pairs["feature"]]
    pairs = pairs.assign(id=areas.names[name])[
        in_force[period[pairs["row"]], name] == pairs["feature"]
    ]
    pairs = pairs.sort_values(["row", "inner", "id"], ascending=[True, False, True])
    pairs = pairs[pairs["inner"] | ~pairs["row"].duplicated()]
    found = np.bincount(pairs["row"], minlength=len(table))
    table.leave_out(found == 0, f"the place is in no area of {areas.name}")
    if (found > 1).any():
        table.reporter.warn(
            f"{table.name}: {count((found > 1).sum(), 'row')} in areas that overlap, counted in "
            f"each ({table.rows(found > 1)})."
        )
    return pairs["row"].to_numpy(), pairs["feature"].to_numpy()


def _period_columns(times: Times | None, edges: Floats) -> pd.DataFrame:
    if times is None:
        return pd.DataFrame(index=[0])
    timeline = times.timeline
    name = times.columns[0] if len(times.columns) == 1 else "date"
    if not timeline.has_dates:
        return pd.DataFrame({name: edges[:-1]})
    days = Timeline("days").from_dates(timeline.dates(edges))
    starts = Timeline("days").labels(days[:-1])
    if all(start.endswith("-01-01") for start in starts) and np.diff(days).min() >= 365:
        starts = [start[:4] for start in starts]  # years, which are evenly spaced in a model
    return pd.DataFrame({name: starts, "days": np.diff(days).round(6)})


def _with_areas(added: pd.DataFrame, areas: JoinLayer, feature: Ints) -> gpd.GeoDataFrame:
    taken = set(map(name_key, added))
    attributes = areas.attributes.rename(
        columns=lambda c: f"area_{c}" if name_key(c) in taken else c
    )
    parts = [part.reset_index(drop=True) for part in (attributes.iloc[feature], added)]
    shapes = areas.places.polygons[areas.places.site[feature]]
    return gpd.GeoDataFrame(pd.concat(parts, axis=1), geometry=shapes, crs=areas.places.crs)
