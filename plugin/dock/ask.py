"""The page that puts a question to the fit on the map."""

from __future__ import annotations

from qgis.core import QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QVBoxLayout, QWidget

from ..names import unused_folder
from ..results.current import CurrentResult
from ..results.result import Result
from ..widgets import AGAIN, Message, button, narrow, row, scrolling
from .activity import Activity
from .again import Updater, inherited
from .questions import QUESTIONS, Question
from .runner import Run

FOLDERS = {"summarise": "summary"}  # others have their command's name


class AskPage(QWidget):
    answered = pyqtSignal()

    def __init__(self, current: CurrentResult, activity: Activity) -> None:
        super().__init__()
        self.current, self.activity = current, activity
        self.fit: Result | None = None
        self.questions = {kind.command: kind() for kind in QUESTIONS}
        self.chosen, self.problem = narrow(QComboBox()), Message()
        for command, question in self.questions.items():
            self.chosen.addItem(question.text, command)
            question.changed.connect(self._update)
        tip = "Update the answer that is on the map, which keeps its styles and layouts"
        self.buttons = {
            "run": button("Answer", self._run, "/mActionSum.svg"),
            "again": button(AGAIN, self._run_again, tip=tip),
        }
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(scrolling(self.chosen, *self.questions.values(), self.problem), 1)
        layout.addWidget(row(*self.buttons.values()))
        self.chosen.currentIndexChanged.connect(self._update)
        current.changed.connect(self._follow)
        current.listed.connect(self._update)
        activity.busy.connect(self._update)
        self._follow()

    @property
    def question(self) -> Question:
        return self.questions[self.chosen.currentData()]

    def _follow(self) -> None:
        """An answer on the map leaves the page with the fit that it came from."""
        fit, before = self.current.fit, self.fit
        self.fit = fit
        if not (fit and before and (fit.folder, fit.summary) == (before.folder, before.summary)):
            for question in self.questions.values():
                question.start_over(fit)
        self._update()

    def _update(self, *_: object) -> None:
        for question in self.questions.values():
            question.setVisible(question is self.question)
        self.question.hide_results()
        self.question.selected.setEnabled(bool(self.question.layers()))
        self.question.setEnabled(self.fit is not None)
        problem = self.question.problem(self.fit) if self.fit else "There is no fit on the map yet."
        self.problem.say(problem)
        for each in self.buttons.values():
            each.setEnabled(not problem and self.activity.run is None)
        shown = self.current.result
        self.buttons["again"].setVisible(bool(shown and shown.command == self.question.command))

    def _job(self) -> Run:
        assert self.fit is not None  # nosec B101
        command = self.question.command
        for identifier in self.question.layers():  # the answer shows them itself
            if node := QgsProject.instance().layerTreeRoot().findLayer(identifier):
                node.setItemVisibilityChecked(False)
        out = {"OUTPUT": str(unused_folder(self.fit.folder, FOLDERS.get(command, command)))}
        return Run(command, self.question.parameters() | out, inherited(self.fit, command))

    def _run(self) -> None:
        self.activity.follow(self._job(), self.answered.emit)

    def _run_again(self) -> None:
        if old := self.current.result:
            Updater(self.current, self.activity).run(
                old, self._job(), lambda _: self.answered.emit()
            )
