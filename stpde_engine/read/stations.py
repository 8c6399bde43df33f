"""Stations whose stated position wanders by metres, as the fixes of a phone do."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints, Mask
from ..core.wording import count
from .geometry.margins import spacing
from .geometry.places import Places
from .names import loose_id
from .tables.table import Table

_WANDER = 50.0  # metres, within which a phone has most of its fixes, even under trees
_OF_THE_SPACING = 0.25  # at most, since on a small plot a few metres are another place
_MOST = 0.8  # of the rows; the rest may be poor fixes


@dataclass(frozen=True)
class Stations:
    """The places that an id returns to. A station that was relocated has several."""

    ids: tuple[str, ...]  # as `loose_id` spells them
    xy: Floats
    reach: float  # metres

    def gather(self, table: Table, column: str, places: Places) -> Places:
        """`places`, with the rows that are near a station of their id put at that station."""
        fixes, fix = _fixes(table, column, places, np.ones(len(table), dtype=bool))
        names, xy = pd.Index(self.ids).unique(), fixes[["x", "y"]].to_numpy()
        known = KDTree(_apart(self.xy, names.get_indexer(self.ids), self.reach))
        asked = _apart(xy, names.get_indexer(fixes["id"]), self.reach)
        distance, station = known.query(asked, distance_upper_bound=self.reach)
        distance, station = np.append(distance, np.inf)[fix], np.append(station, 0)[fix]
        near = np.isfinite(distance)
        if not (moved := near & (distance > 0) & table.kept).any():
            return places
        table.reporter.note(
            f"{table.name}: {count(moved.sum(), 'row')} moved by up to "
            f"{distance[moved].max():.3g} m, to the usual position of the same '{column}' "
            f"({table.rows(moved, column)})."
        )
        return replace(
            places,
            site=np.where(near, len(places.xy) + station, places.site),
            xy=np.vstack([places.xy, self.xy]),
            polygons=np.append(places.polygons, np.full(len(self.xy), None)),
        )

    def to_json(self) -> dict[str, Any]:
        return {"ids": self.ids, "xy": self.xy.tolist(), "reach": self.reach}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Stations":
        return cls(tuple(stored["ids"]), np.array(stored["xy"]), stored["reach"])


def find_stations(sources: Sequence[tuple[Table, str, Places]]) -> Stations | None:
    """From tables with their id columns, and their places in metres.

    An id that travels, as a float's or a ship's does, has no station.
    """
    parts = [_fixes(table, column, places, table.kept)[0] for table, column, places in sources]
    if not any(map(len, parts)):
        return None
    fixes = pd.concat(parts, ignore_index=True)
    (name, names), rows = pd.factorize(fixes["id"]), fixes["rows"].to_numpy()
    xy = fixes[["x", "y"]].to_numpy()
    wander = min(_WANDER, _OF_THE_SPACING * spacing(_medians(xy, rows, name)))
    if not wander > 0:
        return None
    cluster = _clusters(xy, name, wander)
    centres, size = _medians(xy, rows, cluster), np.bincount(cluster, rows)
    close = np.hypot(*(xy - centres[cluster]).T) <= wander
    tight = (size > 1) & (np.bincount(cluster, rows * close) >= _MOST * size)
    settled = np.bincount(name, rows * tight[cluster]) >= _MOST * np.bincount(name, rows)
    owner = name[np.unique(cluster, return_index=True)[1]]
    found, reach = np.flatnonzero(tight & settled[owner]), 2 * wander
    if not len(found):
        return None
    found = found[np.argsort(-size[found], kind="stable")]
    # A few poor fixes that agree with each other belong to the larger cluster beside them.
    tree = KDTree(_apart(centres[found], owner[found], reach))
    found = np.delete(found, tree.query_pairs(reach, output_type="ndarray")[:, 1])
    return Stations(tuple(names[owner[found]]), centres[found], reach)


def _fixes(table: Table, column: str, places: Places, rows: Mask) -> tuple[pd.DataFrame, Ints]:
    """The distinct pairs of an id and a point among `rows`, and each row's pair or -1."""
    codes, texts = table.texts(column)
    rows = rows & places.rows_at(places.at_points & np.isfinite(places.xy).all(axis=1))
    rows &= ~table.missing(column)
    fix = np.full(len(table), -1)
    fix[rows], pairs = pd.factorize(places.site[rows] * len(texts) + codes[rows])
    site, code = np.divmod(pairs, len(texts))
    ids = np.array([loose_id(text) for text in texts], dtype=object)[code]
    x, y = places.xy[site].T
    return pd.DataFrame({"id": ids, "x": x, "y": y, "rows": np.bincount(fix[rows])}), fix


def _apart(xy: Floats, name: Ints, reach: float) -> Floats:
    """Points with a third coordinate that keeps different ids out of each other's `reach`."""
    return np.column_stack([xy, 2 * reach * name])


def _clusters(xy: Floats, name: Ints, link: float) -> Ints:
    """Single linkage within each id. On a grid, since the pairs of fixes would be too many."""
    cells = pd.DataFrame(_apart(np.floor(xy / link), name, 1))
    cell = cells.groupby(list(cells), sort=False).ngroup().to_numpy()
    distinct = cells.drop_duplicates()
    pairs = KDTree(distinct).query_pairs(1, p=np.inf, output_type="ndarray")
    touching = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(distinct),) * 2)
    return connected_components(touching, directed=False)[1][cell]


def _medians(xy: Floats, weights: Ints, group: Ints) -> Floats:
    """Each group's weighted median, so that a station with a few poor fixes does not move."""
    total = np.bincount(group, weights)
    middle = np.cumsum(total) - total / 2

    def median(values: Floats) -> Floats:
        order = np.lexsort((values, group))
        return values[order[np.searchsorted(np.cumsum(weights[order]), middle)]]

    return np.column_stack([median(values) for values in xy.T])
