"""Choosing a model in the dock, and asking questions of it."""

import math
import random
import shutil

import sample
from driver import (
    ask,
    checked_input,
    choose,
    click,
    export,
    layer,
    pick,
    project,
    run_and_load,
    run_dock,
    value_on_screen,
    wait_until,
    window,
)
from qgis.core import QgsPointXY, QgsRasterLayer
from qgis.PyQt.QtWidgets import QGroupBox

POINTS = "Point?crs=EPSG:32632"


def scattered(fields, cells, count=150):
    """`cells` gives a row from its place, as shares of the region, and a seeded generator."""
    chance, rows = random.Random(1), []
    for _ in range(count):
        east, north = chance.random(), chance.random()
        rows.append(
            ("POINT({} {})".format(*sample.place(east, north)), *cells(east, north, chance))
        )
    sample.region()
    return sample.memory_layer(POINTS + "".join(f"&field={f}" for f in fields), "rows", rows)


def series_at(east, north):
    window().series.pick(QgsPointXY(*sample.place(east, north)))
    wait_until(lambda: window().series.reading is None)
    series = window().series.chart.series
    window().series.hide()
    return series


def test_coordinates_are_not_guessed_as_the_value_and_yes_or_no_is_binomial(folder):
    fields = ["Länge:double", "pohjoinen:double", "Befall:boolean"]
    form = choose(scattered(fields, lambda e, n, _: (e, sample.place(e, n)[1], n > 0.5)))
    assert (form.state()["value"], form.state()["family"]) == ("Befall", "binomial")
    page = window().fit
    form.controls["method"].set("krige")
    assert not page.buttons["run"].isEnabled() and "Kriging is for" in page.problem.text()
    form.controls["method"].set("fit")
    assert page.buttons["run"].isEnabled() and not page.problem.isVisible()


def test_a_better_family_is_proposed_and_taken_with_a_click(folder):
    def rain(east, north, chance):
        return [chance.gammavariate(2, 1 + 4 * north) * (chance.random() < 0.6)]

    form, check = choose(scattered(["rain:double"], rain)), window().fit.check
    assert checked_input()[0] == "warning" and "Tweedie" in check.proposal.text()
    click(check.proposal)
    assert checked_input()[0] == "good" and not check.proposal.isVisible()
    assert form.state()["family"] == "tweedie"


def test_events_need_no_value_and_give_their_density(folder):
    rows = scattered(["size:double"], lambda east, north, chance: [east], 600)
    form = choose(rows)
    form.widget("events").setChecked(True)
    assert not form.widget("value").isVisible() and "600" in checked_input()[1]
    run_dock(folder)
    density = 600 / (sample.WIDTH * sample.HEIGHT / 1e6)
    assert abs(value_on_screen(*sample.place(0.5, 0.5), sample.CRS) / density - 1) < 0.3


def test_curved_and_varying_effects_are_named_charted_and_mapped(folder):
    def cells(east, north, chance):
        wind, depth = chance.gauss(0, 1), chance.uniform(0, 3)
        return 4 * (north - 0.5) * wind + math.sin(2 * depth) + chance.gauss(0, 0.1), wind, depth

    form = choose(scattered(["value:double", "wind:double", "depth:double"], cells))
    form.fill(form.state() | {"smooth": ["depth"], "varying": ["wind"], "cell_size": 1000})
    run_dock(folder)
    assert "smoothing with depth (curved), wind (varying)" in window().explore.about.text()
    pick(window().explore.shown, "Effect of wind")
    for north in (0.2, 0.8):
        seen = value_on_screen(*sample.place(0.5, north), sample.CRS, "effect_wind")
        assert abs(seen - 4 * (north - 0.5)) < 0.3
    window().tabs.setCurrentWidget(window().judge)
    assert "Curved effects" in [
        box.title() for box in window().judge.content.findChildren(QGroupBox)
    ]


