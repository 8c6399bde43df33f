"""From a fit to what is published: its error, its places, its overlays, and running it again."""

import itertools
import math
import statistics

import sample
from driver import (
    ask,
    canvas,
    checked_input,
    choose,
    colour_on_page,
    export,
    layer,
    layout_of,
    look,
    measured_error,
    pause,
    pick,
    picture,
    pixel_of,
    press,
    project,
    run_dock,
    value_on_screen,
    wait_until,
    window,
)
from osgeo import gdal
from qgis.core import QgsExpression, QgsExpressionContext, QgsPointXY, QgsRasterLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QImage


def colour_at(east, north):
    return picture().pixelColor(
        pixel_of(*sample.place(east, north), sample.CRS).toQPointF().toPoint()
    )


def labels_of(role):
    colours = sample.plugin_module("results.style").shader_of(layer(role))
    return [item.label for item in colours.colorRampItemList()]


def top_of(role):
    return float(labels_of(role)[-1].strip("≥ "))


def test_stations_and_a_raster_are_chosen_in_the_dock_which_then_says_how_good_it_is(folder):
    def height(east):
        return 500 * math.sin(9 * east)

    corners = sample.WEST, sample.WIDTH / 200, 0, sample.SOUTH + sample.HEIGHT, 0, -sample.HEIGHT
    raster = gdal.GetDriverByName("GTiff").Create(
        str(folder / "dem.tif"), 200, 1, 1, gdal.GDT_Int16
    )
    raster.SetGeoTransform(corners)
    raster.SetProjection(sample.CRS.toWkt())
    cells = (round(height((column + 0.5) / 200)) for column in range(200))
    raster.WriteRaster(0, 0, 200, 1, b"".join(c.to_bytes(2, "little", signed=True) for c in cells))
    del raster
    dem, _ = project.addMapLayer(QgsRasterLayer(str(folder / "dem.tif"), "dem")), sample.region()
    points = [("POINT({} {})".format(*sample.place(*at)), n) for n, at in enumerate(sample.SITES)]
    stations = sample.memory_layer("Point?crs=EPSG:32632&field=site:integer", "stations", points)
    rows = [
        ("", n, day, 3 * step - height(east) / 100 + 0.1 * math.sin(n * n + 7 * step))
        for (step, day), (n, (east, _)) in itertools.product(
            enumerate(sample.DAYS), enumerate(sample.SITES)
        )
    ]
    fields = "None?field=site:integer&field=day:date&field=heat:double"
    form = choose(sample.memory_layer(fields, "table", rows))
    assert (form.state()["stations"], form.state()["id"]) == (stations.id(), "site")
    form.widget("covariate_rasters").setCheckedItems(["dem"])
    assert form.state()["covariate_rasters"] == [dem.id()] and checked_input()[0] == "good"
    form.fill(form.state() | {"units": "°C", "cell_size": 400})
    run_dock(folder)
    assert abs(value_on_screen(*sample.place(0.175, 0.4), sample.CRS) + 5) < 0.5
    words = measured_error()
    own, near, mean = (float(part.split()[0].strip(".,")) for part in words.split(" by ")[1:])
    assert "°C" in words and own < 0.3 < near
    assert abs(mean / statistics.pstdev(row[3] for row in rows) - 1) < 0.05


def test_residuals_are_those_of_rows_that_the_fit_did_not_see(folder):
    sample.open_shared_result()
    shown, context = (
        QgsExpression(layer("residuals").renderer().classAttribute()),
        QgsExpressionContext(),
    )
    for row in layer("residuals").getFeatures():
        context.setFeature(row)
        assert math.isclose(shown.evaluate(context), row["level"] - row["held_out"], abs_tol=1e-6)


def test_overlays_and_a_scale_for_each_time_reach_the_screen_and_the_page(folder):
    sample.open_shared_result(folder / "fit")
    explore, period = window().explore, window().export.period
    assert not explore.looks.ticks["hatch"].isEnabled()
    period.last.setCurrentIndex(0)
    (plain,) = export(folder / "plain", "PAGES")
    errors = window().current.result.open_variable("std_error")
    spots = [(east / 50, north / 50) for east in range(2, 49) for north in range(2, 49)]
    unsure = max(spots, key=lambda at: errors.sample(QgsPointXY(*sample.place(*at)), 1)[0])
    before, at = colour_at(*unsure), QgsPointXY(*sample.place(*unsure))
    look("fade")
    assert colour_at(*unsure).lightness() > before.lightness() + 5
    (faded,) = export(folder / "faded", "PAGES")
    old, new = (colour_on_page(page, "estimate", at, sample.CRS) for page in (plain, faded))
    assert new.lightness() > old.lightness() + 5
    assert "Colours fade" in layout_of("estimate").itemById("note").text()
    pick(explore.shown, "Uncertainty")
    assert layer("estimate+fade") not in canvas.layers()
    pick(explore.shown, "Estimate")
    look("fade")

    look("contours")
    (lined,) = export(folder / "lined", "PAGES")
    line = [QgsPointXY(*sample.place(0.4, north / 300)) for north in range(30, 270)]
    darker = [
        colour_on_page(lined, "estimate", at, sample.CRS)
        != colour_on_page(plain, "estimate", at, sample.CRS)
        for at in line[::2]
    ]
    assert 2 < sum(is_line for is_line, _ in itertools.groupby(darker)) <= 10
    look("contours")

    look("each time")
    tops = []
    for step in (0, 4):
        explore.slider.setValue(step)
        tops.append(top_of("estimate"))
        assert (
            abs(value_on_screen(*sample.place(0.4, 0.62), sample.CRS) - sample.truth(0.62, step))
            < 0.7
        )
    assert 15 <= tops[0] <= 17 and 27 <= tops[1] <= 29
    period.last.setCurrentIndex(1)
    *pages, _ = export(folder / "scaled", "PAGES", "SHEET")
    top = QgsPointXY(*sample.place(0.4, 0.98))
    assert all(colour_on_page(page, "estimate", top, sample.CRS).green() > 200 for page in pages)
    assert top_of("estimate") == tops[1]


