"""What a reader sees on the map, in the series and on exported pages."""

import csv
import json
import math
import shutil

import sample
from driver import (
    canvas,
    click_map,
    layer,
    pause,
    picture,
    pixel_of,
    project,
    run_and_load,
    value_in,
    value_on_screen,
    wait_until,
    window,
)
from qgis import processing
from qgis.core import (
    QgsColorRampShader,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsRasterLayer,
    QgsRenderContext,
    QgsSymbolLayer,
    QgsTemporalNavigationObject,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QTime
from qgis.PyQt.QtGui import QColor, QImage

BETWEEN_SITES = (0.4, 0.62)


def seen_step():
    """Which of the sample's times the map shows, judged by its colour."""
    value = value_on_screen(*sample.place(*BETWEEN_SITES), sample.CRS)
    return round((value - sample.truth(BETWEEN_SITES[1], 0)) / 3)


def residuals_shown():
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(canvas.mapSettings()))
    symbol = layer("residuals").renderer().symbols(QgsRenderContext())[0].symbolLayer(0)
    is_drawn = symbol.dataDefinedProperties().property(QgsSymbolLayer.Property.PropertyLayerEnabled)
    request = QgsFeatureRequest().setFilterExpression(is_drawn.expressionString())
    return list(layer("residuals").getFeatures(request.setExpressionContext(context)))


def assert_plays(captions):
    for step, caption in enumerate(captions):
        window().explore.slider.setValue(step)
        assert seen_step() == step and window().current.badge.text() == caption
        rows = residuals_shown()
        assert len(rows) == 25
        assert abs(sum(row["map_value"] for row in rows) / 25 - (10 + 3 * step)) < 0.1


def test_the_controller_steps_through_the_maps_on_one_scale(folder):
    sample.open_shared_result()
    (group,) = project.layerTreeRoot().children()
    names = [node.name() for node in group.children() if "Sites" not in node.name()]
    assert names == [
        "Residuals",
        "Observations",
        "Region",
        "Estimate",
        "Uncertainty",
    ]
    assert [node.name() for node in group.children() if node.isExpanded()] == ["Estimate"]
    assert canvas.temporalController().totalFrameCount() == 5
    for step, day in enumerate(sample.DAYS):
        assert canvas.temporalRange().begin().date() == day and seen_step() == step
        canvas.temporalController().next()


def test_dots_take_the_colour_of_their_value_at_that_time(folder):
    sample.open_shared_result()
    project.layerTreeRoot().findLayer(layer("estimate")).setItemVisibilityChecked(False)
    at = pixel_of(*sample.place(0.5, 0.73), sample.CRS).toQPointF().toPoint()
    for step in (0, 3):
        canvas.temporalController().setCurrentFrameNumber(step)
        seen = value_in(picture().pixelColor(at), layer("estimate"))
        assert abs(seen - sample.truth(0.73, step)) < 0.5


def test_dots_follow_a_new_style_of_the_estimate(folder):
    sample.open_shared_result()
    estimate, style = layer("estimate"), sample.plugin_module("results.style")
    colours = QgsColorRampShader(0, 100)
    stops = [(0, "#ff0000"), (100, "#ff0001")]
    colours.setColorRampItemList([colours.ColorRampItem(v, QColor(name)) for v, name in stops])
    if isinstance(estimate, QgsRasterLayer):
        estimate.setRenderer(style.band_renderer(estimate.dataProvider(), 1, colours))
    else:
        settings = estimate.rendererSettings()
        scalar = settings.scalarSettings(settings.activeScalarDatasetGroup())
        scalar.setColorRampShader(colours)
        settings.setScalarSettings(settings.activeScalarDatasetGroup(), scalar)
        estimate.setRendererSettings(settings)
    project.layerTreeRoot().findLayer(estimate).setItemVisibilityChecked(False)
    at = pixel_of(*sample.place(0.5, 0.73), sample.CRS).toQPointF().toPoint()
    assert picture().pixelColor(at).name() == "#ff0000"


def test_layers_say_what_they_are(folder):
    sample.open_shared_result()
    about = layer("std_error").metadata()
    assert about.title() == "level: standard error" and "125 observations" in about.abstract()
    assert about.extent().temporalExtents()[0].end().date() == sample.DAYS[-1]
    assert all(own.metadata().crs() == sample.CRS for own in project.mapLayers().values())


def test_small_rates_have_a_plain_legend_and_processing_takes_their_options(folder):
    # The stations' numbers stand in for an exposure, so the rates are a few ten-millionths.
    more = {"EXPOSURE": "station", "WHERE": "station > 0", "RATE_PER": 1e-7, "SIMULTANEOUS": True}
    run_and_load("fit", sample.job(folder / "out", **more))
    items = sample.plugin_module("results.style").shader_of(layer("estimate")).colorRampItemList()
    assert 0 < items[-1].value < 1e-4
    for item in items:
        assert math.isclose(float(item.label.strip("≤≥ ").replace("−", "-")), item.value)
        assert "e" not in item.label
    assert json.loads((folder / "out/summary.json").read_text())["maps"]["simultaneous"][0] > 2


