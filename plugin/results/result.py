"""A result folder, and the layers that show one."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsProviderRegistry, QgsRasterDataProvider

from ..engine.process import EngineError
from .frames import Frames
from .themes import Theme, possible_themes

ROLE = "stpde/role"  # the layer property that says what a layer shows
FIRST_SHOWN = ("zones", "districts", "estimate", "trend", "mean")  # the first that a result has


@dataclass(frozen=True)
class Result:
    """The folder of a fit, or of a summary of one."""

    folder: Path
    summary: dict[str, Any]
    options: dict[str, Any]  # of its job
    frames: Frames  # empty if nothing in it has time
    themes: dict[str, Theme]  # by role, from the top of the map down

    @classmethod
    def read(cls, folder: Path) -> Result:
        options = _job_options(folder)
        try:
            summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
            maps, possible = summary["maps"], possible_themes(summary, options)
            themes = {t.role: t for t in possible if (folder / t.file_name).is_file()}
            times = maps["times"] if any(theme.has_time for theme in themes.values()) else []
            has_dates = maps["time_unit"] in ("days", "years")
            frames = Frames(times or [], has_dates, maps.get("n_forecast", 0))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise EngineError(f"{folder} does not hold the maps of a fitted model.") from error
        return cls(folder, summary, options, frames, themes)

    @property
    def is_fit(self) -> bool:
        return "period" not in self.summary

    @property
    def main(self) -> Theme | None:
        """What it opens with. A result in the zarr format has nothing."""
        return next((self.themes[role] for role in FIRST_SHOWN if role in self.themes), None)

    @property
    def title(self) -> str:
        return self.summary.get("title") or self.summary["quantity"]

    def option(self, name: str) -> Any:
        """A job keeps paths relative to its folder where it can."""
        value = self.options.get(name)
        return str(self.folder / value) if value and name in ("like", "model") else value

    @property
    def fit_folder(self) -> Path:
        """Of a summary's fit, which its job names by that folder or by the model in it."""
        model = Path(self.option("model") or "").resolve()
        return model if model.is_dir() else model.parent

    def fit(self) -> Result:
        """Itself, or the fit that it summarises."""
        if self.is_fit:
            return self
        return Result.read(self.fit_folder)

    def heading(self, theme: Theme) -> str:
        return f"{self.title}: {theme.what}" if theme.what else self.title

    def plays(self, theme: Theme) -> bool:
        return theme.has_time and len(self.frames) > 1

    def open_variable(self, name: str) -> QgsRasterDataProvider:
        """One band per time."""
        geotiff = self.folder / f"{name}.tif"
        source = (
            str(geotiff) if geotiff.is_file() else f'NETCDF:"{self.folder / "field.nc"}":{name}'
        )
        provider = QgsProviderRegistry.instance().createProvider("gdal", source)
        if provider is None or not provider.isValid():
            raise EngineError(f"Cannot read {name} in {self.folder}.")
        return provider


def _job_options(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / "job.json").read_text(encoding="utf-8"))["options"])
    except (OSError, ValueError, KeyError, TypeError):  # a fit of a table in Python has none
        return {}


def role_of(layer: QgsMapLayer | None) -> str:
    return layer.customProperty(ROLE, "") if layer is not None else ""


def file_of(layer: QgsMapLayer) -> Path:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts.get("path") or layer.source()).resolve()


def folder_of(layer: QgsMapLayer) -> Path:
    """From the layer's source, so that a project that has moved with its files still works."""
    return file_of(layer).parent


def result_layers_in(project: QgsProject) -> list[QgsMapLayer]:
    return [layer for layer in project.mapLayers().values() if role_of(layer)]


def layers_of(folder: Path, project: QgsProject) -> dict[str, QgsMapLayer]:
    """A result's layers, by role."""
    ours = result_layers_in(project)
    return {role_of(layer): layer for layer in ours if folder_of(layer) == folder.resolve()}
