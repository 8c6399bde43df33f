"""A widget for each kind of option that the dock shows, behind one small interface."""

from __future__ import annotations

import html
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsMapLayerProxyModel, QgsProject
from qgis.gui import (
    QgsCheckableComboBox,
    QgsDoubleSpinBox,
    QgsDoubleValidator,
    QgsFieldComboBox,
    QgsMapLayerComboBox,
    QgsProjectionSelectionWidget,
    QgsSpinBox,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QLineEdit, QWidget

from ..algorithms.inputs import crs_text
from ..engine.bundle import Command, Option
from ..engine.jobs import in_dialog_terms
from ..results.result import role_of
from ..widgets import narrow

Filter = getattr(Qgis, "LayerFilter", QgsMapLayerProxyModel.Filter)  # it moved in QGIS 3.34
LAYER_FILTERS = {
    "table": Filter.VectorLayer,
    "file": Filter.RasterLayer,
    "polygons": Filter.PolygonLayer,
    "lines": Filter.LineLayer,
    "shapes": Filter.PolygonLayer | Filter.LineLayer,
}
CHOICE_NAMES = {
    "gaussian": "Measurements (Gaussian)",
    "poisson": "Counts (Poisson)",
    "negative_binomial": "Counts that vary widely (negative binomial)",
    "tweedie": "Amounts with zeros (Tweedie)",
    "student": "Measurements with wild values (Student)",
    "binomial": "Presence or successes (binomial)",
    "gamma": "Positive amounts (gamma)",
}
# Lists that may also be typed in. The first of each is the default.
SUGGESTIONS = {
    "terms": ("auto", "map, curve, level", "field, map, curve", "published"),
    "reference": ("",),  # the form offers the kinds that the table has
    "season": ("auto", "none", "year", "week", "day", "year, week", "year, day"),
}


@dataclass(frozen=True)
class Control:
    """Values suit both JSON and Processing. None is no value, and sets the default."""

    widget: QWidget
    get: Callable[[], Any]
    set: Callable[[Any], object]
    changed: Any  # a signal


def control_for(option: Option, command: Command) -> Control:
    by_kind = {
        "column": _column,
        "columns": _several,
        "files": _several,
        "choice": _choice,
        "crs": _crs,
    }
    by_kind |= {"number": _number, "integer": _count, "text": _text, "texts": _text, "flag": _flag}
    by_kind |= dict.fromkeys(LAYER_FILTERS, _layer)
    by_name = {"mesh_size": _length, "cell_size": _length, "forecast": _steps, "like": _layer}
    by_name |= dict.fromkeys(SUGGESTIONS, _suggestions)
    control = (by_name.get(option.name) or by_kind[option.kind])(option)
    tip = html.escape(in_dialog_terms(option.help, command))
    narrow(control.widget).setToolTip(f"<p>{tip}</p>")
    return control


def tick(label: str) -> Control:
    box = QCheckBox(label)
    return Control(
        box, lambda: box.isChecked() or None, lambda on: box.setChecked(bool(on)), box.toggled
    )


def _flag(option: Option) -> Control:
    return tick(option.label)


def choice(names: dict[Any, str], default: str | None) -> Control:
    box = QComboBox()
    for value, name in names.items():
        box.addItem(name, value)

    def choose(value: str | None) -> None:
        box.setCurrentIndex(list(names).index(value if value in names else default))

    choose(default)
    return Control(box, box.currentData, choose, box.currentIndexChanged)


def _choice(option: Option) -> Control:
    names = {value: CHOICE_NAMES.get(value, value) for value in option.choices}
    return choice(names if option.default else {None: "Automatic", **names}, option.default)


def _layer(option: Option) -> Control:
    box = QgsMapLayerComboBox()
    flags = getattr(Qgis, "LayerFilters", None) or QgsMapLayerProxyModel.Filters
    box.setFilters(flags(LAYER_FILTERS[option.kind]))
    box.setAllowEmptyLayer(True, "Automatic" if option.name == "domain" else "")

    def choose(identifier: str | None) -> None:
        box.setLayer(QgsProject.instance().mapLayer(identifier or ""))
        box.setCurrentIndex(max(box.currentIndex(), 0))

    def let_go(parent: object, first: int, last: int) -> None:
        """Or the list would move on to another layer unasked."""
        if first <= box.currentIndex() <= last:
            box.setCurrentIndex(0)

    choose(None)
    box.model().rowsAboutToBeRemoved.connect(let_go)
    return Control(
        box,
        lambda: box.currentLayer().id() if box.currentLayer() else None,
        choose,
        box.layerChanged,
    )


def _column(option: Option) -> Control:
    box = QgsFieldComboBox()
    box.setAllowEmptyFieldName(True)
    return Control(
        box,
        lambda: box.currentField() or None,
        lambda value: box.setField(value or ""),
        box.fieldChanged,
    )


def offer_names(box: QgsCheckableComboBox, names: list[str]) -> None:
    _offer(box, dict(zip(names, names)))


def _several(option: Option) -> Control:
    box = QgsCheckableComboBox()
    return Control(box, lambda: _ticked(box) or None, partial(_tick, box), box.checkedItemsChanged)


def offer_rasters(box: QgsCheckableComboBox) -> None:
    """Those that are files: no web map, and no map of a result."""
    layers = QgsProject.instance().mapLayers().values()
    rasters = [own for own in layers if own.providerType() == "gdal" and not role_of(own)]
    _offer(box, {own.id(): own.name() for own in rasters})


def _offer(box: QgsCheckableComboBox, labels: dict[str, str]) -> None:
    """What is ticked stays so."""
    if list(labels) == [box.itemData(index) for index in range(box.count())]:
        return
    ticked = _ticked(box)
    box.clear()
    for value, label in labels.items():
        box.addItem(label, value)
    _tick(box, ticked)


def _ticked(box: QgsCheckableComboBox) -> list[str]:
    states = map(box.itemCheckState, range(box.count()))
    return [box.itemData(i) for i, state in enumerate(states) if state == Qt.CheckState.Checked]


def _tick(box: QgsCheckableComboBox, values: list[str] | None) -> None:
    for index in range(box.count()):
        is_on = box.itemData(index) in (values or [])
        box.setItemCheckState(index, Qt.CheckState.Checked if is_on else Qt.CheckState.Unchecked)
    box.setCheckedItems([])  # which shows the ticks in the closed box


def _crs(option: Option) -> Control:
    box = QgsProjectionSelectionWidget()
    box.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
    box.setNotSetText("Automatic")
    return Control(
        box,
        lambda: crs_text(box.crs()) or None,
        lambda value: box.setCrs(QgsCoordinateReferenceSystem(value or "")),
        box.crsChanged,
    )


def _length(option: Option) -> Control:
    box = QgsDoubleSpinBox()
    box.setRange(0, 1e7)
    box.setDecimals(1)
    box.setSuffix(" m")
    box.setClearValue(0, "Automatic")
    return Control(
        box, lambda: box.value() or None, lambda value: box.setValue(value or 0), box.valueChanged
    )


def _steps(option: Option) -> Control:
    control = _count(option)
    control.widget.setSuffix(" steps ahead")
    return control


def _count(option: Option) -> Control:
    box = QgsSpinBox()
    box.setRange(0, 10_000)
    box.setClearValue(0, "None")
    return Control(
        box, lambda: box.value() or None, lambda value: box.setValue(value or 0), box.valueChanged
    )


def _number(option: Option) -> Control:
    """Of any size and sign, or none, which no spin box offers."""
    line = QLineEdit()
    line.setValidator(QgsDoubleValidator(line))
    line.setPlaceholderText("None")
    return Control(
        line,
        lambda: QgsDoubleValidator.toDouble(line.text()) if re.search(r"\d", line.text()) else None,
        lambda value: line.setText("" if value is None else f"{value:.15g}"),
        line.textChanged,
    )


def _suggestions(option: Option) -> Control:
    box, usual = QComboBox(), SUGGESTIONS[option.name][0]
    box.setEditable(True)
    box.addItems(SUGGESTIONS[option.name])
    return Control(
        box,
        lambda: None if box.currentText() in ("", usual) else box.currentText(),
        lambda value: box.setCurrentText(value or usual),
        box.currentTextChanged,
    )


def _text(option: Option) -> Control:
    line = QLineEdit()
    return Control(
        line, lambda: line.text() or None, lambda value: line.setText(value or ""), line.textChanged
    )
