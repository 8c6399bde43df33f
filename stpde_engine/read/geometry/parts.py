"""Districts that are saved as several features, such as a mainland and its islands."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ...core.arrays import Ints, Mask
from ...core.wording import count
from ..tables.table import Table
from .places import Places
from .polygons import mend

_OVERLAP = 0.01  # of their area; features that share more are versions, and not parts


def unite(places: Places, group: Ints, rows: Mask) -> tuple[Places, Mask]:
    """Give `rows` of one group the union of their polygons, and say which rows were given one.

    Groups with a point or a line, or with polygons that overlap, stay as they are.
    """
    if pd.Index(group[rows]).is_unique:
        return places, np.zeros_like(rows)
    pairs = pd.DataFrame({"group": group, "site": places.site})[rows].drop_duplicates()
    pairs = pairs[pairs["group"].duplicated(keep=False)]
    unions: dict[tuple[int, ...], int] = {}
    shapes: list[shapely.Geometry] = []
    new_site = {}
    for name, held in pairs.groupby("group")["site"]:
        sites = tuple(sorted(held))
        if sites not in unions:
            parts, unions[sites] = places.polygons[list(sites)], -1
            if (shapely.get_dimensions(parts) == 2).all():
                union = shapely.union_all(parts := mend(parts))
                if union.area > (1 - _OVERLAP) * np.nansum(shapely.area(parts)):
                    unions[sites] = len(places.xy) + len(shapes)
                    shapes.append(union)
        new_site[name] = unions[sites]
    site = pd.Series(group).map(new_site).fillna(-1).to_numpy(dtype=int)
    united = rows & (site >= 0)
    if not shapes:
        return places, united
    polygons = np.concatenate([places.polygons, np.array(shapes, dtype=object)])
    xy = np.vstack([places.xy, shapely.bounds(shapes)[:, :2]])
    site = np.where(united, site, places.site)
    joined = replace(places, site=site, xy=xy, polygons=polygons, mended=False)
    return joined.without_unused(), united


def unite_repeated_rows(table: Table, places: Places, id_column: str | None) -> Places:
    """In a layer that carries its values, the parts of a district all repeat them: keep one."""
    if not places.areal.any():
        return places
    frame = table.frame.drop(columns=[c for c in table.frame if _describes_the_part(c, id_column)])
    texts = (c for c in frame if not pd.api.types.is_numeric_dtype(frame[c]))
    name = id_column or next((c for c in texts if _names_areas(table, places, c)), None)
    if name is None:
        return places
    group = frame.groupby(list(frame), dropna=False, sort=False, observed=True).ngroup().to_numpy()
    places, united = unite(places, group, table.kept & ~table.missing(name))
    extra = united & pd.Series(np.where(united, group, -1)).duplicated().to_numpy()
    if extra.any():
        table.reporter.warn(
            f"{table.name}: {count(extra.sum(), 'row')} with the same contents as another, but a "
            f"polygon of its own ({table.rows(extra, name)}). They were taken as parts of one "
            "area, which counts once."
        )
        table.set_aside(extra, "it is a part of an area that has another row")
    return places


def _describes_the_part(column: str, id_column: str | None) -> bool:
    own = column.lower() in ("fid", "objectid", "gid", "area", "perimeter")
    return column != id_column and (own or column.lower().startswith("shape_"))


def _names_areas(table: Table, places: Places, column: str) -> bool:
    """Whether each polygon has one text in the column, and most have their own."""
    pairs = pd.DataFrame({"site": places.site, "name": table.texts(column)[0]}).drop_duplicates()
    return pairs["site"].is_unique and pairs["name"].nunique() > len(pairs) / 2
