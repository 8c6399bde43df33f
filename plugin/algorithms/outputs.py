"""The files of a result as Processing outputs, and putting them on the map.

No layer may be opened before the main thread takes over. QGIS caches each CRS with the thread that
first read it, and when Qt ends that thread, every layer in that CRS loses its place on the map.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputDefinition,
    QgsProcessingOutputFile,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProject,
)
from qgis.PyQt.QtCore import QTimer

from ..engine.bundle import Command
from ..results import decisions, style
from ..results.group import open_result
from ..results.playback import zoom_to
from ..results.result import ROLE, Result
from ..results.scales import Scale, sample_rows
from ..results.theme import ROW_DOT, Look

ANSWERS = ("summarise", *decisions.COMMANDS)
# Output name: file and label.
REPORT = {"REPORT": ("report.html", "Report")}
COURSE = {"COURSE": ("course.csv", "Observed and expected through time")}
MODEL_FILES = {
    "ESTIMATE": ("estimate.tif", "Estimate"),
    "STD_ERROR": ("std_error.tif", "Standard error"),
    "FITTED": ("fitted.gpkg", "Fitted observations"),
    "FIELD": ("field.nc", "All maps, as NetCDF"),
    "MODEL": ("model.nc", "Model"),
    "DISTRICTS": ("districts.gpkg", "Areas through time"),
    "SITES": ("sites.gpkg", "Sites’ own levels"),
    "LINES": ("network.gpkg", "The network through time"),
    "SUSPECTS": ("suspects.csv", "Rows that the others contradict"),
    **REPORT,
}
HELD_OUT = {"HELD_OUT": ("held_out.gpkg", "Held-out residuals")}
OTHER_FILES = {
    "mesh": {"TRIANGLES": ("mesh.gpkg", "Mesh")},
    "validate": HELD_OUT,
    "compare": HELD_OUT,
    "variogram": {
        "TABLE": ("variogram.csv", "Variogram table"),
        "PLOT": ("variogram.svg", "Variogram plot"),
    },
    "summarise": {
        "MEAN": ("mean.tif", "Mean"),
        "TREND": ("trend.tif", "Trend"),
        "TREND_VERDICT": ("trend_verdict.tif", "Lasting rises and falls"),
        "DIFFERENCE": ("difference.tif", "Difference from the baseline"),
        "PLACES": ("places.gpkg", "Stations, districts or zones over the period"),
        "TIME_ABOVE": ("time_above.tif", "Share of the time above the threshold"),
        "HOT_SPOT": ("hot_spot.tif", "Hot and cold spots"),
        "ZONE_SERIES": ("zones.gpkg", "Zones through time"),
        "PATTERNS": ("patterns.nc", "All maps, as NetCDF"),
        **REPORT,
    },
    "design": {"CHOSEN": ("stations.gpkg", "Stations to add or drop"), **REPORT},
    "impact": {
        "IMPACT": ("impact.gpkg", "Change at each place"),
        "PLACEBOS": ("placebos.csv", "Placebos"),
        **COURSE,
        **REPORT,
    },
    "alerts": {"ALERTS": ("alerts.gpkg", "Alerts"), **COURSE, **REPORT},
    "simulate": {"SIMULATION": ("simulation.nc", "Simulated fields")},
}
# A report is a plain file, since QGIS's batch dialog fails on every output of the type HTML.
OUTPUT_TYPES = {
    ".tif": QgsProcessingOutputRasterLayer,
    ".gpkg": QgsProcessingOutputVectorLayer,
    ".csv": QgsProcessingOutputVectorLayer,
}


def _files(command: Command) -> dict[str, tuple[str, str]]:
    return (MODEL_FILES if command.fits_model else {}) | OTHER_FILES.get(command.name, {})


def definitions(command: Command) -> list[QgsProcessingOutputDefinition]:
    return [
        OUTPUT_TYPES.get(Path(file).suffix, QgsProcessingOutputFile)(name, label)
        for name, (file, label) in _files(command).items()
    ]


def values(command: Command, out: Path) -> dict[str, str]:
    paths = {name: out / file for name, (file, _) in _files(command).items()}
    return {"OUTPUT": str(out)} | {name: str(path) for name, path in paths.items() if path.exists()}


def has_layers(command: Command) -> bool:
    return command.fits_model or command.name in ("mesh", "validate", *ANSWERS)


def replaces(command: Command, out: Path) -> bool:
    """Whether a run would replace the layers in `out`. Only a model may replace a model."""
    return command.fits_model or (has_layers(command) and not (out / "model.nc").exists())


def load_on_completion(command: Command, out: Path, context: QgsProcessingContext) -> None:
    if command.fits_model or command.name in ANSWERS:
        load_result(Result.read(out), context)
        return
    ((file, label),) = _files(command).values()
    if command.name == "mesh":
        _load(out / file, label, context, _style_triangles)
    else:
        _load(out / file, label, context, _style_held_out)


def load_result(result: Result, context: QgsProcessingContext) -> None:
    """Processing loads single layers, so a small one stands in until the group replaces it."""
    if context.project() is None or result.main is None:
        return

    def replace(identifier: str, project: QgsProject) -> None:
        project.removeMapLayer(identifier)
        open_result(result, project)

    def later(stand_in: QgsMapLayer, project: QgsProject) -> None:
        # Not at once: Processing is still working with the layer.
        QTimer.singleShot(0, partial(replace, stand_in.id(), project))

    region = result.folder / "region.gpkg"
    _load(
        region if region.is_file() else result.folder / result.main.file, "Region", context, later
    )


def _style_held_out(layer: QgsMapLayer, project: QgsProject) -> None:
    scale = Scale.of(Look.DIFFERENCE, sample_rows(layer, "residual"), [])
    style.style_classes(layer, "residual", style.ramp(Look.DIFFERENCE), scale, ROW_DOT)
    layer.setCustomProperty(ROLE, "validation")


def _style_triangles(layer: QgsMapLayer, project: QgsProject) -> None:
    style.style_outline(layer, "#1f4e79", 0.12, "255,255,255,170")  # a veil over dense data
    layer.setCustomProperty(ROLE, "triangles")
    zoom_to(layer)


Finish = Callable[[QgsMapLayer, QgsProject], None]


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    """Runs on the main thread, once Processing has added a layer."""

    waiting: list[_PostProcessor] = []  # noqa: RUF012  (QGIS keeps no Python reference to them)

    def __init__(self, finish: Finish, project: QgsProject) -> None:
        super().__init__()
        self.finish, self.project = finish, project
        self.waiting.append(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self.finish(layer, self.project)
        layer.triggerRepaint()


def _load(path: Path, name: str, context: QgsProcessingContext, finish: Finish) -> None:
    details = QgsProcessingContext.LayerDetails(name, context.project(), name)
    details.forceName = True
    details.setPostProcessor(_PostProcessor(finish, context.project()))
    context.addLayerToLoadOnCompletion(str(path), details)
