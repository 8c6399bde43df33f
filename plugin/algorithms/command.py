"""One Processing algorithm for each of the engine's commands."""

from __future__ import annotations

import html
import json
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
)
from qgis.PyQt.QtCore import QThread

from ..engine.bundle import Command, commands
from ..engine.jobs import FilesHeld, in_dialog_terms, run_job
from ..names import unused_folder
from ..results.group import release_files
from . import outputs
from .base import Algorithm, Values, installation
from .dialog import group_advanced
from .inputs import keep_copies, write_features
from .parameters import Reader, definitions


class CommandAlgorithm(Algorithm):
    def __init__(
        self, command: Command, is_plain: bool = False, inherited: Values | None = None
    ) -> None:
        """A plain one has Processing's usual dialog. Parameters overrule `inherited` options."""
        super().__init__()
        self.command, self.is_plain, self.inherited = command, is_plain, inherited or {}
        self.identifier, self.label = command.name, command.label
        self.options: Values = {}

    def createInstance(self) -> CommandAlgorithm:
        return CommandAlgorithm(self.command, self.is_plain, self.inherited)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        if self.is_plain:
            return None
        plain = CommandAlgorithm(self.command, is_plain=True)
        plain.setProvider(self.provider())
        return group_advanced(plain, self.command)

    def checkParameterValues(
        self, parameters: Values, context: QgsProcessingContext
    ) -> tuple[bool, str]:
        if problem := family_problem(self.command.name, parameters.get("FAMILY")):
            return False, problem
        return super().checkParameterValues(parameters, context)

    def shortDescription(self) -> str:
        return in_dialog_terms(self.command.help, self.command)

    def shortHelpString(self) -> str:
        def text(words: str) -> str:
            return html.escape(in_dialog_terms(words, self.command))

        lines = [text(self.command.help)]
        for title, options in self.command.sections().items():
            lines += [f"<h3>{title}</h3>"] if title else []
            lines += [f"<b>{text(option.label)}</b>: {text(option.help)}" for option in options]
        return "\n".join(lines)

    def initAlgorithm(self, config: Values | None = None) -> None:
        for parameter in definitions(self.command):
            if parameter.name().lower() in self.inherited:
                parameter.setFlags(parameter.flags() | parameter.Flag.FlagOptional)
            self.addParameter(parameter)
        for output in outputs.definitions(self.command):
            self.addOutput(output)
        self.addOutput(QgsProcessingOutputString("SUMMARY", "Summary, as JSON"))
        if outputs.has_layers(self.command):
            self.addParameter(QgsProcessingParameterBoolean("LOAD", "Add to the map", True))

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self.options = self.inherited | Reader(self, parameters, context).options(self.command)
        if "out" in self.options:
            self.options["out"] = str(Path(self.options["out"]).absolute())
            project = context.project()
            # Within a model this may be a worker thread, which must leave the project alone.
            is_main = project is not None and project.thread() == QThread.currentThread()
            if is_main and outputs.replaces(self.command, Path(self.options["out"])):
                release_files(Path(self.options["out"]), project)
        return True

    def work(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        python = installation().python()
        with tempfile.TemporaryDirectory(prefix="stpde-") as folder:
            scratch = Path(folder)
            options = {
                name: write_features(value, scratch, feedback)
                for name, value in self.options.items()
            }
            try:
                result = run_job(python, self.command, options, scratch, feedback)
            except FilesHeld:
                if self.command.options["out"].kind != "folder":
                    raise
                options["out"] = _beside(Path(options["out"]), feedback)
                result = run_job(python, self.command, options, scratch, feedback)
            if "out" in options:
                keep_copies(scratch, Path(options["out"]))
        summary = result.get("summary") or {}
        if "text" in summary:
            feedback.pushConsoleInfo(in_dialog_terms(summary["text"], self.command))
        values = {"SUMMARY": json.dumps(summary)}
        if "out" in options:
            out = Path(options["out"])
            values |= outputs.values(self.command, out)
            if outputs.has_layers(self.command) and self.parameterAsBool(
                parameters, "LOAD", context
            ):
                outputs.load_on_completion(self.command, out, context)
        return values


def inheriting(algorithm: QgsProcessingAlgorithm, options: Values) -> QgsProcessingAlgorithm:
    made = CommandAlgorithm(commands()[algorithm.name()], inherited=options)
    made.setProvider(algorithm.provider())
    made.initAlgorithm()
    return made


def family_problem(command: str, family: Any) -> str | None:
    """What the engine would say only after reading the data."""
    if command in ("krige", "variogram") and family not in (None, "", "gaussian"):
        return "Kriging is for measurements (Gaussian). Choose smoothing for this kind of value."
    return None


def _beside(held: Path, feedback: QgsProcessingFeedback) -> str:
    folder = unused_folder(held.parent, held.name)
    feedback.pushWarning(
        f"Files in {held} are open in QGIS or another program, so the result goes to {folder}."
    )
    return str(folder)
