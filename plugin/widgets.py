"""Small widgets that the panels share."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from qgis.core import QgsApplication
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QImage, QPainter, QPaintEvent
from qgis.PyQt.QtWidgets import (
    QFormLayout,
    QFrame,
    QGroupBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QTableView,
    QVBoxLayout,
    QWidget,
)

Widget = TypeVar("Widget", bound=QWidget)
AGAIN = "Run again in place"
# Translucent, so that they suit light and dark themes alike.
TINTS = {
    "plain": "128, 128, 128",
    "good": "40, 160, 80",
    "warning": "235, 160, 0",
    "error": "220, 50, 50",
}


class Message(QLabel):
    """Plain text on a tint that tells its kind. Hidden while it has nothing to say."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        self.setMinimumWidth(100)  # a long path must not widen the dock
        self.say("")

    def say(self, text: str, kind: str = "plain") -> None:
        self.kind = kind
        self.setText(text)
        self.setStyleSheet(
            f"QLabel {{ background: rgba({TINTS[kind]}, 35); padding: 4px; "
            f"border-left: 3px solid rgb({TINTS[kind]}); }}"
        )
        self.setVisible(bool(text) and self.parent() is not None)


def button(text: str, action: Callable[[], object], icon: str = "", tip: str = "") -> QPushButton:
    made = QPushButton(text)
    if icon:
        made.setIcon(QgsApplication.getThemeIcon(icon))
    made.setToolTip(tip)
    made.clicked.connect(lambda: action())
    return made


def narrow(widget: Widget) -> Widget:
    """Long names must not widen the dock."""
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    widget.setMinimumWidth(120)
    return widget


def open_in_desktop(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def row(*widgets: QWidget) -> QWidget:
    """Side by side; the first takes the spare room."""
    made = QWidget()
    layout = QHBoxLayout(made)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget, widget is widgets[0])
    return made


def form_in(box: QGroupBox) -> QFormLayout:
    layout = QFormLayout(box)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    layout.setVerticalSpacing(4)
    layout.setContentsMargins(6, 6, 6, 6)
    return layout


def fold(form: QFormLayout, title: str) -> QFormLayout:
    """A closed box at the foot of a form."""
    box = QgsCollapsibleGroupBoxBasic(title)
    form.addRow(box)
    inner = form_in(box)
    inner.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
    box.setCollapsed(True)
    # Again once it is filled, since it hides only the widgets that it has.
    QTimer.singleShot(0, lambda: sip.isdeleted(box) or box.setCollapsed(box.isCollapsed()))
    return inner


def scrolling(*widgets: QWidget) -> QScrollArea:
    """One above another, from the top."""
    content = QWidget()
    content.setMinimumWidth(1)  # or it would rather be cut off than be narrow
    layout = QVBoxLayout(content)
    layout.setContentsMargins(0, 0, 2, 0)
    for widget in widgets:  # a table takes the spare room
        layout.addWidget(widget, 100 * isinstance(widget, QTableView))
    layout.addStretch(1)
    area = QScrollArea()
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidgetResizable(True)
    area.setWidget(content)
    return area


class Picture(QWidget):
    """As wide as the dock."""

    def __init__(self, png: bytes) -> None:
        super().__init__()
        self.image = QImage.fromData(png)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)

    def heightForWidth(self, width: int) -> int:
        return width * self.image.height() // max(self.image.width(), 1)

    def paintEvent(self, event: QPaintEvent) -> None:
        ratio = self.devicePixelRatioF()
        smooth = Qt.TransformationMode.SmoothTransformation
        image = self.image.scaledToWidth(round(self.width() * ratio), smooth)
        image.setDevicePixelRatio(ratio)
        with QPainter(self) as painter:
            painter.drawImage(0, 0, image)
