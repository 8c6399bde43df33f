"""What was fitted, and the effects of covariates, in plain words."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.wording import count
from ...folds.periods import number_sites
from .markup import Markup, join, number, section, table, tag

if TYPE_CHECKING:
    from ...core.arrays import Floats
    from ...model.model import Model
    from ...read.dataset import Dataset

_VALUES = {
    "gaussian": "measurements with normal errors",
    "poisson": "counts (Poisson)",
    "binomial": "successes and failures (binomial)",
    "gamma": "positive, skewed amounts (gamma)",
}
_RATIOS = {"log": ("Ratio", "mean"), "logit": ("Odds ratio", "odds")}


def overview(model: Model, dataset: Dataset, fitted: Floats) -> Markup:
    summary, support = model.summary, dataset.observations.support
    known = np.isfinite(fitted)
    has_areas = support.is_area.any()
    logged = summary.get("transform") == "log"
    values = "measurements whose logarithms are normal" if logged else _VALUES[summary["family"]]
    places = count(len(number_sites(support.xy[known])[0]), "area" if has_areas else "place")
    times = count(len(np.unique(support.mid_time[known])), "time")
    data = (
        f"Fitted to {count(summary['n_observations'], 'observation')} of {summary['value']}, "
        f"from {places}{f' and {times}' if model.period_text else ''}, taken as "
        f"{values}."
    )
    paragraphs = [data, _method(summary, bool(model.period_text))]
    if dropped := summary["dropped"]:
        reasons = "; ".join(f"{reason} ({rows:,})" for reason, rows in dropped.items())
        paragraphs.append(f"Rows left out: {reasons}. fitted.gpkg marks each one.")
    return join(tag("p", text) for text in paragraphs)


def coefficient_section(model: Model) -> Markup:
    coefficients = model.summary["coefficients"]
    if not coefficients.keys() - {"intercept"}:
        return Markup()
    link = getattr(model.field.response, "link", "log")
    ratio, of_what = _RATIOS.get(link, ("", ""))
    header = ["Term", "Estimate", "Standard error", "95% interval", "p-value"]
    rows = [[name, *_effect(effect, bool(ratio))] for name, effect in coefficients.items()]
    meaning = "A covariate's estimate is the change for one more unit of it, all else equal"
    meaning += "." if link == "identity" else f", on the {link.replace('_', ' ')} scale."
    if ratio:
        meaning += (
            f" The {ratio.lower()} is the factor by which that unit multiplies the {of_what}."
        )
    if any(covariate.names != (covariate.name,) for covariate in model.conventions.covariates):
        meaning += " A category is compared with the one that is not listed."
    return section(
        "Coefficients",
        tag("p", meaning),
        table([*header, ratio] if ratio else header, rows),
    )


def _effect(effect: dict[str, Any], with_ratio: bool) -> list[str]:
    estimate, p_value = effect["estimate"], effect.get("p_value")
    value, error, lower, upper = (
        number(effect[key], 2, like=effect["std_error"])
        for key in ("estimate", "std_error", "lower", "upper")
    )
    cells = [
        value,
        error,
        f"{lower} to {upper}",
        "< 0.001" if p_value is not None and p_value < 0.001 else number(p_value, 2),
    ]
    return [*cells, number(math.exp(min(estimate, 700)), 4)] if with_ratio else cells


def _method(summary: dict[str, Any], has_time: bool) -> str:
    if "members" in summary:
        shares = ", ".join(f"{m['name']} {m['weight']:.0%}" for m in summary["members"])
        return (
            f"The model is a weighted blend: {shares}. Its standard errors are the weighted mean "
            f"of theirs times {summary['stretch']:.2f}, a factor set by cross-validation."
        )
    if summary.get("covariance", {}).get("kind") == "random_effects":
        return (
            "The model gives each site its own line over time, drawn towards the common line as "
            "far as its data are few or noisy (random effects). Between sites, maps show the "
            "common line."
        )
    if "covariance" in summary:
        return (
            "The model is kriging: each estimate weighs the observations by how alike the data "
            f"show values to be at that distance{' and time apart' if has_time else ''}. "
            "Distances are straight lines, so they cross any barrier in the region."
        )
    return (
        f"The model is a field that is smooth in space{' and time' if has_time else ''} and "
        "follows the region's shape, so nothing leaks across its outline (regression with a PDE "
        f"penalty). It is as flexible as a model with {number(summary['edf'])} parameters."
    )
