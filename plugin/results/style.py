"""Colours and symbols. The report has the same colours."""

from __future__ import annotations

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRamp,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsMeshLayer,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRenderContext,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from .scales import Scale
from .theme import PLACE_DOT, Look

# Even samples of matplotlib's perceptually uniform maps (CC0), and ColorBrewer's RdBu.
VIRIDIS = "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725"
MAGMA_REVERSED = "fcfdbf fec287 fb8761 e55064 b5367a 812581 4f127b 1c1044"
BLUE_TO_RED = "2166ac 67a9cf d1e5f0 f7f7f7 fddbc7 ef8a62 b2182b"
RAMPS = {
    Look.AMOUNT: VIRIDIS,
    Look.ERROR: MAGMA_REVERSED,
    Look.SHARE: MAGMA_REVERSED,
    Look.TALLY: MAGMA_REVERSED,
    Look.RATIO: BLUE_TO_RED,
    Look.DIFFERENCE: BLUE_TO_RED,
}
# By the code in hot_spot.tif, from the foot of the legend up.
HOT_SPOTS = {-3: "0b3d78", -2: "4393c3", -1: "92c5de", -4: "d1e5f0", 0: "f2f2f2"}
HOT_SPOTS |= {4: "fddbc7", 1: "f4a582", 2: "d6604d", 3: "8e0f26"}
VERDICTS = {
    -1: ("2166ac", "Lasting fall"),
    0: ("f2f2f2", "No verdict"),
    1: ("b2182b", "Lasting rise"),
}
SPOT_KINDS = {1: "New", 2: "Persistent", 3: "Intensifying", 4: "Fading"}
MARKED = "#ef8a62"
FAR = 1e300
MOST_LABELS = 150  # more would hide the map
Shading = QgsColorRampShader.Type


def ramp(look: Look) -> QgsGradientColorRamp:
    colours = [QColor(f"#{code}") for code in RAMPS[look].split()]
    last = len(colours) - 1
    stops = [QgsGradientStop(index / last, colours[index]) for index in range(1, last)]
    return QgsGradientColorRamp(colours[0], colours[-1], False, stops)


def shader(colours: QgsColorRamp, scale: Scale) -> QgsColorRampShader:
    last = len(scale.values) - 1
    made = QgsColorRampShader(scale.values[0], scale.values[-1], colours.clone())
    made.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(
                value, colours.color(scale.along_ramp(index / last)), label
            )
            for index, (value, label) in enumerate(zip(scale.values, scale.labels))
        ]
    )
    legend = QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(False)  # which would label only its ends
    made.setLegendSettings(legend)
    return made


def classes(look: Look) -> list[tuple[int, QColor, str]]:
    """Each code with its colour and label, from the lowest up."""
    spots = {
        code: (
            colour,
            f"{SPOT_KINDS[abs(code)]} {'hot' if code > 0 else 'cold'} spot"
            if code
            else "No pattern",
        )
        for code, colour in HOT_SPOTS.items()
    }
    named = spots if look is Look.SPOTS else VERDICTS
    return [(code, QColor(f"#{colour}"), label) for code, (colour, label) in sorted(named.items())]


def code_shader(look: Look) -> QgsColorRampShader:
    codes = classes(look)
    made = QgsColorRampShader(codes[0][0], codes[-1][0], None, Shading.Exact)
    made.setColorRampItemList([QgsColorRampShader.ColorRampItem(*each) for each in codes])
    return made


def style_codes(layer: QgsVectorLayer, field: str, look: Look) -> None:
    categories = [
        QgsRendererCategory(code, symbol(layer, colour, PLACE_DOT), label)
        for code, colour, label in classes(look)
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))


def shader_of(layer: QgsMapLayer) -> QgsColorRampShader | None:
    """A copy of the colours that a map has now, unless the user chose another kind of style."""
    if isinstance(layer, QgsMeshLayer):
        settings = layer.rendererSettings()
        found = settings.scalarSettings(settings.activeScalarDatasetGroup()).colorRampShader()
    elif isinstance(layer, QgsRasterLayer) and hasattr(layer.renderer(), "shader"):
        found = layer.renderer().shader() and layer.renderer().shader().rasterShaderFunction()
    else:
        return None
    has_colours = isinstance(found, QgsColorRampShader) and found.colorRampItemList()
    return QgsColorRampShader(found) if has_colours else None


def band_renderer(
    provider: QgsRasterDataProvider, band: int, colours: QgsColorRampShader
) -> QgsSingleBandPseudoColorRenderer:
    low, high = colours.minimumValue(), colours.maximumValue()
    holder = QgsRasterShader(low, high)
    holder.setRasterShaderFunction(colours)
    renderer = QgsSingleBandPseudoColorRenderer(provider, band, holder)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    return renderer


def is_areal(layer: QgsVectorLayer) -> bool:
    return layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry


def is_linear(layer: QgsVectorLayer) -> bool:
    return layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry


