"""The map canvas and its Temporal Controller. Without a window, only the project is set."""

from __future__ import annotations

import qgis.utils
from qgis.core import QgsInterval, QgsMapLayer, QgsProject, QgsTemporalNavigationObject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget

from .frames import Frames, wall_clock

Mode = QgsTemporalNavigationObject.NavigationMode
FRAMES_PER_SECOND = 2.0


def zoom_to(layer: QgsMapLayer) -> None:
    if qgis.utils.iface is not None:
        canvas = qgis.utils.iface.mapCanvas()
        extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        canvas.setExtent(extent.scaled(1.06))
        canvas.refresh()


def set_up_playback(frames: Frames, project: QgsProject) -> None:
    if len(frames) < 2:
        return
    size, unit = frames.step_size()
    settings = project.timeSettings()
    settings.setTemporalRange(frames.extent())
    settings.setTimeStep(size)
    settings.setTimeStepUnit(unit)
    settings.setFramesPerSecond(FRAMES_PER_SECOND)
    if qgis.utils.iface is None:
        return
    controller = qgis.utils.iface.mapCanvas().temporalController()
    controller.setNavigationMode(Mode.Animated)
    controller.setTemporalExtents(frames.extent())
    controller.setFrameDuration(QgsInterval(size, unit))
    controller.setFramesPerSecond(FRAMES_PER_SECOND)
    controller.rewindToStart()
    window = qgis.utils.iface.mainWindow()
    panel = window.findChild(QDockWidget, "Temporal Controller")
    if panel is not None and not panel.isVisible():
        panel.show()
        window.resizeDocks([panel], [8 * panel.fontMetrics().height()], Qt.Orientation.Vertical)


def shown_frame(frames: Frames, canvas: QgsMapCanvas) -> int | None:
    """The map that the canvas shows, if time is switched on and within the result."""
    span = canvas.temporalRange()
    if len(frames) < 2 or not canvas.mapSettings().isTemporal() or not span.begin().isValid():
        return None
    return frames.nearest(wall_clock(span.begin())) if frames.extent().overlaps(span) else None


def go_to(index: int, frames: Frames, canvas: QgsMapCanvas) -> None:
    controller = canvas.temporalController()
    is_ours = controller.temporalExtents().begin() == frames.extent().begin()
    is_ours &= controller.frameDuration() == QgsInterval(*frames.step_size())
    if not is_ours or controller.navigationMode() != Mode.Animated:
        set_up_playback(frames, QgsProject.instance())
    controller.setCurrentFrameNumber(frames.step_of(index))


def toggle_play(frames: Frames, canvas: QgsMapCanvas) -> None:
    controller = canvas.temporalController()
    if controller.animationState() != QgsTemporalNavigationObject.AnimationState.Idle:
        controller.pause()
        return
    frame = shown_frame(frames, canvas) or 0
    go_to(frame if frame < len(frames) - 1 else 0, frames, canvas)
    controller.playForward()
