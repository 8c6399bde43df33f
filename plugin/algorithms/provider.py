"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..engine import bundle
from .base import icon
from .command import CommandAlgorithm
from .export import ExportMaps
from .open_result import OpenResult
from .set_up import SetUp


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "stpde"

    def name(self) -> str:
        return "stpde"

    def longName(self) -> str:
        return "stpde: space-time smoothing and kriging"

    def versionInfo(self) -> str:
        return bundle.version()

    def icon(self) -> QIcon:
        return icon()

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg", "csv", "geojson"]

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def loadAlgorithms(self) -> None:
        for command in bundle.commands().values():
            self.addAlgorithm(CommandAlgorithm(command))
        for kind in (SetUp, OpenResult, ExportMaps):
            self.addAlgorithm(kind())
