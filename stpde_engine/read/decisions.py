"""The places where a station could go, and those where an action was taken."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from shapely import MultiPolygon

from ..core.arrays import Mask, Shapes
from ..core.errors import InputError
from ..core.reporter import Reporter
from ..core.wording import count, some
from ..options.tables import CoordinateOptions, FormatOptions
from .conventions import Conventions
from .geometry.footprint import Footprint
from .geometry.on_network import onto_network
from .geometry.places import own_places
from .geometry.snapping import confine, default_reach, project_towards
from .identity import columns_like
from .tables.files import open_table
from .tables.table import Table
from .zones import read_zones

_MOSTLY, _PARTLY = 0.5, 0.1  # of a district's area


def read_candidates(
    given: Any,
    options: CoordinateOptions,
    conventions: Conventions,
    outline: MultiPolygon,
    reporter: Reporter,
) -> GeoDataFrame:
    """Those in the region, with their columns, as points in the model's CRS."""
    table, fit_crs = (
        open_table(given, "--candidates", FormatOptions(), reporter),
        conventions.input_crs,
    )
    model = Footprint("the model", conventions.crs, shapely.get_coordinates(outline))
    if fit_crs is not None and fit_crs.is_projected:
        model = replace(model, name="the observations", crs=fit_crs)
    pair = conventions.columns.coordinates
    if pair and all(map(table.find, pair)) and table.geometry is None and not options.x:
        options = CoordinateOptions(
            pair[0], pair[1], options.crs or (fit_crs.to_wkt() if fit_crs else None)
        )
    places = project_towards(table, own_places(table, options, model), outline, conventions.crs)
    reach = (
        default_reach(outline) if conventions.snap_distance is None else conventions.snap_distance
    )
    if (network := conventions.network) is None:
        places = confine(table, places, outline, reach)
    else:
        places = onto_network(table, places, network, reach)
    if not table.kept.any():
        raise InputError(
            f"No place of {table.name} (--candidates) is in the model's region. Check that it is "
            "the right file, and its CRS."
        )
    points = shapely.points(places.xy[places.site[table.kept]])
    return GeoDataFrame(table.frame[table.kept], geometry=points, crs=conventions.crs)


def read_treated(
    given: Any,
    labels: pd.DataFrame,
    shapes: Shapes,
    conventions: Conventions,
    outline: MultiPolygon,
    reporter: Reporter,
) -> Mask:
    """Which of the stations and districts, with these labels and shapes, the file names."""
    table = open_table(given, "--treated", FormatOptions(), reporter)
    if table.geometry is None or not (shapely.get_dimensions(table.geometry) == 2).any():
        return _by_id(table, labels, conventions)
    zone = shapely.union_all(
        read_zones(given, None, conventions, outline, reporter, "--treated").shapes
    )
    shapely.prepare(zone)
    share = shapely.intersects(zone, shapes).astype(float)
    cut = (share > 0) & (shapely.area(shapes) > 0)
    share[cut] = shapely.area(shapely.intersection(shapes[cut], zone)) / shapely.area(shapes[cut])
    if not (treated := share >= _MOSTLY).any():
        raise InputError(
            f"No station, and no greater part of a district, lies in {table.name} (--treated). "
            "Check that it is the right layer, and that it states the right CRS."
        )
    if (partly := (share > _PARTLY) & (share < 1 - _PARTLY)).any():
        reporter.warn(
            f"{table.name} cuts through {count(partly.sum(), 'district')} "
            f"({some(labels['id'][partly])}). Each counts as its greater part does, which makes "
            "the change seem smaller."
        )
    return treated


def _by_id(table: Table, labels: pd.DataFrame, conventions: Conventions) -> Mask:
    named = [table.find(conventions.columns.id), *columns_like(table.frame, "id")]
    named += [*columns_like(table.frame, "name"), *table.frame.columns[: table.frame.shape[1] == 1]]
    if (column := next(filter(None, named), None)) is None:
        raise InputError(
            f"{table.name} (--treated) has neither polygons nor a column "
            f"'{conventions.columns.id or 'id'}' with the ids of the treated places."
        )
    wanted = pd.Series(table.only(~table.missing(column)).texts(column)[1], dtype=object)
    for known in (labels[role] for role in ("id", "name") if role in labels):
        if (found := _keys(wanted).isin(_keys(known))).any():
            break
    if not found.all() or not len(found):
        raise InputError(
            f"{table.about(column)} (--treated) names places that have no observations: "
            f"{some(wanted[~found]) or 'it is empty'}. The ids are like {some(labels['id'], 3)}. "
            "Correct or remove them, or name the observations' column of ids with --id."
        )
    # A list with no header row loses its first id to the header.
    return np.asarray(_keys(known).isin(_keys(pd.Series([*wanted, column]))))


def _keys(ids: pd.Series) -> pd.Series:
    """A spreadsheet drops the zeros that lead a number."""
    return ids.astype(str).str.strip().str.casefold().str.replace(r"^0+(?=\d+$)", "", regex=True)
