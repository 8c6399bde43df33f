"""A fitted model in a few lines, for the terminal."""

from typing import Any

from ..core.wording import count, percent
from ..fitted.extents import extents, remarks
from ..fitted.instruments import listings
from ..fitted.model import FittedModel

_ASIDES = {
    "n_censored": "censored",
    "n_only_others": "more with only other values",
    "n_dropped": "left out",
}


def fit_text(model: FittedModel) -> str:
    summary = model.summary
    asides = [f"{summary[key]:,} {what}" for key, what in _ASIDES.items() if summary.get(key)]
    rows = count(summary["n_observations"], "row")
    if "n_events" in summary:
        rows = count(summary["n_events"], "event")
    rows += f" ({', '.join(asides)})" if asides else ""
    lines = [", ".join(filter(None, [f"Fitted {model.title} to {rows}", model.period_text])) + "."]
    lines += [
        f"  {name}: {effect['estimate']:.4g} (standard error {effect['std_error']:.2g})"
        for name, effect in summary["coefficients"].items()
    ]
    for listing in listings(summary):
        lines.append(f"{listing.heading}:")
        names = [name.lower() for name in listing.header[1:]]
        for name, *cells in listing.rows:
            lines.append(f"  {name}: " + ", ".join(map(" ".join, zip(names, cells, strict=True))))
    return "\n".join([*lines, *_terms(model), *_family(summary), *_suspects(summary)])


def _suspects(summary: dict[str, Any]) -> list[str]:
    found = summary.get("suspects")
    return [found["sentence"]] if found and (found["n_rows"] or found["stations"]) else []


def _terms(model: FittedModel) -> list[str]:
    summary = model.summary
    if not (terms := summary.get("terms")):
        return []
    width, lines = max(map(len, terms)), ["Shares of the variance:"]
    for name, term in terms.items():
        reach = ", ".join(f"{key} {text}" for key, text in extents(term, model).items())
        lines.append(f"  {name:{width}} {percent(term['share']):>5}  {reach}".rstrip())
    if dropped := summary.get("dropped_terms"):
        lines.append(f"Terms that the data do not support: {', '.join(dropped)}.")
    return lines + remarks(summary)


def _family(summary: dict[str, Any]) -> list[str]:
    parameters = summary.get("family_parameters") or {}
    figures = [f"{name.replace('_', ' ')} {value:.3g}" for name, value in parameters.items()]
    for key, name in (("log_likelihood", "log-likelihood"), ("aic", "AIC")):
        if summary.get(key) is not None:
            figures.append(f"{name} {summary[key]:,.1f}")
    return [f"Family {summary['family']}: {', '.join(figures)}."] if figures else []
