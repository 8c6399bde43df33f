"""Every row of the input, with its place and the reason if it is not used."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from ..core.arrays import Ints, Shapes
from ..core.errors import InputError
from ..core.reporter import Reporter
from ..options.tables import CoordinateOptions
from .geometry.places import own_places
from .measurements import Measurements
from .row_filter import FILTERED
from .tables.table import Table

Ledger = tuple[gpd.GeoDataFrame, Ints, Shapes]


def all_rows(tables: Sequence[Measurements], shapes: Sequence[Shapes], crs: CRS) -> Ledger:
    """The rows at their `shapes`, those that are observations, and each one's reason."""
    parts = [_with_filtered(one, held, crs) for one, held in zip(tables, shapes, strict=True)]
    frames = [
        frame
        if len(tables) == 1 or one.table.file_column
        else frame.assign(source_file=one.table.name)
        for one, (frame, _, _) in zip(tables, parts, strict=True)
    ]
    frame = pd.concat(frames, ignore_index=True).rename(columns={"geometry": "geometry_text"})
    geometry, reasons = (np.concatenate([part[index] for part in parts]) for index in (1, 2))
    rows = gpd.GeoDataFrame(frame, geometry=gpd.array.GeometryArray(geometry, crs))
    return rows, np.flatnonzero(reasons == ""), reasons


def _with_filtered(
    one: Measurements, shapes: Shapes, crs: CRS
) -> tuple[pd.DataFrame, Shapes, Shapes]:
    table = one.table
    if table.unfiltered is None:
        return _with_numbers(one, table), shapes, table.reasons
    whole, passing = table.unfiltered
    added = table.frame.drop(columns=whole.frame.columns, errors="ignore")
    whole = replace(whole, frame=whole.frame.join(added.set_axis(np.flatnonzero(passing))))
    whole.reporter = Reporter()
    placed, reasons = np.full(len(whole), None), np.full(len(whole), FILTERED, dtype=object)
    placed[passing], reasons[passing] = shapes, table.reasons
    with suppress(InputError):  # they are only shown, and may hold anything
        placed[~passing] = _places(one, whole.only(~passing), crs)
    with suppress(InputError):
        return _with_numbers(one, whole), placed, reasons
    return whole.frame, placed, reasons


def _places(one: Measurements, table: Table, crs: CRS) -> Shapes:
    if one.join_layer is not None and one.joined and one.columns.id:
        places = one.join_layer.join(table, one.columns.id, np.full(len(table), np.inf), ())
    else:
        x, y = one.columns.coordinates or (None, None)
        places = own_places(table, CoordinateOptions(x, y, one.crs.to_wkt()), None)
    return places.project(crs).shapes()


def _with_numbers(one: Measurements, table: Table) -> pd.DataFrame:
    """Values such as 1,5 become numbers, unless that would hide a fault or a limit."""
    frame, column = table.frame, one.columns.value
    if not column or one.bounds is not None or pd.api.types.is_numeric_dtype(frame[column]):
        return frame
    values = one.values if table is one.table else table.parse(column, flagged=True)
    whole = (~np.isnan(values) | table.missing(column)).all()
    return frame.assign(**{column: values}) if whole else frame
