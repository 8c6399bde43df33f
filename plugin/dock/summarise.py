"""Asking a fitted model for its trend, hot spots and the series of polygons."""

from __future__ import annotations

import contextlib

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject
from qgis.PyQt.QtWidgets import QCheckBox, QGroupBox

from ..engine import bundle
from ..engine.process import EngineError
from ..names import unused_folder
from ..results.current import CurrentResult
from ..results.result import Result, result_layers_in
from ..widgets import button, form_in, row
from .activity import Activity
from .controls import control_for
from .period import Period
from .runner import Run

INHERITED = ("like", "output_crs", "cell_size")  # so that the summary lines up with the fit


class SummaryBox(QGroupBox):
    def __init__(self, current: CurrentResult, activity: Activity) -> None:
        super().__init__("Trend, hot spots and zones")
        self.current, self.activity = current, activity
        self.fit: Result | None = None
        command, form = bundle.commands()["summarise"], form_in(self)
        self.period = Period(form)
        self.threshold = control_for(command.options["threshold"], command)
        self.zones = control_for(command.options["zones"], command)
        self.selected = QCheckBox("Selected zones only")
        self.button = button("Summarise", self._run, "/mActionSum.svg")
        form.addRow("Threshold", self.threshold.widget)
        form.addRow("Zones", self.zones.widget)
        form.addRow(row(self.button, self.selected))
        current.changed.connect(self._follow)
        current.listed.connect(self._update)
        self.zones.changed.connect(self._enable)
        activity.busy.connect(self._enable)
        self._follow()

    def _follow(self) -> None:
        """A summary on the map leaves the box with the fit that it came from."""
        result, fit = self.current.result, None
        with contextlib.suppress(EngineError):
            fit = result and result.fit()
        is_same = (
            fit and self.fit and (fit.folder, fit.summary) == (self.fit.folder, self.fit.summary)
        )
        self.fit = fit
        if not is_same:
            self.period.offer(fit.frames if fit else None, forecasts=False)
            self.threshold.set(fit and fit.summary["maps"].get("threshold"))
        self._update()

    def _update(self) -> None:
        self.zones.widget.setExceptedLayerList(result_layers_in(QgsProject.instance()))
        self._enable()

    def _enable(self, *_: object) -> None:
        self.setEnabled(self.fit is not None)
        self.selected.setEnabled(self.zones.get() is not None)
        self.button.setEnabled(self.activity.run is None)

    def _run(self) -> None:
        if (fit := self.fit) is None:
            return
        zones = self.zones.get()
        if node := QgsProject.instance().layerTreeRoot().findLayer(zones or ""):
            node.setItemVisibilityChecked(False)  # the result shows them itself
        if zones and self.selected.isChecked():
            zones = QgsProcessingFeatureSourceDefinition(zones, True)
        # As a range, since a long record has more times than maps.
        labels = self.period.labels()
        times = [f"{labels[0]}..{labels[-1]}"] if len(labels) > 1 else labels
        parameters = {name.upper(): fit.option(name) for name in INHERITED} | {
            "MODEL": str(fit.folder / "model.nc"),
            "TIMES": times,
            "THRESHOLD": self.threshold.get(),
            "ZONES": zones,
            "OUTPUT": str(unused_folder(fit.folder.parent, f"{fit.folder.name}-summary")),
        }
        self.activity.follow(Run("summarise", parameters))
