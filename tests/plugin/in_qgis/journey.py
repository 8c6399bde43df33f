"""A new user's first minutes, from an empty profile."""

import gc
import sys
from pathlib import Path

import qgis.utils
from driver import (
    canvas,
    checked_input,
    click,
    finish,
    heartbeat,
    layer,
    pause,
    picture,
    run_dock,
    wait_until,
    window,
)
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QEvent
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QLabel
from qgis.utils import iface

HOME = Path(QgsApplication.qgisSettingsDirPath()) / "stpde"


def cancel_set_up():
    window().action.trigger()
    page = window().fit
    assert page.engine.isVisible() and not page.buttons["run"].isEnabled()
    click(page.buttons["set up"])
    wait_until((HOME / "environment" / "pyvenv.cfg").exists)
    click(page.activity.cancel)
    assert finish()[1].startswith("Cancelled")
    assert list(HOME.iterdir()) == [] and page.engine.isVisible()


def set_up():
    page, progress = window().fit, set()
    page.activity.bar.valueChanged.connect(progress.add)
    with heartbeat() as beats:
        click(page.buttons["set up"])
        kind, text = finish()
    assert kind == "good", text
    assert len(beats) > 100 and len(progress) > 5
    assert "Successfully installed" in page.activity.log.toPlainText()
    assert not page.engine.isVisible()
    assert list(HOME.glob("environment/lib/*/site-packages/stpde_engine"))
    assert not {"stpde_engine", "gmsh", "rasterio"} & sys.modules.keys()


def first_map(folder):
    click(window().fit.buttons["example"])
    assert "29 times, 2008-02-01 to 2008-02-29" in checked_input()[1]
    run_dock(folder)
    assert layer("estimate").isValid() and (folder / "pm10" / "field.nc").is_file()
    pictures = []
    for day in (1, 2, 3):
        assert window().current.badge.text() == f"{day} February 2008"
        image = picture()
        pictures.append(image.copy(0, 60, image.width(), image.height() - 60))  # without the date
        canvas.temporalController().next()
    assert pictures[0] != pictures[1] != pictures[2]
    click(window().explore.buttons["play"])
    wait_until(lambda: window().current.frame > 4)
    click(window().explore.buttons["play"])


def _traces():
    pause(0.1)
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    main = iface.mainWindow()
    docks = [dock for dock in main.findChildren(QDockWidget) if "stpde" in dock.objectName()]
    actions = [action for action in main.findChildren(QAction) if "stpde:" in action.toolTip()]
    badges = [label for label in canvas.findChildren(QLabel) if "2008" in label.text()]
    provider = QgsApplication.processingRegistry().providerById("stpde")
    return len(docks), len(actions), len(badges), provider is not None


def unload_and_reload(folder):
    assert _traces() == (2, 1, 1, True)
    window().series.action.trigger()
    click(window().fit.buttons["run"])  # unloading must stop this too
    wait_until((folder / "pm10-2").exists)
    assert qgis.utils.unloadPlugin("stpde")
    assert _traces() == (0, 0, 0, False)
    assert not (folder / "pm10-2").exists()
    canvas.temporalController().next()
    assert qgis.utils.loadPlugin("stpde") and qgis.utils.startPlugin("stpde")
    assert _traces() == (2, 1, 1, True)
    assert window().current.result.folder == folder / "pm10"
