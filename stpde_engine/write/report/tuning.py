"""How the model was tuned: the search for its smoothing, or its covariance and variogram."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .axes import axis_for, power_axis_for
from .charts import Chart
from .colours import ORANGE, VIRIDIS, shades
from .markup import Markup, figure, join, number, panels, section, table, tag
from .variogram import variogram_chart

if TYPE_CHECKING:
    from ...model.model import Model

_RULES = {
    "gcv": "generalised cross-validation",
    "reml": "restricted likelihood",
    "blocks": "cross-validation that leaves out blocks",
    "ml": "maximum likelihood",
    "variogram": "least squares on the variogram",
}


def tuning_sections(model: Model) -> Markup:
    timeline = model.conventions.timeline
    unit = None if timeline is None else timeline.unit
    return join(
        _covariance(part, unit) if "covariance" in part else _smoothing(part, timeline is not None)
        for part in model.summary.get("members", [model.summary])
    )


def _smoothing(summary: dict[str, Any], has_time: bool) -> Markup:
    rule, tried = _RULES.get(summary["selection"]), summary["search"]
    text = f"The smoothing was chosen by {rule}." if rule and tried else "The smoothing was given."
    names = {"λ in space": "lambda_space"}
    if has_time:
        names |= {"λ in time": "lambda_time", "Time knots": "knots"}
    names |= {"Effective degrees of freedom": "edf", "GCV score": "gcv", "Scale": "scale"}
    rows = [(name, _value(summary.get(key))) for name, key in names.items()]
    parts = [table(["Quantity", "Value"], rows)]
    tried = [trial for trial in tried if trial["score"] is not None and np.isfinite(trial["score"])]
    if len(tried) > 1:
        parts.append(search_chart(tried, summary))
    return section(
        "Smoothing", tag("p", text, " A larger λ gives a smoother field."), panels(parts, "wide")
    )


def search_chart(tried: list[dict[str, Any]], chosen: dict[str, Any]) -> Markup:
    score = np.array([trial["score"] for trial in tried])
    varied = {
        f"λ in {what}": (np.log10([trial[key] for trial in tried]), np.log10(chosen[key]))
        for what, key in (("space", "lambda_space"), ("time", "lambda_time"))
        if len({trial[key] for trial in tried}) > 1
    }
    # The choice may lie a step beyond the values tried.
    axes = [power_axis_for(title, [*values, best]) for title, (values, best) in varied.items()]
    (across, best_across), *other = varied.values()
    if other:
        chart = Chart(axes[0], axes[1], 440)
        order = np.argsort(-score, kind="stable")
        colours = shades(VIRIDIS, np.linspace(1, 0, len(order)))
        chart.dots(across[order], other[0][0][order], colours, radius=5)
        chart.ring(best_across, other[0][1], ORANGE)
        chart.name(colours[-1], number(score.min(), 4), "score")
        chart.name(colours[len(order) // 2], number(score[order[len(order) // 2]], 4))
        chart.name(colours[0], number(score.max(), 4))
    else:
        chart, order = Chart(axes[0], axis_for("score", score, margin=0.08), 440), across.argsort()
        chart.line(across[order], score[order])
        chart.dots(across, score)
        chart.ring(best_across, np.interp(best_across, across[order], score[order]), ORANGE)
    return figure(
        chart.draw(), "The values tried. A lower score is better; the ring is the choice."
    )


def _covariance(summary: dict[str, Any], time_unit: str | None) -> Markup:
    covariance = summary["covariance"]
    rule = _RULES.get(covariance["fitted_by"])
    text = (
        f"The covariance is {covariance['description']}"
        + (f", fitted by {rule}." if rule else ", as given.")
        + " Distances are in metres"
        + (f" and times in {time_unit}." if time_unit in ("days", "years") else ".")
    )
    rows = [(name, _value(value)) for name, value in covariance["parameters"].items()]
    parts = [table(["Parameter", "Value"], rows)]
    if summary.get("variogram"):
        caption = "Half the mean squared difference between pairs (dots), and the model (lines)."
        if covariance["fitted_by"] in ("ml", "reml"):
            caption += " A likelihood fit follows near pairs most closely, as kriging needs."
        parts.append(figure(variogram_chart(summary["variogram"], time_unit), caption))
    heading = f"Covariance of {summary['name']}" if "name" in summary else "Covariance"
    return section(heading, tag("p", text), panels(parts, "wide"))


def _value(value: float | None) -> str:
    return f"{value:,}" if isinstance(value, int) else number(value)
