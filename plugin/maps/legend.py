"""A page's legend: a bar for a continuous ramp, and QGIS's own list for classes.

QGIS's bar labels only its ends, so ours is a picture, drawn anew from the layer's colours.
"""

from __future__ import annotations

import textwrap
from html import escape

from qgis.core import (
    QgsColorRampShader,
    QgsLayoutItemLegend,
    QgsLayoutItemPicture,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsSimpleLegendNode,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor, QFont

from ..results.overlays import UNCOLOURED
from ..results.result import KEY, role_of
from ..results.style import FAR, HOT_SPOTS, is_areal, shader_of
from . import page

Style = QgsLegendStyle.Style
BAR_LENGTH, BAR_WIDTH = 70, 5
UNITS = 10  # of the picture to a millimetre: small fonts are drawn badly
MOST_TICKS = 11
CLASS_HEIGHT = 6
STRIP = 7  # the height of a small map's own scale
LINE, MOST_LETTERS = 36, 13  # of the words beside a mark
STROKE = f'stroke="{page.INK}" stroke-width="1.5" fill="none"'
AREA = f'<rect width="70" height="50" fill="{UNCOLOURED}"/>'
MARKS = {
    "others": '<circle cx="35" cy="18" r="7" fill="#505050"/>',
    "contours": f'<path d="M0,35 Q25,0 40,25 T70,15" {STROKE}/>',
    "hatch": f'<path d="M0,25 l25,-25 M0,50 l50,-50 M25,50 l45,-45 M50,50 l20,-20" {STROKE}/>',
    "fade": "".join(
        f'<rect x="{14 * step}" width="14" height="50" fill="#21918c" opacity="{1 - step / 5}"/>'
        for step in range(5)
    ),
}


def add_legend(layout: QgsPrintLayout, layer: QgsMapLayer, key: str, box: QRectF) -> None:
    """With its heading in the first lines of `box`."""
    heading = QRectF(box.left(), box.top(), box.width(), page.text_height(key, box.width(), 10))
    page.add_text(layout, "units", key, heading, 10, colour=page.INK)
    below = QRectF(box.left(), heading.bottom() + 1, box.width(), BAR_LENGTH + 6)
    page.place(layout, QgsLayoutItemPicture(layout), "colour bar", below)
    marks = QRectF(box.left(), below.top() + _height(layer) + 4, box.width(), 0)
    page.place(layout, QgsLayoutItemPicture(layout), "marks", marks)
    legend = QgsLayoutItemLegend(layout)
    page.place(layout, legend, "legend", below)
    legend.setAutoUpdateModel(False)
    legend.setBoxSpace(0)
    legend.setSymbolWidth(7)
    legend.setSymbolHeight(5)
    legend.setRasterStrokeWidth(0.06)
    legend.setStyleMargin(Style.Symbol, QgsLegendStyle.Side.Top, 1)
    page.set_font(legend.rstyle(Style.SymbolLabel), 9.5)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    QgsLegendRenderer.setNodeLegendStyle(root.addLayer(layer), Style.Hidden)
    follow_style(layout, layer)


def follow_style(layout: QgsPrintLayout, layer: QgsMapLayer) -> None:
    """Whichever of the two suits the layer's present style is shown, if the user has kept it."""
    bar, legend, colours = (
        layout.itemById("colour bar"),
        layout.itemById("legend"),
        shader_of(layer),
    )
    is_ramp = colours is not None and _is_continuous(colours)
    if isinstance(bar, QgsLayoutItemPicture):
        bar.setVisibility(is_ramp)
        if is_ramp:
            page.set_picture(bar, _bar(colours, bar.rect().width()))
    if isinstance(legend, QgsLayoutItemLegend):
        legend.setVisibility(not is_ramp)
        if node := legend.model().rootGroup().findLayer(layer):
            node.removeCustomProperty("legend/node-order")
            legend.model().refreshLayerLegend(node)
            entries = legend.model().layerOriginalLegendNodes(node)
            shown = [i for i, own in enumerate(entries) if not isinstance(own, QgsSimpleLegendNode)]
            if role_of(layer).endswith("hot_spot") and len(shown) == len(HOT_SPOTS):
                shown = [shown[sorted(HOT_SPOTS).index(code)] for code in HOT_SPOTS]
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, shown[::-1])  # the high end up
            legend.model().refreshLayerLegend(node)


