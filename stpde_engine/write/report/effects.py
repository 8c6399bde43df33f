"""The effects of covariates: a table of straight ones, and pictures of curved and varying ones."""

import math
from typing import Any

import numpy as np
import shapely

from ...core.field import HasVaryingEffects
from ...fitted.model import FittedModel
from .canvas import picture
from .charts import WIDE, Chart
from .maps import Sheet
from .markup import Markup, figure, join, number, panels, section, table, tag
from .ramps import BLUE
from .scales import ColourScale

_RATIOS = {"log": ("Ratio", "mean"), "logit": ("Odds ratio", "odds")}
_CELLS_ACROSS = 160


def effect_sections(sheet: Sheet, model: FittedModel) -> Markup:
    link = model.effect_scale
    return join([_coefficients(model, link), _curves(model, link), _varying(sheet, model, link)])


def _on_scale(link: str) -> str:
    return "" if link == "identity" else f", on the {link.replace('_', ' ')} scale"


def _coefficients(model: FittedModel, link: str) -> Markup:
    coefficients = model.summary["coefficients"]
    if not coefficients.keys() - {"intercept"}:
        return Markup()
    ratio, of_what = _RATIOS.get(link, ("", ""))
    header = ["Term", "Estimate", "Standard error", "95% interval", "p-value"]
    rows = [[name, *_effect(effect, bool(ratio))] for name, effect in coefficients.items()]
    meaning = "A covariate’s estimate is the change for one more unit of it, all else equal"
    meaning += f"{_on_scale(link)}."
    if model.summary.get("spread"):
        meaning += " That is at the values’ mean: the change is larger where they are higher."
    if ratio:
        meaning += (
            f" The {ratio.lower()} is the factor by which that unit multiplies the {of_what}."
        )
    if any(covariate.names != (covariate.name,) for covariate in model.conventions.covariates):
        meaning += " A category is compared with the one that is not listed."
    if model.summary.get("curves"):
        meaning += " For a curved effect this is only its straight part: read its curve."
    return section(
        "Coefficients", tag("p", meaning), table([*header, ratio] if ratio else header, rows)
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


def curve_chart(name: str, curve: dict[str, list[float]]) -> Chart:
    chart = Chart(name, "effect", WIDE)
    chart.axes.fill_between(curve["x"], curve["lower"], curve["upper"], fc=BLUE, alpha=0.2)
    chart.axes.plot(curve["x"], curve["estimate"], color=BLUE)
    chart.guide((curve["x"][0], 0), 0)
    return chart


def _curves(model: FittedModel, link: str) -> Markup:
    if not (curves := model.summary.get("curves")):
        return Markup()
    text = (
        f"What each covariate adds, all else equal{_on_scale(link)}. The band is the 95% interval. "
        "Read the shape and the differences along a curve: its height as a whole is arbitrary."
    )
    charts = [
        curve_chart(name, curve).captioned(f"Effect of {name}", f"The effect of {name}.")
        for name, curve in curves.items()
    ]
    return section("Curved effects", tag("p", text), panels(charts, "wide"))


def _varying(sheet: Sheet, model: FittedModel, link: str) -> Markup:
    field = model.field
    if not isinstance(field, HasVaryingEffects) or model.dataset is None:
        return Markup()
    if not model.dataset.observations.varying:
        return Markup()
    west, south, east, north = sheet.bounds
    cell = max(east - west, north - south) / _CELLS_ACROSS
    x, y = np.arange(west, east + cell, cell), np.arange(south, north + cell, cell)
    xy = np.stack(np.meshgrid(x, y), axis=-1)
    inside = shapely.contains_xy(model.outline, xy[..., 0], xy[..., 1])
    figures = []
    for name, effect in field.varying_effects(xy[inside]).items():
        for kind, values in (("effect", effect.mean), ("std_error", np.sqrt(effect.variance))):
            title = f"{'' if kind == 'effect' else 'standard error of the '}effect of {name}"
            scale, cells = ColourScale.of(kind, title, values), np.full(inside.shape, np.nan)
            cells[inside] = values
            drawn, (axes,) = sheet.panels([""], scale, WIDE)
            sheet.raster(axes, scale.shades(cells), x, y)
            figures.append(figure(picture(drawn, f"Map of the {title}"), f"The {title}."))
    text = (
        f"The change for one more unit of the covariate at each place{_on_scale(link)}. Its sign "
        "is clear where it is more than twice its standard error."
    )
    return section("Varying effects", tag("p", text), panels(figures, "wide"))
