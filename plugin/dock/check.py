"""What the engine makes of the input, shown while the form is being filled in."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer

from ..algorithms.base import installation
from ..engine import bundle
from ..widgets import Message, button, narrow
from .controls import CHOICE_NAMES
from .form import Form
from .runner import Run

PAUSE_MILLISECONDS = 600  # after the last change, before the engine starts


def describe(found: dict[str, Any]) -> str:
    text = f"{found['n_observations']:,}"
    if found["n_dropped"]:
        text += f" of {found['n_rows']:,}"
    text += f" rows at {found['n_places']:,} places"
    if found["first_time"] is None:
        return f"{text}, with no time."
    return f"{text} and {found['n_times']:,} times, {found['first_time']} to {found['last_time']}."


class InputCheck(Message):
    def __init__(self, form: Form) -> None:
        super().__init__()
        self.form = form
        self.runs: list[Run] = []  # the last is the one that counts
        self.checked: dict[str, Any] | None = None
        self.is_due = False
        self.watched: QgsVectorLayer | None = None
        self.pause = QTimer(self)
        self.pause.setSingleShot(True)
        self.pause.timeout.connect(self._start)
        self.family: str | None = None  # that the engine proposes
        self.proposal = narrow(button("", self._accept, "/mIconSuccess.svg"))
        self.proposal.hide()
        form.changed.connect(self._on_change)

    def _propose(self, family: str | None) -> None:
        self.family = family
        self.proposal.setText(f"Use “{CHOICE_NAMES.get(family or '', family)}”")
        self.proposal.setVisible(family is not None)

    def _accept(self) -> None:
        state = self.form.state() | {"family": self.family}
        self.form.fill(state | ({"method": "fit"} if state["method"] == "krige" else {}))

    def _on_change(self) -> None:
        self._watch(self.form.layer)
        options = bundle.commands()["check"].options
        state = {
            name: v
            for name, v in self.form.state().items()
            if name in (*options, "selected", "more")
        }
        if state != self.checked:
            self.checked = state
            self.again()

    def _watch(self, layer: QgsVectorLayer | None) -> None:
        if self.watched is not None and not sip.isdeleted(self.watched):
            self.watched.dataChanged.disconnect(self.again)
            self.watched.selectionChanged.disconnect(self._on_selection)
        self.watched = layer
        if layer is not None:
            layer.dataChanged.connect(self.again)  # edits and filters
            layer.selectionChanged.connect(self._on_selection)

    def _on_selection(self, *_: object) -> None:
        if self.form.state()["selected"]:
            self.again()

    def showEvent(self, event: Any) -> None:
        if self.is_due:
            self.pause.start(PAUSE_MILLISECONDS)

    def again(self, *_: object) -> None:
        for run in self.runs:
            run.cancel()
        self.pause.stop()
        self.is_due = False
        self._propose(None)
        if self.form.layer is None or installation().problem():
            self.say("")
        else:
            self.say("Checking the data…")
            self.pause.start(PAUSE_MILLISECONDS)

    def stop(self) -> None:
        self._watch(None)
        self.pause.stop()
        for run in self.runs:
            run.abandon()

    def _start(self) -> None:
        self.is_due = not self.isVisible()  # opening a project should not start the engine
        if self.is_due:
            return
        run = Run("check", self.form.parameters("check"))
        self.runs.append(run)
        run.ended.connect(self._show)
        run.start()

    def _show(self, run: Run) -> None:
        is_current = run is self.runs[-1] and not run.feedback.isCanceled()
        self.runs.remove(run)
        if not is_current:
            return
        if run.results is None:
            self.say(run.feedback.error, "error")
            return
        found = json.loads(run.results["SUMMARY"])
        lines = [found["text"] if self.form.state()["events"] else describe(found)]
        lines += run.feedback.warnings
        self._propose(found.get("suggested_family"))
        self.say("\n".join(lines), "warning" if run.feedback.warnings else "good")
