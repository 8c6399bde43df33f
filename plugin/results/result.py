"""A result folder, and the layers that show one."""

from __future__ import annotations

import json
import os
import sqlite3
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsProviderRegistry, QgsRasterDataProvider

from ..engine import bundle
from ..engine.process import EngineError
from .decisions import COMMANDS
from .frames import Frames
from .theme import Theme
from .themes import possible_themes

ROLE = "stpde/role"  # the layer property that says what a layer shows
KEY, NOTE = "stpde/key", "stpde/note"  # an overlay's words for a page's legend, and for its foot
# The first of these that a result has.
FIRST_SHOWN = ("zones", "districts", "estimate", "difference", "trend", "mean", *COMMANDS)
NO_MAPS: dict[str, Any] = {"times": [], "time_unit": None, "ranges": {}, "held_covariates": []}
PATH_KINDS = (*bundle.LAYER_KINDS, "file", "files", "number_or_raster")


@dataclass(frozen=True)
class Result:
    """The folder of a fit, or of an answer from one."""

    folder: Path
    summary: dict[str, Any]
    command: str  # of its job
    options: dict[str, Any]
    frames: Frames  # empty if nothing in it has time
    themes: dict[str, Theme]  # by role, from the top of the map down

    @classmethod
    def read(cls, folder: Path) -> Result:
        command, options = _job(folder)
        try:
            summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
            if "sentence" in summary:
                summary["maps"] = NO_MAPS
            maps, possible = summary["maps"], possible_themes(summary, options)
            themes = {t.role: t for t in possible if (folder / t.file_name).is_file()}
            times = maps["times"] if any(theme.has_time for theme in themes.values()) else []
            has_dates = maps["time_unit"] in ("days", "years")
            frames = Frames(times or [], has_dates, maps.get("n_forecast", 0))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise EngineError(f"{folder} does not hold the maps of a fitted model.") from error
        themes = {role: own for role, theme in themes.items() if (own := _as_stored(theme, folder))}
        return cls(folder, summary, command, options, frames, themes)

    @property
    def is_fit(self) -> bool:
        return not {"period", "sentence"} & self.summary.keys()

    @property
    def decision(self) -> str:
        """The command of one of those answers that end in a sentence."""
        return next((name for name in COMMANDS if name in self.summary), "")

    @property
    def kind(self) -> str:
        """A command that has all its options. Compare has those of every kind of fit."""
        return "compare" if self.is_fit else self.decision or "summarise"

    @property
    def main(self) -> Theme | None:
        """What it opens with: the answer to what was asked. The zarr format has nothing."""
        asked = ["places_times_above", "time_above"] * ("threshold" in self.options)
        if "zones" in self.themes:
            asked = []
        elif self.summary.get("places") and self.summary["places"]["kind"] == "district":
            asked += ["places_difference", "places_trend"]
        if "baseline" in self.options:
            asked = [role for role in asked if role == "places_difference"]
        roles = (*asked, *FIRST_SHOWN)
        return next((self.themes[role] for role in roles if role in self.themes), None)

    @property
    def title(self) -> str:
        return self.summary.get("title") or self.summary["quantity"]

    @property
    def link(self) -> str:
        usual = "identity" if self.summary.get("family") in ("gaussian", "student") else "log"
        return self.summary.get(
            "link", "logit" if self.summary.get("family") == "binomial" else usual
        )

    def options_for(self, command: str) -> dict[str, Any]:
        """Those of its job that another command takes. The job's paths start from its folder."""

        def located(value: Any) -> Any:
            if isinstance(value, list):
                return [located(item) for item in value]
            is_path = isinstance(value, str) and not value.startswith("/vsi")
            return os.path.normpath(self.folder / value) if is_path else value

        taken = bundle.commands()[command].options
        return {
            name: located(value) if taken[name].kind in PATH_KINDS else value
            for name, value in self.options.items()
            if name in taken and name != "out"
        }

    @property
    def fit_folder(self) -> Path:
        """Of an answer's fit: the folder or the model that its job names, or else its parent."""
        model = (self.folder / self.options.get("model", "..")).resolve()
        return model if model.is_dir() else model.parent

    def fit(self) -> Result:
        """Itself, or the fit that it comes from."""
        if self.is_fit:
            return self
        if not (fit := Result.read(self.fit_folder)).is_fit:
            raise EngineError(f"{fit.folder} does not hold a fitted model.")
        return fit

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


def _as_stored(theme: Theme, folder: Path) -> Theme | None:
    """What stands in for it, if the file lacks a column that it needs."""
    if not theme.needs or theme.needs in columns_of(folder / theme.file):
        return theme
    return theme.otherwise


def columns_of(path: Path) -> list[str]:
    """Of a GeoPackage. Opening it as a layer is for the main thread alone."""
    with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as file:
        names = file.execute("SELECT name FROM pragma_table_info(?)", [path.stem])
        return [name for (name,) in names]
    return []


def _job(folder: Path) -> tuple[str, dict[str, Any]]:
    try:
        job = json.loads((folder / "job.json").read_text(encoding="utf-8"))
        return job["command"], dict(job["options"])
    except (OSError, ValueError, KeyError, TypeError):  # a fit of a table in Python has none
        return "", {}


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
