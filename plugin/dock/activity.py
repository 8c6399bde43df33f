"""The progress, outcome and log of the dock's one job at a time."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QPlainTextEdit, QProgressBar, QVBoxLayout, QWidget

from ..widgets import Message, button, form_in, row
from .runner import Run


class Activity(QWidget):
    busy = pyqtSignal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.run: Run | None = None
        self.bar = QProgressBar()
        self.cancel = button("Cancel", self._cancel)
        self.progress = row(self.bar, self.cancel)
        self.message = Message()
        self.log = QPlainTextEdit()
        self.log.setReadOnly(True)
        self.log.setMaximumHeight(130)
        self.log_box = QgsCollapsibleGroupBoxBasic("Log")
        form_in(self.log_box).addRow(self.log)
        self.log_box.setCollapsed(True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 0, 6, 0)
        for widget in (self.progress, self.message, self.log_box):
            layout.addWidget(widget)
            widget.hide()

    def follow(self, run: Run, then: Callable[[], object] = lambda: None) -> None:
        """Start a run, and show how it goes. `then` follows its success."""
        self.run = run
        run.feedback.progressChanged.connect(self._advance)
        run.feedback.stepped.connect(self._step)
        run.feedback.logged.connect(self.log.appendPlainText)
        run.ended.connect(self._end)
        run.ended.connect(lambda ended: ended.results is not None and then())
        self.log.clear()
        self.bar.setValue(0)
        self.message.say("Starting…")
        self.progress.show()
        self.log_box.show()
        self.busy.emit(True)
        run.start()

    def forget(self) -> None:
        """Clear what the last run said."""
        if self.run is None:
            self.message.say("")
            self.log_box.hide()

    def stop(self) -> None:
        if self.run is not None:
            self.run.abandon()

    def _advance(self, percent: float) -> None:
        self.bar.setValue(round(percent))

    def _step(self, text: str) -> None:
        if self.run is not None:
            self.message.say(text)

    def _cancel(self) -> None:
        if self.run is not None:
            self.run.cancel()

    def _end(self, run: Run) -> None:
        self.run = None
        self.progress.hide()
        if run.was_cancelled:
            self.message.say("Cancelled. Nothing was written.")
        elif run.results is None:
            self.message.say(run.feedback.error, "error")
        elif run.name == "export":
            self.message.say(f"The maps are in {run.results['OUTPUT']}.", "good")
        else:
            self._report_success(run.results, len(run.feedback.warnings))
        self.busy.emit(False)

    def _report_success(self, results: dict[str, Any], warnings: int) -> None:
        summary = json.loads(results.get("SUMMARY", "{}"))
        text = summary.get("text", "Done.").partition("\n")[0]
        if "sentence" in summary:  # which Explore shows
            text = "Done."
        if "validation" in summary:
            text = summary["validation"]["verdict"]
        if warnings:
            text += f" The log has {warnings} warning{'s' * (warnings > 1)}."
        self.message.say(text, "warning" if warnings else "good")
