"""Running a Processing algorithm in the background, for the dock."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..algorithms.command import inheriting

# A dialog that Python lets go of stays on the screen, but its Run button does nothing.
_open_dialogs: set[Any] = set()


def open_dialog(name: str, parameters: dict[str, Any]) -> Any:
    """Show an algorithm's own dialog, filled in."""
    from qgis import processing

    dialog = processing.createAlgorithmDialog(f"stpde:{name}", parameters)
    _open_dialogs.add(dialog)
    dialog.destroyed.connect(lambda: _open_dialogs.discard(dialog))
    dialog.show()
    return dialog


class Feedback(QgsProcessingFeedback):
    """Called on the worker thread; its signals carry the words to the main one."""

    stepped = pyqtSignal(str)
    logged = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__(False)
        self.warnings: list[str] = []
        self.error = ""

    def setProgressText(self, text: str) -> None:
        self.stepped.emit(text)

    def pushInfo(self, text: str) -> None:
        self.logged.emit(text)

    def pushConsoleInfo(self, text: str) -> None:
        self.logged.emit(text)

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)
        self.logged.emit(f"Warning: {text}")

    def reportError(self, text: str, fatalError: bool = False) -> None:
        self.error = self.error or text.strip()
        self.logged.emit(text)


class Run(QObject):
    """One run of one of the provider's algorithms. Connect to it, then `start` it."""

    ended = pyqtSignal(object)  # with itself

    def __init__(
        self, name: str, parameters: dict[str, Any], inherited: dict[str, Any] | None = None
    ) -> None:
        """`inherited` are options from an earlier job, which go to the engine as they are."""
        super().__init__()
        self.name, self.parameters, self.inherited = name, parameters, inherited
        self.feedback = Feedback()
        self.context = QgsProcessingContext()
        self.context.setProject(QgsProject.instance())
        self.results: dict[str, Any] | None = None  # stays None unless it succeeds
        self.task: QgsProcessingAlgRunnerTask | None = None
        self.was_cancelled = False

    def start(self) -> None:
        algorithm = QgsApplication.processingRegistry().algorithmById(f"stpde:{self.name}")
        if self.inherited:
            algorithm = inheriting(algorithm, self.inherited)
        is_valid, problem = algorithm.checkParameterValues(self.parameters, self.context)
        if is_valid:
            task = QgsProcessingAlgRunnerTask(
                algorithm, self.parameters, self.context, self.feedback
            )
            is_valid = not task.isCanceled()  # which it is if its inputs could not be read
        if not is_valid:
            self.feedback.reportError(problem)
            self.ended.emit(self)
            return
        self.task = task
        task.executed.connect(self._finish)
        QgsApplication.taskManager().addTask(task)

    @property
    def is_cancelled(self) -> bool:
        return self.feedback.isCanceled()

    def cancel(self) -> None:
        if self.task is not None:
            self.task.cancel()

    def abandon(self) -> None:
        """Stop before the plugin's code goes away."""
        self.blockSignals(True)
        if (task := self.task) is not None:
            task.cancel()
            task.waitForFinished(5000)

    def _finish(self, is_success: bool, results: dict[str, Any]) -> None:
        self.task = None
        self.was_cancelled = self.feedback.isCanceled() and not is_success
        if is_success:
            self.results = results
            self._load_layers()
        self.ended.emit(self)

    def _load_layers(self) -> None:
        """As an algorithm's own dialog does."""
        for source, details in self.context.layersToLoadOnCompletion().items():
            layer = details.project.addMapLayer(QgsVectorLayer(source, details.name))
            details.postProcessor().postProcessLayer(layer, self.context, self.feedback)
