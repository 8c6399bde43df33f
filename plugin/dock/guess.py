"""A first guess at the form, from a layer's fields and first rows."""

from __future__ import annotations

import math
import re
from typing import Any

from qgis.core import QgsFeature, QgsFeatureRequest, QgsPoint, QgsVectorLayer
from qgis.PyQt.QtCore import QDate, QDateTime

from ..results.style import is_areal, is_linear

ROWS, MOST_IDS = 50, 200
# Each best first, and matched against the words of a name.
TIMES = ("datetime", "timestamp", "date", "time", "datum", "fecha", "year", "jahr", "week", "day")
VALUES = ("value", "observed", "cases", "count", "counts", "reading", "result")
EXPOSURES = ("expected", "exposure", "population", "pop")
PLACES: tuple[str, ...] = (
    "x",
    "y",
    "lon",
    "long",
    "lng",
    "longitude",
    "lat",
    "latitude",
    "easting",
    "northing",
)
PLACES += ("länge", "laenge", "breite", "längengrad", "breitengrad", "rechtswert", "hochwert")
PLACES += ("longitud", "latitud", "longitudine", "latitudine", "east", "north", "utmx", "utmy")
HEIGHTS = ("elevation", "elev", "altitude", "alt", "height", "höhe", "hoehe", "altitud", "masl")
YES_OR_NO = r"(?i)true|false|yes|no"
IDS = ("id", "fid", "gid", "objectid", "code", "station", "site", "month")
MISSING = ("", "NULL", "None", "NA")


def guess(layer: QgsVectorLayer, others: list[QgsVectorLayer]) -> dict[str, Any]:
    """Option values by name. `others` are the project's other vector layers."""
    rows = list(layer.getFeatures(QgsFeatureRequest().setLimit(ROWS)))
    columns = {
        name: [row[name] for row in rows if str(row[name]).strip() not in MISSING]
        for name in layer.fields().names()
    }
    dates = [name for name, cells in columns.items() if cells and all(map(_is_date, cells))]
    time = next(iter(dates), None) or _named(list(columns), TIMES)
    numbers = [
        name
        for name, cells in columns.items()
        if name != time and not _is_coordinate(name, rows)
        if _are(cells, r"[-+<>]? ?[\d.,]+([eE][-+]?\d+)?") or _are(cells, YES_OR_NO)
    ]
    numbers = [name for name in numbers if not _named([name], PLACES + IDS + TIMES)] or numbers
    exposure = _named(numbers, EXPOSURES)
    candidates = [name for name in numbers if name != exposure] or numbers
    # What describes a station, such as its height, is the value only if nothing else is.
    candidates.sort(key=lambda name: bool(_named([name], HEIGHTS)) or _is_fixed(name, rows))
    value = _named(candidates, VALUES) or next(iter(candidates), None)
    found: dict[str, Any] = {"value": value, "time": time}
    if exposure and value not in (None, exposure) and _are(columns[value], r"\d+(\.0)?"):
        found |= {"family": "poisson", "exposure": exposure}
    elif value and _is_yes_or_no(columns[value]):
        found["family"] = "binomial"
    return found | _places(layer, others)


def _is_coordinate(name: str, rows: list[QgsFeature]) -> bool:
    """Whatever it is called: whether it repeats the points' x or y."""
    points = [(row[name], row.geometry().vertexAt(0)) for row in rows if row.hasGeometry()]
    try:
        cells = [(float(str(cell).replace(",", ".")), point) for cell, point in points]
    except ValueError:
        return False
    return bool(cells) and any(
        all(math.isclose(cell, axis(point), rel_tol=1e-5) for cell, point in cells)
        for axis in (QgsPoint.x, QgsPoint.y)
    )


def _is_fixed(name: str, rows: list[QgsFeature]) -> bool:
    """Whatever it is called: whether it differs between places that recur, but never at one."""
    pairs = [(row.geometry().asWkb().data(), str(row[name])) for row in rows if row.hasGeometry()]
    places, cells = {place for place, _ in pairs}, {cell for _, cell in pairs}
    return len(cells) > 1 and len(set(pairs)) == len(places) < len(pairs)


def _is_yes_or_no(cells: list[Any]) -> bool:
    """Noughts and ones may go on to twos, so those are left to the engine, which reads them all."""
    return all(re.fullmatch(YES_OR_NO, str(cell).strip()) for cell in cells)


def _places(layer: QgsVectorLayer, others: list[QgsVectorLayer]) -> dict[str, Any]:
    names, polygons = layer.fields().names(), list(filter(is_areal, others))
    region = {"domain": polygons[0].id()} if len(polygons) == 1 and not is_areal(layer) else {}
    if layer.isSpatial() or _named(names, PLACES):
        return region
    # The layer that has the rows' ids, since a region may well have a column "id" too.
    joins = [
        (_matches(layer, other, name), bool(_named([name], IDS)), other, name)
        for other in others
        if other.isSpatial() and not is_linear(other)
        for name in names
        if name != "fid" and other.fields().lookupField(name) >= 0
    ]
    if not joins:
        return {}
    *_, places, name = max(joins, key=lambda join: join[:2])
    if is_areal(places):
        return {"areas": places.id(), "id": name}
    return region | {"stations": places.id(), "id": name}


def _matches(layer: QgsVectorLayer, other: QgsVectorLayer, name: str) -> int:
    own, theirs = (
        {str(cell) for cell in each.uniqueValues(each.fields().lookupField(name), MOST_IDS)}
        for each in (layer, other)
    )
    return len(own & theirs)


def _named(names: list[str], wanted: tuple[str, ...]) -> str | None:
    words = {name: re.findall(r"[^\W_]+", name.lower()) for name in names}
    return next((name for word in wanted for name in names if word in words[name]), None)


def _are(cells: list[Any], pattern: str) -> bool:
    """Whether most cells have this form: a stray note should not hide a column."""
    return 2 * sum(bool(re.fullmatch(pattern, str(cell).strip())) for cell in cells) > len(cells)


def _is_date(cell: Any) -> bool:
    form = r"\d{4}-(\d\d|W\d\d)\b|\d\d?[./-]\d\d?[./-]\d{4}"
    return isinstance(cell, (QDate, QDateTime)) or bool(re.match(form, str(cell)))
