"""Maps whose colour reaches the shore and stops there.

A cell has a value only if its centre is in the region, which leaves slivers inside the outline and
corners outside it. So the map is drawn over copies of itself, each moved by a cell, and is cut.
"""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsMapClippingRegion,
    QgsMapLayer,
    QgsMapSettings,
    QgsRasterLayer,
)

from ..results import cells
from ..results.result import file_of, role_of
from ..results.style import Shading, band_renderer, shader_of
from .subject import Subject


def fill_to_the_shore(
    settings: QgsMapSettings, subject: Subject, band: int, scratch: Path
) -> list[QgsRasterLayer]:
    """Puts layers in place of the subject's rasters. Keep them while the map is drawn."""
    rasters = [mark for mark in subject.marks() if isinstance(mark, QgsRasterLayer)]
    rasters += [subject.layer] * (shader_of(subject.layer) is not None)
    filled = {
        layer.id(): _filled(layer, subject, band, scratch)
        for layer in rasters
        if layer in settings.layers()
    }
    if filled:
        cut = QgsMapClippingRegion(subject.outline(settings.destinationCrs()))
        cut.setRestrictToLayers(True)
        cut.setRestrictedLayers(list(filled.values()))
        settings.addClippingRegion(cut)
        settings.setLayers([filled.get(own.id(), own) for own in settings.layers()])
    return list(filled.values())


def _filled(own: QgsMapLayer, subject: Subject, band: int, scratch: Path) -> QgsRasterLayer:
    is_subject, colours = own is subject.layer, shader_of(own)
    source = subject.result.folder / subject.theme.file_name if is_subject else file_of(own)
    grid = subject.result.open_variable(subject.theme.role)
    path = scratch / f"{role_of(own)}-{band}.vrt"
    path.write_text(cells.grown(source, grid, band), encoding="utf-8")
    layer = cells.smooth_layer(path, colours is None or colours.colorRampType() != Shading.Exact)
    layer.setCrs(grid.crs())
    if colours is None:
        layer.setRenderer(own.renderer().clone())
        cells.set_band(layer.renderer(), 1)
    else:
        layer.setRenderer(band_renderer(layer.dataProvider(), 1, colours))
    layer.setOpacity(own.opacity())
    layer.setBlendMode(own.blendMode())
    return layer
