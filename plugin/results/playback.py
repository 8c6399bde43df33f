"""The map canvas and its Temporal Controller. Without a window, only the project is set."""

from __future__ import annotations

import qgis.utils
from qgis.core import QgsInterval, QgsMapLayer, QgsProject, QgsTemporalNavigationObject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget

from .frames import Frames, wall_clock

Mode = QgsTemporalNavigationObject.NavigationMode
State = QgsTemporalNavigationObject.AnimationState
FRAMES_PER_SECOND = 2.0
TALL_WINDOW = 900  # pixels. In a lower one the map needs the room, and the dock's slider serves.


def zoom_to(layer: QgsMapLayer) -> None:
    if qgis.utils.iface is not None:
        canvas = qgis.utils.iface.mapCanvas()
        extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        canvas.setExtent(extent.scaled(1.06))
        canvas.refresh()


def finish_drawing() -> None:
    if qgis.utils.iface is not None:
        canvas = qgis.utils.iface.mapCanvas()
        canvas.temporalController().pause()
        canvas.waitWhileRendering()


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
    if panel is not None and not panel.isVisible() and window.height() >= TALL_WINDOW:
        panel.show()
        window.resizeDocks([panel], [8 * panel.fontMetrics().height()], Qt.Orientation.Vertical)


def shown_frame(frames: Frames, canvas: QgsMapCanvas) -> int | None:
    """The map that the canvas shows, if time is switched on and within the result."""
    span = canvas.temporalRange()
    if len(frames) < 2 or not canvas.mapSettings().isTemporal() or not span.begin().isValid():
        return None
    return frames.nearest(wall_clock(span.begin())) if frames.extent().overlaps(span) else None


def frame_on_screen(frames: Frames) -> int | None:
    return qgis.utils.iface and shown_frame(frames, qgis.utils.iface.mapCanvas())


def _plays(frames: Frames, controller: QgsTemporalNavigationObject) -> bool:
    extent, own = controller.temporalExtents(), frames.extent()
    return (
        controller.navigationMode() == Mode.Animated
        and (extent.begin(), extent.end()) == (own.begin(), own.end())
        and controller.frameDuration() == QgsInterval(*frames.step_size())
    )


def go_to(index: int, frames: Frames, canvas: QgsMapCanvas) -> None:
    if not _plays(frames, canvas.temporalController()):
        set_up_playback(frames, QgsProject.instance())
    canvas.temporalController().setCurrentFrameNumber(frames.step_of(index))


def skip_blank_ending(frames: Frames, canvas: QgsMapCanvas) -> None:
    """QGIS counts steps by months of 30 days, and so may add some after the last map."""
    controller = canvas.temporalController()
    if len(frames) < 2 or not _plays(frames, controller):
        return
    if controller.currentFrameNumber() > frames.last_step:
        is_looping = controller.isLooping() and controller.animationState() == State.Forward
        if not is_looping:
            controller.pause()
        controller.setCurrentFrameNumber(0 if is_looping else frames.last_step)


def toggle_play(frames: Frames, canvas: QgsMapCanvas) -> None:
    controller = canvas.temporalController()
    if controller.animationState() != State.Idle:
        controller.pause()
        return
    frame = shown_frame(frames, canvas) or 0
    go_to(frame if frame < len(frames) - 1 else 0, frames, canvas)
    controller.playForward()
