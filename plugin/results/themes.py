"""Everything that a result can show: where it is kept, what it is called and how it is coloured."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from ..formats import number


class Look(Enum):
    AMOUNT = auto()
    RATIO = auto()  # diverges from one
    DIFFERENCE = auto()  # diverges from zero
    ERROR = auto()
    SHARE = auto()
    SPOTS = auto()
    VERDICTS = auto()


CLASSES = (Look.SPOTS, Look.VERDICTS)  # whose values are codes


@dataclass(frozen=True)
class Theme:
    role: str
    name: str  # of the layer
    what: str  # follows the result's title, in a heading
    key: str  # heads the legend
    look: Look
    file: str = ""  # the GeoPackage of a vector layer. A raster is named by its role.
    field: str = ""
    has_time: bool = True
    factor: float = 1.0  # from the file's values to those that the legend shows

    @property
    def is_of_rows(self) -> bool:
        """Whether it shows the observations or their sites, and so may lie over a map."""
        return self.role in ("residuals", "sites")

    @property
    def is_of_areas(self) -> bool:
        """Whether it has each area once for each map."""
        return self.file in ("districts.gpkg", "zones.gpkg")

    @property
    def file_name(self) -> str:
        return self.file or f"{self.role}.tif"


def possible_themes(summary: dict[str, Any], options: dict[str, Any]) -> list[Theme]:
    """From the top of the map down. A result has those whose files it has."""
    words = _Words(summary)
    if "period" in summary:
        zones = _areas("zones", summary["zones"], words)
        return [*zones, *_places(summary, words), *_patterns(summary, words)]
    districts = _areas("districts", summary.get("districts"), words)
    effects = _effects(summary["maps"].get("effects") or {}, words)
    return [*_rows(summary, options, words), *districts, *_maps(words), *effects]


class _Words:
    def __init__(self, summary: dict[str, Any]) -> None:
        self.is_ratio = bool(summary.get("relative_risk"))
        self.look = Look.RATIO if self.is_ratio else Look.AMOUNT
        self.units = summary.get("units") or ""
        named = summary["quantity"] if summary.get("title") else ""  # unless the heading says it
        self.key = self.units or ("Relative risk" if self.is_ratio else named)
        self.threshold = summary["maps"].get("threshold")
        steps = {"days": "day", "years": "year"}
        step = summary.get("trend_per") or steps.get(summary["maps"]["time_unit"], "unit of time")
        shown = summary.get("trend_shown") or {"per": step, "factor": 1.0}
        step, self.factor = shown["per"], shown["factor"]
        self.rate = f"{self.key or 'Change'} per {step}"
        self.link = summary.get("link", "identity")

    def above(self, threshold: float | None) -> str:
        if threshold is None:
            return "above the threshold"
        return f"above {number(threshold)} {self.units}".strip()


def _maps(words: _Words) -> list[Theme]:
    above = words.above(words.threshold)
    return [
        Theme("estimate", "Estimate", "", words.key, words.look),
        Theme("std_error", "Uncertainty", "standard error", words.key, Look.ERROR),
        Theme(
            "exceedance", f"Probability {above}", f"probability {above}", "Probability", Look.SHARE
        ),
        Theme("change", "Rate of change", "rate of change", words.rate, Look.DIFFERENCE),
    ]


def _rows(summary: dict[str, Any], options: dict[str, Any], words: _Words) -> list[Theme]:
    key, signed = "Observed minus fitted", Look.DIFFERENCE
    residuals = Theme("residuals", "Residuals", "residuals", key, signed, "fitted.gpkg", "residual")
    if "validation" in summary:
        held_out = {"name": "Held-out residuals", "what": "residuals of hidden rows"}
        residuals = replace(residuals, file="held_out.gpkg", **held_out)  # type: ignore[arg-type]
    name, what, field = "Sites’ own levels", "each site’s own level", "level"
    key, look = words.key if words.link == "identity" else f"On the {words.link} scale", signed
    if options.get("random_effects"):
        name, what, field, key = "Sites’ own slopes", "each site’s own slope", "slope", words.rate
    elif words.link == "log":
        field, key, look = "ratio", "Ratio to the map", Look.RATIO
    return [residuals, Theme("sites", name, what, key, look, "sites.gpkg", field, has_time=False)]


def _areas(role: str, about: dict[str, Any] | None, words: _Words) -> list[Theme]:
    if not about:
        return []
    name, above = role.capitalize(), words.above(about.get("threshold", words.threshold))
    columns = {
        "exceedance": (f"probability {above}", "Probability", Look.SHARE),
        "std_error": ("standard error", words.key, Look.ERROR),
        "total": ("total over the area", f"{words.units} × km²".lstrip(" ×"), Look.AMOUNT),
        "count": ("expected count", "Expected count", Look.AMOUNT),
    }
    if "count" in about["ranges"]:
        del columns["total"]  # a rate times an area means nothing
    file = f"{role}.gpkg"
    return [
        Theme(role, name, "", words.key, words.look, file, "estimate"),
        *(
            Theme(f"{role}_{field}", f"{name}: {what}", what, key, look, file, field)
            for field, (what, key, look) in columns.items()
            if field in about["ranges"]
        ),
    ]


def _effects(stems: dict[str, str], words: _Words) -> list[Theme]:
    change = (words.key or "Change") if words.link == "identity" else f"Change in the {words.link}"
    themes = []
    for covariate, stem in stems.items():
        what, key = f"effect of {covariate}", f"{change} per unit of {covariate}"
        error = f"{stem}_std_error", f"Uncertainty of the {what}", f"standard error of the {what}"
        themes += [
            Theme(stem, f"Effect of {covariate}", what, key, Look.DIFFERENCE),
            Theme(*error, key, Look.ERROR),
        ]
    return [replace(theme, has_time=False) for theme in themes]


def _findings(summary: dict[str, Any], words: _Words) -> list[Theme]:
    """What both cells and places have."""
    against = f"difference from {summary.get('baseline')}"
    return [
        Theme("difference", f"D{against[1:]}", against, words.key, Look.DIFFERENCE),
        Theme("trend", "Trend", "trend", words.rate, Look.DIFFERENCE, factor=words.factor),
        Theme(
            "trend_verdict", "Lasting rises and falls", "lasting rises and falls", "", Look.VERDICTS
        ),
        Theme("hot_spot", "Hot and cold spots", "hot and cold spots", "", Look.SPOTS),
        Theme("mean", "Mean", "mean", words.key, words.look),
    ]


def _places(summary: dict[str, Any], words: _Words) -> list[Theme]:
    if not (about := summary.get("places")):
        return []
    above = f"times {words.above(summary['threshold'])}"
    themes = [*_findings(summary, words), Theme("times_above", "", above, "Times", Look.AMOUNT)]
    return [
        replace(
            theme,
            role=f"places_{theme.role}",
            name=f"By {about['kind']}: {theme.what}",
            file="places.gpkg",
            field=theme.role,
            has_time=False,
        )
        for theme in themes
        if theme.role in about["ranges"]
    ]


def _patterns(summary: dict[str, Any], words: _Words) -> list[Theme]:
    above = words.above(summary["threshold"])
    findings = _findings(summary, words)
    errors = [
        replace(
            theme,
            role=f"{theme.role}_std_error",
            name=f"Uncertainty of the {theme.role}",
            what=f"standard error of the {theme.role}",
            look=Look.ERROR,
        )
        for theme in findings
        if theme.look not in CLASSES
    ]
    share = Theme("time_above", f"Time {above}", f"time {above}", "Share of the time", Look.SHARE)
    return [replace(theme, has_time=False) for theme in (*findings, share, *errors)]
