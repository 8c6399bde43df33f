"""The tutorials, followed with a camera."""

import gzip
import shutil

from driver import (
    ask,
    checked_input,
    choose,
    click,
    click_map,
    export,
    finish,
    look,
    measured_error,
    new_project,
    pause,
    photograph,
    picture,
    project,
    run_dock,
    window,
)
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface
from real_data import DPI

PM10 = "Data: AirBase, compiled by Benedikt Gräler; Natural Earth."


def points(folder, images):
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    page = window().fit
    page.folder.setFilePath("results")
    click(page.buttons["example"])
    checked_input()
    page.form.widget("title").setText("PM10")
    page.form.widget("units").setText("µg/m³")
    click(page.buttons["preview"])
    finish()
    photograph(images / "fit.png")
    run_dock(folder)
    measured_error()
    look("fade")
    look("contours")
    window().explore.slider.setValue(11)
    window().series.action.trigger()
    pause(0.5)
    picture()
    click_map(13.3, 51.4, QgsCoordinateReferenceSystem("EPSG:4326"))
    photograph(images / "qgis.png")
    window().series.action.trigger()
    window().series.hide()
    period = window().export.period
    period.first.setCurrentIndex(6)
    period.last.setCurrentIndex(17)
    look("each time")
    export(folder, "SHEET", credit=PM10, dpi=DPI)[0].rename(folder / "own_scales.png")
    ask("summarise", threshold=35)
    photograph(images / "places.png")
    export(folder, credit=PM10, dpi=DPI)
    ask("design", add=5)
    export(folder, credit=PM10, dpi=DPI)


def ohio_lung(data, folder):
    project.addMapLayer(QgsVectorLayer(str(data / "areas.gpkg"), "Counties"))
    table = folder / "deaths.csv"
    lines = gzip.decompress((data / "observations.csv.gz").read_bytes()).decode().splitlines()
    table.write_text("\n".join(",".join(line.split(",")[:4]) for line in lines))
    form = choose(project.addMapLayer(QgsVectorLayer(str(table), "Deaths")))
    form.fill(form.state() | {"rate_per": 100_000, "title": "Lung cancer deaths, Ohio"})
    run_dock(folder)
    ask("summarise")
    export(folder, credit="Data: Paula Moraga, SpatialEpiApp; US Census Bureau.", dpi=DPI)


def areas(folder, images):
    new_project()
    window().tabs.setCurrentWidget(window().fit)
    click(window().fit.buttons["areas"])
    window().fit.form.widget("covariates").setCheckedItems(["income"])
    run_dock(folder)
    (sheet,) = export(folder, "SHEET", title="Cases per person", dpi=80)
    shutil.move(sheet, images / "sheet.png")
