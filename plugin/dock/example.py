"""The two examples. Each adds its layers, unless they are there, and gives the form's state."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer, QUrl

from ..engine.bundle import RESOURCES, SOURCE
from ..results.playback import zoom_to
from ..results.style import style_outline

DEMO = SOURCE / "stpde_engine" / "demo" / "data"
PERIOD = 'month("date") = 2'  # a month is quick to fit
UTM_32 = "EPSG:25832"


def load_points(project: QgsProject) -> dict[str, Any]:
    """Daily PM10 at rural stations in Germany."""
    region = _polygons(project, str(DEMO / "pm10_region.geojson"), "Germany (example)")
    table = QUrl.fromLocalFile(str(DEMO / "pm10.csv")).toEncoded().data().decode()
    source = f"{table}?xField=lon&yField=lat&crs=EPSG:4326"
    stations = _layer(project, source, "PM10 stations (example)", "delimitedtext")
    stations.setSubsetString(PERIOD)
    return {"observations": stations.id(), "value": "pm10", "time": "date", "domain": region.id()}


def load_areas(project: QgsProject) -> dict[str, Any]:
    """Simulated yearly counts by district."""
    folder = RESOURCES / "example"
    areas = _polygons(project, str(folder / "districts.geojson"), "Districts (simulated)")
    cases = _layer(project, str(folder / "cases.csv"), "Cases (simulated)", "ogr")
    columns = {"value": "cases", "time": "year", "id": "id", "exposure": "population"}
    return {"observations": cases.id(), "areas": areas.id(), "family": "poisson", **columns}


def _polygons(project: QgsProject, source: str, name: str) -> QgsVectorLayer:
    is_empty = not project.mapLayers()
    layer = _layer(project, source, name, "ogr")
    style_outline(layer, "#404040", 0.2)

    def frame() -> None:
        if is_empty:  # in degrees the country would look squashed
            project.setCrs(QgsCoordinateReferenceSystem(UTM_32))
        zoom_to(layer)

    QTimer.singleShot(0, frame)  # after QGIS has given the project its first layer's CRS
    return layer


def _layer(project: QgsProject, source: str, name: str, provider: str) -> QgsVectorLayer:
    if found := project.mapLayersByName(name):
        return found[0]
    layer = QgsVectorLayer(source, name, provider)
    layer.setReadOnly(True)
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)
    return layer
