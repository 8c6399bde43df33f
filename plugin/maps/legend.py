"""A page's legend: a bar for a continuous ramp, and QGIS's own list for classes.

QGIS's bar labels only its ends, so ours is a picture, drawn anew from the layer's colours.
"""

from __future__ import annotations

from html import escape

from qgis.core import (
    QgsColorRampShader,
    QgsLayoutItemLegend,
    QgsLayoutItemPicture,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsSimpleLegendNode,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

from ..results.result import role_of
from ..results.style import FAR, HOT_SPOTS, shader_of
from . import page

Style = QgsLegendStyle.Style
BAR_LENGTH, BAR_WIDTH = 70, 5
UNITS = 10  # of the picture to a millimetre: small fonts are drawn badly
MOST_TICKS = 11


def add_legend(layout: QgsPrintLayout, layer: QgsMapLayer, key: str, box: QRectF) -> None:
    """With its heading in the first lines of `box`."""
    heading = QRectF(box.left(), box.top(), box.width(), page.text_height(key, box.width(), 10))
    page.add_text(layout, "units", key, heading, 10, colour=page.INK)
    below = QRectF(box.left(), heading.bottom() + 1, box.width(), BAR_LENGTH + 6)
    page.place(layout, QgsLayoutItemPicture(layout), "colour bar", below)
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


def _is_continuous(colours: QgsColorRampShader) -> bool:
    values = [item.value for item in colours.colorRampItemList()]
    is_blended = colours.colorRampType() == QgsColorRampShader.Type.Interpolated
    return is_blended and -FAR < values[0] < values[-1] < FAR


def _bar(colours: QgsColorRampShader, width: float) -> str:
    """The stops are evenly spaced, which gives ratios and skewed values their own axis."""
    items = colours.colorRampItemList()
    top, length, wide = 3 * UNITS, BAR_LENGTH * UNITS, BAR_WIDTH * UNITS
    stops, ticks = [], []
    for index, item in enumerate(items):
        share = index / (len(items) - 1)
        stops.append(f'<stop offset="{share}" stop-color="{item.color.name()}"/>')
        if index % ((len(items) - 1) // MOST_TICKS + 1) == 0:
            y = top + (1 - share) * length
            ticks.append(
                f'<path d="M{wide},{y} h12" stroke="{page.INK}" stroke-width="1.5"/>'
                f'<text x="{wide + 24}" y="{y + 12}">{escape(item.label)}</text>'
            )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width * UNITS} {length + 2 * top}">'
        f'<linearGradient id="ramp" x1="0" y1="1" x2="0" y2="0">{"".join(stops)}</linearGradient>'
        f'<rect x="1" y="{top}" width="{wide - 1}" height="{length}" fill="url(#ramp)" '
        f'stroke="{page.INK}" stroke-width="1"/>'
        f'<g font-family="{escape(QFont().family())}" font-size="34" fill="{page.INK}">'
        f"{''.join(ticks)}</g></svg>"
    )
