"""Keeping results whole while the user restyles them, and saves and reopens the project."""

from __future__ import annotations

import contextlib

from qgis.core import QgsLayerTreeLayer, QgsLayerTreeNode, QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QObject, Qt, QTimer, pyqtSlot

from .current import CurrentResult
from .overlays import base_of, show_band
from .painting import scale_to
from .playback import go_to
from .result import folder_of, layers_of, role_of
from .style import match_colours

FRAME = ("stpde", "frame")  # where the project keeps the map that is shown
TIME_IS_OFF = -1


class Upkeep(QObject):
    """Its connections end with it."""

    def __init__(self, current: CurrentResult) -> None:
        super().__init__(current)
        self.current, self.project = current, QgsProject.instance()
        self.opened = QTimer(self)  # QGIS sets its controller while it reads a project
        self.opened.setSingleShot(True)
        self.opened.timeout.connect(self._resume_time)
        self.project.readProject.connect(self._resume_soon)
        self.project.writeProject.connect(self._save_time)
        self.project.layersAdded.connect(self._watch_styles)
        self.project.layerTreeRoot().visibilityChanged.connect(self._switch_overlays)
        current.moved.connect(self._follow_time)
        self.followed: tuple[object, ...] = ()
        self._watch_styles()

    @pyqtSlot(QgsLayerTreeNode)
    def _switch_overlays(self, node: QgsLayerTreeNode) -> None:
        """They go on and off with their map."""
        if not isinstance(node, QgsLayerTreeLayer) or not (own := role_of(node.layer())):
            return
        for role, layer in layers_of(folder_of(node.layer()), self.project).items():
            if role != own == base_of(role) and (mark := node.parent().findLayer(layer)):
                mark.setItemVisibilityChecked(node.itemVisibilityChecked())

    @pyqtSlot()
    def _follow_time(self) -> None:
        result, theme, frame = self.current.result, self.current.theme, self.current.frame
        if result is None or theme is None:
            return
        layers = layers_of(result.folder, self.project)
        if self.followed == (now := (result.folder, theme.role, frame, len(layers))):
            return
        self.followed = now
        for role, layer in layers.items():
            if role == theme.role:
                scale_to(frame, layer, result, theme)
            elif base_of(role) == theme.role:
                show_band(layer, frame or 0)

    @pyqtSlot()
    def _watch_styles(self) -> None:
        for layer in self.project.mapLayers().values():
            if role_of(layer) == "estimate":
                with contextlib.suppress(TypeError):  # it is connected already
                    once = Qt.ConnectionType.UniqueConnection
                    layer.rendererChanged.connect(self._recolour_dots, once)

    @pyqtSlot()
    def _recolour_dots(self) -> None:
        estimate: QgsMapLayer = self.sender()
        if dots := layers_of(folder_of(estimate), self.project).get("observations"):
            match_colours(dots, estimate)

    @pyqtSlot()
    def _save_time(self) -> None:
        frame = self.current.frame
        self.project.writeEntry(*FRAME, TIME_IS_OFF if frame is None else frame)

    @pyqtSlot()
    def _resume_soon(self) -> None:
        self.opened.start(0)

    def _resume_time(self) -> None:
        self.current.update()
        frame, result = self.project.readNumEntry(*FRAME, 0)[0], self.current.result
        if result and len(result.frames) > 1 and frame != TIME_IS_OFF:
            go_to(min(frame, len(result.frames) - 1), result.frames, self.current.canvas)
