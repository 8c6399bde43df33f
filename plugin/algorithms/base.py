"""What the algorithms share."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from ..engine.bundle import RESOURCES
from ..engine.installation import Installation
from ..engine.process import Cancelled, EngineError
from .manual import page_url

Values = dict[str, Any]
GROUPS = {
    "prepare": "1. Prepare",
    "fit": "2. Fit",
    "validate": "3. Check the model",
    "use": "4. Use the result",
    "start": "Set-up and examples",
}
# Each algorithm's group in the toolbox, and its page of the manual.
PLACES = {
    "check": ("prepare", "input"),
    "aggregate": ("prepare", "events"),
    "mesh": ("prepare", "meshing"),
    "fit": ("fit", "model"),
    "krige": ("fit", "kriging"),
    "compare": ("fit", "validation"),
    "validate": ("validate", "validation"),
    "variogram": ("validate", "kriging"),
    "summarise": ("use", "answers"),
    "design": ("use", "decisions"),
    "impact": ("use", "decisions"),
    "alerts": ("use", "decisions"),
    "predict": ("use", "outputs"),
    "simulate": ("use", "validation"),
    "open": ("use", "qgis"),
    "export": ("use", "qgis"),
    "setup": ("start", "qgis"),
    "demo": ("start", "tutorial"),
}


def icon() -> QIcon:
    return QIcon(str(RESOURCES / "icon.svg"))


def installation() -> Installation:
    return Installation(Path(QgsApplication.qgisSettingsDirPath()) / "stpde")


class Algorithm(QgsProcessingAlgorithm):
    """Subclasses set the three texts, and do their work in `work`."""

    identifier: str
    label: str
    help: str

    def name(self) -> str:
        return self.identifier

    def displayName(self) -> str:
        return self.label

    def shortHelpString(self) -> str:
        return self.help

    def groupId(self) -> str:
        return PLACES[self.identifier][0]

    def group(self) -> str:
        return GROUPS[self.groupId()]

    def helpUrl(self) -> str:
        return page_url(PLACES[self.identifier][1])

    def icon(self) -> QIcon:
        return icon()

    def createInstance(self) -> Algorithm:
        return type(self)()

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        try:
            return self.work(parameters, context, feedback or QgsProcessingFeedback())
        except Cancelled:
            message = "Cancelled. Nothing was written."
        except (EngineError, OSError) as error:
            message = str(error)
        raise QgsProcessingException(message)

    def work(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        raise NotImplementedError
