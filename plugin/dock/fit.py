"""The page that leads from set-up to a result. All its work is done by Processing algorithms."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessing, QgsProject
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QStandardPaths, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QGroupBox, QVBoxLayout, QWidget

from ..algorithms.base import installation
from ..algorithms.set_up import NEWS
from ..names import unused_folder
from ..results.result import role_of
from ..widgets import Message, button, form_in, row, scrolling
from .activity import Activity
from .check import InputCheck
from .example import load_areas, load_points
from .form import Form
from .runner import Run, open_dialog

ENTRY = ("stpde", "dock")  # where the project keeps the form
POINTS = "Daily air quality at stations in Germany"
AREAS = "Simulated yearly counts by district"
SET_UP = (
    "It runs in a Python environment of its own (about 1 GB), which is downloaded once. "
    "Nothing is installed into QGIS."
)


class FitPage(QWidget):
    succeeded = pyqtSignal()

    def __init__(self, activity: Activity) -> None:
        super().__init__()
        self.project = QgsProject.instance()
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
        }
        self.folder, self.problem = QgsFileWidget(), Message()
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self._lay_out()
        self.activity.busy.connect(self._update)
        self.form.changed.connect(self._update)
        self._restore()
        self.connections = [
            (self.project.readProject, self._restore),
            (self.project.cleared, self._restore),
            (self.project.writeProject, self._save),
            (self.project.layersAdded, self.form.hide_results),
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
        layout.addWidget(self.problem)
        layout.addWidget(row(self.buttons["run"], self.buttons["options"]))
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
        self.buttons["preview"].setEnabled(is_ready)
        self.buttons["run"].setEnabled(is_ready and not self.form.problem())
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
        self.form.hide_results()
        self.folder.setFilePath(state.get("folder", ""))
        self.form.fill(state)
        self.activity.forget()

    def _start(self, name: str, parameters: dict[str, Any], then: Callable[[], object]) -> None:
        run = Run(name, parameters)
        run.ended.connect(lambda ended: ended.results is not None and then())
        self.activity.follow(run)

    def set_up(self, environment: str = "") -> None:
        self._start("setup", {"ENVIRONMENT": environment or None}, lambda: None)

    def _adopt(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "A Python environment with stpde"):
            self.set_up(folder)

    def _load(self, example: Callable[[QgsProject], dict[str, Any]]) -> None:
        self.form.fill(example(self.project))

    def _preview(self) -> None:
        self._remove_preview()
        out = {"OUTPUT": QgsProcessing.TEMPORARY_OUTPUT}
        self._start("mesh", self.form.parameters("mesh") | out, lambda: None)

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
        open_dialog(*self._job())

    def _run(self) -> None:
        state = self.form.state()

        def uncover_result() -> None:
            self._remove_preview()
            for name in ("observations", "areas", "domain"):  # the result shows these itself
                if node := self.project.layerTreeRoot().findLayer(state[name] or ""):
                    node.setItemVisibilityChecked(False)
            self.succeeded.emit()

        self._start(*self._job(), uncover_result)