def test_runs_are_told_apart_and_the_second_takes_a_rasters_cells(folder):
    readings = sample.readings()
    for row in readings.getFeatures('"station" = 12'):
        readings.dataProvider().changeAttributeValues({row.id(): {2: row["level"] + 3}})
    like = QgsRasterLayer(f"{sample.shared_result()}/estimate.tif", "grid")
    project.addMapLayer(like, False)
    form = choose(readings)
    form.fill(form.state() | {"method": "krige", "output_crs": "EPSG:4326", "units": "m"})
    run_dock(folder)
    window().tabs.setCurrentWidget(window().judge)
    assert "Covariance" in [box.title() for box in window().judge.content.findChildren(QGroupBox)]
    assert abs(series_at(0.27, 0.27).curves["estimate"][2] - sample.truth(0.27, 2)) < 0.4
    form.fill(form.state() | {"method": "fit", "output_crs": None, "like": like.id()})
    for terms in ("published", "map, curve, level"):
        form.fill(form.state() | {"terms": terms, "season": "none" if "map" in terms else None})
        run_dock(folder)
    names = [group.name() for group in project.layerTreeRoot().findGroups()]
    assert names[1:] == ["level: smoothing", "level: kriging"] and "terms map" in names[0]
    made = QgsRasterLayer(str(window().current.result.folder / "estimate.tif"))
    assert (made.extent(), made.width()) == (like.extent(), like.width())
    pick(window().explore.shown, "Sites’ own levels")
    highest = max(layer("sites").getFeatures(), key=lambda site: site["level"])
    assert highest.geometry().asPoint().distance(*sample.place(0.5, 0.5)) < 1
    assert [path.name for path in export(folder / "maps")] == ["sites.png"]
    pick(window().explore.results, "level: kriging")
    assert "by kriging" in window().explore.about.text()


def test_a_summary_gives_the_trend_and_the_series_of_a_selected_polygon(folder):
    sample.open_shared_result(folder / "fit")
    shapes = [(sample.box(0, 0, 1, 0.5), "South"), (sample.box(0, 0.5, 1, 1), "North")]
    zones = sample.memory_layer("Polygon?crs=EPSG:32632&field=name:string", "halves", shapes)
    zones.selectByExpression("name = 'North'")
    box = window().ask.questions["summarise"]
    box.selected.setChecked(True)
    box.period.first.setCurrentIndex(1)
    ask("summarise", zones=zones.id())
    series = series_at(0.5, 0.6)
    assert series.place == "North" and series_at(0.5, 0.4) is None
    for step, mean in zip(range(1, 5), series.curves["estimate"], strict=True):
        assert abs(mean - (10 + 10 / math.pi + 3 * step)) < 0.3
    trend = layer("trend").dataProvider()
    assert abs(trend.sample(QgsPointXY(*sample.place(0.4, 0.4)), 1)[0] - 3) < 0.1
    (north,) = layer("places_trend").getFeatures()
    assert north["name"] == "North" and abs(north["trend"] - 3) < 0.1
    verdicts = layer("places_trend_verdict").renderer().categories()
    assert {c.value(): c.label() for c in verdicts}[north["trend_verdict"]] == "Lasting rise"
    assert box.isEnabled() and box.period.first.currentIndex() == 1  # ready for the next question
    box.selected.setChecked(False)


def test_what_describes_a_station_is_not_guessed_as_the_value(folder):
    by_name = scattered(["Elevation_m:double", "tmax:double"], lambda e, n, _: (900 * e, 20 * n))
    assert choose(by_name).state()["value"] == "tmax"
    rows = [
        ("POINT({} {})".format(*sample.place(*site)), day, 900 * site[0], site[1] + step)
        for step, day in enumerate(sample.DAYS)
        for site in sample.SITES
    ]
    fields = "&field=day:date&field=korkeus:double&field=sade:double"
    assert choose(sample.memory_layer(POINTS + fields, "fixed", rows)).state()["value"] == "sade"
    alone = scattered(["elevation:double"], lambda east, north, _: [900 * east])
    assert choose(alone).state()["value"] == "elevation"


def test_the_labels_of_one_value_do_not_pass_to_another(folder):
    form = choose(scattered(["no2:double", "rain:double"], lambda east, north, _: (east, north)))
    labels = {"title": "Nitrogen dioxide", "units": "ppb", "threshold": 40}
    form.fill(form.state() | labels | {"forecast": 2})
    form.controls["family"].set("gamma")
    assert labels.items() <= form.state().items()
    form.widget("value").setField("rain")
    assert not any(form.state()[name] for name in labels) and form.state()["forecast"] == 2


def test_summaries_of_two_fits_are_told_apart_by_those_fits(folder):
    sample.open_shared_result(folder / "early")
    shutil.copytree(folder / "early", folder / "late")
    for name in ("early", "late"):
        out = str(folder / f"summary of {name}")
        run_and_load("summarise", {"MODEL": str(folder / name / "model.nc"), "OUTPUT": out})
    assert project.layerTreeRoot().findGroups()[0].name() == "level: summary, of late"
