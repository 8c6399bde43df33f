"""Giving a layer the colours of its values: at all times, or at one."""

from __future__ import annotations

import zlib

from qgis.core import (
    QgsColorRamp,
    QgsColorRampShader,
    QgsGraduatedSymbolRenderer,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsMeshLayer,
    QgsProject,
    QgsSymbol,
    QgsVectorLayer,
)

from . import style
from .result import Result
from .scales import Scale, sample_cells, sample_rows
from .theme import CLASSES, Look, Theme
from .timing import follow_steps

# Layer properties.
PAINTED = "stpde/painted"  # a checksum of the colours that it got from us
EACH_TIME = "stpde/scale_for_each_time"


def paint(
    layer: QgsMapLayer,
    result: Result,
    theme: Theme,
    frame: int | None = None,
    *,
    keep_ramp: bool = False,
) -> None:
    """With a `frame`, the scale is that of one time alone."""
    is_vector, node = isinstance(layer, QgsVectorLayer), _open_node(layer)
    if theme.look is Look.MARK:
        style.style_marks(layer, theme.dot_size)
    elif theme.look in CLASSES and is_vector:
        style.style_codes(layer, theme.field, theme.look)
    elif theme.look in CLASSES:
        set_colours(layer, style.code_shader(theme.look))
    else:
        scale = scale_of(layer, result, theme, frame)
        ramp = (_ramp_of(layer) if keep_ramp else None) or style.ramp(theme.look)
        if not is_vector:
            set_colours(layer, style.shader(ramp, scale))
        else:
            style.style_classes(layer, theme.field, ramp, scale, theme.dot_size)
            if theme.is_of_areas and result.plays(theme):
                follow_steps(layer, result.frames)  # which lives in the symbols
    if theme.label:
        style.add_labels(layer, theme.label)
    layer.setCustomProperty(PAINTED, _checksum(layer))
    if node is not None:  # QGIS folds a long legend whenever it changes
        node.setExpanded(True)


def _open_node(layer: QgsMapLayer) -> QgsLayerTreeLayer | None:
    node = QgsProject.instance().layerTreeRoot().findLayer(layer)
    return node if node is not None and node.isExpanded() else None


def scale_of(layer: QgsMapLayer, result: Result, theme: Theme, frame: int | None = None) -> Scale:
    if theme.file:
        return Scale.of(theme.look, sample_rows(layer, theme.field, frame), [], theme.factor)
    ranges = result.summary["maps"]["ranges"] if frame is None else {}
    limits = [limit for limit in ranges.get(theme.role) or [] if limit is not None]
    sample = sample_cells(result.open_variable(theme.role), frame)
    return Scale.of(theme.look, sample, limits, theme.factor)


def can_scale_each_time(result: Result, theme: Theme) -> bool:
    return result.plays(theme) and not theme.is_of_rows and theme.look is not Look.SHARE


def scales_each_time(layer: QgsMapLayer) -> bool:
    return str(layer.customProperty(EACH_TIME, False)).lower() == "true"


def scale_to(frame: int | None, layer: QgsMapLayer, result: Result, theme: Theme) -> None:
    """If the layer has a scale for each time."""
    if scales_each_time(layer) and can_scale_each_time(result, theme):
        paint(layer, result, theme, frame, keep_ramp=True)
        layer.triggerRepaint()


def is_restyled(layer: QgsMapLayer) -> bool:
    return str(layer.customProperty(PAINTED, "")) != _checksum(layer)


def set_colours(layer: QgsMapLayer, colours: QgsColorRampShader) -> None:
    if not isinstance(layer, QgsMeshLayer):
        opacity = layer.opacity()  # which a raster keeps in its renderer
        layer.setRenderer(style.band_renderer(layer.dataProvider(), 1, colours))
        layer.setOpacity(opacity)
        return
    settings = layer.rendererSettings()
    scalar = settings.scalarSettings(group := settings.activeScalarDatasetGroup())
    scalar.setClassificationMinimumMaximum(colours.minimumValue(), colours.maximumValue())
    scalar.setColorRampShader(colours)
    settings.setScalarSettings(group, scalar)
    layer.setRendererSettings(settings)


def _ramp_of(layer: QgsMapLayer) -> QgsColorRamp | None:
    is_vector = isinstance(layer, QgsVectorLayer)
    holder = layer.renderer() if is_vector else style.shader_of(layer)
    if not isinstance(holder, (QgsGraduatedSymbolRenderer, QgsColorRampShader)):
        return None
    return holder.sourceColorRamp() and holder.sourceColorRamp().clone()


def _checksum(layer: QgsMapLayer) -> str:
    """Of the legend as it reads, since a saved project rounds the numbers behind it."""
    if isinstance(layer, QgsVectorLayer):
        items = layer.renderer().legendSymbolItems() if layer.renderer() else []
        seen = [(i.label(), _appearance(i.symbol())) for i in items]
    else:
        colours = style.shader_of(layer)
        seen = [(i.label, i.color.name()) for i in colours.colorRampItemList()] if colours else []
    return f"crc {zlib.crc32(repr(seen).encode())}"


def _appearance(symbol: QgsSymbol | None) -> str:
    parts = symbol.symbolLayers() if symbol is not None else []
    keys = ("name", "size", "outline_width", "line_width")
    return repr([(p.color().name(), *map(p.properties().get, keys)) for p in parts])
