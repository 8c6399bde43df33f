"""A result in words: for its group, the dock, the foot of a page and the layers' metadata."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsBox3d, QgsDateTimeRange, QgsLayerMetadata, QgsMapLayer

from ..engine import bundle
from ..formats import number
from .frames import ISO_START, Frames, moment
from .result import Result
from .theme import Theme

METHODS = {"smoothing": "smoothing", "kriging": "kriging", "blend": "a blend of models"}
FAMILIES = {"poisson": "Poisson", "tweedie": "Tweedie", "student": "Student"}
COVARIATES = {"covariates": "{}", "smooth": "{} (curved)", "varying": "{} (varying)"}
NAMED_ELSEWHERE = {"out", "value", "title", "family", "covariate_rasters", *COVARIATES}
MOST_DIFFERENCES = 2


def method(result: Result) -> str:
    """Such as "Poisson smoothing with income"."""
    family, text = result.summary["family"], METHODS[result.summary["model"]]
    if family != "gaussian":
        family = FAMILIES.get(family, family.replace("_", " "))
        text = f"{text} ({family})" if text.startswith("a ") else f"{family} {text}"
    covariates = _covariates(result.options, result.summary)
    return f"{text} with {', '.join(covariates)}" if covariates else text


def _covariates(options: dict[str, Any], summary: dict[str, Any]) -> list[str]:
    rasters = [Path(path.partition("|")[0]).stem for path in options.get("covariate_rasters", [])]
    if options.get("covariates"):  # a raster that holds the same as a column goes by the column
        effects = summary.get("coefficients") or rasters
        rasters = [name for name in rasters if any(own.startswith(name) for own in effects)]
    named = {name: name for name in rasters}
    for option, form in COVARIATES.items():
        named |= {name: form.format(name) for name in options.get(option, [])}
    return list(named.values())


def period(result: Result) -> str:
    """Of the maps, or that a summary covers."""
    if about := result.summary.get(result.decision):
        ends = list(dict.fromkeys(about[end] for end in ("start", "end") if end in about))
        if ends and all(re.fullmatch(ISO_START, end) for end in ends):
            return Frames(ends, True).span(0, len(ends) - 1)
        return " to ".join(ends)
    maps = result.summary["maps"]
    frames = Frames(maps["times"] or [], result.frames.has_dates, maps.get("n_forecast", 0))
    return frames.span(0, len(frames) - 1) if len(frames) else ""


def group_name(result: Result, others: list[Result]) -> str:
    """With what sets it apart from the latest of the `others` that would have the same name."""
    name = _plain_name(result)
    twin = next((other for other in others if _plain_name(other) == name), None)
    if twin is None:
        return name
    return f"{name}, {', '.join(_differences(result, twin)) or f'in {result.folder.name}'}"


def _plain_name(result: Result) -> str:
    if not result.is_fit:
        return (
            f"{result.title}: {result.main.what if result.decision and result.main else 'summary'}"
        )
    return f"{result.title}: {'best of all, ' * ('validation' in result.summary)}{method(result)}"


def _differences(result: Result, twin: Result) -> list[str]:
    found = []
    for name, option in bundle.commands()[result.kind].options.items():
        own, other = result.options.get(name), twin.options.get(name)
        if name == "model":  # every model's file has the same name
            if own and other and (folder := result.fit_folder) != twin.fit_folder:
                found.append(f"of {folder.name}")
            continue
        if own == other or name in NAMED_ELSEWHERE:
            continue
        label = option.label[0].lower() + option.label[1:]
        if own is None or own is True:
            found.append(label if own else f"default {label}")
        elif isinstance(own, list):
            found.append(f"{label} {own[0]}{'…' * (len(own) > 1)}")
        elif isinstance(own, str):
            is_path = option.kind in ("file", *bundle.LAYER_KINDS)
            found.append(f"{label} {Path(own.partition('|')[0]).stem if is_path else own}")
        else:
            found.append(f"{label} {number(own)}")
    return found[:MOST_DIFFERENCES]


def source(result: Result) -> str:
    if "n_observations" not in result.summary:
        return f"Estimated by {method(result)}."
    count = number(result.summary["n_observations"], 0)
    return f"Estimated from {count} observations by {method(result)}."


def describe(result: Result) -> str:
    text = result.title + (f" ({units})" if (units := result.summary.get("units")) else "")
    count = len(result.frames)
    if when := period(result):
        text += f": {count} maps, {when}" if result.is_fit and count > 1 else f", {when}"
    return f"{text}. {source(result)}"


def assumptions(result: Result, theme: Theme) -> str:
    rule = result.summary.get("rules", {}).get(theme.role, "")
    rule = rule.replace(" those ", " the period’s ")  # in the report it follows another rule
    is_held = result.summary["maps"]["held_covariates"] and not theme.is_of_rows
    is_held = is_held and theme.file not in ("districts.gpkg", "places.gpkg")  # have their own
    if theme.field == "times_above" and result.summary["places"]["kind"] != "zone":
        rule = "Readings are counted, and a missing one counts by its chance."
    if theme.factor != 1:
        rule += f" The file's values are per {result.summary['trend_per']}."
    return f"{rule} {'Covariates are held at their means.' * bool(is_held)}".strip()


def add_metadata(layer: QgsMapLayer, result: Result, theme: Theme | None) -> None:
    about = QgsLayerMetadata()
    about.setIdentifier(f"{result.folder.name}/{theme.role if theme else layer.name().lower()}")
    about.setTitle(result.heading(theme) if theme else f"{result.title}: {layer.name().lower()}")
    lines = [describe(result), result.summary.get("sentence", "")]
    if theme:
        lines += [theme.key and f"Values: {theme.key}.", assumptions(result, theme)]
    about.setAbstract("\n".join(filter(None, lines)))
    about.setType("dataset")
    about.setHistory([f"Made with stpde. {result.folder / 'job.json'} makes it again."])
    about.setCrs(layer.crs())
    space, extent = QgsLayerMetadata.SpatialExtent(), QgsLayerMetadata.Extent()
    space.extentCrs, space.bounds = layer.crs(), QgsBox3d(layer.extent())
    extent.setSpatialExtents([space])
    if result.frames.has_dates and (times := result.frames.times):
        extent.setTemporalExtents([QgsDateTimeRange(moment(times[0]), moment(times[-1]))])
    about.setExtent(extent)
    layer.setMetadata(about)
