"""The ticks that change how the map that is shown looks."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QMessageBox

from ..maps.layouts import follow_results
from ..results import overlays, painting
from ..results.current import CurrentResult
from ..results.result import layers_of
from ..widgets import fold

EACH_TIME = "each time"
LABELS = {
    "fade": "Fade where it is unsure",
    "hatch": "Hatch what may be chance",
    "contours": "Contours",
    EACH_TIME: "A colour scale for each time",
}


class Looks:
    def __init__(self, form: QFormLayout, current: CurrentResult) -> None:
        self.current, self.project = current, QgsProject.instance()
        self.ticks = {kind: QCheckBox(label) for kind, label in LABELS.items()}
        self.form = fold(form, "Uncertainty, contours and scale")
        for kind, tick in self.ticks.items():
            self.form.addRow(tick)
            tick.clicked.connect(partial(self._switch, kind))
        current.listed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        result, theme = self.current.result, self.current.theme
        offered, chosen = [], []
        if result and theme:
            offered = overlays.offered(theme, result)
            offered += [EACH_TIME] * painting.can_scale_each_time(result, theme)
            layer = layers_of(result.folder, self.project)[theme.role]
            chosen = overlays.kinds_on(theme.role, result, self.project)
            chosen += [EACH_TIME] * painting.scales_each_time(layer)
        for kind, tick in self.ticks.items():
            tick.setEnabled(kind in offered)
            tick.setChecked(kind in chosen)

    def _switch(self, kind: str, is_on: bool) -> None:
        result, theme = self.current.result, self.current.theme
        if result is None or theme is None:
            return
        if kind == EACH_TIME:
            layer = layers_of(result.folder, self.project)[theme.role]
            layer.setCustomProperty(painting.EACH_TIME, is_on)
            frame = self.current.frame if is_on else None
            painting.paint(layer, result, theme, frame, keep_ramp=True)
            layer.triggerRepaint()
        else:
            try:
                overlays.switch(kind, is_on, theme, result, self.project)
            except OSError as error:  # such as a folder that is read-only
                QMessageBox.warning(self.ticks[kind], "stpde", str(error))
        self.current.update()
        follow_results(self.project)
