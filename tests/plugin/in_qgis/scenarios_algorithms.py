"""The Processing algorithms, called as scripts and models call them."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import sample
from driver import failure_of, layer, pause, project, run_and_load, wait_until
from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsMeshDatasetIndex,
    QgsMeshLayer,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QTime, QUrl
from qgis.PyQt.QtWidgets import QGroupBox, QTextEdit


def check(observations, **more):
    parameters = {"OBSERVATIONS": observations, "VALUE": "level", "TIME": "day", **more}
    return json.loads(processing.run("stpde:check", parameters)["SUMMARY"])


def saved(source, path, driver):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = driver, "UTF-8"
    options.layerOptions = ["GEOMETRY=AS_XY"] if driver == "CSV" else []
    options.datasourceOptions = ["SPATIALITE=YES"] if driver == "SQLite" else []
    options.layerName = "readings"
    QgsVectorFileWriter.writeAsVectorFormatV3(
        source, str(path), project.transformContext(), options
    )
    return path


def test_maps_are_in_the_right_place_north_up_with_the_right_dates(folder):
    results = processing.run("stpde:fit", sample.job(folder / "out"))
    assert Path(results["OUTPUT"]) == folder / "out" and Path(results["REPORT"]).is_file()
    assert [node.name() for node in project.layerTreeRoot().findGroups()] == []
    geotiff = QgsRasterLayer(results["ESTIMATE"])
    netcdf = QgsRasterLayer(f'NETCDF:"{results["FIELD"]}":estimate')
    mesh = QgsMeshLayer(results["FIELD"], "field", "mdal")
    mesh.updateTriangularMesh()
    groups = map(QgsMeshDatasetIndex, mesh.datasetGroupsIndexes())
    group = next(i.group() for i in groups if mesh.datasetGroupMetadata(i).name() == "estimate")
    assert geotiff.crs() == netcdf.crs() == mesh.crs() == sample.CRS
    in_xarray = _read_with_xarray(results["FIELD"], *sample.place(0.50625, 0.725))
    assert list(in_xarray) == [day.toString("yyyy-MM-dd") for day in sample.DAYS]
    for step, day in enumerate(sample.DAYS):
        index = QgsMeshDatasetIndex(group, step)
        start = mesh.temporalProperties().referenceTime()
        assert start.addMSecs(mesh.datasetRelativeTimeInMilliseconds(index)).date() == day
        assert day.toString("yyyy-MM-dd") in geotiff.bandName(step + 1)
        for north in (0.275, 0.725):  # centres of cells
            point = QgsPointXY(*sample.place(0.50625, north))
            value = geotiff.dataProvider().sample(point, step + 1)[0]
            assert abs(value - sample.truth(north, step)) < 0.3
            assert abs(netcdf.dataProvider().sample(point, step + 1)[0] - value) < 1e-4
            assert abs(mesh.datasetValue(index, point).scalar() - value) < 1e-4
        assert abs(list(in_xarray.values())[step] - value) < 1e-4


def _engine(*arguments):
    python = sample.plugin_module("algorithms.base").installation().python()
    return subprocess.run([python, *arguments], check=True, capture_output=True, text=True).stdout


def _read_with_xarray(path, x, y):
    script = (
        "import json, sys, xarray;"
        f"at = xarray.open_dataset(sys.argv[1]).estimate.sel(x={x}, y={y}, method='nearest');"
        "print(json.dumps({str(t)[:10]: v for t, v in zip(at.time.values, at.values.tolist())}))"
    )
    return json.loads(_engine("-c", script, path))


def test_every_option_of_every_command_is_a_parameter_with_help(folder):
    script = (
        "import json; from stpde_engine.options.jobs import COMMANDS;"
        "print(json.dumps({name: list(command.options) for name, command in COMMANDS.items()}))"
    )
    for command, options in json.loads(_engine("-c", script)).items():
        algorithm = QgsApplication.processingRegistry().algorithmById(f"stpde:{command}")
        for option in options:
            parameter = algorithm.parameterDefinition(
                "OUTPUT" if option == "out" else option.upper()
            )
            assert parameter.help() and parameter.description()


def test_algorithms_have_a_group_and_a_page_of_the_manual(folder):
    for algorithm in QgsApplication.processingRegistry().providerById("stpde").algorithms():
        page = Path(QUrl(algorithm.helpUrl()).toLocalFile()).read_text(encoding="utf-8")
        assert algorithm.group() and "<h1" in page and '.md"' not in page


def test_advanced_parameters_are_grouped_by_topic(folder):
    dialog = processing.createAlgorithmDialog("stpde:compare", {"KNOTS": 7})
    boxes = dialog.findChild(QGroupBox, "grpAdvanced").findChildren(QGroupBox)
    held = {box.title(): [] for box in boxes}
    for name, wrapper in dialog.mainWidget().wrappers.items():
        definition = wrapper.parameterDefinition()
        if definition.flags() & definition.Flag.FlagAdvanced:
            held[wrapper.wrappedWidget().parent().title()].append(name)
    assert "KNOTS" in held["Smoothing"] and "FLOW_X_RASTER" in held["Flow and anisotropy"]
    assert max(map(len, held.values())) <= 15 and "Further options" not in held
    dialog.close()


def test_an_untouched_dialog_leaves_every_default_to_the_engine(folder):
    project.addMapLayer(QgsRasterLayer(f"{sample.open_shared_result()}/estimate.tif", "raster"))
    readings, region = sample.readings(), sample.region()
    for name, command in sample.plugin_module("engine.bundle").commands().items():
        given = {"OBSERVATIONS": readings.id(), "MODEL": __file__, "OUTPUT": str(folder / "a.csv")}
        if name == "aggregate":
            given |= {"AREAS": region.id(), "ID": "station"}
        if name == "impact":
            given |= {"TREATED": region.id(), "START": "2020-03-01"}
        given = {o.key: given[o.key] for o in command.options.values() if o.key in given}
        dialog = processing.createAlgorithmDialog(f"stpde:{name}", given)
        values = dialog.createProcessingParameters()
        reader = sample.plugin_module("algorithms.parameters").Reader
        context = QgsProcessingContext()
        context.setProject(project)
        options = reader(dialog.algorithm(), values, context).options(command)
        required = {option.name for option in command.options.values() if option.required}
        assert values and options.keys() <= required | {"observations", "model", "out"}
        dialog.close()


def test_selections_filters_and_unsaved_edits_count(folder):
    path = saved(sample.readings(), folder / "readings.gpkg", "GPKG")
    readings = project.addMapLayer(QgsVectorLayer(str(path), "readings"))
    readings.selectByExpression('"station" < 10')
    assert check(readings)["n_rows"] == 125
    assert check(QgsProcessingFeatureSourceDefinition(readings.id(), True))["n_rows"] == 50
    readings.setSubsetString('"station" < 20')
    assert check(readings)["n_rows"] == 100
    readings.setSubsetString("")
    readings.startEditing()
    readings.deleteFeatures([1, 2, 3])
    assert check(readings)["n_rows"] == 122
    readings.rollBack()


def test_csv_and_database_layers_read_like_a_memory_layer(folder):
    readings = sample.readings()
    text = saved(readings, folder / "readings.csv", "CSV")
    address = QUrl.fromLocalFile(str(text)).toEncoded().data().decode()
    database = str(saved(readings, folder / "readings.sqlite", "SQLite")).replace("'", "\\'")
    expected = check(readings)
    assert (expected["first_time"], expected["last_time"]) == ("2020-02-27", "2020-03-02")
    for source, provider, more in [
        (f"{address}?xField=X&yField=Y&crs=EPSG:32632", "delimitedtext", {}),
        (str(text), "ogr", {"CRS": "EPSG:32632"}),
        (f"dbname='{database}' table=\"readings\" (geometry)", "spatialite", {}),
    ]:
        found = check(QgsVectorLayer(source, "readings", provider), **more)
        assert all(found[key] == expected[key] for key in ("n_rows", "n_places", "last_time"))


def test_a_crs_set_in_qgis_overrules_the_file(folder):
    readings = sample.readings()
    readings.setCrs(QgsCoordinateReferenceSystem("EPSG:32633"))
    wrong = QgsVectorLayer(str(saved(readings, folder / "wrong.gpkg", "GPKG")))
    wrong.setCrs(sample.CRS)
    assert check(wrong, DOMAIN=sample.region())["n_observations"] == 125


def test_clock_times_reach_the_engine_as_shown(folder):
    hours = [QDateTime(QDate(2020, 6, 1), QTime(hour, 30)) for hour in (6, 7, 8, 9)]
    assert check(sample.readings(hours, "datetime"))["first_time"] == "2020-06-01 06:30"


def test_a_job_from_memory_layers_runs_again_from_its_folder(folder):
    first = processing.run("stpde:fit", sample.job(folder / "first"))
    shutil.move(folder / "first", folder / "moved")
    _engine("-m", "stpde_engine", "run", folder / "moved" / "job.json", "--out", folder / "again")
    again = json.loads((folder / "again" / "summary.json").read_text())
    assert again["edf"] == json.loads(first["SUMMARY"])["edf"]


def test_fit_and_predict_chain_in_a_model(folder):
    source = QgsProcessingModelChildParameterSource
    model, readings = QgsProcessingModelAlgorithm("chain"), sample.readings()
    fit = sample.job(folder / "fit", readings.id(), DOMAIN=sample.region().id(), LOAD=False)
    predict = {"AT": readings.id(), "OUTPUT": str(folder / "predicted.csv")}
    for name, values in {"fit": fit, "predict": predict}.items():
        child = QgsProcessingModelChildAlgorithm(f"stpde:{name}")
        child.setChildId(name)
        for key, value in values.items():
            child.addParameterSources(key, [source.fromStaticValue(value)])
        if name == "predict":
            child.addParameterSources("MODEL", [source.fromChildOutput("fit", "MODEL")])
        model.addChildAlgorithm(child)
    results = processing.run(model, {})
    with Path(results["CHILD_RESULTS"]["predict"]["OUTPUT"]).open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 125
    assert max(abs(float(row["estimate"]) - float(row["level"])) for row in rows) < 0.3


def test_the_other_commands_give_the_outputs_that_they_declare(folder):
    model = f"{sample.open_shared_result()}/model.nc"
    data = sample.job("")
    for name, more in {
        "krige": {},
        "variogram": {},
        "validate": {"FOLDS": 2},
        "simulate": {"MODEL": model, "DOMAIN": None, "ANCHOR": "9.3,49.8 [EPSG:4326]"},
    }.items():
        algorithm = QgsApplication.processingRegistry().algorithmById(f"stpde:{name}")
        known = {k: v for k, v in (data | more).items() if algorithm.parameterDefinition(k)}
        results = run_and_load(name, known | {"OUTPUT": str(folder / name)})
        for output in algorithm.outputDefinitions():
            if output.name() not in (
                "SUMMARY",
                "DISTRICTS",
                "SITES",
                "LINES",
            ):  # not every model has these
                assert Path(results[output.name()]).exists()
    assert str(folder / "krige") in layer("estimate").source()
    assert project.mapLayersByName("Held-out residuals")[0].renderer().type() == "graduatedSymbol"


def test_rasters_and_further_layers_reach_the_engine(folder):
    shared = sample.open_shared_result()
    one_map = {
        "INPUT": f"{shared}/std_error.tif",
        "BAND": 1,
        "DECIMAL_PLACES": 6,
        "OUTPUT": str(folder / "é.tif"),
    }
    raster = processing.run("native:roundrastervalues", one_map)["OUTPUT"]
    later = sample.readings([day.addDays(1) for day in sample.DAYS], name="more")
    more = {"ALSO": [later], "COVARIATE_RASTERS": [raster]}
    more |= {"REACTION_RASTER": raster, "ANISOTROPY_RATIO": 2, "ANISOTROPY_ANGLE": 0}
    results = processing.run("stpde:fit", sample.job(folder / "out", **more))
    summary = json.loads(results["SUMMARY"])
    assert summary["n_observations"] == 250 and "é" in summary["coefficients"]
    options = json.loads((folder / "out" / "job.json").read_text())["options"]
    assert options["reaction"].endswith("é.tif") and options["anisotropy_angle"] == 0


def test_the_dialog_runs_in_the_background_and_loads_the_group(folder):
    dialog = processing.createAlgorithmDialog("stpde:fit", sample.job(folder))
    dialog.show()
    dialog.runButton().click()
    assert not dialog.results()
    wait_until(dialog.runButton().isEnabled)
    pause(0.2)
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.close()
    assert project.layerTreeRoot().findGroup("level: smoothing"), log[-1000:]
    assert [item.name() for item in project.mapLayersByName("Region")] == ["Region"]


def test_running_again_in_a_folder_replaces_its_layers(folder):
    for threshold in (None, 15):
        results = run_and_load("fit", sample.job(folder, THRESHOLD=threshold))
    pause(0.1)
    assert [group.name() for group in project.layerTreeRoot().findGroups()] == ["level: smoothing"]
    assert layer("exceedance").isValid()
    assert not list(Path(results["OUTPUT"]).glob("*.kept*"))  # nothing was in the way


def test_bad_input_is_told_in_the_dialogs_terms_and_leaves_nothing(folder):
    days = [f"0{day}/02/2020" for day in range(1, 5)]
    message = failure_of("fit", sample.job(folder / "out", sample.readings(days, "string")))
    assert "“Form of the times”" in message and "readings" in message
    assert not any(noise in message for noise in ("--", "Traceback", "/tmp"))
    assert list(folder.iterdir()) == []
