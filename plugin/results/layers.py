"""The layers of a result, each styled and tied to time."""

from __future__ import annotations

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsMeshDataProviderTemporalCapabilities,
    QgsMeshDatasetIndex,
    QgsMeshLayer,
    QgsRasterLayer,
    QgsVectorLayer,
)

from . import style
from .about import add_metadata
from .decisions import COMMANDS
from .frames import moment
from .painting import is_restyled, paint, set_colours
from .result import ROLE, Result, role_of
from .timing import BANDS_HAVE_TIMES, follow_bands, follow_steps, follow_time

ON_TOP = (*COMMANDS, "suspect_sites", "suspects", "residuals", "sites", "observations", "region")
PLAIN = {"observations": ("fitted.gpkg", "Observations"), "region": ("region.gpkg", "Region")}


def roles_of(result: Result) -> list[str]:
    """From the top of the map down."""
    plain = [role for role, (file, _) in PLAIN.items() if (result.folder / file).is_file()]
    roles = [*result.themes, *(role for role in plain if result.is_fit or role == "region")]
    has_stations = (result.summary.get("places") or {}).get("kind") == "station"
    dots = [role for role in roles if has_stations and role.startswith("places_")]
    return [role for role in dict.fromkeys((*dots, *ON_TOP, *roles)) if role in roles]


def make_layer(result: Result, role: str) -> QgsMapLayer:
    path, name, provider = _source(result, role)
    if provider == "gdal":
        layer = QgsRasterLayer(path, name, provider, QgsRasterLayer.LayerOptions(False))
    else:
        layer = (QgsMeshLayer if provider == "mdal" else QgsVectorLayer)(path, name, provider)
    layer.setCustomProperty(ROLE, role)
    if theme := result.themes.get(role):
        _choose_dataset(layer)
        paint(layer, result, theme)
    elif role == "region":
        style.style_outline(layer, "#404040", 0.2)
    else:
        style.style_observations(layer, "network" in result.summary)
    _tie(layer, result)
    return layer


def refill(layer: QgsMapLayer, old: Result, new: Result) -> bool:
    """Show the new result's data. A scale that the user set stays, and ours follows the values.

    False if it takes another kind of layer.
    """
    role = role_of(layer)
    if role not in roles_of(new) or role not in roles_of(old):
        return False
    path, name, provider = _source(new, role)
    if provider != layer.providerType() or (
        provider == "ogr" and QgsVectorLayer(path).geometryType() != layer.geometryType()
    ):
        return False
    name = name if layer.name() == _source(old, role)[1] else layer.name()
    is_own, colours = is_restyled(layer), style.shader_of(layer)
    layer.setDataSource(path, name, provider, QgsDataProvider.ProviderOptions())
    layer.setCrs(layer.dataProvider().crs())
    if theme := new.themes.get(role):
        _choose_dataset(layer)
        if colours is not None:
            set_colours(layer, colours)
        if not is_own:
            paint(layer, new, theme, keep_ramp=theme.look is old.themes[role].look)
    _tie(layer, new)
    layer.triggerRepaint()
    return True


def _source(result: Result, role: str) -> tuple[str, str, str]:
    """A layer's file, name and provider."""
    if (theme := result.themes.get(role)) is None:
        return str(result.folder / PLAIN[role][0]), PLAIN[role][1], "ogr"
    if not theme.file and result.plays(theme) and not BANDS_HAVE_TIMES:
        return str(result.folder / "mesh.nc"), theme.name, "mdal"
    subset = f"|subset={theme.subset}" * bool(theme.subset)
    if role == "alerts":  # an empty layer states no type, and must be ready for the next run
        subset = "|geometrytype=MultiPolygon"
    return f"{result.folder / theme.file_name}{subset}", theme.name, "ogr" if theme.file else "gdal"


def _choose_dataset(layer: QgsMapLayer) -> None:
    if isinstance(layer, QgsMeshLayer):
        indices = map(QgsMeshDatasetIndex, layer.datasetGroupsIndexes())
        named = {layer.datasetGroupMetadata(index).name(): index.group() for index in indices}
        settings = layer.rendererSettings()
        settings.setActiveScalarDatasetGroup(named[role_of(layer)])
        layer.setRendererSettings(settings)


def _tie(layer: QgsMapLayer, result: Result) -> None:
    """To the result's times and its description."""
    theme, frames = result.themes.get(role_of(layer)), result.frames
    add_metadata(layer, result, theme)
    if not (result.plays(theme) if theme else role_of(layer) != "region" and len(frames) > 1):
        layer.temporalProperties().setIsActive(False)
    elif isinstance(layer, QgsRasterLayer):
        follow_bands(layer, frames)
    elif isinstance(layer, QgsVectorLayer):
        (follow_steps if theme and theme.is_of_areas else follow_time)(layer, frames)
    else:
        if not frames.has_dates:
            layer.setReferenceTime(moment(0))
        matching = QgsMeshDataProviderTemporalCapabilities.MatchingTemporalDatasetMethod
        layer.setTemporalMatchingMethod(matching.FindClosestDatasetFromStartRangeTime)
        layer.temporalProperties().setIsActive(True)
