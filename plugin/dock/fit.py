"""The page that leads from set-up to a result. All its work is done by Processing algorithms."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessing, QgsProject
from qgis.gui import QgsFileWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QStandardPaths, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QGroupBox, QVBoxLayout, QWidget

from ..algorithms.base import installation
from ..algorithms.set_up import NEWS
from ..engine.process import EngineError
from ..names import unused_folder
from ..results.current import CurrentResult
from ..results.result import Result, layers_of, role_of
from ..widgets import AGAIN, Message, button, form_in, row, scrolling
from .activity import Activity
from .again import Updater
from .check import InputCheck
from .example import load_areas, load_points
from .form import Form
from .runner import Run, open_dialog
from .trial import Trial

ENTRY = ("stpde", "dock")  # where the project keeps the form
TRIAL_PAUSE_MILLISECONDS = 500  # so that the map is drawn first
POINTS = "Daily air quality at stations in Germany"
AREAS = "Simulated yearly counts by district"
IN_PLACE = "Update the fit on the map and its answers, which keep their styles and layouts"
SET_UP = (
    "It runs in a Python environment of its own (about 1 GB), which is downloaded once. "
    "Nothing is installed into QGIS."
)


class FitPage(QWidget):
    succeeded = pyqtSignal()

    def __init__(self, current: CurrentResult, activity: Activity, trial: Trial) -> None:
        super().__init__()
        self.project, self.current, self.trial = QgsProject.instance(), current, trial
        self.form, self.activity = Form(), activity
        self.check = InputCheck(self.form)
        self.buttons = {
            "set up": button("Set up the engine", self.set_up, "/mActionInstallPlugin.svg"),
            "existing": button("Use existing…", self._adopt, tip="An environment that has stpde"),
            "example": button("Load example", lambda: self._load(load_points), tip=POINTS),
            "areas": button("Example of areas", lambda: self._load(load_areas), tip=AREAS),
            "preview": button("Preview the mesh", self._preview, "/mIconMeshLayer.svg"),
            "options": button("All options…", self._open_all_options),
            "run": button("Run", self._run, "/mActionStart.svg"),
            "again": button(AGAIN, self._run_again, tip=IN_PLACE),
        }
        self.folder, self.problem = QgsFileWidget(), Message()
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self._lay_out()
        self.activity.busy.connect(self._update)
        self.form.changed.connect(self._update)
        current.changed.connect(self._update)
        self._restore()
        self.connections = [
            (self.project.readProject, self._restore),
            (self.project.cleared, self._restore),
            (self.project.writeProject, self._save),
            (self.project.layersAdded, self.form.offer_layers),
            (self.project.layersRemoved, self.form.offer_layers),
            (NEWS.set_up, self._update),
            (NEWS.set_up, self.check.again),
        ]
        for signal, slot in self.connections:
            signal.connect(slot)

    def _lay_out(self) -> None:
        self.engine, self.engine_message = QGroupBox("First, the engine"), Message()
        form_in(self.engine).addRow(self.engine_message)
        self.engine.layout().addRow(row(self.buttons["set up"], self.buttons["existing"]))
        self.examples = row(self.buttons["example"], self.buttons["areas"])
        self.form.data.layout().insertRow(0, self.examples)
        self.form.data.layout().addRow(self.check)
        self.form.region.layout().addRow(self.buttons["preview"])
        self.form.data.layout().addRow(self.check.proposal)
        self.form.maps.layout().addRow("Save in", self.folder)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(self.engine)
        layout.addWidget(scrolling(*self.form.boxes), 1)
        layout.addWidget(self.form.more)
        layout.addWidget(self.problem)
        layout.addWidget(row(*(self.buttons[name] for name in ("run", "again", "options"))))
        self.setMinimumWidth(22 * self.fontMetrics().height())

    def stop(self) -> None:
        for signal, slot in self.connections:
            signal.disconnect(slot)
        self.check.stop()

    def showEvent(self, event: Any) -> None:
        self._update()  # the engine may have been set up by another process

    def _update(self, *_: object) -> None:
        problem, is_idle = installation().problem(), self.activity.run is None
        self.engine.setVisible(problem is not None)
        self.engine_message.say(f"{problem} {SET_UP}", "warning")
        self.engine.setEnabled(is_idle)
        is_ready = is_idle and not problem and self.form.layer is not None
        self.problem.say(self.form.problem() or "", "error")
        self.buttons["preview"].setEnabled(is_ready and not self.form.state()["network"])
        for name in ("run", "again"):
            self.buttons[name].setEnabled(is_ready and not self.form.problem())
        self.buttons["again"].setVisible(self._replaceable() is not None)
        self.examples.setVisible(self.form.layer is None)
        self.folder.lineEdit().setPlaceholderText(str(self._parent_folder()))

    def _save(self, *_: object) -> None:
        state = self.form.state() | {"folder": self.folder.filePath()}
        self.project.writeEntry(*ENTRY, json.dumps(state))

    def _restore(self, *_: object) -> None:
        try:
            state = dict(json.loads(self.project.readEntry(*ENTRY)[0]))
        except (ValueError, TypeError):
            state = {}
        self.form.offer_layers()
        self.folder.setFilePath(state.get("folder", ""))
        self.form.fill(state)
        self.activity.forget()

    def set_up(self, environment: str = "") -> None:
        self.activity.follow(Run("setup", {"ENVIRONMENT": environment or None}))

    def _adopt(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "A Python environment with stpde"):
            self.set_up(folder)

    def _load(self, example: Callable[[QgsProject], dict[str, Any]]) -> None:
        self.form.fill(example(self.project))

    def _preview(self) -> None:
        self._remove_preview()
        out = {"OUTPUT": QgsProcessing.TEMPORARY_OUTPUT}
        self.activity.follow(Run("mesh", self.form.parameters("mesh") | out))

    def _remove_preview(self) -> None:
        for layer in list(self.project.mapLayers().values()):
            if role_of(layer) == "triangles":
                self.project.removeMapLayer(layer.id())

    def _parent_folder(self) -> Path:
        documents = QStandardPaths.writableLocation(
            QStandardPaths.StandardLocation.DocumentsLocation
        )
        home = Path(self.project.homePath() or documents)
        return home / Path(self.folder.filePath() or "stpde-results").expanduser()

    def _job(self) -> tuple[str, dict[str, Any]]:
        """Each run gets a folder of its own, so that none replaces another."""
        state = self.form.state()
        out = unused_folder(
            self._parent_folder(), "events" if state["events"] else state["value"] or "result"
        )
        return state["method"], self.form.parameters(state["method"]) | {"OUTPUT": str(out)}

    def _open_all_options(self) -> None:
        """What is run from the dialog becomes the form."""
        command, parameters = self._job()
        dialog = open_dialog(command, parameters)

        def take(is_success: bool, results: dict[str, Any]) -> None:
            if is_success and not sip.isdeleted(self):
                self.form.take(command, dialog.createProcessingParameters())
                self._show(Path(results["OUTPUT"]))

        dialog.algorithmFinished.connect(take)

    def _replaceable(self) -> Result | None:
        """The fit on the map, if it is of the same value."""
        fit, state = self.current.fit, self.form.state()
        if fit is None or self.form.layer is None or not layers_of(fit.folder, self.project):
            return None
        is_same = (
            fit.options.get("events") if state["events"] else fit.summary["value"] == state["value"]
        )
        return fit if is_same else None

    def _run(self) -> None:
        run = Run(*self._job())
        self.activity.follow(run, lambda: self._show(Path(run.parameters["OUTPUT"])))

    def _run_again(self) -> None:
        if old := self._replaceable():
            updater = Updater(self.current, self.activity)
            updater.run(old, Run(*self._job()), lambda new: self._show(new.folder))

    def _show(self, folder: Path) -> None:
        self._remove_preview()
        for identifier in self.form.layers():  # the result shows these itself, or they hide it
            if node := self.project.layerTreeRoot().findLayer(identifier):
                node.setItemVisibilityChecked(False)
        self.succeeded.emit()
        QTimer.singleShot(TRIAL_PAUSE_MILLISECONDS, lambda: self._try(folder))

    def _try(self, folder: Path) -> None:
        if not sip.isdeleted(self) and layers_of(folder, self.project):
            with contextlib.suppress(EngineError):
                self.trial.start(Result.read(folder.resolve()))
