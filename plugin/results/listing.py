"""An answer's places as a table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import QgsFeatureRequest, QgsVectorLayer
from qgis.PyQt.QtCore import QDateTime

from ..formats import rounded
from .result import Result
from .style import classes
from .theme import CLASSES, Look, Theme

HEADINGS = {"trend_verdict": "Verdict", "hot_spot": "Spot"}


@dataclass(frozen=True)
class Column:
    field: str
    heading: str
    write: Callable[[Any], str] = str
    tip: str = ""


@dataclass(frozen=True)
class Listing:
    file: str
    columns: list[Column]
    rows: list[tuple[int, list[Any]]]  # each with its feature's id. None is no value.
    order: int = 1  # the column to sort by at first, from the top; but the first from the least

    @classmethod
    def of(cls, result: Result, shown: Theme | None) -> Listing | None:
        """The suspects while they are shown, or else the answer's places."""
        places = [theme for theme in result.themes.values() if theme.file == "places.gpkg"]
        theme = shown if shown and shown.subset else result.main if result.decision else None
        if (theme := theme or next(iter(places), None)) is None:
            return None
        layer = QgsVectorLayer(str(result.folder / theme.file))
        layer.setSubsetString(theme.subset or ('"treated"' if theme.role == "impact" else ""))
        fields = layer.fields().names()
        label = next(
            (name for name in ("name", result.options.get("id", ""), "id") if name in fields), ""
        )
        if places:
            asked = result.main and result.main.role.removeprefix("places_")
            places.sort(key=lambda theme: theme.field != asked)
            kind = result.summary["places"]["kind"]
            columns = [Column(label, kind.capitalize()), *map(_column, places)]
        else:
            columns = _columns(theme.role, Column(label, "Place"), result)
        columns = [column for column in columns if column.field in fields]
        listing = cls._read(layer, theme.file, columns)
        return listing if places else replace(listing, order=0)

    @classmethod
    def _read(cls, layer: QgsVectorLayer, file: str, columns: list[Column]) -> Listing:
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        rows = [
            (row.id(), [_plain(row[column.field]) for column in columns])
            for row in layer.getFeatures(request)
        ]
        return cls(file, columns, rows)


def _columns(role: str, place: Column, result: Result) -> list[Column]:
    def figures(**headings: str) -> list[Column]:
        return [Column(field, heading, rounded) for field, heading in headings.items()]

    if role == "design":
        return [Column("rank", "Pick"), place, *figures(error_after="Map’s error after")]
    if role == "impact":
        limits = figures(lower="At least", upper="At most")
        return [place, *figures(observed="Seen", expected="Expected", change="Change"), *limits]
    if role == "alerts":
        when = Column("start", "From"), Column("end", "To")
        counts = figures(observed="Seen", expected="Expected", p_value="p")
        return [Column("rank", "Alert"), *counts, *when, Column("names", "Places")]
    if role == "suspect_sites":
        return [place, Column("fault", "Against its neighbours, it")]
    value = Column(result.summary["value"], "Seen")
    return [place, Column("map_time", "Time"), value, *figures(held_out="Expected")]


def _plain(cell: Any) -> Any:
    if isinstance(cell, QDateTime):
        return cell.toString("yyyy-MM-dd HH:mm").removesuffix(" 00:00")
    return cell if isinstance(cell, (str, int, float)) else None


def _column(theme: Theme) -> Column:
    heading = HEADINGS.get(theme.field) or theme.field.capitalize()
    if theme.look in CLASSES:
        names = {code: label for code, _, label in classes(theme.look)}
        return Column(theme.field, heading, lambda code: names.get(code, ""))
    if theme.look is Look.TALLY:
        return Column(theme.field, theme.key, lambda count: rounded(round(count), 9), theme.what)
    return Column(theme.field, heading, lambda value: rounded(theme.factor * value), theme.key)
