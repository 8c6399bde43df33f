"""The steps of a job: data, region, model and maps."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QGroupBox, QLabel, QWidget

from ..algorithms.command import family_problem
from ..engine import bundle
from ..results.result import file_of, result_layers_in, role_of
from ..widgets import fold, form_in
from .controls import Control, choice, control_for, offer_names, offer_rasters, tick
from .guess import guess
from .more import More, plain

METHODS = {
    "fit": "Smoothing in the region",
    "krige": "Kriging",
    "compare": "The best of all (slower)",
}
READING = ("x", "y", "crs", "time_format", "decimal", "nodata", "layer_id", "where")
SMALL_VALUES = ("censored", "limit", "below")
SOURCES = ("also_measured", "source", "reference", "population", "network")
SHOWN_BY_RESULT = ("observations", "areas", "stations", "domain", "network", "population")
KEPT = ("observations", "method", "exclude", "barriers", "domain")  # when the data change
OF_THE_VALUE = ("title", "units", "threshold")  # cleared when the value changes
SHORT_LABELS = {
    "smooth": "Curved effects",
    "varying": "Varying effects",
    "covariate_rasters": "Rasters",
}
MOST_KINDS = 20
WITH_EXPOSURE = ("poisson", "negative_binomial", "tweedie")
NOT_FOR_EVENTS = {"value", "areas", "stations", "id", "exposure", "trials", *SMALL_VALUES}
NOT_FOR_EVENTS |= {"covariates", "smooth", "varying", "also_measured", "source", "reference"}


class Form(QObject):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.command = bundle.commands()["fit"]
        self.controls: dict[str, Control] = {}
        self.labels: dict[str, QLabel] = {}
        self.is_filling, self.more = False, More()
        self.more.cleared.connect(self._tell)
        self.boxes = [QGroupBox(title) for title in ("1. Data", "2. Region", "3. Model", "4. Maps")]
        self.data, self.region, self.model, self.maps = self.boxes
        self._lay_out(*map(form_in, self.boxes))
        self.controls["observations"].changed.connect(self._start_over)
        for name in ("value", "events"):
            self.controls[name].changed.connect(self._forget_labels)
        for name in ("covariate_rasters", "stations"):
            self.controls[name].changed.connect(self._offer_covariates)
        self.controls["source"].changed.connect(self._offer_kinds)
        for name, control in self.controls.items():
            control.changed.connect(partial(self._overrule, name))
            control.changed.connect(self._tell)
        self.fill({})

    def _lay_out(
        self, data: QFormLayout, region: QFormLayout, model: QFormLayout, maps: QFormLayout
    ) -> None:
        self._add(data, "observations")
        self._put(data, "selected", "", tick("Selected features only"))
        self._add(data, "events", "value", "time", "areas", "stations", "id")
        self._fold(data, "How the table is written", *READING)
        self._fold(data, "Non-detects and other sources", *SMALL_VALUES, *SOURCES)
        self._add(region, "domain")
        self._fold(region, "Barriers and mesh", "exclude", "barriers", "mesh_size")
        self._put(model, "method", "Method", choice(METHODS, "fit"))
        self._add(model, "family", "exposure", "rate_per", "trials")
        self._add(model, "covariates", "covariate_rasters")
        self._fold(model, "Effects, terms and seasons", "smooth", "varying", "terms", "season")
        self._add(maps, "title", "units", "forecast", "threshold")
        self._fold(
            maps, "Cells, CRS and intervals", "cell_size", "like", "output_crs", "simultaneous"
        )

    def _fold(self, layout: QFormLayout, title: str, *names: str) -> None:
        self._add(inner := fold(layout, title), *names)
        inner.parentWidget().collapsedStateChanged.connect(self._show_relevant)

    def _add(self, layout: QFormLayout, *names: str) -> None:
        for option in map(self.command.options.__getitem__, names):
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
        values = {name: control.get() for name, control in self.controls.items()}
        return values | {"more": dict(self.more.values)}

    def layers(self) -> list[str]:
        """The ids of those that would cover the result, or show what it shows."""
        state = self.state()
        chosen = [state[name] for name in SHOWN_BY_RESULT] + (state["covariate_rasters"] or [])
        return list(filter(None, chosen))

    def fill(self, state: dict[str, Any]) -> None:
        """Set every control, to its default where `state` is silent."""
        self.is_filling = True
        self.controls["observations"].set(state.get("observations"))
        self._offer_fields()
        for name in ("covariate_rasters", "stations"):
            self.controls[name].set(state.get(name))
        self._offer_covariates()
        for name, control in self.controls.items():
            control.set(state.get(name))
        self.more.set(state.get("more") or {})
        self.is_filling = False
        self._tell()

    def take(self, command: str, parameters: dict[str, Any]) -> None:
        """From an algorithm's dialog. What no control can hold is kept beside them."""
        given = plain(bundle.commands()[command], parameters)
        selected = getattr(parameters.get("OBSERVATIONS"), "selectedFeaturesOnly", False)
        self.fill(given | {"method": command, "selected": selected})
        held = self.parameters(command)
        self.more.set(
            {
                name: v
                for name, v in given.items()
                if held.get(name.upper()) != v and not (name == "observations" and selected)
            }
        )
        self._tell()

    def parameters(self, command: str) -> dict[str, Any]:
        """The form as the parameters of one of the Processing algorithms."""
        options, state = bundle.commands()[command].options, self.state()
        values = {
            options[name].key: value
            for name, value in state.items()
            if name in options and value is not None and name not in self._irrelevant()
        }
        values |= {
            n.upper(): v
            for n, v in self.more.values.items()
            if n.removesuffix("_raster") in options
        }
        if state["selected"] and "OBSERVATIONS" in values:
            values["OBSERVATIONS"] = QgsProcessingFeatureSourceDefinition(
                state["observations"], True
            )
        return values

    def problem(self) -> str | None:
        state = self.state()
        taken = bundle.commands()[state["method"]].options
        if name := next((name for name in SOURCES if state[name] and name not in taken), None):
            return f"Kriging cannot use “{self.command.options[name].label}”. Choose smoothing."
        return family_problem(state["method"], state["family"])

    def offer_layers(self, *_: object) -> None:
        """But not those of results."""
        ours = result_layers_in(QgsProject.instance())
        for box in self._widgets_of(*bundle.LAYER_KINDS):
            box.setExceptedLayerList(ours)
        offer_rasters(self.widget("covariate_rasters"))
        self._show_relevant()

    def _widgets_of(self, *kinds: str) -> list[QWidget]:
        shown = [option for option in self.command.options.values() if option.name in self.controls]
        return [self.widget(option.name) for option in shown if option.kind in kinds]

    def _irrelevant(self) -> set[str]:
        family, names = self.controls["family"].get(), set()
        if self.layer is None or self.layer.isSpatial():
            names |= {"areas", "stations", "id", "layer_id"}
        elif self.controls["areas"].get():
            names.add("stations")
        elif self.controls["stations"].get():
            names.add("areas")
        if not self.widget("covariate_rasters").count():
            names.add("covariate_rasters")
        if self.controls["events"].get():
            names |= NOT_FOR_EVENTS
        if family not in WITH_EXPOSURE:
            names.add("exposure")
        has_exposure = "exposure" not in names and self.controls["exposure"].get()
        if not (has_exposure or self.controls["population"].get()):
            names.add("rate_per")
        if family != "binomial":
            names.add("trials")
        taken = bundle.commands()[self.controls["method"].get()].options
        return names | (self.controls.keys() & self.command.options.keys() - taken.keys())

    def _offer_fields(self) -> None:
        for box in self._widgets_of("column"):
            box.setLayer(self.layer)
        for box in self._widgets_of("columns"):
            box.clear()
        self._offer_covariates()

    def _offer_covariates(self, *_: object) -> None:
        """The stations' columns count as the rows' own, and a raster goes by its file's name."""
        project = QgsProject.instance()
        tables = [self.layer, self.widget("stations").currentLayer()]
        names = [name for t in tables if t is not None for name in t.fields().names()]
        rasters = map(project.mapLayer, self.controls["covariate_rasters"].get() or [])
        stems = [file_of(raster).stem for raster in rasters if raster is not None]
        for box in self._widgets_of("columns"):
            is_effect = box in (self.widget("smooth"), self.widget("varying"))
            offer_names(box, names + stems * is_effect)

    def _offer_kinds(self, *_: object) -> None:
        box, layer = self.widget("reference"), self.layer
        index = (
            layer.fields().lookupField(self.controls["source"].get() or "")
            if layer is not None
            else -1
        )
        box.clear()
        if layer is not None and index >= 0:
            box.addItems(["", *sorted(map(str, layer.uniqueValues(index, MOST_KINDS)))])

    def _overrule(self, name: str, *_: object) -> None:
        if not self.is_filling:
            self.more.set({own: v for own, v in self.more.values.items() if own != name})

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
