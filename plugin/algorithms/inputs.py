"""Handing layers to the engine: as their own file where that is all of it, or else as a copy."""

from __future__ import annotations

import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..engine.process import Cancelled, EngineError, Feedback
from ..names import file_stem

COPIES = "stpde-inputs"
# Formats that the engine reads just as QGIS does, or better.
CONTAINERS = (".gpkg", ".xlsx", ".xls", ".ods")
FILE_FORMATS = (*CONTAINERS, ".shp", ".geojson", ".fgb", ".csv", ".tsv")
UNCHECKED = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks  # the engine mends them


@dataclass(frozen=True)
class Features:
    """Rows that no file holds as they are: selected, filtered, edited, in memory or a database."""

    name: str
    source: QgsProcessingFeatureSource

    def write(self, folder: Path, feedback: Feedback) -> str:
        feedback.setProgressText(f"Reading {self.name}")
        folder.mkdir(exist_ok=True)
        path = folder / f"{file_stem(self.name)}.gpkg"
        while path.exists():
            path = path.with_stem(f"{path.stem}_")
        writer = self._writer(path)
        try:
            for feature in self.source.getFeatures(QgsFeatureRequest(), UNCHECKED):
                if feedback.isCanceled():
                    raise Cancelled
                if not writer.addFeature(feature):
                    raise EngineError(f"Could not copy {self.name}: {writer.errorMessage()}")
        finally:
            del writer  # closes the file
        return str(path)

    def _writer(self, path: Path) -> QgsVectorFileWriter:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = "GPKG"
        options.layerName = "rows"
        # The user's own "fid" may repeat, and their "geom" may be a column like any other.
        options.layerOptions = ["FID=stpde_row", "GEOMETRY_NAME=stpde_shape", "SPATIAL_INDEX=NO"]
        has_shapes = self.source.wkbType() != QgsWkbTypes.Type.NoGeometry
        writer = QgsVectorFileWriter.create(
            str(path),
            self.source.fields(),
            QgsWkbTypes.Type.Unknown if has_shapes else QgsWkbTypes.Type.NoGeometry,
            self.source.sourceCrs(),
            QgsCoordinateTransformContext(),
            options,
        )
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise EngineError(f"Could not copy {self.name}: {writer.errorMessage()}")
        return writer


def vector_input(
    algorithm: QgsProcessingAlgorithm, key: str, value: Any, context: QgsProcessingContext
) -> str | Features:
    source = QgsProcessingUtils.variantToSource(value, context)
    if source is None:
        raise QgsProcessingException(algorithm.invalidSourceError({key: value}, key))
    is_part = False
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        is_filtered = bool(getattr(value, "filterExpression", ""))  # from QGIS 3.32
        is_part = value.selectedFeaturesOnly or value.featureLimit >= 0 or is_filtered
        value = value.source.valueAsString(context.expressionContext())[0]
    if isinstance(value, str):
        value = QgsProcessingUtils.mapLayerFromString(value, context)
    if not is_part and isinstance(value, QgsVectorLayer) and (path := _whole_file(value)):
        return path
    return Features(source.sourceName(), source)


def _whole_file(layer: QgsVectorLayer) -> str | None:
    """The layer's file, if the layer shows exactly what the file holds."""
    if layer.providerType() != "ogr" or layer.subsetString() or layer.isModified():
        return None
    fields = layer.fields()
    origins = {fields.fieldOrigin(index) for index in range(fields.count())}
    if (
        origins - {QgsFields.FieldOrigin.OriginProvider}
        or layer.crs() != layer.dataProvider().crs()
    ):
        return None
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path = Path(parts["path"])
    if path.suffix.lower() not in FILE_FORMATS or not path.is_file():
        return None
    if any(parts.get(part) for part in ("geometryType", "openOptions", "vsiPrefix")):
        return None
    if path.suffix.lower() not in CONTAINERS:
        return str(path.absolute())
    if name := parts.get("layerName"):
        return f"{path.absolute()}|layername={name}"
    return str(path.absolute()) if layer.dataProvider().subLayerCount() == 1 else None


def raster_path(layer: QgsRasterLayer) -> str:
    variable = re.fullmatch(r'NETCDF:"(.+)":(.+)', layer.source())
    path = Path(variable[1] if variable else layer.source())
    if layer.providerType() != "gdal" or not path.is_file():
        raise QgsProcessingException(
            f"The raster {layer.name()} is not a file. Save it as a GeoTIFF, and use that."
        )
    return f"{path.absolute()}|layername={variable[2]}" if variable else str(path.absolute())


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    """Its code where other programs know it, or else its definition."""
    return crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt()


def write_features(value: Any, scratch: Path, feedback: Feedback) -> Any:
    """An option's value, with a copy's path in place of any features."""
    if isinstance(value, list):
        return [write_features(item, scratch, feedback) for item in value]
    return value.write(scratch / COPIES, feedback) if isinstance(value, Features) else value


def keep_copies(scratch: Path, out: Path) -> None:
    """Put the copies beside the result and point its job.json at them, so that it runs again."""
    job = out / "job.json"
    if not (scratch / COPIES).is_dir() or not job.is_file():
        return

    def moved(value: Any) -> Any:
        if isinstance(value, list):
            return [moved(item) for item in value]
        if isinstance(value, str) and (out / value).resolve().parent == copies:
            return f"{COPIES}/{Path(value).name}"
        return value

    copies = (scratch / COPIES).resolve()
    shutil.copytree(copies, out / COPIES, dirs_exist_ok=True)
    document = json.loads(job.read_text(encoding="utf-8"))
    document["options"] = {name: moved(value) for name, value in document["options"].items()}
    job.write_text(json.dumps(document, indent=2), encoding="utf-8")