def symbol(layer: QgsVectorLayer, colour: QColor, size: float) -> QgsSymbol:
    if is_areal(layer):
        look = {"outline_color": "#6e6e6e", "outline_width": "0.08"}
        return QgsFillSymbol.createSimple({"color": colour.name(), **look})
    if is_linear(layer):
        look = {"line_width": "0.9", "capstyle": "round", "joinstyle": "round"}
        return QgsLineSymbol.createSimple({"line_color": colour.name(), **look})
    look = {"outline_color": "#303030", "outline_width": "0.15", "size": str(size)}
    return QgsMarkerSymbol.createSimple({"color": colour.name(), **look})


def style_classes(
    layer: QgsVectorLayer, field: str, colours: QgsColorRamp, scale: Scale, size: float
) -> None:
    edges, labels = scale.edges, scale.class_labels
    ranges = [
        QgsRendererRange(
            low,
            high,
            symbol(layer, colours.color(scale.along_ramp(index / len(edges))), size),
            label,
        )
        for index, (low, high, label) in enumerate(zip([-FAR, *edges], [*edges, FAR], labels))
    ]
    renderer = QgsGraduatedSymbolRenderer(field, ranges)
    renderer.setSourceSymbol(symbol(layer, colours.color(0.5), size))  # what Classify starts from
    renderer.setSourceColorRamp(colours)
    layer.setRenderer(renderer)


def style_marks(layer: QgsVectorLayer, size: float) -> None:
    if layer.isSpatial():
        layer.setRenderer(QgsSingleSymbolRenderer(symbol(layer, QColor(MARKED), size)))


def add_labels(layer: QgsVectorLayer, expression: str) -> None:
    """Unless the layer has had some, which the user may have changed or switched off."""
    if layer.labeling() is not None:
        return
    text, settings = QgsTextFormat(), QgsPalLayerSettings()
    text.setSize(8.5)
    halo = text.buffer()
    halo.setEnabled(True)
    halo.setSize(0.6)
    text.setBuffer(halo)
    settings.fieldName, settings.isExpression, settings.dist = expression, True, 2.2
    settings.setFormat(text)
    if is_areal(layer):
        settings.dist = 0
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(layer.featureCount() <= MOST_LABELS)


def style_observations(layer: QgsVectorLayer, is_on_white: bool) -> None:
    """Areas and lines are thin and pale. Points wait for `match_colours`."""
    if is_areal(layer):
        style_outline(layer, "255,255,255,110", 0.1)
        return
    if is_linear(layer):
        line = QgsLineSymbol.createSimple({"line_color": "255,255,255,200", "line_width": "0.2"})
        layer.setRenderer(QgsSingleSymbolRenderer(line))
        return
    look = {"color": "#21918c", "outline_color": "white", "outline_width": "0.25", "size": "1.9"}
    look |= {"outline_color": "#202020", "size": "2.4"} if is_on_white else {}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(look)))


def match_colours(dots: QgsVectorLayer, estimate: QgsMapLayer) -> None:
    """Give points the estimate's colours, so that disagreement shows. Hollow with no value."""
    if is_areal(dots) or is_linear(dots) or dots.renderer() is None:
        return
    colours = shader_of(estimate) or _classes_as_shader(estimate)
    known = _colour_expression(colours) if colours else "'#808080'"
    colour = QgsProperty.fromExpression(f"if(\"map_value\" IS NULL, '0,0,0,0', {known})")
    for dot in dots.renderer().symbols(QgsRenderContext()):
        fill = QgsSymbolLayer.Property.PropertyFillColor
        dot.symbolLayer(0).setDataDefinedProperty(fill, colour)
    dots.triggerRepaint()


def _classes_as_shader(layer: QgsMapLayer) -> QgsColorRampShader | None:
    is_vector = isinstance(layer, QgsVectorLayer)
    if not (is_vector and isinstance(layer.renderer(), QgsGraduatedSymbolRenderer)):
        return None
    made = QgsColorRampShader(0, 1, None, Shading.Discrete)
    ranges = layer.renderer().ranges()
    made.setColorRampItemList(
        [QgsColorRampShader.ColorRampItem(own.upperValue(), own.symbol().color()) for own in ranges]
    )
    return made if ranges else None


def _colour_expression(colours: QgsColorRampShader) -> str:
    *items, last = colours.colorRampItemList()
    if not items:
        return f"'{last.color.name()}'"
    low, high = items[0].value, last.value
    if colours.colorRampType() != Shading.Interpolated or not low < high < FAR:
        cases = (f"WHEN \"map_value\" <= {i.value!r} THEN '{i.color.name()}'" for i in items)
        return f"CASE {' '.join(cases)} ELSE '{last.color.name()}' END"
    stops = (f"{(i.value - low) / (high - low)!r}, '{i.color.name()}'" for i in [*items, last])
    position = f'scale_linear("map_value", {low!r}, {high!r}, 0, 1)'
    return f"ramp_color(create_ramp(map({', '.join(stops)})), {position})"


def style_outline(layer: QgsVectorLayer, colour: str, width: float, fill: str = "0,0,0,0") -> None:
    look = {"color": fill, "outline_color": colour, "outline_width": str(width)}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))
