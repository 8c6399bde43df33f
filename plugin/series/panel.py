"""The panel that shows a clicked place's series, and the map tool that picks the place."""

from __future__ import annotations

import time
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsPointXY,
    QgsProject,
)
from qgis.gui import QgsMapCanvas, QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QAction,
    QDockWidget,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QMessageBox,
    QVBoxLayout,
    QWidget,
)

from ..engine.process import EngineError
from ..names import file_stem
from ..results.current import CurrentResult
from ..results.playback import go_to, shown_frame, zoom_to
from ..results.result import Result
from ..results.theme import Theme
from ..widgets import button
from .chart import Chart, title_of
from .sample import AT_THE_PLACE, REACH, Series, read_area_series, read_line_series, read_series

HINT = "Click a place or an area on the map."
LEAST_LINES = 13  # the panel's height, in lines of text
SLICE_SECONDS = 0.03  # of reading, before the window gets its turn


def place_name(point: QgsPointXY, crs: QgsCoordinateReferenceSystem) -> str:
    degrees = QgsCoordinateReferenceSystem(crs.geographicCrsAuthId())
    if not degrees.isValid():
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    if not crs.ellipsoidAcronym():
        return f"{point.x():.6g}, {point.y():.6g}"
    at = QgsCoordinateTransform(crs, degrees, QgsProject.instance()).transform(point)
    return f"{abs(at.y()):.3f}° {'NS'[at.y() < 0]}, {abs(at.x()):.3f}° {'EW'[at.x() < 0]}"


def source_of_series(current: CurrentResult) -> tuple[Result, Theme | None] | None:
    """An answer has series only for its zones, and otherwise shows those of its fit."""
    result, theme = current.result, current.theme
    if result is not None and "zones" in result.themes:
        theme = result.themes["zones"]
    elif result is not None and not result.is_fit:
        result = current.fit
        theme = result.main if result else None
    return (result, theme) if result is not None and len(result.frames) > 1 else None


