"""A white layer that thickens with a map's standard error."""

from __future__ import annotations

import contextlib

from qgis.core import (
    QgsColorRampShader,
    QgsMapLayer,
    QgsProject,
    QgsProperty,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..engine.process import EngineError
from ..formats import rounded
from . import cells, style
from .result import KEY, NOTE, Result
from .scales import sample_cells, sample_rows
from .theme import Look, Theme

THICKEST = 205  # of 255, so that the colour can still be told
# The veil is thickest at no less than this many times the median error, so that an evenly sure
# map is not made to look otherwise.
LEAST_CONTRAST = 2

Reach = tuple[float, float]  # the errors at which the veil begins, and is thickest


def veil(theme: Theme, result: Result, project: QgsProject) -> QgsMapLayer:
    """An error that grows with the value is divided by that, or it would hide every peak."""
    shift, what, factor, unit = None, "the standard error", 1.0, ""
    if theme.look is not Look.DIFFERENCE and result.link == "log":
        shift, factor, unit = 0.0, 100.0, "%"
    elif theme.look is not Look.DIFFERENCE and (spread := _spread(result)):
        shift, what = spread["shift"], "the standard error of a usual value"
        factor = spread["centre"] + spread["shift"]
    layer, reach = (_over_shapes if theme.file else _over_cells)(theme, result, shift)
    start, end = (rounded(factor * error, 2) + unit for error in reach)
    layer.setCustomProperty(KEY, "Paler where less sure")
    layer.setCustomProperty(NOTE, f"Colours fade as {what} goes from {start} to {end}.")
    return layer


def _spread(result: Result) -> dict[str, float] | None:
    with contextlib.suppress(EngineError):
        return result.fit().summary.get("spread")
    return None


def _over_shapes(theme: Theme, result: Result, shift: float | None) -> tuple[QgsMapLayer, Reach]:
    layer = QgsVectorLayer(str(result.folder / theme.file))
    error = f'"{theme.error}"' + ("" if shift is None else f' / ("{theme.field}" + {shift!r})')
    low, high = _reach(sample_rows(layer, error))
    opacity = f"coalesce(scale_linear({error}, {low!r}, {high!r}, 0, {THICKEST}), 0)"
    white = QgsProperty.fromExpression(f"color_rgba(255, 255, 255, {opacity})")
    symbol, which = style.symbol(layer, QColor("white"), theme.dot_size), QgsSymbolLayer.Property
    part = which.PropertyStrokeColor if style.is_linear(layer) else which.PropertyFillColor
    symbol.symbolLayer(0).setDataDefinedProperty(part, white)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    return layer, (low, high)


def _over_cells(theme: Theme, result: Result, shift: float | None) -> tuple[QgsMapLayer, Reach]:
    path = result.folder / f"{theme.error}.tif"
    if shift is not None:
        ratio = cells.divided(path.name, theme.file_name, shift, result.open_variable(theme.role))
        path = path.with_name(f"{path.stem}_relative.vrt")
        path.write_text(ratio, encoding="utf-8")
    layer = cells.smooth_layer(path)
    low, high = _reach(sample_cells(layer.dataProvider()))
    colours = QgsColorRampShader(low, high)
    ends = (low, QColor(255, 255, 255, 0)), (high, QColor(255, 255, 255, THICKEST))
    colours.setColorRampItemList([QgsColorRampShader.ColorRampItem(*end) for end in ends])
    layer.setRenderer(style.band_renderer(layer.dataProvider(), 1, colours))
    return layer, (low, high)


def _reach(errors: list[float]) -> Reach:
    """The surer half of the map keeps its colours."""
    ordered = sorted(errors) or [1.0]
    median = ordered[len(ordered) // 2] or ordered[-1] or 1.0
    return median, max(ordered[int(0.99 * (len(ordered) - 1))], LEAST_CONTRAST * median)
