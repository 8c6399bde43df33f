"""The dock, driven through its widgets."""

import os
import signal
import time
from pathlib import Path

import sample
from driver import (
    checked_input,
    choose,
    click,
    end_idle_threads,
    finish,
    heartbeat,
    layer,
    pick,
    project,
    run_dialog_of,
    run_dock,
    value_on_screen,
    wait_until,
    window,
)
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsVectorLayer
from qgis.PyQt.QtWidgets import QGroupBox, QLabel


def start_run(folder):
    """Start a fit; gives the id of the engine's process once it is writing to the folder."""
    sample.region()
    choose(sample.readings())
    checked_input()
    window().fit.folder.setFilePath(str(folder))
    click(window().fit.buttons["run"])
    wait_until(lambda: list(folder.glob("level/.stpde-partial*")))
    (engine,) = _children()
    return engine


def _children():
    statuses = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            statuses[int(path.parent.name)] = path.read_text().rpartition(")")[2].split()
        except OSError:  # it has just ended
            continue
    return [pid for pid, status in statuses.items() if int(status[1]) == os.getpid()]


def test_it_guesses_the_form_and_checks_the_input(folder):
    region, readings = sample.region(), sample.readings()
    far = readings.getFeature(1).geometry()
    far.translate(-20_000, 0)
    readings.dataProvider().changeGeometryValues({1: far})
    state = choose(readings).state()
    assert (state["value"], state["time"], state["domain"]) == ("level", "day", region.id())
    kind, text = checked_input()
    assert text.startswith("124 of 125 rows at 25 places and 5 times, 2020-02-27 to 2020-03-02.")
    assert kind == "warning" and "outside" in text
    readings.setSubsetString('"station" > 0')
    assert checked_input() == (
        "good",
        "120 rows at 24 places and 5 times, 2020-02-27 to 2020-03-02.",
    )
    window().fit.form.widget("selected").setChecked(True)
    readings.selectByExpression('"station" > 19')
    assert checked_input()[1].startswith("25 rows at 5 places")


def test_a_map_from_degrees_outlives_the_worker_threads_and_a_saved_project(folder):
    """Degrees are fitted in a CRS made for the data, which QGIS meets first in the result."""
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    rows = [
        (f"POINT({-100 + 20 * east} {32 + 14 * north})", day, sample.truth(north, step) + east / 9)
        for step, day in enumerate(sample.DAYS)
        for east, north in sample.SITES
    ]
    fields = "Point?crs=EPSG:4326&field=day:date&field=level:double"
    choose(sample.memory_layer(fields, "wide", rows))
    run_dock(folder)
    assert not layer("region").crs().authid().startswith("EPSG")
    for reopen in (False, True):
        if reopen:
            assert project.write(str(folder / "map.qgz"))
            project.clear()
            assert project.read(str(folder / "map.qgz"))
        end_idle_threads()
        assert [
            item.name() for item in project.mapLayers().values() if not item.crs().toWkt()
        ] == []
        assert abs(value_on_screen(-92, 39, degrees) - sample.truth(0.5, 0)) < 0.7


def test_the_tutorial_on_areas_finds_the_simulated_truth(folder):
    form = choose(None)
    click(window().fit.buttons["areas"])
    example = form.state()
    choose(None)
    assert choose(project.mapLayer(example["observations"])).state() == example  # all guessed
    form.widget("covariates").setCheckedItems(["income"])
    assert checked_input() == ("good", "720 rows at 90 places and 8 times, 2016 to 2023.")
    run_dock(folder)
    income = window().current.result.summary["coefficients"]["income"]
    assert abs(income["estimate"] + 0.03) < 3 * income["std_error"] < 0.01
    pick(window().explore.shown, "Estimate")  # which holds income at its mean
    window().series.pick(QgsPointXY(730_000, 5_400_000))
    wait_until(lambda: window().series.reading is None)
    series = window().series.chart.series
    assert [seen.distance for seen in series.observations] == [0] * 8
    first, *_, last = series.curves["estimate"]
    assert abs(first / 0.0004 - 1) < 0.3 and abs(last / 0.0016 - 1) < 0.3
    window().series.hide()


