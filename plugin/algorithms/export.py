"""The algorithm that exports maps."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..engine.process import EngineError
from ..maps.export import Exporter, Order
from ..maps.page import PAPERS, usual_paper
from ..maps.subject import Subject
from .base import Algorithm, Values, installation

FORMATS = ["png", "pdf"]
DPI = {"defaultValue": 150, "minValue": 30, "maxValue": 1200}
TEXTS = {"TITLE": "Title", "CREDIT": "Credit", "TIMES": "Times, such as 2020-02 or 2015..2020"}
PRODUCTS = {
    "PAGES": "A map for each time",
    "SHEET": "A sheet of small maps",
    "ANIMATION": "An animation (GIF)",
}


class ExportMaps(Algorithm):
    identifier = "export"
    label = "Export maps"
    help = (
        "Exports a map of a result with title, date, legend, scale bar and north arrow, over "
        "whichever other layers are switched on.\n\nThe page is a print layout, which is added to "
        "the project. Edit it in the layout designer, and later exports follow your changes."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        self.addParameter(QgsProcessingParameterMapLayer("LAYER", "Layer of a result"))
        for name, label in TEXTS.items():
            self.addParameter(QgsProcessingParameterString(name, label, optional=True))
        for name, label in PRODUCTS.items():
            self.addParameter(QgsProcessingParameterBoolean(name, label, True))
        for name, choices, usual in (
            ("PAPER", [*PAPERS], usual_paper()),
            ("FORMAT", FORMATS, "png"),
        ):
            self.addParameter(
                QgsProcessingParameterEnum(name, name.title(), choices, False, usual, False, True)
            )
        self.addParameter(QgsProcessingParameterNumber("DPI", "Dots per inch", **DPI))
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Output folder"))

    def checkParameterValues(
        self, parameters: Values, context: QgsProcessingContext
    ) -> tuple[bool, str]:
        try:
            self._order(parameters, context)
        except EngineError as error:
            return False, str(error)
        return super().checkParameterValues(parameters, context)

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        try:
            self.order = self._order(parameters, context)
        except EngineError as error:  # within a model, which checks nothing beforehand
            raise QgsProcessingException(str(error)) from None
        return True

    def _order(self, parameters: Values, context: QgsProcessingContext) -> Order:
        title, credit, times = (self.parameterAsString(parameters, key, context) for key in TEXTS)
        subject = Subject.of(self.parameterAsLayer(parameters, "LAYER", context), context.project())
        wanted = {key for key in PRODUCTS if self.parameterAsBool(parameters, key, context)}
        if not subject.plays:
            wanted = {"PAGES"}
        if not wanted:
            raise EngineError("Choose at least one of the maps, the sheet and the animation.")
        paper, suffix = (
            self.parameterAsEnumString(parameters, key, context) for key in ("PAPER", "FORMAT")
        )
        dpi = self.parameterAsInt(parameters, "DPI", context)
        return Order(subject, wanted, _times(subject, times), title, credit, paper, suffix, dpi)

    def work(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        python = installation().python() if "ANIMATION" in self.order.products else None
        out = Path(self.parameterAsFileOutput(parameters, "OUTPUT", context))
        scratch = Path(tempfile.mkdtemp(prefix="stpde-"))
        exporter = Exporter(self.order, scratch, feedback)
        try:
            exporter.open()
            if "PAGES" in self.order.products:
                exporter.pages()
            if "SHEET" in self.order.products:
                exporter.sheet()
            if python:
                exporter.animation(python)
            out.mkdir(parents=True, exist_ok=True)
            for path in exporter.folder.iterdir():
                shutil.move(path, out / path.name)
        finally:
            exporter.close()
        return {"OUTPUT": str(out)}


def _times(subject: Subject, text: str) -> range:
    frames = subject.result.frames
    if not subject.plays:
        if text:
            raise EngineError(f"{subject.theme.name} is one map, with no times. Leave Times empty.")
        return range(1)
    span = f"{frames.labels[0]}..{frames.labels[-1]}"
    try:
        chosen = frames.within(text)
    except ValueError:
        raise EngineError(f"Cannot read the times '{text}'. Write them as in {span}.") from None
    if not chosen:
        raise EngineError(f"There is no map in '{text}'. The maps cover {span}.")
    return chosen
