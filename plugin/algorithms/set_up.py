"""The algorithm that sets the engine up."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingParameterFile,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from .base import Algorithm, Values, installation
from .proxy import proxy_variables


class _News(QObject):
    set_up = pyqtSignal()  # from whichever thread, and whoever ran the algorithm


NEWS = _News()


class SetUp(Algorithm):
    identifier = "setup"
    label = "Set up the engine"
    help = (
        "Builds or updates the engine's own Python environment, in your QGIS profile. This "
        "downloads its libraries, and takes about 1 GB of disk. Nothing is installed into QGIS's "
        "Python.\n\nOn a computer that is offline, choose an environment that already has stpde."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        folder = QgsProcessingParameterFile.Behavior.Folder
        existing = QgsProcessingParameterFile(
            "ENVIRONMENT", "Use this existing environment", folder, optional=True
        )
        existing.setHelp("A virtual or conda environment in which stpde is installed.")
        self.addParameter(existing)
        self.addOutput(QgsProcessingOutputFile("PYTHON", "The engine's Python"))

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self.proxy = proxy_variables()
        return True

    def work(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        existing = self.parameterAsFile(parameters, "ENVIRONMENT", context)
        engine = installation()
        python = (
            engine.adopt(Path(existing), feedback)
            if existing
            else engine.build(feedback, self.proxy)
        )
        NEWS.set_up.emit()
        return {"PYTHON": str(python)}
