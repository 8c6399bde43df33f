"""The layers of a result, each styled and tied to time."""

from __future__ import annotations

from qgis.core import (
    Qgis,
    QgsColorRampShader,
    QgsMapLayer,
    QgsMeshDataProviderTemporalCapabilities,
    QgsMeshDatasetIndex,
    QgsMeshLayer,
    QgsRasterLayer,
    QgsVectorLayer,
)

from . import style
from .about import add_metadata
from .frames import moment
from .result import ROLE, Result
from .scales import Scale, sample_cells, sample_rows
from .themes import CLASSES, Theme
from .timing import follow_steps, follow_time

BANDS_HAVE_TIMES = Qgis.QGIS_VERSION_INT >= 33800
ON_TOP = ("residuals", "sites", "observations", "region")


def result_layers(result: Result) -> dict[str, QgsMapLayer]:
    """By role, from the top of the map down."""
    layers = {role: _layer(result, theme) for role, theme in result.themes.items()}
    if result.is_fit:
        layers["observations"] = _observations(result, layers["estimate"])
    if (result.folder / "region.gpkg").is_file():
        layers["region"] = QgsVectorLayer(str(result.folder / "region.gpkg"), "Region")
        style.style_outline(layers["region"], "#404040", 0.2)
    for role, layer in layers.items():
        layer.setCustomProperty(ROLE, role)
        add_metadata(layer, result, result.themes.get(role))
    return {role: layers[role] for role in (*ON_TOP, *layers) if role in layers}


def _layer(result: Result, theme: Theme) -> QgsMapLayer:
    if theme.file:
        return _shapes(result, theme)
    if theme.look in CLASSES:
        colours = style.code_shader(theme.look)
    else:
        limits = result.summary["maps"]["ranges"].get(theme.role) or []
        sample = sample_cells(result.open_variable(theme.role))
        limits = [limit for limit in limits if limit is not None]
        scale = Scale.of(theme.look, sample, limits, theme.factor)
        colours = style.shader(theme.look, scale)
    animates_mesh = result.plays(theme) and not BANDS_HAVE_TIMES
    return (_mesh if animates_mesh else _raster)(result, theme, colours)


def _shapes(result: Result, theme: Theme) -> QgsVectorLayer:
    layer = QgsVectorLayer(str(result.folder / theme.file), theme.name)
    if theme.look in CLASSES:
        style.style_codes(layer, theme.field, theme.look)
    else:
        scale = Scale.of(theme.look, sample_rows(layer, theme.field), [], theme.factor)
        style.style_classes(layer, theme.field, theme.look, scale)
    if result.plays(theme):
        (follow_steps if theme.is_of_areas else follow_time)(layer, result.frames)
    return layer


def _observations(result: Result, estimate: QgsMapLayer) -> QgsVectorLayer:
    layer = QgsVectorLayer(str(result.folder / "fitted.gpkg"), "Observations")
    style.style_observations(layer)
    style.match_colours(layer, estimate)
    if len(result.frames) > 1:
        follow_time(layer, result.frames)
    return layer


def _raster(result: Result, theme: Theme, colours: QgsColorRampShader) -> QgsRasterLayer:
    options = QgsRasterLayer.LayerOptions(False)
    layer = QgsRasterLayer(str(result.folder / theme.file_name), theme.name, "gdal", options)
    layer.setRenderer(style.band_renderer(layer.dataProvider(), 1, colours))
    if result.plays(theme):
        times = layer.temporalProperties()
        times.setMode(Qgis.RasterTemporalMode.FixedRangePerBand)
        times.setFixedRangePerBand({i + 1: span for i, span in result.frames.coverage().items()})
        times.setIsActive(True)
    return layer


def _mesh(result: Result, theme: Theme, colours: QgsColorRampShader) -> QgsMeshLayer:
    layer = QgsMeshLayer(str(result.folder / "mesh.nc"), theme.name, "mdal")
    indices = map(QgsMeshDatasetIndex, layer.datasetGroupsIndexes())
    group = next(i.group() for i in indices if layer.datasetGroupMetadata(i).name() == theme.role)
    settings = layer.rendererSettings()
    scalar = settings.scalarSettings(group)
    scalar.setClassificationMinimumMaximum(colours.minimumValue(), colours.maximumValue())
    scalar.setColorRampShader(colours)
    settings.setScalarSettings(group, scalar)
    settings.setActiveScalarDatasetGroup(group)
    layer.setRendererSettings(settings)
    if not result.frames.has_dates:
        layer.setReferenceTime(moment(0))
    matching = QgsMeshDataProviderTemporalCapabilities.MatchingTemporalDatasetMethod
    layer.setTemporalMatchingMethod(matching.FindClosestDatasetFromStartRangeTime)
    layer.temporalProperties().setIsActive(True)
    return layer
