"""What can be asked of a fit: for each question, a command and a few of its options."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QGroupBox

from ..engine import bundle
from ..results.result import Result, result_layers_in
from ..widgets import fold, form_in, narrow
from .controls import Control, control_for
from .period import Period

USUAL_STATIONS = 5


class Question(QGroupBox):
    command: str
    text: str
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.controls: dict[str, Control] = {}
        self.selected = QCheckBox("Selected features only")
        self.lay_out(form_in(self))

    def lay_out(self, form: QFormLayout) -> None:
        raise NotImplementedError

    def add(self, form: QFormLayout, name: str, label: str = "") -> Control:
        command = bundle.commands()[self.command]
        control = self.controls[name] = control_for(command.options[name], command)
        form.addRow(label or command.options[name].label, control.widget)
        control.changed.connect(lambda *_: self.changed.emit())
        return control

    def start_over(self, fit: Result | None) -> None:
        """For another fit. What was typed stays, where it can."""

    def problem(self, fit: Result) -> str:
        """Why it cannot be asked as it stands."""
        return ""

    def hide_results(self) -> None:
        for control in self.controls.values():
            if isinstance(control.widget, QgsMapLayerComboBox):
                control.widget.setExceptedLayerList(result_layers_in(QgsProject.instance()))

    def layers(self) -> list[str]:
        boxes = [c for c in self.controls.values() if isinstance(c.widget, QgsMapLayerComboBox)]
        return [box.get() for box in boxes if box.get()]

    def parameters(self) -> dict[str, Any]:
        def given(value: Any) -> Any:
            is_part = self.selected.isChecked() and value in self.layers()
            return QgsProcessingFeatureSourceDefinition(value, True) if is_part else value

        return {name.upper(): given(control.get()) for name, control in self.controls.items()}


class Summary(Question):
    command = "summarise"
    text = "Trends, hot spots and time over a limit"

    def lay_out(self, form: QFormLayout) -> None:
        self.period = Period(form)
        self.threshold, self.zones = self.add(form, "threshold"), self.add(form, "zones")
        form.addRow("", self.selected)
        more = fold(form, "Before and after, and units")
        self.compares = QCheckBox("Compare with an earlier period")
        more.addRow(self.compares)
        self.baseline = Period(more)
        self.add(more, "per")
        self.compares.toggled.connect(self.baseline.enable)

    def start_over(self, fit: Result | None) -> None:
        for period in (self.period, self.baseline):
            period.offer(fit.frames if fit else None, forecasts=False)
        self.baseline.last.setCurrentIndex(max(self.baseline.last.count() // 2 - 1, 0))
        self.compares.setChecked(False)
        self.baseline.enable(False)
        self.threshold.set(fit and fit.options.get("threshold"))

    def parameters(self) -> dict[str, Any]:
        # The whole record is left unsaid, so that it grows with the data.
        times = [] if self.period.is_whole() else self.period.span()
        return super().parameters() | {"TIMES": times, "BASELINE": self.baseline.span()}


class Design(Question):
    command = "design"
    text = "Where to add stations, and which can go"

    def lay_out(self, form: QFormLayout) -> None:
        add, drop = self.add(form, "add"), self.add(form, "drop")
        add.changed.connect(lambda count: count and drop.set(None))
        drop.changed.connect(lambda count: count and add.set(None))
        candidates = self.add(form, "candidates").widget
        candidates.setAllowEmptyLayer(True, "Anywhere")
        drop.changed.connect(lambda count: candidates.setEnabled(not count))
        form.addRow("", self.selected)
        self.add(form, "threshold")
        add.set(USUAL_STATIONS)

    def start_over(self, fit: Result | None) -> None:
        self.controls["threshold"].set(None)

    def problem(self, fit: Result) -> str:
        has_number = self.controls["add"].get() or self.controls["drop"].get()
        return "" if has_number else "Give a number of stations to add, or to drop."

    def parameters(self) -> dict[str, Any]:
        given = super().parameters()
        return given | {"CANDIDATES": None} if given["DROP"] else given


class Refit(Question):
    """Fits again, with the options of the fit."""

    def problem(self, fit: Result) -> str:
        if not fit.options:
            return "This fit has no job.json, which this question needs."
        return (
            "" if fit.options.get("time") or len(fit.frames) > 1 else "This needs a fit with times."
        )


class Impact(Refit):
    command = "impact"
    text = "Did an action work?"

    def lay_out(self, form: QFormLayout) -> None:
        self.add(form, "treated")
        form.addRow("", self.selected)
        self.start = narrow(QComboBox())
        self.start.currentIndexChanged.connect(lambda _: self.changed.emit())
        form.addRow("In force from", self.start)

    def start_over(self, fit: Result | None) -> None:
        self.start.clear()
        if fit is not None:
            for index in range(fit.frames.first_forecast):
                self.start.addItem(fit.frames.caption(index), fit.frames.labels[index])
        self.start.setCurrentIndex(-1)

    def problem(self, fit: Result) -> str:
        is_given = self.controls["treated"].get() and self.start.currentIndex() >= 0
        wanted = "Choose where the action was taken, as polygons or selected places, and when."
        return super().problem(fit) or ("" if is_given else wanted)

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | {"START": self.start.currentData()}


class Alerts(Refit):
    command = "alerts"
    text = "Is there an outbreak?"

    def lay_out(self, form: QFormLayout) -> None:
        last = self.add(form, "last")
        last.widget.setClearValue(0, "The whole record")
        last.set(1)


QUESTIONS = (Summary, Design, Impact, Alerts)
