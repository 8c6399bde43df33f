"""The chart of a series: its estimate, band and nearby observations."""

from __future__ import annotations

import math
from itertools import groupby

from qgis.PyQt.QtCore import QPointF, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import (
    QColor,
    QFont,
    QImage,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPolygonF,
)
from qgis.PyQt.QtWidgets import QWidget

from ..formats import number, number_labels
from ..results.scales import round_steps
from .axes import time_ticks
from .sample import Series

LINE, BAND, DOT = QColor("#1f5f8b"), QColor(31, 95, 139, 55), QColor("#d95f02")
INK, GRID, CURSOR = QColor("#303030"), QColor("#e4e4e4"), QColor("#707070")
AHEAD, LIMIT = QColor("#fdf0d5"), QColor("#8e0f26")
Align = Qt.AlignmentFlag
IMAGE_SIZE, IMAGE_SCALE = QSize(900, 380), 2


def title_of(series: Series) -> str:
    units = series.result.summary.get("units")
    return f"{series.place}: {series.result.title}{f' ({units})' if units else ''}"


class Drawing:
    """A series laid out on a surface of a given size."""

    def __init__(self, series: Series, size: QSize, line_height: int, is_titled: bool) -> None:
        self.is_titled, top = is_titled, (3.2 if is_titled else 1.7) * line_height
        self.series, self.frames, self.em = series, series.result.frames, line_height
        times = self.frames.times + [seen.time for seen in series.observations]
        margin = (max(times) - min(times)) / 60
        self.first, self.last = min(times) - margin, max(times) + margin
        values = [value for curve in series.curves.values() for value in curve]
        values = [v for v in values + [s.value for s in series.observations] if math.isfinite(v)]
        values += [series.threshold] if series.threshold is not None else []
        height = size.height() - top - 1.6 * self.em
        spare = (max(values) - min(values)) / 20 or abs(values[0]) / 10 or 1
        self.low, self.high = min(values) - spare, max(values) + spare
        levels = round_steps(self.low, self.high, max(6, int(height / self.em / 1.6)))
        self.levels = [level for level in levels if self.low <= level <= self.high]
        self.labels = number_labels(self.levels)
        left = self.em * (1 + 0.55 * max(map(len, self.labels)))
        self.plot = QRectF(left, top, size.width() - left - 2 * self.em, height)

    def at(self, time: float, value: float) -> QPointF:
        across = (time - self.first) / (self.last - self.first)
        up = (value - self.low) / (self.high - self.low)
        plot = self.plot
        return QPointF(plot.left() + across * plot.width(), plot.bottom() - up * plot.height())

    def frame_at(self, x: float) -> int:
        across = (x - self.plot.left()) / self.plot.width()
        return self.frames.nearest(self.first + across * (self.last - self.first))

    def paint(self, painter: QPainter, cursor: int | None) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._forecast(painter)
        self._axes(painter)
        self._curves(painter)
        painter.setPen(Qt.PenStyle.NoPen)
        farthest = max((seen.distance for seen in self.series.observations), default=0) or 1
        for seen in sorted(self.series.observations, key=lambda seen: -seen.distance):
            colour = QColor(DOT)
            colour.setAlphaF(1 - 0.6 * seen.distance / farthest)
            painter.setBrush(colour)
            radius = 2.8 if len(self.frames) < 100 else 1.7
            painter.drawEllipse(self.at(seen.time, seen.value), radius, radius)
        if (limit := self.series.threshold) is not None:
            painter.setPen(QPen(LIMIT, 1.5))
            painter.drawLine(self.at(self.first, limit), self.at(self.last, limit))
        if cursor is not None:
            time = self.frames.times[cursor]
            painter.setPen(QPen(CURSOR, 1, Qt.PenStyle.DashLine))
            painter.drawLine(self.at(time, self.low), self.at(time, self.high))
        self._heading(painter)

    def _forecast(self, painter: QPainter) -> None:
        first, times = self.frames.first_forecast, self.frames.times
        if first < len(times):
            start = (times[first - 1] + times[first]) / 2 if first else self.first
            painter.fillRect(QRectF(self.at(start, self.high), self.at(self.last, self.low)), AHEAD)

    def _axes(self, painter: QPainter) -> None:
        em, plot = self.em, self.plot
        for level, label in zip(self.levels, self.labels):
            left = self.at(self.first, level)
            painter.setPen(GRID)
            painter.drawLine(left, self.at(self.last, level))
            painter.setPen(INK)
            box = QRectF(0, left.y() - em, plot.left() - em / 3, 2 * em)
            painter.drawText(box, Align.AlignRight | Align.AlignVCenter, label)
        painter.drawLine(plot.bottomLeft(), plot.bottomRight())
        most = max(2, int(plot.width() / em / 5.5))
        for time, label in time_ticks(self.frames, self.first, self.last, most):
            foot = self.at(time, self.low)
            painter.drawLine(foot, foot + QPointF(0, 4))
            box = QRectF(foot.x() - 5 * em, foot.y() + 5, 10 * em, 1.3 * em)
            painter.drawText(box, Align.AlignHCenter | Align.AlignTop, label)

    def _curves(self, painter: QPainter) -> None:
        curves, times = self.series.curves, self.frames.times
        for is_known, run in groupby(
            range(len(times)), lambda i: math.isfinite(curves["upper"][i])
        ):
            if not is_known:
                continue
            indices = list(run)
            line = {name: [self.at(times[i], curves[name][i]) for i in indices] for name in curves}
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(BAND)
            painter.drawPolygon(QPolygonF(line["lower"] + line["upper"][::-1]))
            painter.setPen(QPen(LINE, 2 if len(times) < 100 else 1.2))
            painter.drawPolyline(QPolygonF(line["estimate"]))

    def _heading(self, painter: QPainter) -> None:
        series, em = self.series, self.em
        plain, bold = painter.font(), QFont(painter.font())
        bold.setBold(True)
        painter.setPen(INK)
        painter.setFont(bold)
        wide = round(self.plot.width() + 1.5 * em)
        title = painter.fontMetrics().elidedText(
            title_of(series), Qt.TextElideMode.ElideRight, wide
        )
        if self.is_titled:
            painter.drawText(QPointF(self.plot.left(), 1.2 * em), title)
        x, y, key = self.plot.left(), self.plot.top() - 0.95 * em, self._key()
        words = sum(painter.fontMetrics().horizontalAdvance(text) for *_, text in key)
        room = self.plot.width() + 2 * em - sum(shape.width() + em for _, shape, _ in key)
        plain.setPointSizeF(plain.pointSizeF() * min(max(0.96 * room / words, 0.6), 1))
        painter.setFont(plain)
        for colour, shape, text in key:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
            mark = QRectF(x, y - shape.height() / 2, shape.width(), shape.height())
            (painter.drawEllipse if colour is DOT else painter.drawRect)(mark)
            painter.setPen(INK)
            painter.drawText(QPointF(mark.right() + 5, y + 0.3 * em), text)
            x = mark.right() + painter.fontMetrics().horizontalAdvance(text) + em

    def _key(self) -> list[tuple[QColor, QSize, str]]:
        whole = self.series.result.summary["maps"].get("simultaneous")
        band = "95% interval for the whole map" if whole else "95% interval"
        key = [(LINE, QSize(18, 2), "Estimate"), (BAND, QSize(18, 10), band)]
        if self.series.observations:
            farthest = max(seen.distance for seen in self.series.observations)
            within = f"{math.ceil(farthest / 1000)} km" if farthest > 1000 else f"{farthest:.0f} m"
            text = f"Observed within {within}" if farthest else "Observed here"
            key.append((DOT, QSize(6, 6), text))
        if self.series.threshold is not None:
            key.append((LIMIT, QSize(18, 2), f"Threshold of {number(self.series.threshold)}"))
        if self.frames.first_forecast < len(self.frames):
            key.append((AHEAD, QSize(18, 10), "Forecast"))
        return key


