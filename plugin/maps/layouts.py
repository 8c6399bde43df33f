"""The two layouts of a result: one map on a page, and a sheet of small maps."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass

from qgis.core import (
    QgsExpressionContextUtils,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsPrintLayout,
    QgsProject,
)
from qgis.PyQt.QtCore import QRectF

from ..engine.process import EngineError
from ..names import unused_name
from ..results import about
from ..results.result import role_of
from ..results.style import shader_of
from ..results.theme import CLASSES
from ..results.timing import frame_expression
from . import legend, page
from .subject import Subject

MARGIN, HEADER, SCALE_BAR, FOOTER, CAPTION, GUTTER = 13, 20, 11, 11, 8, 4
BAR_LEGEND, CLASS_LEGEND, SPOT_LEGEND = 34, 46, 56  # their widths
MOST_SMALL_MAPS, NOTE_POINTS, SENTENCE_POINTS, CREDIT = 20, 7.5, 10, 4
LAYER, PAPER = "stpde/layer", "stpde/paper"  # the layout properties that say what it is for
MAP_TIME = "map_get(item_variables('map'), 'map_start_time')"


def show_time(layout: QgsPrintLayout, subject: Subject, index: int) -> None:
    if subject.scales_each_time:
        subject.scale_to(index)
        legend.follow_style(layout, subject.layer)
    for item in layout.items():
        if isinstance(item, QgsLayoutItemMap):
            _set_time(item, subject, index)
    for item in layout.items():
        if isinstance(item, QgsLayoutItemLabel):
            item.refresh()


def _set_time(item: QgsLayoutItemMap, subject: Subject, index: int) -> None:
    if subject.plays:
        item.setIsTemporal(True)
        item.setTemporalRange(subject.result.frames.range_of(index))


def project_layout(subject: Subject, paper: str) -> QgsPrintLayout:
    """The layer's layout in the project, made on first use. Exports follow the user's edits."""
    manager = subject.project.layoutManager()
    for layout in manager.printLayouts():
        is_own = layout.customProperty(LAYER) == subject.layer.id()
        if is_own and layout.customProperty(PAPER, paper) == paper:
            _follow(layout, subject)
            return layout
    layout = _single(subject, paper)
    layout.setCustomProperty(LAYER, subject.layer.id())
    layout.setCustomProperty(PAPER, paper)
    layout.setName(unused_name(f"{subject.title} ({paper})", manager.layoutByName))
    manager.addLayout(layout)
    return layout


def follow_results(project: QgsProject) -> None:
    """Bring every layout of ours up to date with its layer."""
    for layout in project.layoutManager().printLayouts():
        with contextlib.suppress(EngineError):
            _follow(layout, Subject.of(project.mapLayer(layout.customProperty(LAYER, "")), project))


def _follow(layout: QgsPrintLayout, subject: Subject) -> None:
    """The data, style and overlays may have changed. What the user typed stays."""
    frames, date = subject.result.frames, about.period(subject.result)
    if subject.plays:
        captions = "|".join(map(frames.caption, range(len(frames))))
        QgsExpressionContextUtils.setLayoutVariable(layout, "stpde_captions", captions)
        index = frame_expression(frames, MAP_TIME)
        date = f"[% array_get(string_to_array(@stpde_captions, '|'), {index}) %]"
    if label := page.unedited(layout, "date"):
        page.set_text(label, date, is_expression=True)
    if page.unedited(layout, "title"):
        page.set_title(layout, subject.title)
    for name, text in (("units", subject.theme.key), ("finding", subject.sentence)):
        if label := page.unedited(layout, name):
            page.set_text(label, text)
    if label := page.unedited(layout, "note"):
        page.set_text(label, subject.note())
        page.fit_upwards(label, NOTE_POINTS)
    if isinstance(item := layout.itemById("map"), QgsLayoutItemMap):
        stack = [layer for layer in item.layers() if "+" not in role_of(layer)]
        if subject.layer in stack:
            at, marks = stack.index(subject.layer), subject.marks()
            marks = [layer for layer in subject.stack() if layer in marks]
            item.setLayers(stack[:at] + marks + stack[at:])
    legend.follow_style(layout, subject.layer)
    legend.follow_marks(layout, subject.marks())


@dataclass(frozen=True)
class _Grid:
    """Maps of one size on a page."""

    width: float
    height: float
    columns: int
    paper: tuple[float, float]
    side: float  # the width of the legend


def _legend_width(subject: Subject) -> float:
    if subject.theme.look in CLASSES:
        return SPOT_LEGEND
    return BAR_LEGEND if shader_of(subject.layer) else CLASS_LEGEND


def _room(subject: Subject, paper: tuple[float, float], side: float) -> QRectF:
    """For the maps."""
    inner = paper[0] - 2 * MARGIN
    top = MARGIN + HEADER + _sentence_height(subject, inner)
    foot = max(FOOTER, page.text_height(subject.note(), inner, NOTE_POINTS) + CREDIT)
    return QRectF(MARGIN, top, inner - side, paper[1] - top - MARGIN - SCALE_BAR - foot)


def _sentence_height(subject: Subject, width: float) -> float:
    return page.text_height(subject.sentence, width, SENTENCE_POINTS) + 2 if subject.sentence else 0


def _arrange(subject: Subject, paper: str, count: int, caption: float, side: float) -> _Grid:
    """What makes `count` maps large and the page full, with the paper either way up."""
    extent = subject.extent()
    shape = min(max(extent.height() / extent.width(), 0.3), 2.5)
    choices: list[tuple[float, _Grid]] = []
    for size in (page.PAPERS[paper], page.PAPERS[paper][::-1]):
        room = _room(subject, size, side)
        for columns in range(1, count + 1):
            height = room.height() / math.ceil(count / columns) - caption
            width = min(room.width() / columns, height / shape)
            filled = count * width * (width * shape + caption) / room.width() / room.height()
            choices.append((width * filled, _Grid(width, width * shape, columns, size, side)))
    return max(choices, key=lambda choice: choice[0])[1]


def _page(subject: Subject, grid: _Grid, subtitle: str) -> QgsPrintLayout:
    """With all but the maps, their scale bar and their north arrow."""
    layout, room = (
        page.new_page(subject.project, *grid.paper),
        _room(subject, grid.paper, grid.side),
    )
    inner = grid.paper[0] - 2 * MARGIN
    page.add_text(
        layout, "title", "", QRectF(MARGIN, MARGIN, inner, 9), page.TITLE_POINTS, bold=True
    )
    page.set_title(layout, subject.title)
    page.add_text(layout, "date", subtitle, QRectF(MARGIN, MARGIN + 9, inner, 7), 13)
    if subject.sentence:
        box = QRectF(MARGIN, MARGIN + HEADER - 2, inner, _sentence_height(subject, inner))
        page.add_text(layout, "finding", subject.sentence, box, SENTENCE_POINTS, colour=page.INK)
    side = QRectF(room.right() + 5, room.top() + 2, _legend_width(subject) - 5, 0)
    legend.add_legend(layout, subject.layer, subject.theme.key, side)
    legend.follow_marks(layout, subject.marks())
    lines = page.text_height(subject.note(), inner, NOTE_POINTS)
    foot = QRectF(MARGIN, grid.paper[1] - MARGIN - CREDIT, inner, CREDIT)
    page.add_text(layout, "credit", "", foot, NOTE_POINTS)
    page.add_text(
        layout,
        "note",
        subject.note(),
        QRectF(MARGIN, foot.top() - lines, inner, lines),
        NOTE_POINTS,
    )
    return layout


def _single(subject: Subject, paper: str) -> QgsPrintLayout:
    grid = _arrange(subject, paper, 1, 0, _legend_width(subject))
    layout = _page(subject, grid, "")
    room = _room(subject, grid.paper, grid.side)
    item = page.add_map(layout, "map", room, subject.stack(), subject.crs, subject.extent())
    page.add_bearings(layout, item, room.left(), room.bottom())
    _follow(layout, subject)
    show_time(layout, subject, 0)
    return layout


def sheet(subject: Subject, paper: str, times: range) -> QgsPrintLayout:
    """Small maps of these times, or of evenly spaced ones if they are many."""
    frames = subject.result.frames
    indices = times[:: math.ceil(len(times) / MOST_SMALL_MAPS)]
    spare = CAPTION + legend.STRIP * subject.scales_each_time
    has_key = subject.marks() or not subject.scales_each_time
    grid = _arrange(subject, paper, len(indices), spare, _legend_width(subject) * bool(has_key))
    subtitle = frames.span(indices[0], indices[-1])
    if len(indices) < len(times):
        subtitle = f"{frames.span(times[0], times[-1])}: {len(indices)} of {len(times)} times"
    if subject.scales_each_time and subject.theme.key:
        subtitle += (
            f", in {subject.theme.key}"
            if subject.result.summary.get("units")
            else f": {subject.theme.key}"
        )
    layout, room = _page(subject, grid, subtitle), _room(subject, grid.paper, grid.side)
    stack = [layer for layer in subject.stack() if role_of(layer) != "observations"]
    captions = [frames.caption(index, short=True) for index in indices]
    points = min(page.fitting_size(text, grid.width - 1, 10) for text in captions)
    crs, extent = subject.crs, subject.extent()
    for place, index in enumerate(indices):
        x = room.left() + place % grid.columns * grid.width
        y = room.top() + place // grid.columns * (grid.height + spare)
        line = QRectF(x, y + CAPTION - 5, grid.width, 5)
        page.add_text(layout, f"date {place + 1}", captions[place], line, points, colour=page.INK)
        box = QRectF(x, y + CAPTION, grid.width - GUTTER, grid.height * (1 - GUTTER / grid.width))
        item = page.add_map(layout, f"map {place + 1}", box, stack, crs, extent)
        _set_time(item, subject, index)
        if subject.scales_each_time:
            subject.scale_to(index)
            legend.add_strip(layout, subject.layer, box)
    if subject.scales_each_time:
        for name in ("colour bar", "legend", "units"):
            layout.itemById(name).setVisibility(False)
    page.add_bearings(layout, item, room.left(), box.bottom() + 2 + spare - CAPTION)
    return layout
