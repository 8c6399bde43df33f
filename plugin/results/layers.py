"""The layers of a result, each styled and tied to time."""

from __future__ import annotations

from qgis.core import (
    Qgis,
    QgsMapLayer,
    QgsMeshDataProviderTemporalCapabilities,
    QgsMeshDatasetIndex,
    QgsMeshLayer,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
)

from . import style
from .frames import Frames, moment
from .result import MAP_NAMES, ROLE, Result
from .scales import Scale

BANDS_HAVE_TIMES = Qgis.QGIS_VERSION_INT >= 33800
PARTS = ("year", "month", "day", "hour", "minute", "second")


def result_layers(result: Result, scales: dict[str, Scale]) -> dict[str, QgsMapLayer]:
    """By role, from the top of the map down."""
    residuals = _rows(result, "Residuals")
    style.style_residuals(residuals, scales["residuals"])
    observations = _rows(result, "Observations")
    style.style_observations(observations, scales["estimate"])
    region = QgsVectorLayer(str(result.folder / "region.gpkg"), "Region")
    style.style_outline(region, "#404040", 0.2)
    layers = {"residuals": residuals, "observations": observations, "region": region}
    for role in result.maps:
        animates_mesh = len(result.frames) > 1 and not BANDS_HAVE_TIMES
        layers[role] = (_mesh if animates_mesh else _raster)(result, role, scales[role])
    for role, layer in layers.items():
        layer.setCustomProperty(ROLE, role)
    return layers


def _raster(result: Result, role: str, scale: Scale) -> QgsRasterLayer:
    options = QgsRasterLayer.LayerOptions(False)
    layer = QgsRasterLayer(str(result.folder / f"{role}.tif"), MAP_NAMES[role], "gdal", options)
    shader = QgsRasterShader()
    shader.setRasterShaderFunction(style.shader(role, scale))
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(scale.values[0])
    renderer.setClassificationMax(scale.values[-1])
    layer.setRenderer(renderer)
    if len(result.frames) > 1:
        times = layer.temporalProperties()
        times.setMode(Qgis.RasterTemporalMode.FixedRangePerBand)
        times.setFixedRangePerBand({i + 1: span for i, span in result.frames.coverage().items()})
        times.setIsActive(True)
    return layer


def _mesh(result: Result, role: str, scale: Scale) -> QgsMeshLayer:
    layer = QgsMeshLayer(str(result.folder / "mesh.nc"), MAP_NAMES[role], "mdal")
    indices = map(QgsMeshDatasetIndex, layer.datasetGroupsIndexes())
    group = next(i.group() for i in indices if layer.datasetGroupMetadata(i).name() == role)
    settings = layer.rendererSettings()
    scalar = settings.scalarSettings(group)
    scalar.setClassificationMinimumMaximum(scale.values[0], scale.values[-1])
    scalar.setColorRampShader(style.shader(role, scale))
    settings.setScalarSettings(group, scalar)
    settings.setActiveScalarDatasetGroup(group)
    layer.setRendererSettings(settings)
    if not result.frames.has_dates:
        layer.setReferenceTime(moment(0))
    matching = QgsMeshDataProviderTemporalCapabilities.MatchingTemporalDatasetMethod
    layer.setTemporalMatchingMethod(matching.FindClosestDatasetFromStartRangeTime)
    layer.temporalProperties().setIsActive(True)
    return layer


def _rows(result: Result, name: str) -> QgsVectorLayer:
    layer = QgsVectorLayer(str(result.folder / "fitted.gpkg"), name)
    layer.setReadOnly(True)
    if len(result.frames) > 1:
        times = layer.temporalProperties()
        times.setMode(Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromExpressions)
        times.setStartExpression(_shown_at(result.frames))
        times.setEndExpression(_shown_at(result.frames))
        times.setIsActive(True)
    return layer


def _shown_at(frames: Frames) -> str:
    """Half a step after a row's time, which puts it in the step whose map is nearest.

    QGIS compares with the controller's clock time in the local zone, so this is built likewise.
    """
    half = f"make_interval(seconds:={frames.step / 2000!r})"
    if frames.has_dates:
        parts = ", ".join(f'{part}("map_time")' for part in PARTS)
        return f"make_datetime({parts}) + {half}"
    return f'make_datetime(1970, 1, 1, 0, 0, 0) + make_interval(hours:="map_time") + {half}'
