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

Values = dict[str, Any]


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
