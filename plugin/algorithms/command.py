"""One Processing algorithm for each of the engine's commands."""

from __future__ import annotations

import html
import json
import tempfile
from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
)
from qgis.PyQt.QtCore import QThread

from ..engine.bundle import Command
from ..engine.jobs import in_dialog_terms, run_job
from ..results.group import close_result
from . import outputs
from .base import Algorithm, Values, installation
from .inputs import keep_copies, write_features
from .parameters import Reader, definitions


class CommandAlgorithm(Algorithm):
    def __init__(self, command: Command) -> None:
        super().__init__()
        self.command = command
        self.identifier, self.label = command.name, command.label
        self.options: Values = {}

    def createInstance(self) -> CommandAlgorithm:
        return CommandAlgorithm(self.command)

    def shortDescription(self) -> str:
        return in_dialog_terms(self.command.help, self.command)

    def shortHelpString(self) -> str:
        def text(words: str) -> str:
            return html.escape(in_dialog_terms(words, self.command))

        options = sorted(self.command.options.values(), key=lambda option: option.advanced)
        lines = [f"<b>{text(option.label)}</b>: {text(option.help)}" for option in options]
        basic = sum(not option.advanced for option in options)
        if basic < len(lines):
            lines.insert(basic, "<h3>Advanced</h3>")
        return "\n".join([text(self.command.help), *lines])

    def initAlgorithm(self, config: Values | None = None) -> None:
        for parameter in definitions(self.command):
            self.addParameter(parameter)
        for output in outputs.definitions(self.command):
            self.addOutput(output)
        self.addOutput(QgsProcessingOutputString("SUMMARY", "Summary, as JSON"))
        if outputs.has_layers(self.command):
            self.addParameter(QgsProcessingParameterBoolean("LOAD", "Add to the map", True))

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self.options = Reader(self, parameters, context).options(self.command)
        if "out" in self.options:
            self.options["out"] = str(Path(self.options["out"]).absolute())
            project = context.project()
            # Within a model this may be a worker thread, which must leave the project alone.
            if self.command.fits_model and project and project.thread() == QThread.currentThread():
                # Open files cannot be replaced on Windows, and elsewhere would show old values.
                close_result(Path(self.options["out"]), project)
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
