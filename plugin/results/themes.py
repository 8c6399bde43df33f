"""Everything that a fit or a summary can show."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..formats import number
from .decisions import decision_theme, suspect_themes
from .frames import Frames
from .theme import CLASSES, Look, Theme


def possible_themes(summary: dict[str, Any], options: dict[str, Any]) -> list[Theme]:
    """From the top of the map down. A result has those whose files it has."""
    if "sentence" in summary:
        return [decision_theme(summary)]
    words = _Words(summary)
    if "period" in summary:
        zones = _areas("zones", summary["zones"], words)
        return [*zones, *_places(summary, words), *_patterns(summary, words)]
    districts = _areas("districts", summary.get("districts"), words)
    effects = _effects(summary["maps"].get("effects") or {}, words)
    rows, maps = [*suspect_themes(summary), *_rows(summary, options, words)], _maps(words)
    if network := summary.get("network"):  # whose grids are but a strip along the lines
        lines = [theme for theme in maps if theme.role in network["ranges"]]
        maps = [replace(theme, file="network.gpkg", field=theme.role) for theme in lines]
    return [*rows, *districts, *maps, *effects]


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
        maps = summary["maps"]
        self.times = Frames(maps["times"] or [], maps["time_unit"] in steps).noun()

    def above(self, threshold: float | None) -> str:
        if threshold is None:
            return "above the threshold"
        return f"above {number(threshold)} {self.units}".strip()


def _maps(words: _Words) -> list[Theme]:
    above = words.above(words.threshold)
    return [
        Theme("estimate", "Estimate", "", words.key, words.look, error="std_error"),
        Theme("std_error", "Uncertainty", "standard error", words.key, Look.ERROR),
        Theme(
            "exceedance", f"Probability {above}", f"probability {above}", "Probability", Look.SHARE
        ),
        Theme("change", "Rate of change", "rate of change", words.rate, Look.DIFFERENCE),
    ]


def _rows(summary: dict[str, Any], options: dict[str, Any], words: _Words) -> list[Theme]:
    key, signed = "Observed minus fitted", Look.DIFFERENCE
    plain = Theme("residuals", "Residuals", "residuals", key, signed, "fitted.gpkg", "residual")
    # A fit may pass through its own rows, which says nothing of its errors.
    held = replace(plain, what="held-out residuals", key="Observed minus predicted without it")
    if "validation" in summary:
        residuals = replace(held, name="Held-out residuals", file="held_out.gpkg")
    else:
        field = '"fitted" + "residual" - "held_out"'
        residuals = replace(held, field=field, needs="held_out", otherwise=plain)
    name, what, field = "Sites’ own levels", "each site’s own level", "level"
    key, look = words.key if words.link == "identity" else f"On the {words.link} scale", signed
    if options.get("random_effects"):
        name, what, field, key = "Sites’ own slopes", "each site’s own slope", "slope", words.rate
    elif words.link == "log":
        field, key, look = "ratio", "Ratio to the map", Look.RATIO
    sites = Theme("sites", name, what, key, look, "sites.gpkg", field, has_time=False, needs=field)
    return [residuals, sites]


def _areas(role: str, about: dict[str, Any] | None, words: _Words) -> list[Theme]:
    if not about:
        return []
    name, above = role.capitalize(), words.above(about.get("threshold", words.threshold))
    columns = {
        "exceedance": (f"probability {above}", "Probability", Look.SHARE),
        "std_error": ("standard error", words.key, Look.ERROR),
        "total": ("total over the area", f"{words.units} × km²".lstrip(" ×"), Look.AMOUNT),
        "area_above": (f"area {above}", "km²", Look.AMOUNT),
        "count": ("expected count", "Expected count", Look.AMOUNT),
    }
    if "count" in about["ranges"]:
        del columns["total"]  # a rate times an area means nothing
    file = f"{role}.gpkg"
    return [
        Theme(role, name, "", words.key, words.look, file, "estimate", error="std_error"),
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
        Theme(
            "difference",
            f"D{against[1:]}",
            against,
            words.key,
            Look.DIFFERENCE,
            error="difference_std_error",
        ),
        Theme(
            "trend",
            "Trend",
            "trend",
            words.rate,
            Look.DIFFERENCE,
            factor=words.factor,
            verdict="trend_verdict",
        ),
        Theme(
            "trend_verdict", "Lasting rises and falls", "lasting rises and falls", "", Look.VERDICTS
        ),
        Theme("hot_spot", "Hot and cold spots", "hot and cold spots", "", Look.SPOTS),
        Theme("mean", "Mean", "mean", words.key, words.look, error="mean_std_error"),
    ]


def _places(summary: dict[str, Any], words: _Words) -> list[Theme]:
    if not (about := summary.get("places")):
        return []
    above, rounded = f"{words.times} {words.above(summary['threshold'])}", 'round("times_above")'
    tally = Theme("times_above", "", above, words.times.capitalize(), Look.TALLY, label=rounded)
    themes = [*_findings(summary, words), tally]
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
            error="",
            verdict="",
        )
        for theme in findings
        if theme.look not in CLASSES
    ]
    share = Theme("time_above", f"Time {above}", f"time {above}", "Share of the time", Look.SHARE)
    return [replace(theme, has_time=False) for theme in (*findings, share, *errors)]