def follow_marks(layout: QgsPrintLayout, marks: list[QgsMapLayer]) -> None:
    """The key to the overlays."""
    if not isinstance(picture := layout.itemById("marks"), QgsLayoutItemPicture):
        return
    parts, top = [], 0
    marks = [mark for mark in marks if mark.customProperty(KEY)]
    for mark in marks:
        lines = textwrap.wrap(mark.customProperty(KEY, ""), MOST_LETTERS)
        words = "".join(_text(88, 26 + LINE * n, line, 28) for n, line in enumerate(lines))
        sign = MARKS[role_of(mark).partition("+")[2]]
        if role_of(mark).endswith("+others") and is_areal(mark):
            sign = AREA
        parts.append(f'<g transform="translate(0,{top})">{sign}{words}</g>')
        top += max(LINE * len(lines), 50) + 25
    width, height = picture.rect().width(), max(top / UNITS, 1)
    picture.setVisibility(bool(marks))
    page.set_picture(picture, _svg(width, height, "".join(parts)))
    picture.attemptResize(QgsLayoutSize(width, height))


def _height(layer: QgsMapLayer) -> float:
    """Of the legend as it is first made."""
    if isinstance(layer, QgsVectorLayer) and layer.renderer() is not None:
        return CLASS_HEIGHT * len(layer.renderer().legendSymbolItems())
    return BAR_LENGTH + 6


def add_strip(layout: QgsPrintLayout, layer: QgsMapLayer, below: QRectF) -> None:
    """The layer's present scale, lying under a small map."""
    width = min(below.width(), BAR_LENGTH / 2)
    length = width * UNITS
    if colours := shader_of(layer):
        items = colours.colorRampItemList()
        stops = [(n / (len(items) - 1), item.color) for n, item in enumerate(items)]
        ends = items[0].label, items[-1].label
    else:
        items = [(own.label(), own.symbol().color()) for own in layer.renderer().ranges()]
        stops = [
            ((n + side) / len(items), colour)
            for n, (_, colour) in enumerate(items)
            for side in (0, 0.999)
        ]
        ends = items[0][0], items[-1][0]
    content = (
        f'{_gradient(stops, 1, 0)}<rect width="{length}" height="20" fill="url(#ramp)"/>'
        f"{_text(0, 52, ends[0], 26)}{_text(length, 52, ends[1], 26, 'end')}"
    )
    picture = QgsLayoutItemPicture(layout)
    page.place(layout, picture, "scale", QRectF(below.left(), below.bottom(), width, STRIP - 1))
    page.set_picture(picture, _svg(width, STRIP - 1, content))


def _is_continuous(colours: QgsColorRampShader) -> bool:
    values = [item.value for item in colours.colorRampItemList()]
    is_blended = colours.colorRampType() == QgsColorRampShader.Type.Interpolated
    return is_blended and -FAR < values[0] < values[-1] < FAR


def _bar(colours: QgsColorRampShader, width: float) -> str:
    """The stops are evenly spaced, which gives ratios and skewed values their own axis."""
    items = colours.colorRampItemList()
    top, length, wide = 3 * UNITS, BAR_LENGTH * UNITS, BAR_WIDTH * UNITS
    stops = [(index / (len(items) - 1), item.color) for index, item in enumerate(items)]
    ticks = []
    for (share, _), item in list(zip(stops, items))[:: (len(items) - 1) // MOST_TICKS + 1]:
        y = top + (1 - share) * length
        ticks.append(
            f'<path d="M{wide},{y} h12" {STROKE}/>{_text(wide + 24, y + 12, item.label, 34)}'
        )
    bar = (
        f'<rect x="1" y="{top}" width="{wide - 1}" height="{length}" fill="url(#ramp)" '
        f'stroke="{page.INK}" stroke-width="1"/>'
    )
    return _svg(width, BAR_LENGTH + 6, _gradient(stops, 0, 1) + bar + "".join(ticks))


def _gradient(stops: list[tuple[float, QColor]], rightwards: int, upwards: int) -> str:
    colours = "".join(f'<stop offset="{at}" stop-color="{own.name()}"/>' for at, own in stops)
    direction = f'x1="0" y1="{upwards}" x2="{rightwards}" y2="0"'
    return f'<linearGradient id="ramp" {direction}>{colours}</linearGradient>'


def _text(x: float, y: float, text: str, size: int, anchor: str = "start") -> str:
    font = f'font-family="{escape(QFont().family())}" font-size="{size}" fill="{page.INK}"'
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" {font}>{escape(text)}</text>'


def _svg(width: float, height: float, content: str) -> str:
    box = f"0 0 {width * UNITS} {height * UNITS}"
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{box}">{content}</svg>'
