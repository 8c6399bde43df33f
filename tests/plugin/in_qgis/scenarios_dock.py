"""The dock, driven through its widgets."""

import json
import os
import signal
import time
from pathlib import Path

import sample
from driver import (
    checked_input,
    click,
    failure_of,
    finish,
    heartbeat,
    layer,
    pause,
    project,
    run_dock,
    wait_until,
    window,
)
from qgis.core import QgsApplication, QgsVector, QgsVectorLayer


def choose(observations):
    window().show()
    window().tabs.setCurrentWidget(window().fit)
    form = window().fit.form
    form.widget("observations").setLayer(observations)
    return form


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


def test_counts_in_a_table_are_joined_to_their_areas(folder):
    cells = [(east / 4, north / 4) for east in range(4) for north in range(4)]
    boxes = [(sample.box(x, y, x + 0.25, y + 0.25), f"0{n}") for n, (x, y) in enumerate(cells)]
    zones = sample.memory_layer("Polygon?crs=EPSG:32632&field=code:string", "zones", boxes)
    lines = [
        f"{n};{year};{1000 + 100 * n};{round((1000 + 100 * n) * (0.1 + 0.1 * y)) + n % 3}"
        for year in (2018, 2019, 2020)
        for n, (_, y) in enumerate(cells)
    ]
    (folder / "cases.csv").write_text("\n".join(["code;year;population;cases", *lines]))
    form = choose(project.addMapLayer(QgsVectorLayer(str(folder / "cases.csv"), "cases")))
    guessed = {"value": "cases", "time": "year", "family": "poisson", "exposure": "population"}
    assert (guessed | {"areas": zones.id(), "id": "code"}).items() <= form.state().items()
    form.widget("mesh_size").setValue(5000)
    run_dock(folder)
    window().series.pick(layer("region").extent().center() + QgsVector(2000, 4000))
    wait_until(lambda: window().series.reading is None)
    series = window().series.chart.series
    assert [round(seen.value, 2) for seen in series.observations] == [0.15] * 3
    assert all(abs(rate - 0.15) < 0.015 for rate in series.curves["estimate"])
    window().series.hide()


def test_the_preview_is_the_mesh_of_the_fit_and_the_window_stays_alive(folder):
    choose(sample.readings()).widget("mesh_size").setValue(4000)
    click(window().fit.buttons["preview"])
    finish()
    nodes = {(v.x(), v.y()) for row in layer("triangles").getFeatures() for v in _vertices(row)}
    with heartbeat() as beats:
        run_dock(folder)
    assert window().current.result.summary["mesh_nodes"] == len(nodes)
    assert not project.mapLayersByName("Mesh") and len(beats) > 30


def _vertices(row):
    shape = row.geometry()
    return list(shape.vertices())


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


def test_a_stale_engine_is_refused_with_the_cure(folder):
    record = Path(QgsApplication.qgisSettingsDirPath()) / "stpde" / "engine.json"
    sound = record.read_text()
    record.write_text(json.dumps(json.loads(sound) | {"fingerprint": "of an earlier zip"}))
    try:
        choose(sample.readings())
        pause(0.1)
        assert window().fit.engine.isVisible() and not window().fit.buttons["run"].isEnabled()
        message = failure_of("fit", sample.job(folder))
        assert "another version" in message and "Set up the engine" in message
    finally:
        record.write_text(sound)


def test_an_environment_without_the_engine_is_refused(folder):
    assert "stpde is not installed there" in failure_of(
        "setup", {"ENVIRONMENT": "/usr/bin/python3"}
    )
    assert "no Python environment" in failure_of("setup", {"ENVIRONMENT": str(folder)})
