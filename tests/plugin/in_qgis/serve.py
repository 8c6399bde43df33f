"""Run by QGIS at start-up: calls the functions that the tests ask for, one at a time."""

import importlib
import json
import os
import socket
import sys
import traceback
import warnings
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QSocketNotifier
from qgis.utils import iface


class Server:
    def __init__(self):
        sys.path.append(os.environ["STPDE_SCENARIOS"])
        self.errors = []
        self.channel = socket.socket(fileno=int(os.environ["STPDE_CHANNEL"]))
        self.channel.set_inheritable(False)
        self.notifier = QSocketNotifier(self.channel.fileno(), QSocketNotifier.Type.Read)
        self.notifier.activated.connect(self.answer)

    def record(self, kind, error, trace):
        told = traceback.TracebackException(kind, error, trace, capture_locals=False)
        frames = list(traceback.walk_tb(trace))
        last = frames[-1][0].f_locals if frames else {}
        values = [f"    {name} = {value!r:.600}\n" for name, value in last.items()]
        self.errors.append("".join([*told.format(), *values]))

    def record_warning(self, message, category, filename, line, *_):
        """A call of the plugin's that this QGIS has deprecated fails the test."""
        told = f"{filename.partition('/plugins/stpde/')[2]}:{line}: {message}"
        if "/plugins/stpde/" in filename and told not in self.errors:
            self.errors.append(told)

    def answer(self):
        self.notifier.setEnabled(False)
        line = self.channel.makefile().readline()
        if not line:
            QgsProject.instance().clear()
            QgsApplication.taskManager().cancelAll()  # or QGIS would ask
            while QgsApplication.taskManager().countActiveTasks():
                QgsApplication.processEvents()
            iface.actionExit().trigger()
            return
        request, value = json.loads(line), None
        sys.excepthook = self.record
        qgis.utils.showException = lambda *told, **_: self.record(*told[:3])  # not a modal dialog
        warnings.filterwarnings("always", category=DeprecationWarning, module=r"stpde\.")
        warnings.showwarning = self.record_warning
        try:
            function = getattr(importlib.import_module(request["module"]), request["function"])
            value = function(*map(Path, request["paths"]))
        except Exception:
            self.record(*sys.exc_info())
        self.channel.sendall(json.dumps({"value": value, "errors": self.errors}).encode() + b"\n")
        self.errors.clear()
        self.notifier.setEnabled(True)


iface.test_server = Server()
