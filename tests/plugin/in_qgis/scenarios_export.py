"""What a reader sees on exported pages."""

import math
from pathlib import Path

import sample
from driver import (
    click,
    colour_on_page,
    export,
    failure_of,
    finish,
    layer,
    layout_of,
    pick,
    project,
    run_and_load,
    value_in,
    wait_until,
    window,
)
from osgeo import gdal
from qgis import processing
from qgis.core import QgsLayoutItemScaleBar, QgsPointXY, QgsProcessingFeedback
from qgis.PyQt.QtCore import QLocale
from qgis.PyQt.QtGui import QImage, QImageReader


def test_export_writes_a_page_for_each_time_a_sheet_and_an_animation(folder):
    sample.open_shared_result()
    parameters = {"LAYER": layer("estimate"), "OUTPUT": str(folder), "DPI": 50}
    processing.run("stpde:export", parameters)
    pages = [
        f"estimate_{n}_{day.toString('yyyy-MM-dd')}.png" for n, day in enumerate(sample.DAYS, 1)
    ]
    assert sorted(p.name for p in folder.iterdir()) == [
        "estimate.gif",
        *pages,
        "estimate_sheet.png",
    ]
    (layout,) = project.layoutManager().printLayouts()
    assert QgsLayoutItemScaleBar in map(type, layout.items()) and layout.itemById("north arrow")
    assert layout.itemById("colour bar").isVisible() and not layout.itemById("legend").isVisible()
    assert "UTM zone 32N (EPSG:32632)" in layout.itemById("note").text()
    at = QgsPointXY(*sample.place(0.4, 0.62))
    for step, name in enumerate(pages):
        value = value_in(
            colour_on_page(folder / name, "estimate", at, sample.CRS), layer("estimate")
        )
        assert abs(value - sample.truth(0.62, step)) < 0.7
    assert QImageReader(str(folder / "estimate.gif")).imageCount() == 5
    sample.plugin_module("maps.layouts").show_time(layout, window().export._subject(), 2)
    assert layout.itemById("date").currentText() == "29 February 2020"
    processing.run("stpde:export", parameters | {"FORMAT": "pdf", "ANIMATION": False})
    assert [path.read_bytes()[:4] for path in folder.glob("*.pdf")] == [b"%PDF"] * 6
    assert all(b"/ToUnicode" in path.read_bytes() for path in folder.glob("*.pdf"))  # real text
    pdf = gdal.Open(str((folder / pages[-1]).with_suffix(".pdf")))
    gdal.Translate(str(folder / "pdf.png"), pdf).FlushCache()
    value = value_in(
        colour_on_page(folder / "pdf.png", "estimate", at, sample.CRS), layer("estimate")
    )
    assert abs(value - sample.truth(0.62, 4)) < 0.7
    assert len(project.layoutManager().printLayouts()) == 1


def test_a_cancelled_export_leaves_nothing(folder):
    sample.open_shared_result()
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda percent: percent > 30 and feedback.cancel())
    parameters = {"LAYER": layer("estimate"), "OUTPUT": str(folder / "maps"), "DPI": 50}
    assert "Cancelled" in failure_of("export", parameters, feedback)
    assert list(folder.iterdir()) == []


def test_names_stay_text(folder):
    name = "--out [% 6*7 %] \"é\" 'x' $(date) <b>, y"
    readings = sample.readings(name="../a|b [% 1 %]")
    readings.dataProvider().renameAttributes({2: name})
    readings.updateFields()
    results = run_and_load("fit", sample.job(folder / "out", readings, VALUE=name))
    assert project.layerTreeRoot().children()[0].name() == f"{name}: smoothing"
    assert window().explore.about.text().startswith(name)
    only_sheet = {"PAGES": False, "ANIMATION": False, "DPI": 30}
    processing.run(
        "stpde:export", {"LAYER": layer("estimate"), "OUTPUT": str(folder), **only_sheet}
    )
    (layout,) = project.layoutManager().printLayouts()
    assert layout.itemById("title").currentText() == name
    assert {path.name for path in folder.iterdir()} == {"estimate_sheet.png", "out"}
    assert Path(results["OUTPUT"], "stpde-inputs", "a_b_1.gpkg").is_file()