def test_times_in_the_middle_of_months_play(folder):
    for last in (14, 17):  # before and after the day of the first
        days = [QDate(2006, month, day) for month, day in enumerate((16, 15, 17, last), 5)]
        run_and_load("fit", sample.job(folder, sample.readings(days)))
        assert_plays(["16 May 2006", "15 June 2006", "17 July 2006", f"{last} August 2006"])
    window().explore.slider.setValue(2)
    controller = canvas.temporalController()
    controller.playForward()
    wait_until(lambda: controller.animationState() == controller.AnimationState.Idle)
    pause(0.1)
    assert seen_step() == 3  # months are longer than QGIS reckons, which must not end in a blank


def test_years_with_a_gap_play(folder):
    run_and_load("fit", sample.job(folder, sample.readings([2003, 2004, 2005, 2007], "integer")))
    assert_plays(["2003", "2004", "2005", "2007"])
    canvas.temporalController().previous()  # 2006, which has no map: the date tells which is shown
    assert window().current.badge.text() == {2: "2005", 3: "2007"}[seen_step()]


def test_uneven_days_play(folder):
    days = [QDate(2021, 1, day) for day in (1, 4, 11, 15)]
    run_and_load("fit", sample.job(folder, sample.readings(days)))
    assert_plays([f"{day} January 2021" for day in (1, 4, 11, 15)])


def test_hours_play(folder):
    hours = [QDateTime(QDate(2020, 6, 1), QTime(hour, 0)) for hour in (6, 7, 8, 9)]
    run_and_load("fit", sample.job(folder, sample.readings(hours, "datetime")))
    assert_plays([f"1 June 2020 0{hour}:00" for hour in (6, 7, 8, 9)])


def test_plain_numbers_play(folder):
    run_and_load("fit", sample.job(folder, sample.readings([0.5, 1, 1.5, 2], "double")))
    assert_plays(["Time 0.5", "Time 1", "Time 1.5", "Time 2"])


def test_a_map_without_time_is_shown_and_exported(folder):
    run_and_load("fit", sample.job(folder / "out", sample.readings(sample.DAYS[:1]), TIME=None))
    assert seen_step() == 0 and not window().explore.pick.isEnabled()
    processing.run("stpde:export", {"LAYER": layer("estimate"), "OUTPUT": str(folder / "maps")})
    assert [path.name for path in (folder / "maps").iterdir()] == ["estimate.png"]


def test_a_saved_project_reopens_ready_to_play_even_after_a_move(folder):
    shutil.copytree(sample.open_shared_result(), folder / "before" / "result")
    project.clear()
    run_and_load("open", {"FOLDER": str(folder / "before" / "result")})
    window().explore.slider.setValue(3)
    assert project.write(str(folder / "before" / "map.qgz"))
    project.clear()
    canvas.temporalController().setNavigationMode(QgsTemporalNavigationObject.NavigationOff)
    (folder / "before").rename(folder / "after")
    assert project.read(str(folder / "after" / "map.qgz"))
    pause(0.3)
    assert canvas.temporalController().totalFrameCount() == 5
    assert seen_step() == 3 and window().current.badge.text() == "1 March 2020"
    assert len(residuals_shown()) == 25


def test_a_click_gives_the_series_with_its_band_and_observations(folder):
    sample.open_shared_result()
    panel = window().series
    panel.action.trigger()
    picture()
    click_map(*sample.place(0.51, 0.73), sample.CRS)
    panel.save(folder / "series.csv")
    panel.save(folder / "series.png")
    with (folder / "series.csv").open() as file:
        rows = list(csv.DictReader(file))
    days = [day.toString("yyyy-MM-dd") for day in sample.DAYS]
    assert [row["time"] for row in rows] == days * 2
    for step, (curve, seen) in enumerate(zip(rows[:5], rows[5:], strict=True)):
        assert float(curve["lower"]) < float(curve["estimate"]) < float(curve["upper"])
        assert abs(float(curve["estimate"]) - sample.truth(0.73, step)) < 0.4
        assert abs(float(seen["observed"]) - sample.truth(0.73, step)) < 0.06
    image = QImage(str(folder / "series.png"))
    colours = {image.pixelColor(image.width() // 3, y).name() for y in range(image.height())}
    assert "#1f5f8b" in colours  # the line
    click_map(*sample.place(1.02, 0.5), sample.CRS)
    assert panel.chart.series is None and "inside the region" in panel.chart.placeholder
    panel.action.trigger()
    panel.hide()
