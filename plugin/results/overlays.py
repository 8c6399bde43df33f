"""Marks that lie over one map, each a layer of its own: a veil, hatching and contours."""

from __future__ import annotations

from itertools import groupby

from qgis.core import (
    QgsCoordinateTransform,
    QgsFillSymbol,
    QgsGeometry,
    QgsGeometryGeneratorSymbolLayer,
    QgsLinePatternFillSymbolLayer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsProject,
    QgsRasterContourRenderer,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRectangle,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..formats import number
from . import cells, style
from .result import KEY, NOTE, ROLE, Result, layers_of
from .scales import MOST_STEPS, round_steps, sample_cells
from .theme import CLASSES, Theme
from .timing import BANDS_HAVE_TIMES, follow_bands, follow_steps
from .veil import veil

NAMES = {
    "others": "Other places",
    "contours": "Contours",
    "hatch": "Hatched where no verdict",
    "fade": "Faded where unsure",
}
USUAL = ("others", "hatch")  # a bare trend would be read as a lasting one
HATCH_CELLS = 300  # along a side: finer edges cannot be seen between the lines
INK, UNCOLOURED = "40,40,40,170", "#dcdcdc"


def base_of(role: str) -> str:
    """The role of the map that a layer marks, or else its own."""
    return role.partition("+")[0]


def offered(theme: Theme, result: Result) -> list[str]:
    mapped = theme.role.replace("trend", theme.verdict) in result.themes  # or it is no trend
    suits = {
        "others": theme.others,
        "contours": not theme.file and theme.look not in CLASSES,
        "hatch": theme.verdict and mapped,
        "fade": theme.error and (theme.file or theme.error in result.themes),
    }
    return [kind for kind in NAMES if suits[kind]]


def kinds_on(role: str, result: Result, project: QgsProject) -> list[str]:
    layers = layers_of(result.folder, project)
    return [kind for kind in NAMES if f"{role}+{kind}" in layers]


def switch(kind: str, is_on: bool, theme: Theme, result: Result, project: QgsProject) -> None:
    layers, role = layers_of(result.folder, project), f"{theme.role}+{kind}"
    if not is_on and role in layers:
        project.removeMapLayer(layers[role].id())
    if not is_on or role in layers or kind not in offered(theme, result):
        return
    makers = {"others": _others, "contours": _contours, "hatch": _hatch, "fade": veil}
    layer = makers[kind](theme, result, project)
    layer.setName(theme.others.name if theme.others and kind == "others" else NAMES[kind])
    layer.setCustomProperty(ROLE, role)
    if result.plays(theme):
        (follow_steps if theme.file else follow_bands)(layer, result.frames)
    project.addMapLayer(layer, False)
    below = project.layerTreeRoot().findLayer(layers[theme.role])
    group = below.parent()
    # The veil is the lowest, so that it fades the map and not the other marks.
    if lowest := group.findLayer(layers.get(f"{theme.role}+fade", layer)):
        below = lowest
    node = group.insertLayer(group.children().index(below), layer)
    node.setItemVisibilityChecked(below.itemVisibilityChecked())
    node.setExpanded(False)


def show_band(layer: QgsMapLayer, frame: int) -> None:
    """What QGIS does by itself from 3.38 on."""
    if not BANDS_HAVE_TIMES and isinstance(layer, QgsRasterLayer) and frame < layer.bandCount():
        cells.set_band(layer.renderer(), frame + 1)
        layer.triggerRepaint()


def _others(theme: Theme, result: Result, project: QgsProject) -> QgsMapLayer:
    assert theme.others is not None  # nosec B101
    layer = QgsVectorLayer(str(result.folder / theme.others.file))
    if style.is_areal(layer):
        symbol = style.symbol(layer, QColor(UNCOLOURED), 0)
    else:
        look = {"color": "#505050", "outline_style": "no", "size": "1.4"}
        symbol = QgsMarkerSymbol.createSimple(look)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    layer.setSubsetString(theme.others.subset)
    layer.setCustomProperty(KEY, theme.others.name)
    return layer


def _contours(theme: Theme, result: Result, project: QgsProject) -> QgsMapLayer:
    layer = cells.smooth_layer(result.folder / theme.file_name)
    values = [theme.factor * value for value in sample_cells(layer.dataProvider())] or [0.0]
    first, second, *_ = round_steps(min(values), max(values), 2 * MOST_STEPS)
    renderer = QgsRasterContourRenderer(layer.dataProvider())
    renderer.setContourInterval((second - first) / theme.factor)
    renderer.setContourSymbol(QgsLineSymbol.createSimple({"color": INK, "width": "0.15"}))
    renderer.setDownscale(2)
    layer.setRenderer(renderer)
    layer.setCustomProperty(KEY, f"Contours every {number(second - first)}")
    return layer


def _hatch(theme: Theme, result: Result, project: QgsProject) -> QgsMapLayer:
    layer = QgsVectorLayer(str(result.folder / (theme.file or "region.gpkg")))
    lines = QgsLinePatternFillSymbolLayer()
    lines.setDistance(1.8)
    lines.setSubSymbol(QgsLineSymbol.createSimple({"color": INK, "width": "0.18"}))
    symbol = _filled_with(lines)
    if theme.file:
        is_areal = style.is_areal(layer)
        layer.setSubsetString(f"{theme.verdict} = 0")
        has_any = layer.featureCount() > 0
        if not is_areal:
            slash = {"name": "line", "angle": "45", "outline_color": INK, "outline_width": "0.3"}
            symbol = QgsMarkerSymbol.createSimple(slash | {"size": str(theme.dot_size)})
    else:  # the shape is kept in the style, so that it needs no file
        grid = result.open_variable(theme.verdict)
        shape = _zeros(grid)
        has_any = not shape.isEmpty()
        shape.transform(QgsCoordinateTransform(grid.crs(), layer.crs(), project))
        within = (
            f"intersection($geometry, geom_from_wkt('{shape.asWkt(2)}'))" if has_any else "NULL"
        )
        part = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": within})
        part.setSubSymbol(symbol)
        symbol = _filled_with(part)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    if has_any:
        layer.setCustomProperty(
            KEY, "May be chance" if result.decision else "May be a passing spell"
        )
    elif not result.decision:
        layer.setCustomProperty(NOTE, "Passing spells cannot explain any of these trends.")
    return layer


def _filled_with(part: QgsSymbolLayer) -> QgsSymbol:
    """Not through the constructor, after which QGIS 3.22 frees the part twice."""
    symbol = QgsFillSymbol.createSimple({})
    symbol.changeSymbolLayer(0, part)
    return symbol


def _zeros(grid: QgsRasterDataProvider) -> QgsGeometry:
    columns, rows = min(grid.xSize(), HATCH_CELLS), min(grid.ySize(), HATCH_CELLS)
    block, extent = grid.block(1, grid.extent(), columns, rows), grid.extent()
    xs = [extent.xMinimum() + extent.width() * i / columns for i in range(columns + 1)]
    ys = [extent.yMaximum() - extent.height() * i / rows for i in range(rows + 1)]
    runs = []
    for row in range(rows):
        codes = [block.value(row, column) for column in range(columns)]
        for code, run in groupby(range(columns), codes.__getitem__):
            if code == 0:
                own = list(run)
                box = QgsRectangle(xs[own[0]], ys[row + 1], xs[own[-1] + 1], ys[row])
                runs.append(QgsGeometry.fromRect(box))
    return QgsGeometry.unaryUnion(runs)