def test_a_range_of_dates_goes_on_letter_paper_in_the_users_locale(folder):
    usual = QLocale()
    QLocale.setDefault(QLocale("de_DE"))
    try:
        sample.open_shared_result()
        page = window().export
        pick(window().explore.shown, "Uncertainty")
        pick(page.paper.widget, "Letter")
        pick(page.period.first, "29. Februar 2020")
        pick(page.period.last, "1. März 2020")
        files = export(folder, "PAGES")
        labels = sample.plugin_module("results.style").shader_of(layer("std_error"))
        assert all("," in item.label for item in labels.colorRampItemList())
        assert layout_of("std_error").itemById("date").currentText() == "27. Februar 2020"
    finally:
        QLocale.setDefault(usual)
        pick(page.paper.widget, "A4")
    assert [path.name for path in files] == [
        "std_error_3_2020-02-29.png",
        "std_error_4_2020-03-01.png",
    ]
    assert abs(QImage(str(files[0])).width() - 11 * 50) <= 1
    assert abs(QImage(str(files[0])).height() - 8.5 * 50) <= 1


def test_times_that_have_no_map_are_refused(folder):
    sample.open_shared_result()
    parameters = {"LAYER": layer("estimate"), "OUTPUT": str(folder), "ANIMATION": False, "DPI": 30}
    for times in ("2021..2022", "last week"):
        assert "2020-02-27..2020-03-02" in failure_of("export", parameters | {"TIMES": times})
    processing.run("stpde:export", parameters | {"TIMES": "2020-03", "SHEET": False})
    assert sorted(path.stem[-5:] for path in folder.iterdir()) == ["03-01", "03-02"]


def test_colour_reaches_the_shore_and_stops_there(folder):
    def ring(radius):
        turns = [2 * math.pi * index / 90 for index in range(90)]
        return [sample.place(0.5 + radius * math.cos(a), 0.5 + radius * math.sin(a)) for a in turns]

    shore = ",".join(f"{x} {y}" for x, y in [*ring(0.7), ring(0.7)[0]])
    island = sample.memory_layer("Polygon?crs=EPSG:32632", "island", [(f"POLYGON(({shore}))",)])
    run_and_load("fit", sample.job(folder / "out", DOMAIN=island, CELL_SIZE=3000))
    for hidden in (
        island,
        layer("observations"),
        *project.mapLayersByName("readings"),
        *project.mapLayersByName("region"),
    ):
        project.layerTreeRoot().findLayer(hidden).setItemVisibilityChecked(False)
    window().export.period.last.setCurrentIndex(0)
    (page,) = export(folder / "maps", "PAGES", dpi=100)
    inside, outside = (
        [
            colour_on_page(page, "estimate", QgsPointXY(*at), sample.CRS).name()
            for at in ring(radius)
        ]
        for radius in (0.69, 0.71)
    )
    assert "#ffffff" not in inside and set(outside) == {"#ffffff"}


def test_qgis_can_be_used_during_an_export_and_losing_the_layer_ends_it(folder):
    sample.open_shared_result()
    page = window().export
    window().tabs.setCurrentWidget(page)
    page.folder.setFilePath(str(folder / "maps"))
    page.products["PAGES"].setChecked(True)
    click(page.buttons["export"])
    wait_until(lambda: window().activity.bar.value() > 0)
    assert window().activity.run is not None
    project.clear()
    kind, text = finish()
    assert kind == "error" and "removed" in text and list(folder.iterdir()) == []


def test_a_date_without_its_weekday_has_no_stray_comma(folder):
    usual, day = QLocale(), sample.plugin_module("formats").day
    try:
        for locale in QLocale.matchingLocales(
            QLocale.Language.AnyLanguage, QLocale.Script.AnyScript, QLocale.Country.AnyCountry
        ):
            QLocale.setDefault(locale)
            text = day(sample.DAYS[0])
            assert text == text.strip(" ,\N{ARABIC COMMA}\u104a\u1363"), locale.name()
    finally:
        QLocale.setDefault(usual)


def test_the_credit_belongs_to_its_project(folder):
    credit = window().export.credit
    credit.setText("Data: the first agency")
    assert project.write(str(folder / "first.qgz"))
    project.clear()
    assert credit.text() == ""
    assert project.read(str(folder / "first.qgz"))
    assert credit.text() == "Data: the first agency"
