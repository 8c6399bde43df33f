"""The page that exports the map that is shown."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject
from qgis.gui import QgisInterface, QgsFileWidget
from qgis.PyQt.QtWidgets import QCheckBox, QGroupBox, QLineEdit, QSpinBox, QVBoxLayout, QWidget

from ..algorithms.export import DPI, FORMATS, PRODUCTS
from ..maps.layouts import project_layout, show_time
from ..maps.page import PAPERS, usual_paper
from ..maps.subject import Subject
from ..results.current import CurrentResult
from ..results.result import layers_of
from ..widgets import Message, button, form_in, open_in_desktop, row, scrolling
from .activity import Activity
from .controls import choice
from .period import Period
from .runner import Run

ENTRY = ("stpde", "credit")  # where the project keeps it


class ExportPage(QWidget):
    def __init__(self, iface: QgisInterface, current: CurrentResult, activity: Activity) -> None:
        super().__init__()
        self.iface, self.current, self.activity = iface, current, activity
        self.about, self.title, self.credit = Message(), QLineEdit(), QLineEdit()
        self.credit.setPlaceholderText("Such as “Data: NOAA”")
        self.products = {name: QCheckBox(label) for name, label in PRODUCTS.items()}
        self.paper = choice({name: name for name in PAPERS}, usual_paper())
        self.format = choice({name: name.upper() for name in FORMATS}, FORMATS[0])
        self.dpi, self.folder = QSpinBox(), QgsFileWidget()
        self.dpi.setRange(DPI["minValue"], DPI["maxValue"])
        self.dpi.setValue(DPI["defaultValue"])
        self.dpi.setSuffix(" dpi")
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.buttons = {
            "export": button("Export", self._export, "/mActionSaveMapAsImage.svg"),
            "layout": button("Edit the layout", self._edit_layout, "/mActionNewLayout.svg"),
            "folder": button("Open the folder", self._open_folder, "/mIconFolderOpen.svg"),
        }
        self._lay_out()
        current.changed.connect(self._start_over)
        current.listed.connect(self._update)
        activity.busy.connect(self._update)
        project = QgsProject.instance()
        self.connections = [
            (project.readProject, self._restore),
            (project.cleared, self._restore),
            (project.writeProject, self._save),
        ]
        for signal, slot in self.connections:
            signal.connect(slot)
        self._restore()
        self._start_over()

    def stop(self) -> None:
        for signal, slot in self.connections:
            signal.disconnect(slot)

    def _save(self, *_: object) -> None:
        QgsProject.instance().writeEntry(*ENTRY, self.credit.text())

    def _restore(self, *_: object) -> None:
        self.credit.setText(QgsProject.instance().readEntry(*ENTRY)[0])
        self.title.clear()

    def _lay_out(self) -> None:
        self.page, self.files = QGroupBox("Page"), QGroupBox("Files")
        page, files = form_in(self.page), form_in(self.files)
        page.addRow("Title", self.title)
        page.addRow("Credit", self.credit)
        page.addRow("Paper", row(self.paper.widget, self.buttons["layout"]))
        self.period = Period(files)
        for box in self.products.values():
            box.setChecked(True)
            files.addRow("", box)
        files.addRow("Format", row(self.format.widget, self.dpi))
        files.addRow("Save in", self.folder)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(scrolling(self.about, self.page, self.files))
        layout.addWidget(row(self.buttons["export"], self.buttons["folder"]))

    def _subject(self) -> Subject | None:
        result, theme, project = self.current.result, self.current.theme, QgsProject.instance()
        layer = layers_of(result.folder, project).get(theme.role) if result and theme else None
        return (
            Subject(layer, theme, result, project)
            if result and theme and layer is not None
            else None
        )

    def _start_over(self) -> None:
        result = self.current.result
        self.period.offer(result.frames if result else None)
        self.folder.setFilePath("")
        self.folder.lineEdit().setPlaceholderText(str(self._folder()) if result else "")
        self._update()

    def _update(self, *_: object) -> None:
        subject = self._subject()
        for widget in (self.page, self.files, self.buttons["folder"]):
            widget.setEnabled(subject is not None)
        self.buttons["export"].setEnabled(subject is not None and self.activity.run is None)
        if subject is None:
            self.about.say("There is no map to export. Choose one on the Explore page.")
            return
        self.about.say(f"Exports the map that is shown: {subject.theme.name}.")
        if self.title.placeholderText() != subject.title:  # a title is for one map
            self.title.clear()
            self.title.setPlaceholderText(subject.title)
        self.period.enable(subject.plays)
        for box in self.products.values():
            box.setEnabled(subject.plays)

    def _folder(self) -> Path:
        assert self.current.result is not None  # nosec B101
        return self.current.result.folder / Path(self.folder.filePath() or "maps").expanduser()

    def _open_folder(self) -> None:
        open_in_desktop(next(f for f in (self._folder(), *self._folder().parents) if f.is_dir()))

    def _export(self) -> None:
        if (subject := self._subject()) is None:
            return
        parameters = {name: box.isChecked() for name, box in self.products.items()} | {
            "LAYER": subject.layer.id(),
            "TITLE": self.title.text(),
            "CREDIT": self.credit.text(),
            "TIMES": "".join(self.period.span()),
            "PAPER": self.paper.get(),
            "FORMAT": self.format.get(),
            "DPI": self.dpi.value(),
            "OUTPUT": str(self._folder()),
        }
        self.activity.follow(Run("export", parameters))

    def _edit_layout(self) -> None:
        if subject := self._subject():
            layout = project_layout(subject, self.paper.get())
            show_time(layout, subject, self.current.frame or 0)
            self.iface.openLayoutDesigner(layout)
