"""The steps of a job: data, region, model and maps."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QGroupBox, QLabel, QWidget

from ..algorithms.command import family_problem
from ..engine import bundle
from ..results.result import result_layers_in, role_of
from ..widgets import form_in
from .controls import Control, choice, control_for, tick
from .guess import guess

METHODS = {
    "fit": "Smoothing in the region",
    "krige": "Kriging",
    "compare": "The best of all (slower)",
}
READING = ("x", "y", "crs", "time_format", "decimal", "nodata")
KEPT = ("observations", "method", "exclude", "barriers", "domain")  # when the data change
OF_THE_VALUE = ("title", "units", "threshold")  # cleared when the value changes
SHORT_LABELS = {"smooth": "Curved effects", "varying": "Varying effects"}
WITH_EXPOSURE = ("poisson", "negative_binomial", "tweedie")
NOT_FOR_EVENTS = ("value", "areas", "id", "exposure", "trials", "covariates", "smooth", "varying")


class Form(QObject):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.command = bundle.commands()["fit"]
        self.controls: dict[str, Control] = {}
        self.labels: dict[str, QLabel] = {}
        self.is_filling = False
        self.boxes = [QGroupBox(title) for title in ("1. Data", "2. Region", "3. Model", "4. Maps")]
        self.data, self.region, self.model, self.maps = self.boxes
        self._lay_out(*map(form_in, self.boxes))
        self.controls["observations"].changed.connect(self._start_over)
        for name in ("value", "events"):
            self.controls[name].changed.connect(self._forget_labels)
        for control in self.controls.values():
            control.changed.connect(self._tell)
        self.fill({})

    def _lay_out(
        self, data: QFormLayout, region: QFormLayout, model: QFormLayout, maps: QFormLayout
    ) -> None:
        self._add(data, "observations")
        self._put(data, "selected", "", tick("Selected features only"))
        self._add(data, "events", "value", "time", "areas", "id")
        self._fold(data, "How the table is written", *READING)
        self._add(region, "domain")
        self._fold(region, "Barriers and mesh", "exclude", "barriers", "mesh_size")
        self._put(model, "method", "Method", choice(METHODS, "fit"))
        self._add(model, "family", "exposure", "trials", "covariates")
        self._fold(model, "Effects, terms and seasons", "smooth", "varying", "terms", "season")
        self._add(maps, "title", "units", "forecast", "threshold")
        self._fold(maps, "Cells and CRS", "cell_size", "like", "output_crs")

    def _fold(self, layout: QFormLayout, title: str, *names: str) -> None:
        box = QgsCollapsibleGroupBoxBasic(title)
        self._add(form_in(box), *names)
        box.layout().setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        layout.addRow(box)
        box.setCollapsed(True)
        box.collapsedStateChanged.connect(self._show_relevant)

    def _add(self, layout: QFormLayout, *names: str) -> None:
        for option in (self.command.options[name] for name in names):
            label = "" if option.kind == "flag" else SHORT_LABELS.get(option.name, option.label)
            self._put(layout, option.name, label, control_for(option, self.command))

    def _put(self, layout: QFormLayout, name: str, label: str, control: Control) -> None:
        self.controls[name], self.labels[name] = control, QLabel(label)
        layout.addRow(self.labels[name], control.widget)

    def widget(self, name: str) -> QWidget:
        return self.controls[name].widget

    @property
    def layer(self) -> QgsVectorLayer | None:
        return self.widget("observations").currentLayer()

    def state(self) -> dict[str, Any]:
        return {name: control.get() for name, control in self.controls.items()}

    def fill(self, state: dict[str, Any]) -> None:
        """Set every control, to its default where `state` is silent."""
        self.is_filling = True
        self.controls["observations"].set(state.get("observations"))
        self._offer_fields()
        for name, control in self.controls.items():
            control.set(state.get(name))
        self.is_filling = False
        self._tell()

    def parameters(self, command: str) -> dict[str, Any]:
        """The form as the parameters of one of the Processing algorithms."""
        options, state = bundle.commands()[command].options, self.state()
        values = {
            options[name].key: value
            for name, value in state.items()
            if name in options and value is not None and name not in self._irrelevant()
        }
        if state["selected"] and "OBSERVATIONS" in values:
            values["OBSERVATIONS"] = QgsProcessingFeatureSourceDefinition(
                state["observations"], True
            )
        return values

    def problem(self) -> str | None:
        return family_problem(self.controls["method"].get(), self.controls["family"].get())

    def hide_results(self, *_: object) -> None:
        """Keep the layers of results out of the lists."""
        ours = result_layers_in(QgsProject.instance())
        for box in self._widgets_of(*bundle.LAYER_KINDS):
            box.setExceptedLayerList(ours)

    def _widgets_of(self, *kinds: str) -> list[QWidget]:
        shown = [option for option in self.command.options.values() if option.name in self.controls]
        return [self.widget(option.name) for option in shown if option.kind in kinds]

    def _irrelevant(self) -> set[str]:
        family, names = self.controls["family"].get(), set()
        if self.layer is None or self.layer.isSpatial():
            names |= {"areas", "id"}
        if self.controls["events"].get():
            names |= set(NOT_FOR_EVENTS)
        if family not in WITH_EXPOSURE:
            names.add("exposure")
        if family != "binomial":
            names.add("trials")
        taken = bundle.commands()[self.controls["method"].get()].options
        return names | (self.controls.keys() & self.command.options.keys() - taken.keys())

    def _offer_fields(self) -> None:
        for box in self._widgets_of("column"):
            box.setLayer(self.layer)
        for box in self._widgets_of("columns"):
            box.clear()
            box.addItems(self.layer.fields().names() if self.layer is not None else [])

    def _start_over(self, *_: object) -> None:
        if self.is_filling:
            return
        kept = {name: value for name, value in self.state().items() if name in KEPT and value}
        others = [
            layer
            for layer in QgsProject.instance().mapLayers().values()
            if isinstance(layer, QgsVectorLayer) and layer is not self.layer and not role_of(layer)
        ]
        self.fill((guess(self.layer, others) if self.layer else {}) | kept)

    def _forget_labels(self, *_: object) -> None:
        if not self.is_filling:
            for name in OF_THE_VALUE:
                self.controls[name].set(None)

    def _tell(self, *_: object) -> None:
        if not self.is_filling:
            self._show_relevant()
            self.changed.emit()

    def _show_relevant(self, *_: object) -> None:
        irrelevant = self._irrelevant()
        for name, control in self.controls.items():
            is_folded = getattr(control.widget.parent(), "isCollapsed", bool)()
            for widget in (self.labels[name], control.widget):
                widget.setVisible(name not in irrelevant and not is_folded)
