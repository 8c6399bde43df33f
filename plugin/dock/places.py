"""The list of an answer's places. A click goes to one, and shows its series."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateTransform, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt
from qgis.PyQt.QtWidgets import QAbstractItemView, QTableView

from ..results.current import CurrentResult
from ..results.listing import Listing
from ..series.panel import SeriesPanel

Role = Qt.ItemDataRole
AROUND = 1 / 3  # of the layer's extent: enough of the map to tell where a place is
LEAST_ROWS, MEASURED_ROWS = 5, 50


class _Table(QAbstractTableModel):
    def __init__(self, listing: Listing) -> None:
        super().__init__()
        self.listing = listing

    def rowCount(self, parent: Any = None) -> int:
        return len(self.listing.rows)

    def columnCount(self, parent: Any = None) -> int:
        return len(self.listing.columns)

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        value = self.listing.rows[index.row()][1][index.column()]
        if role == Role.TextAlignmentRole and isinstance(value, float):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role != Role.DisplayRole:
            return None
        return "" if value is None else self.listing.columns[index.column()].write(value)

    def headerData(self, section: int, orientation: Any, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical or role not in (
            Role.DisplayRole,
            Role.ToolTipRole,
        ):
            return None
        column = self.listing.columns[section]
        return column.heading if role == Role.DisplayRole else column.tip

    def sort(self, column: int, order: Any = Qt.SortOrder.AscendingOrder) -> None:
        """Places with no value come last either way."""
        self.beginResetModel()
        rows = self.listing.rows
        known = [row for row in rows if row[1][column] is not None]
        known.sort(key=lambda row: row[1][column], reverse=order == Qt.SortOrder.DescendingOrder)
        rows[:] = known + [row for row in rows if row[1][column] is None]
        self.endResetModel()


class Places(QTableView):
    def __init__(self, canvas: QgsMapCanvas, current: CurrentResult, series: SeriesPanel) -> None:
        super().__init__()
        self.canvas, self.current, self.series = canvas, current, series
        self.table: _Table | None = None
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setSortingEnabled(True)
        self.setShowGrid(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.horizontalHeader().setResizeContentsPrecision(MEASURED_ROWS)
        self.horizontalHeader().setStretchLastSection(True)
        self.listed: tuple[object, ...] | None = None
        current.listed.connect(self.fill)

    def fill(self) -> None:
        result, theme = self.current.result, self.current.theme
        if self.listed == (now := (result, theme.role if theme and theme.subset else "")):
            return
        self.listed, listing = now, Listing.of(result, theme) if result else None
        self.table = _Table(listing) if listing and listing.rows else None
        self.setModel(self.table)
        self.setVisible(self.table is not None)
        if self.table is not None:
            column, orders = self.table.listing.order, Qt.SortOrder
            self.sortByColumn(column, orders.DescendingOrder if column else orders.AscendingOrder)
            self.resizeColumnsToContents()
            line, rows = self.verticalHeader().defaultSectionSize(), self.table.rowCount()
            self.setMinimumHeight((min(rows, LEAST_ROWS) + 2) * line)
            self.setMaximumHeight((rows + 2) * line + line // 2)  # the heading, and a scroll bar

    def selectionChanged(self, selected: Any, deselected: Any) -> None:
        super().selectionChanged(selected, deselected)
        if selected.indexes():
            self._go_to(selected.indexes()[0].row())

    def _go_to(self, row: int) -> None:
        if self.table is None or (result := self.current.result) is None:
            return
        identifier, (name, *_) = self.table.listing.rows[row]
        layer = QgsVectorLayer(str(result.folder / self.table.listing.file))
        shape, crs = (
            layer.getFeature(identifier).geometry(),
            self.canvas.mapSettings().destinationCrs(),
        )
        onto_map = QgsCoordinateTransform(layer.crs(), crs, QgsProject.instance())
        shape.transform(onto_map)
        first = self.table.listing.columns[0]
        name = {"rank": f"{first.heading} {name}", "map_time": "Here"}.get(first.field, str(name))
        self.series.pick(shape.pointOnSurface().asPoint(), name=name)
        view, whole = shape.boundingBox(), onto_map.transformBoundingBox(layer.extent())
        view.combineExtentWith(whole.scaled(AROUND, view.center()))
        if view.isEmpty():  # the only point
            self.canvas.setCenter(view.center())
        else:
            self.canvas.setExtent(view.scaled(1.1))
        self.canvas.refresh()
        self.canvas.flashGeometries([shape])
