"""Writing layouts to files. The main thread only arranges each page, so the window stays alive."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsPrintLayout,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage

from ..engine.bundle import SCRIPTS
from ..engine.process import EngineError, run_python
from ..names import file_stem
from ..results.playback import frame_on_screen
from ..results.result import role_of
from . import layouts, page
from .drawing import MM_PER_INCH, Backdrop
from .main_thread import MainThread, Value
from .subject import Subject

ANIMATION_PIXELS = 1000  # along the page's longer side


@dataclass(frozen=True)
class Order:
    subject: Subject
    products: set[str]
    times: range
    title: str
    credit: str
    paper: str
    suffix: str
    dpi: float


class Exporter:
    """Writes into `scratch / "maps"`. Call `open` first, and `close` whatever happens."""

    def __init__(self, order: Order, scratch: Path, feedback: QgsProcessingFeedback) -> None:
        self.order, self.subject, self.feedback = order, order.subject, feedback
        self.scratch, self.folder = scratch, scratch / "maps"
        self.folder.mkdir()
        self.frames, self.main = order.subject.result.frames, MainThread(feedback)
        self.layout: QgsPrintLayout | None = None
        self.own_project: QgsProject | None = None
        self.backdrops: list[Backdrop] = []
        self.stem = order.subject.theme.role

    def open(self) -> None:
        """A bare file is styled in a project of its own, so that a model leaves nothing behind."""

        def style() -> None:
            if not role_of(self.subject.layer):
                self.own_project = QgsProject()
                self.subject = self.subject.styled_in(self.own_project)

        self._call(style)

    def pages(self) -> None:
        order = self.order
        self._call(self._open_page)
        if not self.subject.plays:
            self._write(self.folder / f"{self.stem}.{order.suffix}", order.dpi)
            return
        for index in self._times("Drawing"):
            # Numbered, since times that are plain numbers would not sort by name.
            number = f"{index + 1:0{len(str(len(self.frames)))}}"
            name = f"{self.stem}_{number}_{file_stem(self.frames.labels[index])}.{order.suffix}"
            self._write(self.folder / name, order.dpi)

    def sheet(self) -> None:
        self.feedback.setProgressText("Drawing the sheet")
        self._call(self._open_sheet)
        self._write(self.folder / f"{self.stem}_sheet.{self.order.suffix}", self.order.dpi)

    def animation(self, python: Path) -> None:
        """QGIS cannot write a GIF, so the engine's Python joins the frames."""
        size = self._call(lambda: self._open_page().pageCollection().maximumPageSize())
        dpi = ANIMATION_PIXELS * MM_PER_INCH / max(size.width(), size.height())
        (frames := self.scratch / "frames").mkdir()
        for index in self._times("Animating"):
            self._write(frames / f"{index:06}.png", dpi)
        arguments = [SCRIPTS / "animate.py", frames, self.folder / f"{self.stem}.gif"]
        if (ending := run_python(python, arguments, self.feedback)).status:
            raise EngineError(f"Could not write the animation:\n{ending.tail}")

    def close(self) -> None:
        self.main.send(self._close_layout)
        self.main.send(self._rescale)
        if self.own_project is not None:
            self.main.send(partial(sip.delete, self.own_project))
        self.main.send(partial(shutil.rmtree, self.scratch, ignore_errors=True))

    def _rescale(self) -> None:
        """Pages that have a scale each leave the layer with that of the last."""
        if not sip.isdeleted(self.subject.layer):
            self.subject.scale_to(frame_on_screen(self.frames))

    def _call(self, step: Callable[[], Value]) -> Value:
        def guarded() -> Value:
            if sip.isdeleted(self.subject.layer):
                raise EngineError("The layer was removed while its maps were being exported.")
            return step()

        return self.main.call(guarded)

    def _open_page(self) -> QgsPrintLayout:
        return self._open(layouts.project_layout(self.subject, self.order.paper).clone())

    def _open_sheet(self) -> None:
        """With the title and credit that the user may have typed into the page's layout."""
        single = layouts.project_layout(self.subject, self.order.paper)
        sheet = layouts.sheet(self.subject, self.order.paper, self.order.times)
        for name, write in (("title", page.set_title), ("credit", page.set_credit)):
            if isinstance(label := single.itemById(name), QgsLayoutItemLabel):
                write(sheet, label.currentText())
        self._open(sheet)

    def _open(self, layout: QgsPrintLayout) -> QgsPrintLayout:
        self._close_layout()
        for text, write in (
            (self.order.title, page.set_title),
            (self.order.credit, page.set_credit),
        ):
            if text:
                write(layout, text)
        maps = [item for item in layout.items() if isinstance(item, QgsLayoutItemMap)]
        self.layout, self.backdrops = layout, [Backdrop(item) for item in maps if item.isVisible()]
        return layout

    def _close_layout(self) -> None:
        for backdrop in self.backdrops:
            backdrop.finish()
            backdrop.blank = None
        if self.layout is not None:  # now, or the garbage collector would on any thread
            sip.delete(self.layout)
        self.layout, self.backdrops = None, []

    def _times(self, doing: str) -> Iterator[int]:
        for done, index in enumerate(self.order.times):
            self.feedback.setProgress(100 * done / len(self.order.times))
            self.feedback.setProgressText(f"{doing} {self.frames.caption(index)}")
            self._call(partial(layouts.show_time, self.layout, self.subject, index))
            yield index

    def _write(self, path: Path, dpi: float) -> None:
        is_pdf = path.suffix == ".pdf"
        for backdrop in self.backdrops:
            self._call(partial(backdrop.start, self.subject, dpi, is_pdf, self.scratch))
            self.main.breathe()
            while self.main.call(backdrop.is_drawing):
                self.main.breathe()
            self.main.call(backdrop.finish)
        if is_pdf:
            is_written = self._call(lambda: _write_pdf(self.layout, path, dpi))
        else:
            is_written = self._call(lambda: _image(self.layout, dpi)).save(str(path))
        if not is_written:
            raise EngineError(f"Could not write {path.name}. Is the disk full?")


def _image(layout: QgsPrintLayout, dpi: float) -> QImage:
    return QgsLayoutExporter(layout).renderPageToImage(0, QSize(), dpi)


def _write_pdf(layout: QgsPrintLayout, path: Path, dpi: float) -> bool:
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.textRenderFormat = Qgis.TextRenderFormat.AlwaysText
    settings.dpi, settings.exportMetadata, settings.appendGeoreference = dpi, False, False
    done = QgsLayoutExporter(layout).exportToPdf(str(path), settings)
    return done == QgsLayoutExporter.ExportResult.Success
