"""How the model was tuned: the search for its smoothing, or its covariance and variogram."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .charts import WIDE, Chart, power_ticks
from .markup import Markup, join, number, panels, section, table, tag
from .ramps import BLUE, ORANGE, VIRIDIS
from .scales import colour_map
from .variogram import draw_variogram

if TYPE_CHECKING:
    from ...fitted.model import FittedModel

_RULES = {
    "gcv": "generalised cross-validation",
    "reml": "restricted likelihood",
    "blocks": "cross-validation that leaves out blocks",
    "ml": "maximum likelihood",
    "variogram": "least squares on the variogram",
}


def tuning_sections(model: FittedModel) -> Markup:
    timeline = model.conventions.timeline
    unit = None if timeline is None else timeline.unit
    return join(
        _covariance(part, unit) if "covariance" in part else _smoothing(part, timeline is not None)
        for part in model.summary.get("members", [model.summary])
        if "covariance" in part or "terms" not in part  # the terms have a section of their own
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
        caption = "The values tried. A lower score is better; the ring is the choice."
        parts.append(search_chart(tried, summary).captioned("Smoothing", caption))
    return section(
        "Smoothing", tag("p", text, " A larger λ gives a smoother field."), panels(parts, "wide")
    )


def search_chart(tried: list[dict[str, Any]], chosen: dict[str, Any]) -> Chart:
    score = np.array([trial["score"] for trial in tried])
    varied = {
        f"λ in {what}": (np.log10([trial[key] for trial in tried]), np.log10(chosen[key]))
        for what, key in (("space", "lambda_space"), ("time", "lambda_time"))
        if len({trial[key] for trial in tried}) > 1
    }
    titles, ((across, best_across), *other) = [*varied, "score"], varied.values()
    chart = Chart(titles[0], titles[1], WIDE)
    axes = chart.axes
    if other:
        (up, best_up), order = other[0], np.argsort(-score, kind="stable")
        colours = colour_map(VIRIDIS)(np.linspace(1, 0, len(order)))
        axes.scatter(across[order], up[order], 45, colours)
        for rank in dict.fromkeys((len(order) - 1, len(order) // 2, 0)):
            axes.plot([], [], "o", color=colours[rank], label=number(score[order[rank]], 4))
        chart.key("score")
    else:
        order = across.argsort()
        best_up = np.interp(best_across, across[order], score[order])
        axes.plot(across[order], score[order], "o-", color=BLUE, ms=4)
    axes.plot(best_across, best_up, "o", ms=13, mfc="none", mec=ORANGE, mew=1.5)
    for name, (values, best) in zip("xy", varied.values(), strict=False):
        power_ticks(getattr(axes, f"{name}axis"))
        # The choice may lie a step beyond the values tried.
        limits = np.floor(min(*values, best) - 0.1), np.ceil(max(*values, best) + 0.1)
        axes.set(**{f"{name}lim": limits})
    return chart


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
        chart = draw_variogram(summary["variogram"], time_unit)
        parts.append(chart.captioned("Variogram", caption))
    heading = f"Covariance of {summary['name']}" if "name" in summary else "Covariance"
    return section(heading, tag("p", text), panels(parts, "wide"))


def _value(value: float | None) -> str:
    return f"{value:,}" if isinstance(value, int) else number(value)