def test_the_veil_of_a_log_link_is_the_error_as_a_share_of_the_value(folder):
    sample.open_shared_result(folder / "fit")
    window().current.result.summary["link"] = "log"
    look("fade")
    at, result = QgsPointXY(*sample.place(0.41, 0.62)), window().current.result
    error, value = (result.open_variable(n).sample(at, 4)[0] for n in ("std_error", "estimate"))
    share = layer("estimate+fade").dataProvider().sample(at, 4)[0]
    assert math.isclose(share, error / value, rel_tol=1e-5)


def test_a_summary_opens_on_what_was_asked_and_lists_its_places(folder):
    sample.open_shared_result(folder / "fit")
    ask("summarise", threshold=15.5)
    explore, series = window().explore, window().series
    assert explore.shown.currentText() == "By station: days above 15.5"
    table = explore.places.model()
    days = [int(table.index(row, 1).data()) for row in range(table.rowCount())]
    over = [sum(sample.truth(north, step) > 15.5 for step in range(5)) for _, north in sample.SITES]
    assert days == sorted(over, reverse=True)
    explore.places.sortByColumn(1, Qt.SortOrder.AscendingOrder)
    explore.places.selectRow(0)
    wait_until(lambda: series.reading is None)
    assert abs(canvas.extent().center().y() - sample.place(0, 0.05)[1]) < 1
    shown = series.chart.series
    assert shown.place == table.index(0, 0).data() and shown.threshold == 15.5
    assert [round(seen.value) for seen in shown.observations] == [5, 8, 11, 14, 17]
    image = series.chart.image()
    assert QColor("#8e0f26") in (
        image.pixelColor(image.width() // 3, y) for y in range(image.height())
    )
    series.hide()

    # Three times are too few for a verdict.
    window().ask.question.period.last.setCurrentIndex(2)
    pick(explore.shown, "Trend")
    (sure,) = export(folder / "sure", dpi=100)
    ask("summarise", "again")
    assert explore.shown.currentText() == "Trend" and len(project.layerTreeRoot().findGroups()) == 2
    (unsure,) = export(folder / "unsure", dpi=100)

    def stripes(page):
        image = QImage(str(page))
        row = [image.pixelColor(image.width() // 3 + x, image.height() // 2) for x in range(60)]
        return sum(abs(a.lightness() - b.lightness()) > 8 for a, b in itertools.pairwise(row))

    assert stripes(sure) == 0 and stripes(unsure) > 5
    # The trend is 3 everywhere, and the fit's faint differences must not fill the scale.
    page = QImage(str(sure))
    shades = [page.pixelColor(page.width() // 3, page.height() * y // 10) for y in range(2, 9)]
    assert max(c.lightness() for c in shades) - min(c.lightness() for c in shades) < 5


def test_running_again_in_place_keeps_layers_styles_and_layouts(folder):
    readings, _ = sample.readings(), sample.region()
    readings.setSubsetString("day < '2020-03-01'")
    form = choose(readings)
    form.fill(form.state() | {"mesh_size": 5000, "cell_size": 1000})
    assert not window().fit.buttons["again"].isVisible()
    run_dock(folder)
    look("contours")
    style, painting = (sample.plugin_module(f"results.{name}") for name in ("style", "painting"))
    own = style.shader_of(layer("std_error"))
    own.setColorRampItemList([own.ColorRampItem(v, QColor("red"), "mine") for v in (0, 9)])
    painting.set_colours(layer("std_error"), own)
    layer("estimate").setName("Water")
    window().export.period.last.setCurrentIndex(0)
    export(folder / "maps", "PAGES", dpi=30)
    layout_of("estimate").itemById("title").setText("My title")
    identifiers = [layer(role).id() for role in ("estimate", "std_error", "observations")]
    assert project.write(str(folder / "map.qgz")) and project.read(str(folder / "map.qgz"))
    pause(0.3)
    assert top_of("estimate") < 24

    inputs = {"observations": sample.readings().id(), "domain": sample.region().id()}
    form.fill(form.state() | inputs | {"threshold": 15})
    window().tabs.setCurrentWidget(window().fit)
    press(window().fit.buttons["again"])
    assert identifiers == [layer(role).id() for role in ("estimate", "std_error", "observations")]
    assert len(project.layerTreeRoot().findGroups()) == 1 and layer("exceedance").isValid()
    assert layer("estimate").name() == "Water" and labels_of("std_error") == ["mine"] * 2
    window().explore.slider.setValue(4)
    assert window().current.badge.text() == "2 March 2020" and layer("estimate+contours").isValid()
    look("contours")
    assert abs(value_on_screen(*sample.place(0.4, 0.62), sample.CRS) - sample.truth(0.62, 4)) < 0.7
    layout = layout_of("estimate")
    assert layer("estimate") in layout.itemById("map").layers()
    assert layout.itemById("title").text() == "My title"
    assert "from 125 observations" in layout.itemById("note").text()
