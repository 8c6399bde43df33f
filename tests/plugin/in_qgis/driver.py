"""What scenarios share: the plugin's widgets, waiting, and looking at the map."""

import gc
import math
import time
from contextlib import contextmanager

import qgis.utils
from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsCoordinateTransform,
    QgsPointXY,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QEventLoop, Qt, QThreadPool, QTimer
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox
from qgis.utils import iface

LAPTOP = (1366, 700)  # a screen of 1366 by 768, less a title bar and a task bar
project, canvas = QgsProject.instance(), iface.mapCanvas()


def install(zip_path):
    import pyplugin_installer

    iface.mainWindow().resize(*LAPTOP)
    pyplugin_installer.instance().installFromZipFile(str(zip_path))
    assert "stpde" in qgis.utils.active_plugins


def adopt_engine(python):
    processing.run("stpde:setup", {"ENVIRONMENT": str(python)})


def window():
    return qgis.utils.plugins["stpde"].window


def pause(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        pause(0.02)


def new_project():
    project.clear()
    wait_until(lambda: not QgsApplication.taskManager().countActiveTasks())
    pause(0.05)


def end_idle_threads():
    """What Qt does by itself to a worker thread after half a minute."""
    tasks = QgsApplication.taskManager()
    wait_until(lambda: not tasks.countActiveTasks() and not canvas.isDrawing())
    for pool in (QThreadPool.globalInstance(), *tasks.findChildren(QThreadPool)):
        assert pool.waitForDone(10_000)  # which also ends its threads


def click(button):
    assert button.isEnabled()
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def finish():
    """Wait for the dock's job; gives the kind and the text of its last word."""
    activity = window().activity
    wait_until(lambda: activity.run is None, 800)
    pause(0.2)
    return activity.message.kind, activity.message.text()


def run_dock(folder):
    page = window().fit
    page.folder.setFilePath(str(folder))
    press(page.buttons["run"])


def pick(box, text):
    """Choose from a list, as the mouse does."""
    index = box.findText(text)
    assert index >= 0, [box.itemText(i) for i in range(box.count())]
    box.setCurrentIndex(index)
    box.activated.emit(index)
    pause(0.1)


def press(button):
    """Start a job of the dock, and wait for it to succeed."""
    click(button)
    kind, text = finish()
    assert kind in ("good", "warning"), text


def ask(command, button="run", **values):
    """Put a question from the dock, and wait for the answer."""
    page = window().ask
    window().tabs.setCurrentWidget(page)
    page.chosen.setCurrentIndex(page.chosen.findData(command))
    for name, value in values.items():
        page.question.controls[name].set(value)
    press(page.buttons[button])


def look(kind):
    """Tick or untick one of the looks of the map that is shown."""
    tick = window().explore.looks.ticks[kind]
    assert tick.isEnabled()
    tick.click()
    pause(0.1)


def measured_error():
    """What the dock says once it has tried the fit on hidden data."""
    message = window().explore.accuracy
    wait_until(lambda: message.kind != "plain")
    return message.text()


def export(folder, *products, title="", credit="", suffix="PNG", dpi=50):
    """From the dock, the map that is shown. Gives the files."""
    page = window().export
    window().tabs.setCurrentWidget(page)
    page.title.setText(title)
    page.credit.setText(credit)
    for name, box in page.products.items():
        box.setChecked(name in products)
    pick(page.format.widget, suffix)
    page.dpi.setValue(dpi)
    page.folder.setFilePath(str(folder))
    before = set(folder.glob("*"))
    press(page.buttons["export"])
    return sorted(set(folder.glob("*")) - before)


def layout_of(role):
    layouts = project.layoutManager().printLayouts()
    return next(own for own in layouts if own.customProperty("stpde/layer") == layer(role).id())


def colour_on_page(path, role, point, crs):
    layout, image = layout_of(role), QImage(str(path))
    item, dots = layout.itemById("map"), image.width() / layout.pageCollection().maximumPageWidth()
    point = QgsCoordinateTransform(crs, item.crs(), project).transform(point)
    return image.pixelColor(
        (item.mapToScene(item.mapToItemCoords(point.toQPointF())) * dots).toPoint()
    )


def photograph(path):
    iface.messageBar().clearWidgets()
    picture()
    pause(0.3)
    iface.mainWindow().grab().save(str(path), quality=0)  # which compresses most


def run_dialog_of(button, values=None):
    """Press a button of the dock, then Run in the dialog that it opens, and close that."""
    click(button)
    gc.collect()  # as will have happened by the time a person has read the dialog
    (dialog,) = [item for item in iface.mainWindow().findChildren(QDialog) if item.isVisible()]
    if values:
        dialog.setParameters(values)
    click(dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok))
    wait_until(dialog.wasExecuted)
    pause(0.2)
    dialog.close()
    # QGIS's progress dialog stays until the main loop deletes it, and a scenario never gets there.
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def checked_input():
    check = window().fit.check
    wait_until(lambda: check.kind != "plain")
    return check.kind, check.text()


def run_and_load(name, parameters):
    results = processing.runAndLoadResults(f"stpde:{name}", parameters)
    pause(0.2)
    return results


def layer(role):
    """The uppermost layer with this role."""
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
    return next(item for item in layers if item.customProperty("stpde/role") == role)


def picture():
    """The canvas, drawn afresh."""
    pause(0.05)
    canvas.redrawAllLayers()
    pause(0.05)
    wait_until(lambda: not canvas.isDrawing())
    return canvas.grab().toImage().scaled(canvas.size())  # the screen may have finer pixels


def pixel_of(x, y, crs):
    transform = QgsCoordinateTransform(crs, canvas.mapSettings().destinationCrs(), project)
    return canvas.getCoordinateTransform().transform(transform.transform(QgsPointXY(x, y)))


def click_map(x, y, crs):
    at = pixel_of(x, y, crs).toQPointF().toPoint()
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=at)
    wait_until(lambda: window().series.reading is None)


@contextmanager
def heartbeat():
    """The times at which the window was free to answer."""
    beats, timer = [time.monotonic()], QTimer()
    timer.timeout.connect(lambda: beats.append(time.monotonic()))
    timer.start(20)
    yield beats
    timer.stop()
    beats.append(time.monotonic())


def value_in(colour, shown):
    """The value that a colour stands for in the legend of a raster or mesh layer."""
    if isinstance(shown, QgsRasterLayer):
        shader = shown.renderer().shader().rasterShaderFunction()
    else:
        settings = shown.rendererSettings()
        shader = settings.scalarSettings(settings.activeScalarDatasetGroup()).colorRampShader()
    stops = [item.value for item in shader.colorRampItemList()]
    values = [stops[0] + (stops[-1] - stops[0]) * index / 500 for index in range(501)]

    def distance(value):
        return math.dist(shader.shade(value)[1:4], colour.getRgb()[:3])

    assert min(map(distance, values)) < 8, "the colour is not in the legend"
    return min(values, key=distance)


def value_on_screen(x, y, crs, role="estimate"):
    """What a reader of the map sees at a place."""
    image = picture()
    return value_in(image.pixelColor(pixel_of(x, y, crs).toQPointF().toPoint()), layer(role))


def failure_of(name, parameters, feedback=None):
    try:
        processing.run(f"stpde:{name}", parameters, feedback=feedback)
    except QgsProcessingException as error:
        return str(error)
    raise AssertionError("it did not fail")


def choose(observations):
    window().show()
    window().tabs.setCurrentWidget(window().fit)
    form = window().fit.form
    form.widget("observations").setLayer(observations)
    return form
