"""Rows that cover a place twice, and places and times that no row covers."""

import numpy as np
import pandas as pd
import shapely

from ...core.arrays import Floats
from ...core.wording import count
from ..conventions import Columns
from ..rows import Rows

_WITHIN = 0.9  # of an area, for it to be part of another
_ABSENT = 0.02  # share of the places and times; fewer are ordinary gaps
_FEWEST_ONES = 2


def warn_of_repeated_areas(rows: Rows, columns: Columns) -> None:
    table = rows.table
    areal = rows.places.rows_at(rows.places.areal) & table.kept
    if not areal.any():
        return
    keys = pd.DataFrame({"site": rows.places.site, "start": rows.time, "end": rows.end})
    repeated = np.zeros(len(table), dtype=bool)
    repeated[areal] = keys[areal].duplicated(keep=False)
    if repeated.any():
        when, hint = (
            (" and time", "") if columns.time else ("", " If they differ in time, give --time.")
        )
        table.reporter.warn(
            f"{table.name}: {count(repeated.sum(), 'row')} with a duplicate area{when} "
            f"({table.rows(repeated, columns.id)}). Each was used as its own observation.{hint}"
        )


def warn_of_totals(rows: Rows, columns: Columns) -> None:
    """Warn of areas, such as a country or a province, that hold others with rows at that time."""
    table, places = rows.table, rows.places
    sites = np.flatnonzero(places.areal & places.sites_of(table.kept))
    polygons = places.polygons[sites]
    outer, inner = shapely.STRtree(shapely.points(places.xy[sites])).query(polygons, "contains")
    size = shapely.area(polygons)
    outer, inner = (one[size[inner] < _WITHIN * size[outer]] for one in (outer, inner))
    within = shapely.area(shapely.intersection(polygons[outer], polygons[inner])) / size[inner]
    pairs = pd.DataFrame({"outer": sites[outer], "site": sites[inner]})[within > _WITHIN]
    if pairs.empty:
        return
    seen = pd.DataFrame({"site": places.site, "time": rows.time})
    parts = pairs.merge(seen[table.kept].drop_duplicates()).groupby(["outer", "time"]).size()
    # One area within another is more often a town whose hole was not cut out.
    totals = pd.MultiIndex.from_frame(seen).isin(parts.index[parts > 1]) & table.kept
    if totals.any():
        texts = (c for c in table.frame if not pd.api.types.is_numeric_dtype(table.frame[c]))
        name = columns.id or next((c for c in texts if c not in columns.time), None)
        example = f' "{name} != {table.frame[name][totals].iloc[0]}"' if name else ""
        table.reporter.warn(
            f"{table.name}: {count(totals.sum(), 'row')} for an area that contains other areas "
            f"with rows ({table.rows(totals, name)}). If those are totals, the same cases count "
            f"twice: leave them out with --where{example}."
        )


def warn_of_unlisted_zeros(rows: Rows, columns: Columns, values: Floats, *, whole: bool) -> None:
    """Warn if no value is zero, though some are nearly, and places lack rows at some times."""
    table, places = rows.table, rows.places
    values = values[table.kept]
    if not len(values) or values.min() <= 0 or (whole and (values == 1).sum() < _FEWEST_ONES):
        return
    listed = np.isin(table.reasons, ("", f"'{columns.value}' is missing")) & (places.site >= 0)
    seen = pd.DataFrame({"site": places.site, "time": rows.time})[listed].drop_duplicates()
    sites = int((places.areal | places.sites_of(listed)).sum())
    if not places.areal.any() and len(seen) < 2 * sites:
        return  # places that are visited once
    possible = sites * seen["time"].nunique()
    if (absent := possible - len(seen)) > _ABSENT * possible:
        cure = "Add them, as 'stpde aggregate' does with --value." if places.areal.any() else ""
        table.reporter.warn(
            f"{table.name}: '{columns.value}' is never zero, and {absent:,} of the {possible:,} "
            "places and times have no row. They were taken as unknown, so if they are zeros the "
            f"map is too high. {cure or 'Add a row for each.'}"
        )
