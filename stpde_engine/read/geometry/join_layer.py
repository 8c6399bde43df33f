"""Areas or stations that rows are joined to by id, perhaps with boundaries that change."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ...coordinates.timeline import Timeline
from ...core.arrays import Floats, Ints, Mask
from ...core.errors import InputError
from ...core.plain import plain
from ...core.wording import count, some
from ...options.tables import CoordinateOptions, PlaceOptions
from ..names import loose_id, name_key
from ..tables.cells import whole_numbers_as_integers
from ..tables.files import open_table
from ..tables.numbers import as_text
from ..tables.table import Table
from ..times import Times, read_time_columns
from .footprint import Footprint
from .packing import pack_shapes, unpack_shapes
from .parts import unite
from .places import Places, own_places
from .polygons import only

Names = Sequence[str | None]


@dataclass(frozen=True)
class JoinLayer:
    """One entry per feature: its id, the time from which it holds, and its place."""

    name: str
    ids: tuple[str, ...]
    start: Floats  # all zero when nothing changes
    places: Places
    attributes: pd.DataFrame
    disputed: tuple[str, ...] = ()  # attributes on which the features of one area disagree

    @property
    def names(self) -> pd.Index:
        """The distinct ids."""
        return pd.Index(self.ids).unique()

    def join(self, table: Table, column: str, times: Floats, wanted: Names) -> Places:
        """The place of each row of `table`. Rows that have none are left out.

        Of the `wanted` columns, the table borrows those that it lacks and the features have.
        """
        feature = self.features(table, column, times)
        for name, values in self.keeping(wanted).attributes.items():
            if not table.find(name):
                if name in self.disputed:
                    raise InputError(
                        f"{self.name} has areas in several features that differ in '{name}', "
                        "which could be each part's own or the whole area's. Dissolve them, or "
                        f"put '{name}' in {table.name}."
                    )
                table.frame = table.frame.assign(**{name: values.reindex(feature).to_numpy()})
                table.reporter.note(f"'{name}' was taken from {self.name}.")
        return replace(self.places, site=np.append(self.places.site, -1)[feature])

    def keeping(self, wanted: Names) -> "JoinLayer":
        keys = {name_key(name) for name in wanted if name}
        kept = [name for name in self.attributes if name_key(name) in keys]
        return replace(self, attributes=self.attributes[kept])

    def features(self, table: Table, column: str, times: Floats) -> Ints:
        codes, texts = table.texts(column)
        name = self._match(table, texts)[codes]
        blank = np.array([not text for text in texts])[codes]
        unknown = f"{self.name} has no such '{column}'"
        if not (name[table.kept] >= 0).any():
            table.refuse(name < 0, unknown, column, f"Its ids are like {some(self.ids, 3)}.")
        table.leave_out(blank, f"'{column}' is missing")
        table.leave_out(name < 0, unknown, column)
        feature = self.in_force(name, times)
        table.leave_out(feature < 0, f"{self.name} has that '{column}' only at later times", column)
        return feature

    def _match(self, table: Table, texts: list[str]) -> Ints:
        """Match ids as written and then, where just one fits, as people mean them."""
        names = self.names
        found = names.get_indexer(texts)
        if (found >= 0).all():
            return found
        loose = pd.Series(np.arange(len(names)), index=[loose_id(name) for name in names])
        loose = loose[~loose.index.duplicated(keep=False)]
        meant = loose.reindex([loose_id(text) for text in texts], fill_value=-1).to_numpy()
        if len(eased := np.flatnonzero((found < 0) & (meant >= 0))):
            table.reporter.warn(
                f"{table.name}: {count(len(eased), 'id')} matched {self.name} apart from leading "
                f"zeros, case or spaces, as in '{texts[eased[0]]}' and '{names[meant[eased[0]]]}'."
            )
        return np.where(found >= 0, found, meant)

    def in_force(self, name: Ints, times: Floats) -> Ints:
        """For each index into `names`, its latest feature that has started by then, or -1."""
        feature_name = self.names.get_indexer(self.ids)
        starts = np.unique(self.start)
        epoch = np.searchsorted(starts, times, side="right") - 1 if len(starts) > 1 else 0
        keys = feature_name * len(starts) + np.searchsorted(starts, self.start)
        order = np.argsort(keys)
        latest = np.searchsorted(keys[order], name * len(starts) + epoch, side="right") - 1
        return np.where((latest >= 0) & (feature_name[order[latest]] == name), order[latest], -1)

    def to_json(self) -> dict[str, Any]:
        distinct = replace(self.places, site=np.arange(len(self.places.xy)))
        return {
            "name": self.name,
            "ids": self.ids,
            "start": self.start.tolist(),
            "site": self.places.site.tolist(),
            "shapes": pack_shapes(distinct.shapes()),
            "attributes": {name: _stored(held) for name, held in self.attributes.items()},
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any], crs: CRS) -> "JoinLayer":
        shapes = unpack_shapes(stored["shapes"])
        polygons = only(shapes, shapely.get_dimensions(shapes) > 0)
        places = Places(np.array(stored["site"]), shapely.bounds(shapes)[:, :2], polygons, crs)
        attributes = pd.DataFrame(stored["attributes"])
        whole_numbers_as_integers(attributes)
        return cls(
            stored["name"], tuple(stored["ids"]), np.array(stored["start"]), places, attributes
        )


def _stored(column: pd.Series) -> list[Any]:
    """Numbers stay numbers: as text, they would be read with a later table's decimal mark."""
    if pd.api.types.is_any_real_numeric_dtype(column):
        return plain(column.to_numpy(dtype=float, na_value=np.nan))
    return list(map(as_text, column))


