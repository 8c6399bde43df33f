"""Reading one place's series from a result's files."""

from __future__ import annotations

import csv
import itertools
import math
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDateTime, Qt

from ..engine.process import EngineError
from ..formats import number
from ..results.frames import HOUR, moment, wall_clock
from ..results.result import Result
from ..results.theme import Theme

CURVES = ("estimate", "lower", "upper")
REACH = 0.05  # how far "nearby" is, as a share of the longer side of the observations' extent
AT_THE_PLACE = 1e-4  # likewise, for a station's own readings
NEAR_A_LINE = 0.02  # likewise, for a click
NEAREST = 3  # observations at each time


@dataclass(frozen=True)
class Observation:
    time: int
    value: float
    distance: float


@dataclass(frozen=True)
class Series:
    result: Result
    place: str
    curves: dict[str, list[float]]  # NaN where there is no value
    observations: list[Observation]
    threshold: float | None = None

    def texts_at(self, frame: int) -> list[str]:
        """The estimate and its limits, to the second digit of the interval's width."""
        values = [self.curves[name][frame] for name in CURVES]
        width = values[2] - values[1]
        decimals = max(0, 1 - math.floor(math.log10(width))) if 0 < width < math.inf else 2
        return [number(value, decimals) if math.isfinite(value) else "–" for value in values]

    def write_csv(self, path: Path) -> None:
        """A row for each map, then one for each nearby observation."""
        frames = self.result.frames
        labels = dict(zip(frames.times, frames.labels))

        def label(time: int) -> str:
            if not frames.has_dates:
                return f"{time / HOUR:.12g}"
            return labels.get(time) or moment(time).toString(Qt.DateFormat.ISODate)[:19]

        with path.open("w", newline="", encoding="utf-8") as file:
            table = csv.DictWriter(file, ["time", *CURVES, "observed", "distance_m"])
            table.writeheader()
            for index, time in enumerate(frames.labels):
                values = {name: curve[index] for name, curve in self.curves.items()}
                known = {name: f"{v:.7g}" for name, v in values.items() if math.isfinite(v)}
                table.writerow({"time": time, **known})
            for seen in self.observations:
                row = {"observed": f"{seen.value:.7g}", "distance_m": f"{seen.distance:.0f}"}
                table.writerow({"time": label(seen.time), **row})


def read_series(
    result: Result,
    point: QgsPointXY,
    crs: QgsCoordinateReferenceSystem,
    place: str,
    reach: float = REACH,
) -> Generator[None, None, Series]:
    """Yields between reads. It cannot use a thread: NetCDF is unsafe there while a map is drawn."""
    curves: dict[str, list[float]] = {}
    for name in CURVES:
        provider = result.open_variable(name)
        at = QgsCoordinateTransform(crs, provider.crs(), QgsProject.instance()).transform(point)
        curves[name] = []
        for band in range(1, provider.bandCount() + 1):
            yield
            curves[name].append(provider.sample(at, band)[0])
        if not any(map(math.isfinite, curves[name])) and reach != AT_THE_PLACE:
            raise EngineError("There is no estimate here. Click inside the region.")
    nearby = yield from _nearby(result, point, crs, reach)
    if not (nearby or any(map(math.isfinite, curves["estimate"]))):
        raise EngineError("There is no estimate here.")
    return Series(result, place, curves, nearby)


def read_area_series(
    result: Result, theme: Theme, point: QgsPointXY, crs: QgsCoordinateReferenceSystem
) -> Generator[None, None, Series]:
    """Of the district or zone that holds the point; of the smallest, if zones overlap."""
    layer = QgsVectorLayer(str(result.folder / theme.file))
    at = QgsCoordinateTransform(crs, layer.crs(), QgsProject.instance()).transform(point)
    rows = []
    for row in layer.getFeatures(QgsFeatureRequest(QgsRectangle(at, at))):
        yield
        if row.geometry().contains(at):
            rows.append(row)
    if not rows:
        raise EngineError("There is no area here. Click inside one.")
    area = min(rows, key=lambda row: row.geometry().area())
    curves = _curves([row for row in rows if row["id"] == area["id"]], result)
    has_name = layer.fields().lookupField("name") >= 0 and area["name"]
    place = area["name"] if has_name else _named(area["id"])
    observed = (yield from _nearby(result, point, crs, 0)) if result.is_fit else []
    return Series(result, place, curves, observed)


def read_line_series(
    result: Result, point: QgsPointXY, crs: QgsCoordinateReferenceSystem, place: str, reach: float
) -> Generator[None, None, Series]:
    """Of the nearest piece of a network."""
    layer = QgsVectorLayer(str(result.folder / "network.gpkg"))
    at = QgsCoordinateTransform(crs, layer.crs(), QgsProject.instance()).transform(point)
    near = NEAR_A_LINE * max(layer.extent().width(), layer.extent().height())
    here, rows = QgsGeometry.fromPointXY(at), []
    for row in layer.getFeatures(QgsFeatureRequest(QgsRectangle(at, at).buffered(near))):
        yield
        rows.append((row.geometry().distance(here), row["reach"], row))
    if not rows:
        raise EngineError("There is no line here. Click on one.")
    piece = min(own[:2] for own in rows)[1]
    curves = _curves([row for _, own, row in rows if own == piece], result)
    return Series(
        result, place, curves, (yield from _nearby(result, point, crs, min(reach, NEAR_A_LINE)))
    )


def _curves(rows: list[QgsFeature], result: Result) -> dict[str, list[float]]:
    curves = {name: [math.nan] * len(result.frames) for name in CURVES}
    for row, name in itertools.product(rows, CURVES):
        if isinstance(row[name], float):
            curves[name][row["step"]] = row[name]
    if not any(map(math.isfinite, curves["estimate"])):
        raise EngineError("There is no estimate here. It may lie outside the region.")
    return curves


def _named(identifier: object) -> str:
    return f"Area {identifier}" if str(identifier).isdigit() else str(identifier)


def _nearby(
    result: Result, point: QgsPointXY, crs: QgsCoordinateReferenceSystem, share: float
) -> Generator[None, None, list[Observation]]:
    """The nearest few points at each time, and the areas that hold the place."""
    layer = QgsVectorLayer(str(result.folder / "fitted.gpkg"))
    point = QgsCoordinateTransform(crs, layer.crs(), QgsProject.instance()).transform(point)
    here, reach = (
        QgsGeometry.fromPointXY(point),
        share * max(layer.extent().width(), layer.extent().height()),
    )
    box = QgsRectangle(point, point).buffered(max(reach, 1e-6))
    by_frame: dict[int, list[Observation]] = {}
    for row in layer.getFeatures(QgsFeatureRequest(box)):
        yield
        distance = row.geometry().distance(here)
        is_area = row.geometry().type() == QgsWkbTypes.GeometryType.PolygonGeometry
        if (
            row["used"]
            and isinstance(row["map_value"], float)
            and distance <= (0 if is_area else reach)
        ):
            stored = row["map_time"]
            time = wall_clock(stored) if isinstance(stored, QDateTime) else round(stored * HOUR)
            seen = Observation(time, row["map_value"], distance * (share != AT_THE_PLACE))
            by_frame.setdefault(result.frames.nearest(time), []).append(seen)
    return [
        seen
        for _, found in sorted(by_frame.items())
        for seen in sorted(found, key=lambda seen: seen.distance)[:NEAREST]
    ]
