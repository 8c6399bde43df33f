"""What is mapped: its values at any places and times, and the words that describe it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import __version__
from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.families import Z95
from ..core.field import Moments, Response
from ..core.observations import Sizes
from ..core.reporter import Reporter
from ..core.wording import in_full
from ..options.outputs import MapOptions
from ..read.conventions import Conventions
from .band import Band
from .labels import TIME_UNITS
from .model import FittedModel
from .units import unit_attributes

_TUNING = ("lambda_space", "lambda_time", "mesh_nodes", "knots")


def evaluate(
    model: FittedModel, xy: Floats, times: Floats, options: MapOptions, band: Band | None
) -> dict[str, Floats]:
    """Each variable of `describe`, shaped (times, places)."""
    response = model.field.response
    moments = model.field.cube(xy, times, model.map_covariates(xy, times))
    values = of_the_mean(response, moments, Sizes(), None if band is None else band.at(times))
    if options.threshold is not None:
        values["exceedance"] = response.exceedance(moments, options.threshold)
    if options.change:
        values |= of_the_change(response, moments, model.field.change(xy, times))
    return values


def of_the_mean(
    response: Response, moments: Moments, sizes: Sizes, multiple: Floats | None = None
) -> dict[str, Floats]:
    """With a `multiple`, the interval reaches so many standard errors on the link scale."""
    std_error, lower, upper = response.uncertainty(moments, sizes)
    if multiple is not None:
        widened = Moments(moments.mean, moments.variance * (multiple / Z95) ** 2)
        _, lower, upper = response.uncertainty(widened, sizes)
    estimate = response.estimate(moments, sizes)
    return {"estimate": estimate, "std_error": std_error, "lower": lower, "upper": upper}


def of_the_change(response: Response, level: Moments, change: Moments) -> dict[str, Floats]:
    """The change on the link scale, carried to the scale of the data by the chain rule."""
    slope = response.slope(level.mean)
    spread = np.sqrt(np.maximum(change.variance, 0))
    return {"change": slope * change.mean, "change_std_error": np.abs(slope) * spread}


def describe(model: FittedModel, options: MapOptions) -> dict[str, dict[str, str]]:
    """The attributes of each variable to map."""
    what, units = model.title, unit_attributes(model.units)
    interval = "simultaneous 95% interval" if options.simultaneous else "95% interval"
    variables = {
        "estimate": (what, units),
        "std_error": (f"standard error of {what}", units),
        "lower": (f"lower end of the {interval} for {what}", units),
        "upper": (f"upper end of the {interval} for {what}", units),
    }
    if options.threshold is not None:
        above = f"probability that {what} is above {in_full(options.threshold)}"
        variables["exceedance"] = above, {"units": "1"}
    if options.change:
        per = change_unit(model.conventions)
        change, units = f"change in {what} per {per}", unit_attributes(model.units, per)
        variables["change"] = change, units
        variables["change_std_error"] = f"standard error of the {change}", units
    return as_attributes(variables)


def as_attributes(
    variables: Mapping[str, tuple[str, Mapping[str, Any]]],
) -> dict[str, dict[str, Any]]:
    """From each variable's meaning and its further attributes."""
    # MDAL names its layers by long_name, and takes words such as "x-" in it for vector parts.
    return {
        name: {"long_name": name, "comment": meaning, **more}
        for name, (meaning, more) in variables.items()
    }


def refuse_empty(any_estimate: bool | np.bool_) -> None:
    if not any_estimate:
        raise InputError(
            "Every cell of the maps is empty. Check that the covariate rasters cover the region "
            "and the --times."
        )


def change_unit(conventions: Conventions) -> str:
    if conventions.timeline is None:
        raise InputError("--change was given, but the model has no time. Fit it with --time.")
    return TIME_UNITS[conventions.timeline.unit]


def provenance(model: FittedModel, times: Floats, reporter: Reporter) -> dict[str, str]:
    """Attributes that say how maps were made and what they assume, which is also reported."""
    conventions, remarks = model.conventions, []
    if held := model.held_covariates:
        remarks.append(f"The maps hold these covariates at their means: {', '.join(held)}.")
        reporter.note(remarks[-1])
    if conventions.columns.offset:
        remarks.append(f"The maps leave out the offset, {conventions.columns.offset}.")
        reporter.note(remarks[-1])
    if beyond := model.report_beyond_period(times, "maps", reporter):
        remarks.append(beyond)
    attributes = {
        "title": model.title,
        "source": f"stpde {__version__}",
        "history": _method(model.summary),
        "comment": " ".join(remarks),
        "observed_period": model.period_text,
    }
    return {name: text for name, text in attributes.items() if text}


def _method(summary: dict[str, Any]) -> str:
    terms = [f"{summary['model']} of {summary['n_observations']} {summary['family']} observations"]
    terms += [f"{name} {summary[name]:.4g}" for name in _TUNING if summary.get(name)]
    if "covariance" in summary:
        terms.append(f"covariance {summary['covariance']['description']}")
    return ", ".join(terms)
