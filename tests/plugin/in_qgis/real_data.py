"""From public data to pages, by the dock alone. The gallery's pictures come from these steps."""

import csv
import statistics

from driver import (
    ask,
    canvas,
    checked_input,
    choose,
    click_map,
    colour_on_page,
    export,
    layer,
    pause,
    photograph,
    pick,
    picture,
    project,
    run_dock,
    window,
)
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

DPI = 100
DEGREES = QgsCoordinateReferenceSystem("EPSG:4326")


def _add(source, name, provider="ogr"):
    added = project.addMapLayer(QgsVectorLayer(str(source), name, provider))
    pause(0.1)
    return added


def _rows(data):
    with (data / "observations.csv").open() as file:
        return list(csv.DictReader(file))


def _series_at(x, y, crs):
    panel = window().series
    window().tabs.setCurrentWidget(window().explore)
    panel.action.trigger()
    picture()
    click_map(x, y, crs)
    panel.action.trigger()
    assert panel.chart.series, panel.chart.placeholder
    return panel.chart.series


def glasgow_respiratory(data, folder):
    zones = _add(data / "areas.gpkg", "Zones")
    form = choose(_add(data / "observations.csv", "Admissions"))
    guessed = {"value": "observed", "time": "year", "areas": zones.id(), "exposure": "expected"}
    assert (guessed | {"family": "poisson"}).items() <= form.state().items()
    form.widget("title").setText("Respiratory admissions, Glasgow")
    assert checked_input()[1].startswith("1,355 rows at 271 places and 5 times")
    photograph(folder / "glasgow-fit.png")
    run_dock(folder)
    explore, credit = window().explore, "Data: Scottish Government, compiled by Duncan Lee."
    assert explore.shown.currentText() == "Districts"
    middle = layer("districts").renderer().ranges()
    middle = middle[len(middle) // 2]
    assert middle.lowerValue() < 1 < middle.upperValue()

    # The largest zones that were far above and far below what was expected, in 2011.
    ratios = {
        r["id"]: int(r["observed"]) / float(r["expected"])
        for r in _rows(data)
        if r["year"] == "2011"
    }
    by_size = sorted(zones.getFeatures(), key=lambda zone: -zone.geometry().area())
    high = next(zone for zone in by_size if ratios[zone["id"]] > 1.5)
    low = next(zone for zone in by_size if ratios[zone["id"]] < 0.5)
    within = [zone.geometry().poleOfInaccessibility(10)[0].asPoint() for zone in (high, low)]
    explore.slider.setValue(4)
    series = _series_at(within[0].x(), within[0].y(), zones.crs())
    assert series.place == high["name"] and len(series.observations) == 5
    assert series.curves["lower"][4] < ratios[high["id"]] < series.curves["upper"][4]
    photograph(folder / "glasgow-explore.png")
    assert canvas.height() > 330
    window().series.hide()

    pick(window().export.period.first, "2011")
    (page,) = export(folder, "PAGES", credit=credit, dpi=DPI)
    red, blue = (colour_on_page(page, "districts", point, zones.crs()) for point in within)
    assert red.red() > red.blue() + 50 and blue.blue() > blue.red() + 50
    pick(window().export.period.first, "2007")
    export(folder, "SHEET", credit=credit, dpi=DPI)
    photograph(folder / "glasgow-export.png")

    pick(explore.shown, "Districts: probability above 1")
    pick(window().export.period.first, "2011")
    (page,) = export(folder, "PAGES", credit=credit, dpi=DPI)
    sure, unlikely = (colour_on_page(page, "districts_exceedance", p, zones.crs()) for p in within)
    assert sure.lightness() < 80 and unlikely.lightness() > 200


def noaa_tmax(data, folder):
    _add(data / "domain.gpkg", "States")
    address = QUrl.fromLocalFile(str(data / "observations.csv")).toEncoded().data().decode()
    stations = _add(f"{address}?xField=lon&yField=lat&crs=EPSG:4326", "Stations", "delimitedtext")
    form = choose(stations)
    form.widget("title").setText("Daily maximum temperature")
    form.widget("units").setText("°F")
    form.widget("forecast").setValue(3)
    assert checked_input() == (
        "good",
        "4,122 rows at 133 places and 31 times, 1993-07-01 to 1993-07-31.",
    )
    run_dock(folder)
    explore, credit = (
        window().explore,
        "Data: NOAA National Climatic Data Center; US Census Bureau.",
    )
    explore.slider.setValue(31)
    assert window().current.badge.text().endswith("1993 (forecast)")
    curves = _series_at(-90, 38, DEGREES).curves
    widths = [upper - lower for lower, upper in zip(curves["lower"], curves["upper"], strict=True)]
    assert len(widths) == 34 and widths[30] < widths[31] < widths[33]
    photograph(folder / "noaa-explore.png")
    window().series.hide()
    window().tabs.setCurrentWidget(window().judge)
    photograph(folder / "noaa-check.png")

    period = window().export.period
    period.first.setCurrentIndex(22)
    export(folder, "SHEET", credit=credit, dpi=DPI)
    period.first.setCurrentIndex(14)
    period.last.setCurrentIndex(14)
    (page,) = export(folder, "PAGES", credit=credit, dpi=DPI)
    assert page.name == "estimate_15_1993-07-15.png"

    ask("summarise", threshold=90)
    assert explore.shown.currentText() == "By station: days above 90 °F"
    pick(explore.shown, "Trend")
    photograph(folder / "noaa-trend.png")
    (page,) = export(folder, credit=credit, dpi=DPI)
    rows, agree = _rows(data), []
    for station in stations.getFeatures("\"date\" = '1993-07-01'"):
        own = [row for row in rows if row["station_id"] == str(station["station_id"])]
        days, heat = [int(row["date"][-2:]) for row in own], [float(row["tmax_f"]) for row in own]
        slope = statistics.linear_regression(days, heat).slope
        if abs(slope) > 0.15:
            colour = colour_on_page(page, "trend", station.geometry().asPoint(), DEGREES)
            agree.append((colour.red() > colour.blue()) == (slope > 0))
    assert len(agree) > 40 and sum(agree) > 0.95 * len(agree)
    for name in ("Hot and cold spots", "Time above 90 °F"):
        pick(explore.shown, name)
        export(folder, credit=credit, dpi=DPI)
