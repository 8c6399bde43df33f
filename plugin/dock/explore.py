"""The page for reading the result that the map shows."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QGroupBox, QSlider, QToolButton, QVBoxLayout, QWidget

from ..results.about import describe
from ..results.charts import read_charts
from ..results.current import CurrentResult
from ..results.findings import finding
from ..results.group import bring_forward, open_results, show_only
from ..results.playback import go_to, toggle_play
from ..series.panel import SeriesPanel, source_of_series
from ..widgets import Message, Picture, button, form_in, narrow, row, scrolling
from .looks import Looks
from .places import Places
from .runner import open_dialog
from .trial import Trial


class ExplorePage(QWidget):
    def __init__(
        self, canvas: QgsMapCanvas, current: CurrentResult, series: SeriesPanel, trial: Trial
    ) -> None:
        super().__init__()
        self.canvas, self.current, self.trial = canvas, current, trial
        self.about, self.accuracy = Message(), Message()
        self.results, self.shown = narrow(QComboBox()), narrow(QComboBox())
        self.results.activated.connect(self._switch)
        self.shown.activated.connect(self._show)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setPageStep(1)
        self.slider.valueChanged.connect(self._go_to)
        self.buttons = {
            "play": button("Play or pause", self._play, "/temporal_navigation/forward.svg"),
            "open": button("Open an earlier result…", lambda: open_dialog("open", {})),
        }
        self.pick = QToolButton()
        self.pick.setDefaultAction(series.action)
        self.pick.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.pick.setSizePolicy(self.buttons["open"].sizePolicy())
        self.places, self.charts = Places(canvas, current, series), QWidget()
        QVBoxLayout(self.charts).setContentsMargins(0, 0, 0, 0)
        self._lay_out()
        current.changed.connect(self._describe)
        current.listed.connect(self._list_results)
        current.moved.connect(self._follow)
        trial.changed.connect(self._say_accuracy)
        self._describe()
        self._list_results()
        self.places.fill()

    def _lay_out(self) -> None:
        self.map_box = QGroupBox()
        form = form_in(self.map_box)
        self.time = row(self.slider, self.buttons["play"])
        for label, widget in (("Result", self.results), ("Show", self.shown), ("Time", self.time)):
            form.addRow(label, widget)
        form.addRow(self.pick)
        self.looks = Looks(form, self.current)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        parts = (
            self.about,
            self.accuracy,
            self.map_box,
            self.places,
            self.charts,
            self.buttons["open"],
        )
        layout.addWidget(scrolling(*parts))

    def _show_charts(self) -> None:
        """A decision's are part of its answer."""
        for old in self.charts.findChildren(QWidget):
            old.hide()
            old.deleteLater()
        result = self.current.result
        for chart in (
            read_charts(result.folder / "report.html") if result and result.decision else []
        ):
            self.charts.layout().addWidget(Picture(chart.png))
            self.charts.layout().addWidget(caption := Message())
            caption.say(chart.caption)

    def _say_accuracy(self) -> None:
        result = self.current.result
        if result is None or result.is_fit:
            self.accuracy.say(*self.trial.words(result) if result else [""])
        else:
            self.accuracy.say(finding(result), "good")

    def _describe(self) -> None:
        result = self.current.result
        self.map_box.setEnabled(result is not None)
        self.about.say(describe(result) if result else "There is no result on the map yet.")
        self._say_accuracy()
        self._show_charts()
        self.shown.clear()
        if result is None:
            return
        # The maps come before the dots that lie over them.
        for theme in sorted(result.themes.values(), key=lambda theme: theme.is_of_rows):
            self.shown.addItem(theme.name, theme.role)
        for widget in (self.time, self.map_box.layout().labelForField(self.time)):
            widget.setVisible(len(result.frames) > 1)
        self.pick.setEnabled(source_of_series(self.current) is not None)
        self.slider.blockSignals(True)
        self.slider.setMaximum(max(len(result.frames) - 1, 0))
        self.slider.blockSignals(False)
        self._follow()

    def _list_results(self) -> None:
        self.results.clear()
        for folder, node in open_results(QgsProject.instance()).items():
            self.results.addItem(node.parent().name() or folder.name, str(folder))
        if result := self.current.result:
            self.results.setCurrentIndex(self.results.findData(str(result.folder)))

    def _follow(self) -> None:
        self.slider.blockSignals(True)
        self.slider.setValue(self.current.frame or 0)
        self.slider.blockSignals(False)
        if theme := self.current.theme:
            self.shown.setCurrentIndex(self.shown.findData(theme.role))

    def _switch(self, *_: object) -> None:
        bring_forward(Path(self.results.currentData()), QgsProject.instance())
        self.current.update()
        self._go_to(self.current.frame or 0)

    def _show(self, *_: object) -> None:
        if result := self.current.result:
            show_only(self.shown.currentData(), result, QgsProject.instance())
            self.current.update()

    def _go_to(self, index: int) -> None:
        if (result := self.current.result) and len(result.frames) > 1:
            go_to(index, result.frames, self.canvas)

    def _play(self) -> None:
        if result := self.current.result:
            toggle_play(result.frames, self.canvas)
