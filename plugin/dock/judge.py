"""The page that tells whether to trust a fit: its error, its warnings and what it found."""

from __future__ import annotations

import html
import math
from itertools import groupby
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFormLayout, QGroupBox, QLabel, QVBoxLayout, QWidget

from ..engine import bundle
from ..engine.jobs import in_dialog_terms
from ..formats import number, rounded
from ..results import accuracy
from ..results.charts import read_charts
from ..results.current import CurrentResult
from ..results.result import Result
from ..widgets import Message, Picture, button, fold, open_in_desktop, row, scrolling
from .trial import Trial

TERMS = {
    "field": "Patterns that come and go",
    "map": "A pattern that stays",
    "tilt": "A slope across the region",
    "curve": "Ups and downs that all places share",
    "slow curve": "A slow course that all places share",
    "level": "Each place’s own level",
    "drift": "Each place’s own spells",
    "trend": "A trend that all places share",
    "trend map": "A trend that varies over the map",
    "trend level": "Each place’s own trend",
    "river map": "A pattern that follows the water",
    "river field": "What the water carries downstream",
    "noise": "Scatter that nothing explains",
}
SEASONS = {"map": "A cycle that varies over the map", "level": "Each place’s own cycle"}


class JudgePage(QWidget):
    def __init__(self, current: CurrentResult, trial: Trial) -> None:
        super().__init__()
        self.current, self.trial, self.is_stale = current, trial, True
        self.content = QWidget()
        self.buttons = row(
            button("Read the report", lambda: self._open("report.html"), "/mIconHtml.svg"),
            button("Open the folder", lambda: self._open(""), "/mIconFolderOpen.svg"),
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(self.content)
        layout.addWidget(self.buttons)
        current.changed.connect(self._expire)
        trial.changed.connect(self._expire)

    def _expire(self) -> None:
        self.is_stale = True
        if self.isVisible():
            self._fill()

    def showEvent(self, event: Any) -> None:
        if self.is_stale:
            self._fill()

    def _fill(self) -> None:
        result, message, old = self.current.result, Message(), self.content
        first = [self._accuracy(fit)] if (fit := self.current.fit) else []
        self.content = scrolling(*first, message, *(_boxes(result) if result else []))
        self.layout().replaceWidget(old, self.content)
        old.hide()
        old.deleteLater()
        self.buttons.setEnabled(result is not None)
        self.is_stale = False
        if result is None:
            message.say("There is no result on the map yet.")
        elif warnings := "\n\n".join(result.summary["warnings"]):
            command = bundle.commands()[result.kind]
            message.say(in_dialog_terms(warnings, command), "warning")
        else:
            message.say("The run gave no warnings.", "good")

    def _accuracy(self, fit: Result) -> QGroupBox:
        box = _box("How good is it?", message := Message())
        message.say(*self.trial.words(fit))
        if scores := accuracy.scores_of(fit):
            head = ["Method", "Typical error"]
            box.layout().addWidget(_table(head, accuracy.table(scores)))
            box.layout().addWidget(_label(html.escape(accuracy.coverage(scores))))
        elif self.trial.can_start(fit):
            text = f"Measure the error at hidden {accuracy.hidden(fit)}"
            box.layout().addWidget(button(text, lambda: self.trial.start(fit)))
        elif not message.text():
            message.say("This fit has no job.json, so it cannot be tried again on hidden data.")
        return box

    def _open(self, name: str) -> None:
        if result := self.current.result:
            open_in_desktop(result.folder / name)


def _boxes(result: Result) -> list[QWidget]:
    summary, boxes = result.summary, []
    if suspects := summary.get("suspects"):
        said = Message()
        boxes.append(_box("What to distrust", said))
        is_clean = not (suspects["n_rows"] or suspects["stations"])
        more = "" if is_clean else " On Explore, Show has the suspects."
        said.say(suspects["sentence"] + more, "good" if is_clean else "warning")
    if terms := summary.get("terms"):
        shares = sorted(terms.items(), key=lambda item: -(item[1].get("share") or 0))
        rows = [[_term(name), _percent(term.get("share"))] for name, term in shares]
        boxes.append(_box("Why the values differ", _table(["", "Share"], rows)))
    if sources := summary.get("sources"):
        rows = [
            [name, *(rounded(own[key]["estimate"]) for key in ("gain", "offset", "noise"))]
            for name, own in sources.items()
        ]
        head = ["Instrument", "Multiplies by", "Adds", "Scatter"]
        boxes.append(_box("How the instruments read", _table(head, rows)))
    if others := summary.get("also_measured"):
        rows = [
            [name, number(own["correlation"], 2), "yes" if own["used"] else "no"]
            for name, own in others.items()
        ]
        boxes.append(_box("The other values", _table(["", "Correlation", "Used"], rows)))
    if effects := summary.get("coefficients"):
        head = [
            "One more of",
            {"identity": "Adds", "log": "Changes it by"}.get(result.link, "Log odds"),
            "95% interval",
        ]
        rows = [[name, *_effect(own, result.link)] for name, own in effects.items()]
        boxes.append(_box("What the covariates do", _table(head, rows)))
    if not result.decision and (charts := read_charts(result.folder / "report.html")):
        boxes.append(holder := QWidget())
        outer = QFormLayout(holder)
        outer.setContentsMargins(0, 0, 0, 0)
        folded = fold(outer, "Charts for statisticians")
        for section, own in groupby(charts, lambda chart: chart.section):
            pairs = [(Picture(chart.png), _label(html.escape(chart.caption))) for chart in own]
            folded.addRow(_box(section, *(widget for pair in pairs for widget in pair)))
    return boxes


def _term(name: str) -> str:
    if name.startswith("season"):
        return SEASONS.get(name.split()[-1], "A cycle that all places share")
    return TERMS.get(name, name)


def _effect(coefficient: dict[str, float], link: str) -> list[str]:
    def written(key: str) -> str:
        if link != "log":
            return rounded(coefficient[key])
        return f"{rounded(100 * math.expm1(min(coefficient[key], 700)), 2)}%"

    return [written("estimate"), f"{written('lower')} to {written('upper')}"]


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{number(100 * share, 0)}%"


def _table(head: list[str], rows: list[list[str]]) -> QLabel:
    def line(kind: str, cells: list[str]) -> str:
        sides = ["left", *["right"] * len(cells)]
        return "".join(f"<{kind} align={s}>{html.escape(c)}</{kind}>" for s, c in zip(sides, cells))

    lines = [line("th", head), *(line("td", cells) for cells in rows)]
    return _label(f"<table width=100% cellpadding=2><tr>{'</tr><tr>'.join(lines)}</tr></table>")


def _label(markup: str) -> QLabel:
    label = QLabel(markup)
    label.setTextFormat(Qt.TextFormat.RichText)
    label.setWordWrap(True)
    return label


def _box(title: str, *widgets: QWidget) -> QGroupBox:
    box = QGroupBox(title.replace("&", "&&"))
    layout = QVBoxLayout(box)
    layout.setContentsMargins(6, 6, 6, 6)
    for widget in widgets:
        layout.addWidget(widget)
    return box
