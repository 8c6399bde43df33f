"""All that the plugin adds to the QGIS window."""

from __future__ import annotations

from qgis.gui import QgisInterface
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QTabWidget, QVBoxLayout, QWidget

from ..algorithms.base import icon
from ..results.current import CurrentResult
from ..results.upkeep import Upkeep
from ..series.panel import SeriesPanel
from .activity import Activity
from .ask import AskPage
from .explore import ExplorePage
from .export import ExportPage
from .fit import FitPage
from .judge import JudgePage
from .trial import Trial


class Window:
    def __init__(self, iface: QgisInterface) -> None:
        self.iface = iface
        self.current = CurrentResult(iface.mapCanvas())
        self.series = SeriesPanel(iface.mapCanvas(), self.current)
        self.upkeep, self.activity = Upkeep(self.current), Activity()
        self.trial = Trial(self.current)
        self.fit = FitPage(self.current, self.activity, self.trial)
        self.explore = ExplorePage(iface.mapCanvas(), self.current, self.series, self.trial)
        self.ask = AskPage(self.current, self.activity)
        self.judge = JudgePage(self.current, self.trial)
        self.export = ExportPage(iface, self.current, self.activity)
        self.tabs = QTabWidget()
        pages = (self.fit, self.explore, self.ask, self.judge, self.export)
        for page, name in zip(pages, ("Fit", "Explore", "Ask", "Check", "Export")):
            self.tabs.addTab(page, name)
        for done in (self.fit.succeeded, self.ask.answered):
            done.connect(lambda: self.tabs.setCurrentWidget(self.explore))
        self.dock = QDockWidget("stpde")
        self.dock.setObjectName("stpde")
        self.dock.setWidget(QWidget())
        layout = QVBoxLayout(self.dock.widget())
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.activity)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.series)
        self.series.hide()
        self.action = QAction(icon(), "Space-time maps", iface.mainWindow())
        self.action.setToolTip("stpde: map measurements or counts over space and time")
        self.action.triggered.connect(self.show)
        iface.addToolBarIcon(self.action)
        iface.addPluginToMenu("stpde", self.action)

    def show(self) -> None:
        self.dock.show()
        self.dock.raise_()

    def close(self) -> None:
        self.fit.stop()
        self.export.stop()
        self.activity.stop()
        self.trial.stop()
        sip.delete(self.upkeep)
        self.series.stop()
        self.current.stop()
        self.iface.removeToolBarIcon(self.action)
        self.iface.removePluginMenu("stpde", self.action)
        for dock in (self.dock, self.series):
            self.iface.removeDockWidget(dock)
        for item in (self.dock, self.series, self.action, self.current):
            item.deleteLater()
