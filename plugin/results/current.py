"""The result that the map shows, and its date in the corner of the map."""

from __future__ import annotations

import contextlib
from pathlib import Path

from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel

from ..engine.process import EngineError
from .group import open_results, shown_theme
from .playback import shown_frame, skip_blank_ending
from .result import Result
from .theme import Theme

BADGE = (
    "background: rgba(255, 255, 255, 215); color: #202020; font-size: 14pt; font-weight: bold; "
    "padding: 3px 8px; border-radius: 4px;"
)


class CurrentResult(QObject):
    changed = pyqtSignal()
    listed = pyqtSignal()  # layers came, went or were switched
    moved = pyqtSignal()  # in time, or to another theme

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.canvas = canvas
        self.result: Result | None = None
        self.fit: Result | None = None  # the result itself, or the fit that it comes from
        self.frame: int | None = None
        self.theme: Theme | None = None
        self.layer_id = ""
        self.folder: Path | None = None
        self.badge = QLabel(canvas)
        self.badge.setTextFormat(Qt.TextFormat.PlainText)
        self.badge.setStyleSheet(BADGE)
        self.badge.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.badge.move(10, 10)
        self.settled = QTimer(self)  # layers come and go in bursts
        self.settled.setSingleShot(True)
        self.settled.timeout.connect(self.update)
        project = QgsProject.instance()
        self.signals = [canvas.layersChanged, canvas.temporalRangeChanged]
        self.signals += [project.layersAdded, project.layersRemoved]
        for signal in self.signals:
            signal.connect(self._update_soon)
        canvas.temporalRangeChanged.connect(self._follow_time)
        self.update()

    def stop(self) -> None:
        for signal in self.signals:
            signal.disconnect(self._update_soon)
        self.canvas.temporalRangeChanged.disconnect(self._follow_time)
        self.settled.stop()
        self.badge.deleteLater()

    def _update_soon(self, *_: object) -> None:
        self.settled.start(0)

    def update(self) -> None:
        """The result is the uppermost that is switched on, or else the uppermost."""
        project = QgsProject.instance()
        nodes = open_results(project)
        shown = [folder for folder, node in nodes.items() if node.parent().isVisible()]
        folder = next(iter(shown + list(nodes)), None)
        layer_id = nodes[folder].layerId() if folder else ""
        is_new = (layer_id, folder) != (self.layer_id, self.folder)
        self.layer_id, self.folder = layer_id, folder
        if is_new:
            self.result = self.fit = None
            with contextlib.suppress(EngineError):  # files are gone, which QGIS shows on the layers
                self.result = Result.read(folder) if folder else None
                self.fit = self.result and self.result.fit()
        self.theme = shown_theme(self.result, project) if self.result else None
        if is_new:
            self.changed.emit()
        self.listed.emit()
        if self.result:
            skip_blank_ending(self.result.frames, self.canvas)
        self._follow_time()

    def _follow_time(self) -> None:
        self.frame = shown_frame(self.result.frames, self.canvas) if self.result else None
        self.badge.hide()
        if self.result and self.frame is not None:
            self.badge.setText(self.result.frames.caption(self.frame))
            self.badge.adjustSize()
            self.badge.setVisible(self.theme is not None and self.theme.has_time)
        self.moved.emit()
