"""The example that ships with the engine: daily PM10 at rural stations in Germany."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer, QUrl

from ..engine.bundle import SOURCE
from ..results.playback import zoom_to
from ..results.style import style_outline

DATA = SOURCE / "stpde_engine" / "demo" / "data"
PERIOD = 'month("date") = 2'  # a month is quick to fit; clear the filter for the whole year
UTM_32 = "EPSG:25832"


def load_example(project: QgsProject) -> dict[str, Any]:
    """Add its layers, unless they are there, and give the state of the form."""
    is_empty = not project.mapLayers()
    region = _layer(project, str(DATA / "pm10_region.geojson"), "Germany (example)", "ogr")
    style_outline(region, "#404040", 0.2)
    table = QUrl.fromLocalFile(str(DATA / "pm10.csv")).toEncoded().data().decode()
    source = f"{table}?xField=lon&yField=lat&crs=EPSG:4326"
    stations = _layer(project, source, "PM10 stations (example)", "delimitedtext")
    stations.setSubsetString(PERIOD)

    def frame() -> None:
        if is_empty:  # in degrees the country would look squashed
            project.setCrs(QgsCoordinateReferenceSystem(UTM_32))
        zoom_to(region)

    QTimer.singleShot(0, frame)  # after QGIS has given the project its first layer's CRS
    return {"observations": stations.id(), "value": "pm10", "time": "date", "domain": region.id()}


def _layer(project: QgsProject, source: str, name: str, provider: str) -> QgsVectorLayer:
    for layer in project.mapLayersByName(name):
        return layer
    layer = QgsVectorLayer(source, name, provider)
    layer.setReadOnly(True)
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)
    return layer