class SeriesPanel(QDockWidget):
    def __init__(self, canvas: QgsMapCanvas, current: CurrentResult) -> None:
        super().__init__("Time series")
        self.setObjectName("stpde time series")
        self.canvas, self.current = canvas, current
        self.reading: Generator[None, None, Series] | None = None
        self.reader = QTimer(self)
        self.reader.timeout.connect(self._read_on)
        self.chart, self.readout = Chart(), QLabel()
        self.chart.chosen.connect(self._go_to)
        self.buttons = [
            button("Save table…", lambda: self._ask("CSV (*.csv)", ".csv")),
            button("Save picture…", lambda: self._ask("PNG (*.png)", ".png")),
        ]
        self._lay_out()
        icon = QgsApplication.getThemeIcon("/mActionIdentify.svg")
        self.action = QAction(icon, "Click the map for a time series", self)
        self.action.setCheckable(True)
        self.action.triggered.connect(self._switch_tool)
        self.tool = QgsMapToolEmitPoint(canvas)
        self.tool.setAction(self.action)
        self.tool.canvasClicked.connect(self.pick)
        self.marker = QgsVertexMarker(canvas)
        self.marker.setIconType(QgsVertexMarker.IconType.ICON_RHOMBUS)  # unlike any observation
        self.marker.setColor(QColor("white"))
        self.marker.setFillColor(QColor("black"))
        self.marker.setPenWidth(2)
        self.marker.setIconSize(14)
        self.visibilityChanged.connect(self._show_marker)
        current.changed.connect(self._clear)
        current.moved.connect(self._follow_time)
        self._clear()

    def _lay_out(self) -> None:
        side = QVBoxLayout()
        side.addWidget(self.readout)
        side.addStretch()
        for item in self.buttons:
            side.addWidget(item)
        self.readout.setFixedWidth(8 * self.fontMetrics().height())
        self.readout.setWordWrap(True)
        self.setWidget(QWidget())
        layout = QHBoxLayout(self.widget())
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self.chart, 1)
        layout.addLayout(side)

    def stop(self) -> None:
        self.reader.stop()
        self.visibilityChanged.disconnect(self._show_marker)
        self.canvas.unsetMapTool(self.tool)
        self.tool.deleteLater()
        self.canvas.scene().removeItem(self.marker)

    def pick(self, point: QgsPointXY, *_: object, name: str = "") -> None:
        """Show the series at a point of the canvas, or of the station there that has a `name`."""
        if (source := source_of_series(self.current)) is None:
            return
        result, theme = source
        # A copy: the map tool's own point is gone before the reading ends.
        point, crs = QgsPointXY(point), self.canvas.mapSettings().destinationCrs()
        try:
            place = place_name(point, crs)
        except QgsCsException:  # a click off the globe
            return
        self.marker.setCenter(point)
        if theme is not None and theme.is_of_areas and theme.file != "network.gpkg":
            self.reading = read_area_series(result, theme, point, crs)
        else:
            read = read_line_series if "network" in result.summary else read_series
            self.reading = read(result, point, crs, name or place, AT_THE_PLACE if name else REACH)
        self.reader.start(0)
        self._open()

    def save(self, path: Path) -> None:
        if self.chart.series and path.suffix.lower() == ".csv":
            self.chart.series.write_csv(path)
        elif not self.chart.image().save(str(path)):
            raise OSError(f"Could not write {path}.")

    def _ask(self, kind: str, suffix: str) -> None:
        if not (series := self.chart.series):
            return
        name = series.result.folder / f"series_{file_stem(series.place)}{suffix}"
        chosen, _ = QFileDialog.getSaveFileName(self, "Save the time series", str(name), kind)
        try:
            if chosen:
                self.save(Path(chosen if chosen.lower().endswith(suffix) else chosen + suffix))
        except OSError as error:
            QMessageBox.warning(self, "stpde", str(error))

    def _switch_tool(self, is_on: bool) -> None:
        if is_on:
            self.canvas.setMapTool(self.tool)
            self._open()
        else:
            self.canvas.unsetMapTool(self.tool)

    def _open(self) -> None:
        """The panel takes room from the map, which would otherwise lose its edges."""
        if self.isVisible():
            return
        layer = QgsProject.instance().mapLayer(self.current.layer_id)
        settings = self.canvas.mapSettings()
        whole = layer is not None and settings.layerExtentToOutputExtent(layer, layer.extent())
        is_whole = whole and self.canvas.extent().contains(whole)
        self.show()
        window, line = self.parentWidget(), self.fontMetrics().height()
        if not self.isFloating():
            height = max(LEAST_LINES * line, window.height() // 3)
            window.resizeDocks([self], [height], Qt.Orientation.Vertical)
        if is_whole:
            self.parentWidget().layout().activate()
            zoom_to(layer)

    def _read_on(self) -> None:
        deadline = time.monotonic() + SLICE_SECONDS
        try:
            while self.reading is not None and time.monotonic() < deadline:
                next(self.reading)
        except StopIteration as end:
            self._display(replace(end.value, threshold=self._threshold()), HINT)
        except EngineError as error:
            self._display(None, str(error))
        except QgsCsException:
            self._display(None, HINT)

    def _threshold(self) -> float | None:
        asked = (self.current.result, self.current.fit)
        limits = (own.summary["maps"].get("threshold") for own in asked if own is not None)
        return next((limit for limit in limits if limit is not None), None)

    def _clear(self) -> None:
        self._display(None, HINT)
        if self.current.result is None:
            self.canvas.unsetMapTool(self.tool)
            self.hide()

    def _display(self, series: Series | None, placeholder: str) -> None:
        self.reader.stop()
        self.reading = None
        self.chart.series, self.chart.placeholder = series, placeholder
        self.setWindowTitle(title_of(series) if series else "Time series")
        for item in self.buttons:
            item.setEnabled(series is not None)
        self._show_marker()
        self._follow_time()

    def _show_marker(self, *_: object) -> None:
        self.marker.setVisible(self.chart.series is not None and self.isVisible())

    def _follow_time(self) -> None:
        series = self.chart.series
        frame = shown_frame(series.result.frames, self.canvas) if series else None
        self.chart.frame = frame
        self.chart.update()
        self.readout.clear()
        if series and frame is not None:
            estimate, lower, upper = series.texts_at(frame)
            when = series.result.frames.caption(frame)
            self.readout.setText(f"{when}<br><big><b>{estimate}</b></big><br>{lower} to {upper}")

    def _go_to(self, frame: int) -> None:
        if self.chart.series:
            go_to(frame, self.chart.series.result.frames, self.canvas)
