"""The items of a printed page. Lengths are in millimetres."""

from __future__ import annotations

import base64
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QLocale, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF

from ..results.scales import round_steps

INK, GREY = "#202020", "#555555"
PAPERS = {"A4": (210.0, 297.0), "Letter": (215.9, 279.4)}
LETTER_COUNTRIES = ("US", "CA", "MX", "PH", "PR", "CL", "CO", "CR", "GT", "VE")
POINT, MEASURED_SIZE = 25.4 / 72, 100  # text is measured large, where hinting does not matter
TITLE_POINTS = 18
WRITTEN = "stpde/written"  # the label property that keeps its text as we left it
ARROW = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 110 110">'
    f'<g stroke="{INK}" stroke-width="2" stroke-linejoin="round">'
    '<path d="M46,28 V4 L64,28 V4" fill="none" stroke-width="3.5"/>'
    f'<path d="M55,38 L37,106 L55,90 Z" fill="{INK}"/>'
    '<path d="M55,38 L73,106 L55,90 Z" fill="white"/></g></svg>'
)


def usual_paper() -> str:
    return "Letter" if QLocale().name().partition("_")[2] in LETTER_COUNTRIES else "A4"


def new_page(project: QgsProject, width: float, height: float) -> QgsPrintLayout:
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(width, height))
    return layout


def place(layout: QgsPrintLayout, item: QgsLayoutItem, name: str, box: QRectF) -> None:
    item.setId(name)
    item.setBackgroundEnabled(False)
    layout.addLayoutItem(item)
    item.attemptSetSceneRect(box)


def _font(points: float, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSizeF(points)
    font.setBold(bold)
    return font


def set_font(target: Any, points: float, bold: bool = False, colour: str = INK) -> None:
    """Of a label, scale bar or legend style, which took text formats in different versions."""
    if hasattr(target, "setTextFormat"):
        text = QgsTextFormat.fromQFont(_font(points, bold))
        text.setColor(QColor(colour))
        target.setTextFormat(text)
        return
    target.setFont(_font(points, bold))
    if isinstance(target, QgsLayoutItemLabel):
        target.setFontColor(QColor(colour))


def _metrics(bold: bool = False) -> QFontMetricsF:
    font = _font(1, bold)
    font.setPixelSize(MEASURED_SIZE)
    return QFontMetricsF(font)


def fitting_size(text: str, width: float, most: float, bold: bool = False) -> float:
    """In points, for one line."""
    length = 1.03 * _metrics(bold).horizontalAdvance(text) / MEASURED_SIZE * POINT
    return min(most, width / length) if text else most


def text_height(text: str, width: float, points: float) -> float:
    scale = points * POINT / MEASURED_SIZE
    room = QRectF(0, 0, 0.97 * width / scale, 0)
    return scale * _metrics().boundingRect(room, Qt.TextFlag.TextWordWrap, text).height() + 0.5


def add_text(
    layout: QgsPrintLayout,
    name: str,
    text: str,
    box: QRectF,
    points: float,
    *,
    bold: bool = False,
    colour: str = GREY,
) -> None:
    label = QgsLayoutItemLabel(layout)
    place(layout, label, name, box)
    set_font(label, points, bold, INK if bold else colour)
    label.setMargin(0)
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    label.setVAlign(Qt.AlignmentFlag.AlignVCenter)
    set_text(label, text)


def set_text(label: QgsLayoutItemLabel, text: str, *, is_expression: bool = False) -> None:
    """A label runs what stands between [% and %], so such text reaches it through a variable."""
    QgsExpressionContextUtils.setLayoutItemVariable(label, "text", text)
    label.setText("[% @text %]" if "[%" in text and not is_expression else text)
    label.setCustomProperty(WRITTEN, label.text())


def unedited(layout: QgsPrintLayout, name: str) -> QgsLayoutItemLabel | None:
    label = layout.itemById(name)
    is_ours = (
        isinstance(label, QgsLayoutItemLabel) and label.customProperty(WRITTEN) == label.text()
    )
    return label if is_ours else None


def fit_upwards(label: QgsLayoutItemLabel, points: float) -> None:
    box = label.mapRectToScene(label.rect())
    box.setTop(box.bottom() - text_height(label.currentText(), box.width(), points))
    label.attemptSetSceneRect(box)


def set_title(layout: QgsPrintLayout, text: str) -> None:
    """Smaller, if it would not fit."""
    if isinstance(label := layout.itemById("title"), QgsLayoutItemLabel):
        set_text(label, text)
        if (points := fitting_size(text, label.rect().width(), TITLE_POINTS, True)) < TITLE_POINTS:
            set_font(label, max(points, TITLE_POINTS / 2), True)


def set_credit(layout: QgsPrintLayout, text: str) -> None:
    if isinstance(label := layout.itemById("credit"), QgsLayoutItemLabel):
        set_text(label, text)


def set_picture(item: QgsLayoutItemPicture, svg: str) -> None:
    """Kept inside the project."""
    source = f"base64:{base64.b64encode(svg.encode()).decode()}"
    item.setPicturePath(source, QgsLayoutItemPicture.Format.FormatSVG)


def add_map(
    layout: QgsPrintLayout,
    name: str,
    box: QRectF,
    layers: list[QgsMapLayer],
    crs: QgsCoordinateReferenceSystem,
    extent: QgsRectangle,
) -> QgsLayoutItemMap:
    item = QgsLayoutItemMap(layout)
    place(layout, item, name, box)
    item.setCrs(crs)
    item.setLayers(layers)
    item.setKeepLayerSet(True)
    item.zoomToExtent(extent.scaled(1.03))
    return item


def add_bearings(layout: QgsPrintLayout, item: QgsLayoutItemMap, x: float, y: float) -> None:
    """A north arrow and a scale bar. A local CRS has no north."""
    if item.crs().ellipsoidAcronym():
        arrow = QgsLayoutItemPicture(layout)
        place(layout, arrow, "north arrow", QRectF(x - 2, y, 10, 10))
        set_picture(arrow, ARROW)
        arrow.setLinkedMap(item)
        arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
        x += 12
    _add_scale_bar(layout, item, x, y + 3.5)


def _add_scale_bar(layout: QgsPrintLayout, item: QgsLayoutItemMap, x: float, y: float) -> None:
    bar = QgsLayoutItemScaleBar(layout)
    place(layout, bar, "scale bar", QRectF(x, y, 40, 10))
    bar.setLinkedMap(item)
    bar.setStyle("Line Ticks Up")
    metres_per_mm = item.scale() / 1000
    segment = round_steps(0, metres_per_mm * min(40, item.rect().width() / 2), 4)[1]
    is_long = segment >= 1000
    units = QgsUnitTypes.DistanceUnit
    bar.setUnits(units.DistanceKilometers if is_long else units.DistanceMeters)
    bar.setUnitLabel("km" if is_long else "m")
    bar.setUnitsPerSegment(segment / 1000 * 2 if is_long else segment * 2)
    bar.setNumberOfSegments(1)
    bar.setNumberOfSegmentsLeft(0)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    bar.setBoxContentSpace(0)
    set_font(bar, 9)
    bar.resizeToMinimumWidth()
    bar.attemptMove(QgsLayoutPoint(x, y))