def read_join_layer(
    rows: Table, options: PlaceOptions, times: Times | None, other: Footprint | None
) -> JoinLayer | None:
    """The areas or stations that `options` name, to go with the table `rows`."""
    if options.areas is None and options.stations is None:
        return None
    table, column = _open(rows, options)
    # --crs describes the rows' own coordinates first, and a layer only if it states none.
    x, y = (options.x, options.y) if table.geometry is None else (None, None)
    places = own_places(table, CoordinateOptions(x, y, None if table.crs else options.crs), other)
    codes, texts = table.texts(column)
    ids = np.array(texts, dtype=object)[codes]
    table.leave_out(ids == "", f"'{column}' is missing")
    features = pd.DataFrame({"id": ids, "start": 0.0, "site": places.site})
    if changing := options.layer_time or _shared_time(table, features, times):
        features["start"] = _starts(table, changing, times.timeline if times else None)
    group = features.groupby(["id", "start"], sort=False, dropna=False).ngroup().to_numpy()
    places, united = unite(places, group, table.kept)
    disputed = _agree_on_attributes(table, column, group, united) if united.any() else ()
    features = features.assign(site=places.site)[table.kept].drop_duplicates()
    clashes = features.index[features.duplicated(["id", "start"], keep=False)]
    table.refuse(
        np.isin(np.arange(len(table)), clashes),
        f"duplicate ids in '{column}' are at different points, or have polygons that overlap",
        column,
        "Merge or rename them or, if they change over time, give --layer-time.",
    )
    places = replace(places, site=features["site"].to_numpy())
    attributes = table.frame.loc[features.index].reset_index(drop=True)
    return JoinLayer(
        table.name,
        tuple(features["id"]),
        features["start"].to_numpy(),
        places,
        attributes,
        disputed,
    )


def join_layer_ids(rows: Table, options: PlaceOptions) -> list[str]:
    """The ids of the areas or stations that `options` name."""
    table, column = _open(rows, options)
    return [text for text in table.texts(column)[1] if text]


def _open(rows: Table, options: PlaceOptions) -> tuple[Table, str]:
    if options.areas is not None and options.stations is not None:
        raise InputError("Give --areas or --stations, not both. One layer may hold both kinds.")
    areal = options.stations is None
    given, option = (options.areas, "--areas") if areal else (options.stations, "--stations")
    if options.id is None:
        raise InputError(f"{option} needs --id, the column that joins the rows to them.")
    name = options.layer_id or options.id
    formats = replace(rows.formats, columns=())  # those are the rows' own
    table = open_table(given, option, formats, rows.reporter, name, (2,) if areal else ())
    return table, table.column(
        name, "--layer-id" if options.layer_id else "--id, or give --layer-id"
    )


def _agree_on_attributes(table: Table, column: str, group: Ints, united: Mask) -> tuple[str, ...]:
    """Give the features of each area what they agree on, and name the columns where they differ."""
    table.reporter.note(
        f"{table.name}: features with the same '{column}' were joined into one area "
        f"({table.rows(united, column)})."
    )
    parts = table.frame.groupby(group)
    differs = parts.transform("nunique").gt(1).mul(united, axis=0).astype(bool)
    table.frame = parts.transform("first").mask(differs)
    return tuple(differs.columns[differs.any()])


def _shared_time(table: Table, features: pd.DataFrame, times: Times | None) -> str | None:
    """The rows' own time column, if the layer has it too and needs it to tell ids apart."""
    repeats = features[table.kept].drop_duplicates()["id"].duplicated().any()
    return table.find(times.columns[0]) if times and repeats else None


def _starts(table: Table, name: str, timeline: Timeline | None) -> Floats:
    if timeline is None:
        raise InputError("--layer-time needs --time.")
    starts = read_time_columns(table, (name,), timeline, "--layer-time")
    always = table.missing(starts.columns[0])
    table.refuse(np.isnan(starts.values) & ~always, f"'{name}' is not a time", starts.columns[0])
    return np.where(always, np.finfo(float).min, starts.values)
