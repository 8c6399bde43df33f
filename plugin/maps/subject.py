"""The layer to print, and what goes with it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsMapLayer,
    QgsProject,
    QgsRectangle,
)

from ..engine.process import EngineError
from ..results import about, overlays, painting
from ..results.group import add_group, show_only
from ..results.result import NOTE, Result, file_of, folder_of, layers_of, role_of
from ..results.theme import Theme


@dataclass(frozen=True)
class Subject:
    layer: QgsMapLayer
    theme: Theme
    result: Result
    project: QgsProject

    @classmethod
    def of(cls, layer: QgsMapLayer | None, project: QgsProject) -> Subject:
        """The layer may also be one of a result's files, as a step of a model passes it on."""
        if layer is not None and (role_of(layer) or (folder_of(layer) / "summary.json").is_file()):
            result = Result.read(folder_of(layer))
            roles = {theme.file_name: role for role, theme in result.themes.items()}
            if theme := result.themes.get(role_of(layer) or roles.get(file_of(layer).name, "")):
                return cls(layer, theme, result, project)
        raise EngineError("Choose a map of a stpde result, such as its estimate or its trend.")

    def styled_in(self, project: QgsProject) -> Subject:
        """The same map, with its result opened in that project."""
        layer = add_group(self.result, project)[self.theme.role]
        show_only(self.theme.role, self.result, project)
        styled = replace(self, layer=layer, project=project)
        project.setCrs(styled.crs, True)  # with its ellipsoid, on which the scale bar measures
        return styled

    @property
    def title(self) -> str:
        return self.result.heading(self.theme)

    @property
    def sentence(self) -> str:
        return self.result.summary.get("sentence", "")

    @property
    def plays(self) -> bool:
        return self.result.plays(self.theme)

    @property
    def region(self) -> QgsMapLayer | None:
        return layers_of(self.result.folder, self.project).get("region")

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        """That of the maps; but not degrees, in which no scale bar holds."""
        # Before QGIS 3.38 the layer may be a mesh, which stays in the CRS of the fit.
        crs = (
            self.layer.crs()
            if self.theme.file
            else self.result.open_variable(self.theme.role).crs()
        )
        return self.region.crs() if crs.isGeographic() and self.region is not None else crs

    def outline(self, crs: QgsCoordinateReferenceSystem) -> QgsGeometry:
        """Of the region, or else of the layer's extent."""
        layer, shape = self.layer, QgsGeometry.fromRect(self.layer.extent())
        if (region := self.region) is not None:
            parts = [row.geometry() for row in region.getFeatures()]
            layer, shape = region, QgsGeometry.collectGeometry(parts)
        shape.transform(QgsCoordinateTransform(layer.crs(), crs, self.project))
        return shape

    def extent(self) -> QgsRectangle:
        return self.outline(self.crs).boundingBox()

    def stack(self) -> list[QgsMapLayer]:
        """The layer among whatever is switched on, but for other results and their maps."""
        root = self.project.layerTreeRoot()
        own = layers_of(self.result.folder, self.project)
        companions = [own.get("region")]
        if self.theme.role == "estimate":
            companions.append(own.get("observations"))
        shown = [
            layer for layer in root.checkedLayers() if not role_of(layer) or layer in companions
        ]
        shown += [self.layer, *self.marks()]
        return [layer for layer in root.layerOrder() if layer in shown]

    def marks(self) -> list[QgsMapLayer]:
        """Its overlays, but for any that was switched off by itself."""
        checked = self.project.layerTreeRoot().checkedLayers()
        return [
            layer
            for role, layer in layers_of(self.result.folder, self.project).items()
            if role != self.theme.role == overlays.base_of(role)
            if layer in checked or self.layer not in checked
        ]

    @property
    def scales_each_time(self) -> bool:
        return self.plays and painting.scales_each_time(self.layer)

    def scale_to(self, frame: int | None) -> None:
        painting.scale_to(frame, self.layer, self.result, self.theme)

    def note(self) -> str:
        crs, code = self.crs, self.crs.authid()
        name = (
            crs.description() if code.startswith("EPSG") else self.result.summary["maps"].get("crs")
        )
        sentences = [
            about.source(self.result),
            about.assumptions(self.result, self.theme),
            *(mark.customProperty(NOTE) for mark in self.marks()),
            "Each time has its own colour scale."
            if self.scales_each_time
            else "One colour scale for all times." * self.plays,
            name and f"Projection: {name}{f' ({code})' * code.startswith('EPSG')}.",
            "Made with stpde.",
        ]
        return " ".join(filter(None, sentences))
