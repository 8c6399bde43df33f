"""The algorithms as steps of a model, and as rows of a batch."""

import sample
from driver import layer, pause, project, wait_until
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
)
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QTextEdit

Source = QgsProcessingModelChildParameterSource
PAGE = {"TIMES": "2020-02-28", "SHEET": False, "ANIMATION": False, "DPI": 40}


def job(out, **more):
    readings = sample.readings()
    return sample.job(out, readings.id(), DOMAIN=sample.region().id(), **more)


def fit_then_export(fit, out):
    model = QgsProcessingModelAlgorithm("chain")
    for name, values in {"fit": fit, "export": PAGE | {"OUTPUT": str(out)}}.items():
        child = QgsProcessingModelChildAlgorithm(f"stpde:{name}")
        child.setChildId(name)
        for key, value in values.items():
            child.addParameterSources(key, [Source.fromStaticValue(value)])
        if name == "export":
            child.addParameterSources("LAYER", [Source.fromChildOutput("fit", "ESTIMATE")])
        model.addChildAlgorithm(child)
    return model


def test_fit_and_export_chain_in_a_model_on_either_thread(folder):
    fit = job(folder / "fit", LOAD=False)
    inputs = set(project.mapLayers())
    processing.run(fit_then_export(fit, folder / "main"), {})
    context, feedback, ended = QgsProcessingContext(), QgsProcessingFeedback(), []
    context.setProject(project)
    model = fit_then_export(fit, folder / "task")
    task = QgsProcessingAlgRunnerTask(model, {}, context, feedback)
    task.executed.connect(lambda is_success, _: ended.append(is_success))
    QgsApplication.taskManager().addTask(task)
    wait_until(lambda: ended)
    assert ended == [True], feedback.textLog()
    assert set(project.mapLayers()) == inputs and not project.layoutManager().layouts()

    project.clear()
    processing.runAndLoadResults("stpde:open", {"FOLDER": str(folder / "fit")})
    pause(0.2)
    processing.run(
        "stpde:export", PAGE | {"LAYER": layer("estimate"), "OUTPUT": str(folder / "map")}
    )
    main, task, from_the_map = (
        QImage(str(folder / name / "estimate_2_2020-02-28.png")) for name in ("main", "task", "map")
    )
    for page in (main, task):
        pixels = (image.constBits().asstring(image.sizeInBytes()) for image in (page, from_the_map))
        # The edges of letters vary a little from run to run.
        assert max(abs(a - b) for a, b in zip(*pixels, strict=True)) < 16


def test_a_batch_of_fits_ends_with_no_error_and_a_group_for_each_row(folder):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("stpde:fit")
    dialog = BatchAlgorithmDialog(algorithm)
    panel = dialog.mainWidget()
    panel.addRow()
    for row, name in enumerate(("first", "second")):
        for key, value in job(folder / name).items():
            column = panel.parameter_to_column[key]
            if key == "OUTPUT":
                panel.tblParameters.cellWidget(row + 1, column).setValue(value)
            else:
                panel.wrappers[row][column].setParameterValue(value, panel.processing_context)
    log = dialog.findChild(QTextEdit, "txtLog")
    dialog.show()  # a hidden one deletes itself at the end
    dialog.runAlgorithm()
    wait_until(lambda: "Batch execution completed" in log.toPlainText(), 120)
    pause(0.5)
    assert "#ff0000" not in log.toHtml(), log.toPlainText()[-2500:]
    assert len(project.layerTreeRoot().findGroups()) == 2
    assert all(
        each.customProperty("stpde/role")
        for each in project.mapLayers().values()
        if each.providerType() != "memory"
    )
    dialog.close()