def test_the_preview_is_the_mesh_of_the_fit_and_the_window_stays_alive(folder):
    choose(sample.readings()).widget("mesh_size").setValue(4000)
    click(window().fit.buttons["preview"])
    finish()
    shapes = [row.geometry() for row in layer("triangles").getFeatures()]
    nodes = {(corner.x(), corner.y()) for shape in shapes for corner in shape.vertices()}
    with heartbeat() as beats:
        run_dock(folder)
    assert window().current.result.summary["mesh_nodes"] == len(nodes)
    assert not project.mapLayersByName("Mesh") and len(beats) > 30


def test_a_comparison_names_its_winner_and_no_flag(folder):
    choose(sample.readings()).controls["method"].set("compare")
    run_dock(folder)
    assert finish()[1].startswith(window().current.result.summary["validation"]["verdict"])
    assert "held_out.gpkg" in layer("residuals").source()
    window().tabs.setCurrentWidget(window().judge)
    boxes = {box.title(): box for box in window().judge.content.findChildren(QGroupBox)}
    words, table, _ = (label.text() for label in boxes["How good is it?"].findChildren(QLabel))
    assert "typically off by" in words and "Inverse distance" in table and "–" not in table
    log = window().fit.activity.log.toPlainText()
    assert "(baseline)" in log and "--retune" not in log


def test_the_dialogs_that_the_dock_opens_can_be_run(folder):
    form = choose(sample.readings())
    chosen = {"title": "Level", "threshold": 12.5, "forecast": 1, "mesh_size": 5000, "nodata": "-9"}
    chosen |= {"covariates": ["station"], "season": "none", "output_crs": "EPSG:25832"}
    form.fill(form.state() | chosen | {"domain": sample.region().id()})
    before = form.state()
    window().fit.folder.setFilePath(str(folder))
    run_dialog_of(window().fit.buttons["options"], {"UNITS": "m", "SNAP_DISTANCE": 7})
    assert window().current.result.folder == folder / "level"
    assert window().current.result.options["threshold"] == 12.5
    assert form.state() == before | {"units": "m", "more": {"snap_distance": 7}}
    assert form.parameters("fit")["SNAP_DISTANCE"] == 7 and "Snapping" in form.more.message.text()
    window().tabs.setCurrentWidget(window().explore)
    project.clear()
    run_dialog_of(window().explore.buttons["open"], {"FOLDER": str(folder / "level")})
    assert window().current.result.folder == folder / "level"


def test_the_form_is_kept_in_the_project(folder):
    rows = "".join(f"{n},{50 + n},2001,{n},{n * n}\n" for n in range(5))
    (folder / "rows.csv").write_text(f"lon,lat,year,a,b\n{rows}")
    form = choose(project.addMapLayer(QgsVectorLayer(str(folder / "rows.csv"), "rows")))
    changes = {"value": "b", "covariates": ["a"], "method": "krige", "crs": "EPSG:4258"}
    form.fill(form.state() | changes | {"mesh_size": 250.0, "family": "gamma", "nodata": "-9"})
    before = form.state()
    assert changes.items() <= before.items() and project.write(str(folder / "map.qgz"))
    project.clear()
    assert form.state()["value"] is None and form.state()["method"] == "fit"
    project.read(str(folder / "map.qgz"))
    assert form.state() == before


def test_cancel_ends_the_engine_within_two_seconds_and_leaves_nothing(folder):
    engine = start_run(folder)
    os.kill(engine, signal.SIGSTOP)  # the worst case: too busy to clean up after itself
    start = time.monotonic()
    click(window().fit.activity.cancel)
    wait_until(lambda: engine not in _children())
    assert time.monotonic() - start < 2
    assert finish()[1].startswith("Cancelled") and list(folder.iterdir()) == []
    assert not project.layerTreeRoot().findGroups()


def test_a_killed_engine_gives_a_readable_message(folder):
    os.kill(start_run(folder), signal.SIGKILL)
    kind, text = finish()
    assert kind == "error" and text.startswith("The engine was killed") and "memory" in text
    assert list(folder.iterdir()) == []
