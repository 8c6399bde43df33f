"""Choosing a range of a result's times."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QComboBox, QFormLayout

from ..results.frames import Frames
from ..widgets import narrow


class Period:
    """Two lists, of which the first never comes after the second."""

    def __init__(self, form: QFormLayout) -> None:
        self.first, self.last = narrow(QComboBox()), narrow(QComboBox())
        self.first.currentIndexChanged.connect(self._push_last)
        self.last.currentIndexChanged.connect(self._push_first)
        self.offered = -1
        form.addRow("From", self.first)
        form.addRow("To", self.last)

    def offer(self, frames: Frames | None, *, forecasts: bool = True) -> None:
        """All are chosen at first, with or without those that are forecasts."""
        labels = frames.labels if frames else []
        for box in (self.first, self.last):
            box.clear()
            for index, label in enumerate(labels):
                box.addItem(frames.caption(index) if frames else "", label)
        end = frames.first_forecast if frames and not forecasts else 0
        self.last.setCurrentIndex((end or len(labels)) - 1)
        self.first.setCurrentIndex(0)
        self.offered = self.last.currentIndex()
        self.enable(len(labels) > 1)

    def enable(self, is_on: bool) -> None:
        self.first.setEnabled(is_on)
        self.last.setEnabled(is_on)

    def is_whole(self) -> bool:
        return (self.first.currentIndex(), self.last.currentIndex()) == (0, self.offered)

    def span(self) -> list[str]:
        """As a range, since a long record has more times than maps."""
        first, last = self.first.currentData(), self.last.currentData()
        return [first if first == last else f"{first}..{last}"] if self.first.isEnabled() else []

    def _push_last(self, index: int) -> None:
        self.last.setCurrentIndex(max(index, self.last.currentIndex()))

    def _push_first(self, index: int) -> None:
        self.first.setCurrentIndex(min(index, self.first.currentIndex()))
