"""Questions that end in a map and a sentence, and fields on lines."""

import itertools
import math
import random

import sample
from driver import (
    ask,
    choose,
    export,
    layer,
    layout_of,
    pick,
    picture,
    pixel_of,
    project,
    run_and_load,
    run_dock,
    wait_until,
    window,
)
from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import QDate

HIT = 12  # the station in the middle
YEARS = range(2001, 2009)


def column(number):
    table = window().explore.places.model()
    return [table.index(row, number).data() for row in range(table.rowCount())]


def test_an_outbreak_is_suspected_found_and_measured_and_stations_are_sited(folder):
    chance, rows = random.Random(1), []
    for year, (number, at) in itertools.product(YEARS, enumerate(sample.SITES)):
        cases = round(chance.gauss(mean := 50 + 20 * at[1], math.sqrt(mean)))
        cases += 120 * ((number, year) == (HIT, YEARS[-1]))
        rows.append(("POINT({} {})".format(*sample.place(*at)), f"S{number}", year, cases))
    fields = "Point?crs=EPSG:32632&field=id:string&field=year:integer&field=cases:integer"
    counts = sample.memory_layer(fields, "counts", rows)
    more = {"VALUE": "cases", "TIME": "year", "FAMILY": "poisson", "TERMS": "map"}
    run_and_load("fit", sample.job(folder / "fit", counts, **more))
    explore = window().explore
    window().show()
    pick(explore.shown, "Suspect readings")
    assert (column(0), column(2)) == ([f"S{HIT}"], [str(rows[-25 + HIT][3])])

    ask("alerts")
    assert explore.accuracy.text().startswith(f"S{HIT} had {rows[-25 + HIT][3]} cases in 2008")
    (alert,) = layer("alerts").getFeatures()
    assert alert.geometry().contains(QgsPointXY(*sample.place(*sample.SITES[HIT])))
    assert [path.name for path in export(folder / "maps")] == ["alerts.png"]
    assert layout_of("alerts").itemById("finding").text() == explore.accuracy.text()

    zone = sample.memory_layer(
        "Polygon?crs=EPSG:32632", "zone", [(sample.box(0.4, 0.4, 0.6, 0.6),)]
    )
    pick(window().ask.questions["impact"].start, "2008")
    ask("impact", treated=zone.id())
    assert "clear rise" in explore.accuracy.text() and abs(float(column(3)[0]) - 120) < 25
    assert layer("impact+others").featureCount() == 24

    ask("design", drop=3)
    assert explore.accuracy.text().startswith("Dropping 3 stations of the present 25")
    assert column(0) == ["1", "2", "3"] and layer("design+others").featureCount() == 25
    explore.places.selectRow(0)
    wait_until(lambda: window().series.reading is None)
    assert len(window().series.chart.series.observations) == len(YEARS)
    window().series.hide()


def test_a_network_is_drawn_as_lines_that_follow_time(folder):
    def along(east):
        return "{} {}".format(*sample.place(east, 0.5))

    road = sample.memory_layer(
        "LineString?crs=EPSG:32632", "road", [(f"LINESTRING({along(0)},{along(1)})",)]
    )
    rows = [
        (
            f"POINT({along(n / 12)})",
            QDate(2020, 3, 1 + day),
            n / 3 + 10 * day + 0.1 * math.sin(n * n + day),
        )
        for day, n in itertools.product(range(3), range(13))
    ]
    form = choose(
        sample.memory_layer("Point?crs=EPSG:32632&field=day:date&field=no2:double", "rows", rows)
    )
    form.fill(form.state() | {"network": road.id(), "mesh_size": 1000})
    run_dock(folder)
    ranges = layer("estimate").renderer().ranges()
    assert not project.layerTreeRoot().findLayer(road).isVisible()
    at = pixel_of(*sample.place(0.29, 0.5), sample.CRS).toQPointF().toPoint()
    for day in (0, 2):
        window().explore.slider.setValue(day)
        own = next(r for r in ranges if r.lowerValue() < 1.16 + 10 * day <= r.upperValue())
        assert picture().pixelColor(at) == own.symbol().color()
    window().series.pick(QgsPointXY(*sample.place(0.29, 0.505)))
    wait_until(lambda: window().series.reading is None)
    assert abs(window().series.chart.series.curves["estimate"][1] - 11.16) < 0.3
    window().series.hide()


def test_other_sources_are_set_behind_a_fold_and_none_is_dropped_in_silence(folder):
    rows = [
        ("POINT({} {})".format(*sample.place(*at)), at[0], at[1], "ab"[n % 2])
        for n, at in enumerate(sample.SITES)
    ]
    fields = "Point?crs=EPSG:32632&field=value:double&field=zinc:double&field=kind:string"
    form = choose(sample.memory_layer(fields, "rows", rows))
    road, _ = (sample.memory_layer("LineString?crs=EPSG:32632", name, []) for name in "ab")
    assert not form.widget("source").isVisible()
    form.widget("source").setField("kind")
    pick(form.widget("reference"), "b")
    form.fill(form.state() | {"also_measured": ["zinc"], "network": road.id()})
    wanted = {"SOURCE": "kind", "REFERENCE": "b", "ALSO_MEASURED": ["zinc"], "NETWORK": road.id()}
    assert wanted.items() <= form.parameters("fit").items()
    form.controls["method"].set("krige")
    assert "Network" in window().fit.problem.text()
    project.removeMapLayer(road.id())
    assert form.state()["network"] is None
