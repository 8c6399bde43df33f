"""The maps of what to distrust, where to measure, an action's impact and outbreaks."""

from __future__ import annotations

from typing import Any

from .theme import Look, Others, Theme

COMMANDS = ("design", "impact", "alerts")
PERCENT = (
    """replace(if("percent" >= 0.5, '+', '') || format_number("percent", 0), '-', '−') || '%'"""
)
OUTBREAK = (
    """"start" || if("end" = "start", '', ' to ' || "end") || '\\n' || """
    """format_number("observed", 0) || ', expected ' || format_number("expected", 0)"""
)


def suspect_themes(summary: dict[str, Any]) -> list[Theme]:
    """Of all times at once, since they are few."""
    found, themes = summary.get("suspects") or {}, []
    mark: dict[str, Any] = {"needs": "suspect", "subset": '"suspect"', "has_time": False}
    if found.get("stations"):
        names = "Suspect stations", "stations that drift or jump", "Against its neighbours"
        label = """"id" || ' ' || "fault\""""
        themes.append(Theme("suspect_sites", *names, Look.MARK, "sites.gpkg", label=label, **mark))
    if found.get("n_rows"):
        names = "Suspect readings", "readings that the others contradict", "One or more readings"
        themes.append(Theme("suspects", *names, Look.MARK, "fitted.gpkg", **mark))
    return themes


def decision_theme(summary: dict[str, Any]) -> Theme:
    if about := summary.get("design"):
        what = f"stations to {about['action']}"
        return Theme(
            "design",
            what.capitalize(),
            what,
            f"To {about['action']}, in this order",
            Look.MARK,
            "stations.gpkg",
            has_time=False,
            label='"rank"',
            others=Others("current.gpkg", "In service"),
        )
    if about := summary.get("impact"):
        is_share = about.get("percent") is not None  # not of values that may be below zero
        return Theme(
            "impact",
            "Change at the treated places",
            "change after the action",
            "Change from what was expected" + " (%)" * is_share,
            Look.DIFFERENCE,
            "impact.gpkg",
            "percent" if is_share else "change",
            has_time=False,
            label=PERCENT if is_share else "",
            verdict='("lower" > 0 OR "upper" < 0)',
            others=Others("impact.gpkg", "Untreated", 'NOT "treated"'),
        )
    key = "More than chance can explain" if summary["alerts"]["n_alerts"] else "No alert"
    return Theme(
        "alerts", "Alerts", "alerts", key, Look.MARK, "alerts.gpkg", has_time=False, label=OUTBREAK
    )
