"""Drawing a layout's maps away from the main thread, to which the layout itself belongs."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsLayoutItem,
    QgsLayoutItemMap,
    QgsLayoutItemRegistry,
    QgsLayoutItemRenderContext,
    QgsMapRendererCustomPainterJob,
    QgsMapSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPicture

from ..results.frames import wall_clock
from .coast import fill_to_the_shore
from .subject import Subject

MM_PER_INCH = 25.4


class Backdrop(QgsLayoutItem):
    """Lies under a map item and shows its layers, while the item keeps its frame and grids.

    `start` has them drawn on one of QGIS's threads. All calls are made on the main thread.
    """

    def __init__(self, item: QgsLayoutItemMap) -> None:
        super().__init__(item.layout())
        self.item, self.identifiers = item, [layer.id() for layer in item.layersToRender()]
        self.surface: QImage | QPicture = QImage()
        self.job: QgsMapRendererCustomPainterJob | None = None
        self.is_blended = item.containsAdvancedEffects()
        self.blank = QgsVectorLayer("Point?crs=EPSG:4326", "", "memory")  # none would mean all
        self.setBackgroundEnabled(item.hasBackground())
        self.setBackgroundColor(item.backgroundColor())
        item.layout().addLayoutItem(self)
        self.attemptSetSceneRect(QRectF(item.pos(), item.rect().size()))
        self.setRotation(item.rotation())
        self.setZValue(item.zValue() - 0.5)
        self.styles = item.layerStyleOverrides()
        item.setBackgroundEnabled(False)
        item.setFollowVisibilityPreset(False)
        item.setLayers([self.blank])

    def type(self) -> int:
        return QgsLayoutItemRegistry.ItemType.PluginItem + 1

    def start(self, subject: Subject, dpi: float, as_vectors: bool, scratch: Path) -> None:
        size = self.rect().size() * dpi / MM_PER_INCH
        settings = self.item.mapSettings(self.item.extent(), size, dpi, True)
        settings.setLayers(list(filter(None, map(subject.project.mapLayer, self.identifiers))))
        settings.setDpiTarget(-1)  # or rasters are scaled by the resolution of the surface
        settings.setLayerStyleOverrides(self.styles)
        settings.setBackgroundColor(QColor(0, 0, 0, 0))
        settings.setFlag(QgsMapSettings.Flag.Antialiasing, True)
        frames, self.size = subject.result.frames, settings.outputSize()
        frame = subject.plays and frames.nearest(wall_clock(self.item.temporalRange().begin()))
        subject.scale_to(frame)
        self.filled = fill_to_the_shore(settings, subject, frame + 1, scratch)
        if as_vectors and not self.is_blended:
            self.surface = QPicture()
        else:
            self.surface = QImage(self.size, QImage.Format.Format_ARGB32_Premultiplied)
            self.surface.setDotsPerMeterX(round(1000 * dpi / MM_PER_INCH))
            self.surface.setDotsPerMeterY(round(1000 * dpi / MM_PER_INCH))
            self.surface.fill(Qt.GlobalColor.transparent)
        self.painter = QPainter(self.surface)
        self.job = QgsMapRendererCustomPainterJob(settings, self.painter)
        self.job.start()

    def is_drawing(self) -> bool:
        return self.job is not None and self.job.isActive()

    def finish(self) -> None:
        """At once, whether or not the map is whole."""
        if self.job is not None:
            self.job.cancel()
            self.painter.end()
        self.job, self.filled = None, []

    def draw(self, context: QgsLayoutItemRenderContext) -> None:
        painter, dots = context.renderContext().painter(), context.renderContext().scaleFactor()
        box = QRectF(0, 0, dots * self.rect().width(), dots * self.rect().height())
        painter.save()
        if isinstance(self.surface, QImage):
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(box, self.surface)
        else:  # Qt scales a picture by the ratio of the resolutions, which is undone here
            painter.setClipRect(box)
            back = self.surface.logicalDpiX() / painter.device().logicalDpiX()
            painter.scale(
                back * box.width() / self.size.width(), back * box.height() / self.size.height()
            )
            painter.drawPicture(0, 0, self.surface)
        painter.restore()
