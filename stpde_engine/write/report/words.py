"""What was fitted and what is mapped, in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.wording import count, in_full
from ...folds.periods import number_sites
from ...read.geometry.network import Network
from .markup import Markup, join, number, tag

if TYPE_CHECKING:
    from ...core.arrays import Floats
    from ...fitted.model import FittedModel
    from ...read.dataset import Dataset

_VALUES = {
    "gaussian": "measurements with normal errors",
    "poisson": "counts (Poisson)",
    "binomial": "successes and failures (binomial)",
    "gamma": "positive, skewed amounts (gamma)",
    "negative_binomial": "overdispersed counts (negative binomial)",
    "tweedie": "amounts with zeros (Tweedie)",
    "student": "measurements with wild values (Student)",
}
KEY_TITLES = {
    "estimate": "{subject}",
    "std_error": "standard error of {subject}",
    "lower": "{subject}, lower end of the 95% interval",
    "upper": "{subject}, upper end of the 95% interval",
    "exceedance": "probability that {name} is above {threshold}",
    "change": "change in {subject} per {step}",
    "change_std_error": "standard error of the change per {step}",
    "mean": "mean {subject}",
    "mean_std_error": "standard error of the mean",
    "trend": "trend in {subject} per {step}",
    "trend_std_error": "standard error of the trend",
    "difference": "difference in {subject}",
    "difference_std_error": "standard error of the difference",
    "time_above": "share of the time above {threshold}",
}
_STEPS = {"days": "day", "years": "year"}


def subject(summary: dict[str, Any]) -> str:
    """What the maps show, with its units: in the user's words, if they gave any."""
    name, units = summary.get("title") or _quantity(summary), summary.get("units")
    return f"{name} ({units})" if units and f"({units})" not in name else name


def key_title(variable: str, summary: dict[str, Any]) -> str:
    """A title is a heading, and may be a sentence. So a key names the quantity."""
    maps, units = summary["maps"], summary.get("units")
    name = _quantity(summary)
    threshold = "the threshold" if maps.get("threshold") is None else in_full(maps["threshold"])
    return KEY_TITLES[variable].format(
        subject=f"{name} ({units})" if units else name,
        name=name,
        threshold=f"{threshold} {units or ''}".strip(),
        step=summary.get("trend_shown", {}).get("per")
        or _STEPS.get(maps["time_unit"], "unit of time"),
    )


def spoken(name: str) -> str:
    """The name of a class, as a heading."""
    return name.replace("_", " ").capitalize()


def _quantity(summary: dict[str, Any]) -> str:
    return "relative risk" if summary.get("relative_risk") else summary["quantity"]


def overview(model: FittedModel, dataset: Dataset, fitted: Floats) -> Markup:
    summary, support = model.summary, dataset.observations.support
    known = np.isfinite(fitted)
    kind = "area" if support.is_area.any() else "line" if support.is_line.all() else "place"
    logged = summary.get("transform") == "log"
    values = "measurements whose logarithms are normal" if logged else _VALUES[summary["family"]]
    places = count(len(number_sites(support.xy[known])[0]), kind)
    times = count(len(np.unique(support.mid_time[known])), "time")
    of_what = f" of “{summary['value']}”" if summary["value"] else ""
    data = (
        f"Fitted to {count(summary['n_observations'], 'observation')}{of_what}, "
        f"from {places}{f' and {times}' if model.period_text else ''}, taken as "
        f"{values}."
    )
    paragraphs = [data, _method(summary, bool(model.period_text), model.conventions.network)]
    if censored := summary.get("n_censored"):
        paragraphs[0] += (
            f" Of these, {censored:,} {'is' if censored == 1 else 'are'} censored: known only to "
            "lie below or above a limit, and fitted as such."
        )
    if dropped := summary["dropped"]:
        reasons = "; ".join(f"{reason} ({rows:,})" for reason, rows in dropped.items())
        paragraphs.append(f"Rows left out: {reasons}. fitted.gpkg marks each one.")
    return join(tag("p", text) for text in paragraphs)


def _method(summary: dict[str, Any], has_time: bool, network: Network | None) -> str:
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
    if "terms" in summary:
        return (
            f"The model is a sum of patterns in space{' and time' if has_time else ''}, each "
            f"weighted by how much of it the data show. {_paths(summary, network)}"
        )
    return (
        f"The model is a field that is smooth in space{' and time' if has_time else ''} and "
        "follows the region's shape, so nothing leaks across its outline (regression with a PDE "
        f"penalty). It is as flexible as a model with {number(summary['edf'])} parameters."
    )


def _paths(summary: dict[str, Any], network: Network | None) -> str:
    if network is None:
        return "It follows the region’s shape, so nothing leaks across the outline."
    along = f"It lives on the lines of {network.name}, and distances run along them."
    if any(name.startswith("river") for name in summary["terms"]):
        return (
            f"{along} Its river terms follow the water, so a creek says little about the river "
            "that it joins, and nothing about the next creek."
        )
    tried = any(name.startswith("river") for name in summary["dropped_terms"])
    return along + " The data do not show that their direction matters." * tried