class Chart(QWidget):
    chosen = pyqtSignal(int)  # a map, by a click on its time

    def __init__(self) -> None:
        super().__init__()
        self.series: Series | None = None
        self.frame: int | None = None
        self.placeholder = ""
        self.setMinimumHeight(9 * self.fontMetrics().height())

    def _drawing(self, size: QSize, is_titled: bool = False) -> Drawing | None:
        """On the screen, the title is that of the panel."""
        line = self.fontMetrics().height()
        return Drawing(self.series, size, line, is_titled) if self.series else None

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), Qt.GlobalColor.white)
            if drawing := self._drawing(self.size()):
                drawing.paint(painter, self.frame)
            else:
                painter.setPen(INK)
                painter.drawText(self.rect(), Align.AlignCenter, self.placeholder)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if drawing := self._drawing(self.size()):
            self.chosen.emit(drawing.frame_at(event.pos().x()))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)  # a drag, since the mouse is not tracked

    def image(self) -> QImage:
        image = QImage(IMAGE_SIZE * IMAGE_SCALE, QImage.Format.Format_RGB32)
        image.fill(Qt.GlobalColor.white)
        if drawing := self._drawing(IMAGE_SIZE, True):
            with QPainter(image) as painter:
                painter.scale(IMAGE_SCALE, IMAGE_SCALE)
                painter.setFont(self.font())
                drawing.paint(painter, None)
        return image
