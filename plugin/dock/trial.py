"""Trying a fit on hidden data, in the background, while its maps are being read."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..results import accuracy
from ..results.current import CurrentResult
from ..results.result import Result, layers_of
from .runner import Run

METHODS = {"fit": "smoothing", "krige": "kriging"}


class Trial(QObject):
    """One at a time: a newer fit takes the place of an older one."""

    changed = pyqtSignal()

    def __init__(self, current: CurrentResult) -> None:
        super().__init__()
        self.runs: dict[Run, Result] = {}  # those that were cancelled take a moment to end
        self.failures: dict[Path, str] = {}
        current.listed.connect(self._drop_closed)

    def can_start(self, fit: Result) -> bool:
        return fit.command in METHODS and not self.is_running(fit) and not accuracy.scores_of(fit)

    def is_running(self, fit: Result) -> bool:
        return any(own == fit.folder for run, own in self._folders() if not run.is_cancelled)

    def start(self, fit: Result) -> None:
        if not self.can_start(fit):
            return
        self.cancel()
        self.failures.pop(fit.folder, None)
        out = str(fit.folder / accuracy.FOLDER)
        parameters = {"METHOD": METHODS[fit.command], "OUTPUT": out, "LOAD": False}
        run = Run("validate", parameters, fit.options_for("validate"))
        self.runs[run] = fit
        run.ended.connect(self._end)
        run.start()
        self.changed.emit()

    def words(self, fit: Result) -> tuple[str, str]:
        """With the kind of message that they make."""
        if scores := accuracy.scores_of(fit):
            return accuracy.verdict(fit, scores)
        if self.is_running(fit):
            return f"Measuring the error at hidden {accuracy.hidden(fit)}…", "plain"
        if failure := self.failures.get(fit.folder):
            return f"The error at hidden places could not be measured. {failure}", "warning"
        return "", "plain"

    def cancel(self) -> None:
        for run in self.runs:
            run.cancel()

    def stop(self) -> None:
        for run in self.runs:
            run.abandon()

    def _folders(self) -> list[tuple[Run, Path]]:
        return [(run, fit.folder) for run, fit in self.runs.items()]

    def _drop_closed(self) -> None:
        for run, folder in self._folders():
            if not layers_of(folder, QgsProject.instance()):
                run.cancel()

    def _end(self, run: Run) -> None:
        fit = self.runs.pop(run)
        if run.results is not None:
            accuracy.sign(fit)
        elif not run.was_cancelled:
            self.failures[fit.folder] = run.feedback.error
        self.changed.emit()
