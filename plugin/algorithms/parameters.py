"""Processing parameters from the engine's options, and option values from them."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorDestination,
)

from ..engine.bundle import LAYER_KINDS, Command, Option
from ..engine.jobs import in_dialog_terms
from .inputs import crs_text, raster_path, vector_input

Source = QgsProcessing.SourceType
GEOMETRIES = {
    "table": [Source.TypeVector],
    "polygons": [Source.TypeVectorPolygon],
    "lines": [Source.TypeVectorLine],
    "shapes": [Source.TypeVectorLine, Source.TypeVectorPolygon],
}
RASTER = "_RASTER"  # ends the name of the raster that may stand in for a number
FIELDS = "Strings" if hasattr(QgsProcessingAlgorithm, "parameterAsStrings") else "Fields"  # 3.32


def definitions(command: Command) -> list[QgsProcessingParameterDefinition]:
    found = []
    for option in command.options.values():
        made = [_definition(option, command)]
        if option.kind == "number_or_raster":
            label = f"{option.label}, from a raster"
            made.append(QgsProcessingParameterRasterLayer(option.key + RASTER, label))
        for parameter in made:
            parameter.setHelp(in_dialog_terms(option.help, command))
            flags = parameter.flags()
            if not (
                option.required or option.kind == "flag" or (option.choices and option.default)
            ):
                flags |= QgsProcessingParameterDefinition.Flag.FlagOptional
            if option.advanced and not option.required:
                flags |= QgsProcessingParameterDefinition.Flag.FlagAdvanced
            parameter.setFlags(flags)
        found += made
    return found


def _definition(option: Option, command: Command) -> QgsProcessingParameterDefinition:
    kind, named = option.kind, (option.key, option.label)
    if option.name == "out":
        if kind == "folder":
            return QgsProcessingParameterFolderDestination(*named)
        return QgsProcessingParameterVectorDestination(*named)
    if kind in LAYER_KINDS:
        return QgsProcessingParameterFeatureSource(*named, GEOMETRIES[kind])
    if kind in ("column", "columns") and (parent := _parent(option, command)):
        return QgsProcessingParameterField(*named, None, parent, allowMultiple=kind == "columns")
    if kind in ("integer", "number", "number_or_raster"):
        return _number(option)
    if kind == "choice":  # by name, so that scripts survive a new choice
        return QgsProcessingParameterEnum(
            *named, option.choices, False, option.default, False, True
        )
    if kind == "flag":
        return QgsProcessingParameterBoolean(*named, option.default)
    if option.name == "anchor":
        return QgsProcessingParameterPoint(*named)
    if kind == "crs":
        return QgsProcessingParameterCrs(*named)
    if kind == "files":
        layers = Source.TypeRaster if _is_raster(option) else Source.TypeVector
        return QgsProcessingParameterMultipleLayers(*named, layers)
    if kind == "file" and _is_raster(option):
        return QgsProcessingParameterRasterLayer(*named)
    if kind == "file":
        return QgsProcessingParameterFile(*named)
    return QgsProcessingParameterString(*named, as_typed(option.default) or None)


def as_typed(default: Any) -> Any:
    return ",".join(default) if isinstance(default, list) else default


def _is_raster(option: Option) -> bool:
    return (
        "raster" in f"{option.name} {option.label}"
        or option.name == "like"
        or option.help.startswith("A raster")
    )


def _parent(column: Option, command: Command) -> str | None:
    """The layer that has a column: the one whose name it starts with, or else the main table."""
    layers = [option for option in command.options.values() if option.kind in LAYER_KINDS]
    named = [layer for layer in layers if column.name.startswith(f"{layer.name}_")]
    tables = [layer for layer in layers if layer.kind == "table"]
    return next((layer.key for layer in named + tables), None)


def _number(option: Option) -> QgsProcessingParameterNumber:
    types = QgsProcessingParameterNumber.Type
    parameter = QgsProcessingParameterNumber(
        option.key, option.label, types.Integer if option.kind == "integer" else types.Double
    )
    parameter.setDefaultValue(option.default)
    for least in (option.above, option.at_least):
        if least is not None:
            parameter.setMinimum(least)
    if option.default is None:  # of unknown size: the usual six decimals may round it to zero
        parameter.setMetadata({"widget_wrapper": {"decimals": 12}})
    return parameter


class Reader:
    """Reads the values of a run's parameters, on the thread that owns the layers."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context

    def options(self, command: Command) -> dict[str, Any]:
        """Those that differ from the engine's defaults, so that the job file stays short."""
        values = {name: self._value(option) for name, option in command.options.items()}
        defaults = {name: option.default for name, option in command.options.items()}
        return {
            name: value
            for name, value in values.items()
            if value not in (None, "", [], defaults[name], as_typed(defaults[name]))
        }

    def _is_given(self, key: str) -> bool:
        return key in self.parameters and self._call("String", key) != ""

    def _call(self, form: str, key: str) -> Any:
        return getattr(self.algorithm, f"parameterAs{form}")(self.parameters, key, self.context)

    def _value(self, option: Option) -> Any:
        kind, key = option.kind, option.key
        if option.name == "out":
            return self._call("FileOutput" if kind == "folder" else "OutputLayer", key)
        if kind == "number_or_raster" and self.parameters.get(key + RASTER):
            if self._is_given(key):
                raise QgsProcessingException(
                    f"Give “{option.label}” a number or a raster, not both."
                )
            return self._raster(key + RASTER)
        if self.parameters.get(key) is None:
            return None
        if kind in ("integer", "number", "number_or_raster"):
            return self._call("Double", key) if self._is_given(key) else None
        if kind == "texts" and isinstance(self.parameters[key], list):
            return [str(item) for item in self.parameters[key]]
        if kind == "flag":
            return self._call("Boolean", key)
        if not self.parameters[key] and kind != "text":
            return None
        if kind in LAYER_KINDS:
            return vector_input(self.algorithm, key, self.parameters[key], self.context)
        if kind == "files":
            layers = self._call("LayerList", key)
            if _is_raster(option):
                return [raster_path(layer) for layer in layers]
            return [vector_input(self.algorithm, key, layer, self.context) for layer in layers]
        if kind == "file" and _is_raster(option):
            return self._raster(key)
        if kind == "columns":
            return self._call(FIELDS, key)
        if kind == "crs":  # what QGIS does not know, such as "local", is for the engine to judge
            return crs_text(self._call("Crs", key)) or self._call("String", key)
        return self._call("String", key)

    def _raster(self, key: str) -> str:
        layer = self._call("RasterLayer", key)
        if layer is None:
            raise QgsProcessingException(self.algorithm.invalidRasterError(self.parameters, key))
        return raster_path(layer)
