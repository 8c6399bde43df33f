"""Options that were set under "All options", and have no control in the form."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QWidget

from ..algorithms.inputs import crs_text
from ..algorithms.parameters import RASTER, as_typed
from ..engine import bundle
from ..results.result import PATH_KINDS
from ..widgets import Message, button


class More(QWidget):
    """Names them, since they shape every later run."""

    cleared = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.values: dict[str, Any] = {}
        self.message, self.clear = Message(), button("Clear", self._clear)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.message, 1)
        layout.addWidget(self.clear)
        self.hide()

    def set(self, values: dict[str, Any]) -> None:
        options = bundle.commands()["compare"].options  # which has those of every kind of fit
        names = {name: name.removesuffix(RASTER.lower()) for name in values}
        self.values = {name: values[name] for name in values if names[name] in options}
        labels = [options[names[name]].label for name in self.values]
        self.message.say(f"Set under All options: {', '.join(labels)}.")
        self.setVisible(bool(labels) and self.parent() is not None)

    def _clear(self) -> None:
        self.set({})
        self.cleared.emit()


def plain(command: bundle.Command, parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters that differ from the defaults, by name, as a project can keep them."""
    found = {}
    for key, given in parameters.items():
        option = command.options.get(key.removesuffix(RASTER).lower())
        if option is None:
            continue
        value = _plain(given, option.kind in PATH_KINDS)
        if value not in (None, "", [], option.default, as_typed(option.default)):
            found[key.lower()] = value
    return found


def _plain(value: Any, is_layer: bool) -> Any:
    if isinstance(value, list):
        return [_plain(item, is_layer) for item in value]
    if isinstance(value, QgsCoordinateReferenceSystem):
        return crs_text(value)
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.staticValue()
    if is_layer and isinstance(value, str):
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        layer = QgsProcessingUtils.mapLayerFromString(value, context, False)
        value = value if layer is None else layer
    if isinstance(value, QgsMapLayer):
        return value.id()
    return value if isinstance(value, (str, int, float)) else None
