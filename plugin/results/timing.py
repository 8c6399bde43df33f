"""Making layers follow the Temporal Controller.

A vector layer's symbols decide what is drawn. QGIS's filter by field would put 14 February in the
step from 16 January, and its filter by expression reads every row on the main thread, again and
again.
"""

from __future__ import annotations

from qgis.core import (
    Qgis,
    QgsGraduatedSymbolRenderer,
    QgsProperty,
    QgsRasterLayer,
    QgsRenderContext,
    QgsSymbolLayer,
    QgsVectorLayer,
)

from .frames import HOUR, Frames

BANDS_HAVE_TIMES = Qgis.QGIS_VERSION_INT >= 33800


def frame_expression(frames: Frames, now: str) -> str:
    """The index of the map that is shown at the time of the expression `now`, or else 0."""
    starts = [span.begin().toMSecsSinceEpoch() for span in frames.coverage().values()]
    passed = (
        f"array_filter(string_to_array('{_joined(starts)}'), to_real(@element) <= epoch({now}))"
    )
    indices = f"string_to_array('{_joined(list(frames.coverage()))}')"
    return f"to_int(array_get({indices}, max(array_length({passed}) - 1, 0)))"


def _joined(numbers: list[int]) -> str:
    return ",".join(map(str, numbers))


def follow_bands(layer: QgsRasterLayer, frames: Frames) -> None:
    if BANDS_HAVE_TIMES:
        times = layer.temporalProperties()
        times.setMode(Qgis.RasterTemporalMode.FixedRangePerBand)
        times.setFixedRangePerBand({i + 1: span for i, span in frames.coverage().items()})
        times.setIsActive(True)


def follow_time(layer: QgsVectorLayer, frames: Frames) -> None:
    if layer.fields().lookupField("map_time") < 0:  # held-out rows from an earlier version
        return
    _draw_when(layer, f"@map_start_time IS NULL OR {_is_nearest(frames)}")


def follow_steps(layer: QgsVectorLayer, frames: Frames) -> None:
    """For a layer that has each area once for each map."""
    spans = frames.coverage()
    starts = [0] * (len(frames) + 1)  # a map that no step shows starts where the next one does
    starts[-1] = frames.extent().end().toMSecsSinceEpoch()
    for index in reversed(range(len(frames))):
        is_shown = index in spans
        starts[index] = spans[index].begin().toMSecsSinceEpoch() if is_shown else starts[index + 1]
    now, table = "epoch(@map_start_time)", f"array({_joined(starts)})"
    within = f'{now} >= array_get({table}, "step") AND {now} < array_get({table}, "step" + 1)'
    _draw_when(layer, f'if(@map_start_time IS NULL, "step" = 0, {within})')


def _is_nearest(frames: Frames) -> str:
    """Whether this is the step that starts nearest to a row's time."""
    if frames.has_dates:
        time = """epoch(to_datetime(format_date("map_time", 'yyyy-MM-ddTHH:mm:ss') || 'Z'))"""
    else:
        time = f'"map_time" * {HOUR}'
    return f"floor(({time} - epoch(@map_start_time)) / {frames.step} + 0.5) = 0"


def _draw_when(layer: QgsVectorLayer, condition: str) -> None:
    renderer = layer.renderer()
    symbols = renderer.symbols(QgsRenderContext())
    if isinstance(renderer, QgsGraduatedSymbolRenderer) and renderer.sourceSymbol():
        symbols.append(renderer.sourceSymbol())
    for part in (part for symbol in symbols for part in symbol.symbolLayers()):
        part.setDataDefinedProperty(
            QgsSymbolLayer.Property.PropertyLayerEnabled, QgsProperty.fromExpression(condition)
        )
    layer.temporalProperties().setMode(Qgis.VectorTemporalMode.RedrawLayerOnly)
    layer.temporalProperties().setIsActive(True)
