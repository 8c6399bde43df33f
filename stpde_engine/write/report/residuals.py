"""Plots of the observations against the fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from ...coordinates.timeline import Timeline
from ...core.arrays import Floats, Ints
from ...core.observations import Observations, Support
from ...folds.periods import number_periods, number_sites
from .axes import axis_for, time_axis_for
from .charts import Chart
from .colours import BLUE, BLUE_RED, ORANGE, shades
from .maps import WIDTH, ColourScale, Sheet
from .markup import Markup, figure, join, panels, section, tag

if TYPE_CHECKING:
    from ...model.model import Model

THROUGH = 1e-3  # residuals this much smaller than the values' spread show only rounding
MOST_DOTS = 1500
EXTREMES = 15
MOST_AREAS = 1500
MOST_SITES = 2500
MOST_TIMES = 500


def residual_section(
    sheet: Sheet, model: Model, rows: Observations, fitted: Floats, *, hidden: bool
) -> Markup:
    known = np.isfinite(fitted)
    rows, fitted = rows.take(known), fitted[known]
    name, residual = "residual", rows.value - fitted
    if not hidden and residual.std() <= THROUGH * rows.value.std():
        text = "The fit passes through the observations, so only validation can show its errors."
        return section("Residuals", tag("p", text))
    meaning = "A residual is an observation minus its fitted value"
    if model.summary["family"] != "gaussian":
        deviance = model.field.response.deviance(rows.value, fitted, rows.sizes)
        name, residual = "deviance residual", np.sign(residual) * np.sqrt(np.maximum(deviance, 0))
        meaning += ", here scaled to allow for the spread that is expected at that value"
    shown = _thinned(residual)
    value = model.summary["value"]
    charts = [
        _agreement(rows.value[shown], fitted[shown], value),
        _spread(fitted[shown], residual[shown], value, name),
        _normality(residual, name),
    ]
    wider = [_residual_map(sheet, rows.support, residual, name)]
    timeline = model.conventions.timeline
    if timeline is not None and np.ptp(rows.support.mid_time):
        wider.append(_over_time(rows, fitted, timeline, value))
    thinned = f" The scatter plots show {len(shown):,} of the rows, with the extremes among them."
    standing = (
        "Each row was fitted while it was hidden, so these are like the errors in the map's gaps."
        if hidden
        else "The model has seen these rows, so errors elsewhere will be larger."
    )
    text = f"{meaning}. {standing}{thinned if len(shown) < len(residual) else ''}"
    return section("Residuals", tag("p", text), panels(charts), panels(wider, "wide"))


def _thinned(residual: Floats) -> Ints:
    """Rows spread evenly through the ranks of the residuals, and all of both tails."""
    order = np.argsort(residual, kind="stable")
    ranks = np.arange(len(order))
    keep = (ranks % -(-len(order) // MOST_DOTS) == 0) | (np.minimum(ranks, ranks[::-1]) < EXTREMES)
    return order[keep]


def _agreement(observed: Floats, fitted: Floats, value: str) -> Markup:
    across, up = (axis_for(f"{value} ({w})", observed, fitted) for w in ("fitted", "observed"))
    chart = Chart(across, up)
    chart.dots(fitted, observed, radius=2, opacity=_opacity(len(fitted)))
    chart.guide([chart.x.low, chart.x.high], [chart.x.low, chart.x.high])
    return figure(chart.draw(), "Observed against fitted: a close fit follows the line.")


def _spread(fitted: Floats, residual: Floats, value: str, name: str) -> Markup:
    chart = Chart(axis_for(f"{value} (fitted)", fitted), axis_for(name, residual, [0]))
    chart.dots(fitted, residual, radius=2, opacity=_opacity(len(fitted)))
    chart.guide([chart.x.low, chart.x.high], [0, 0])
    return figure(chart.draw(), "A funnel or a curve here suggests another family or a transform.")


def _normality(residual: Floats, name: str) -> Markup:
    count = len(residual)
    normal = ndtri((np.arange(count) + 0.5) / count)
    ranks = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], 150)))
    normal, ordered = normal[ranks], np.sort(residual)[ranks]
    lower, middle, upper = np.percentile(residual, [25, 50, 75])
    ends = normal[[0, -1]]
    line = middle + ends * (upper - lower) / (2 * ndtri(0.75))
    chart = Chart(axis_for("normal quantile", normal), axis_for(name, ordered, line))
    chart.dots(normal, ordered, radius=2)
    chart.guide(ends, line)
    return figure(chart.draw(), "Ends that leave the line are outliers or heavy tails.")


def _residual_map(sheet: Sheet, support: Support, residual: Floats, name: str) -> Markup:
    as_dots = len(support.polygons) > MOST_AREAS
    area = np.full(len(support), -1) if as_dots else support.area_index
    drawn, member = np.unique(area[area >= 0], return_inverse=True)
    places, site = number_sites(support.xy[area < 0])
    by_area, by_site = _means(member, residual[area >= 0]), _means(site, residual[area < 0])
    scale = ColourScale.around_zero(BLUE_RED, f"mean {name}", np.concatenate([by_area, by_site]))
    # Large residuals are drawn last, on top.
    order = np.argsort(np.abs(by_site), kind="stable")[:: -(-max(len(places), 1) // MOST_SITES)]
    radius = float(np.clip(0.3 * WIDTH / np.sqrt(max(len(order), 1)), 1.8, 4.5))
    colours = shades(BLUE_RED, scale.fraction(by_site[order]))
    picture = sheet.draw(
        f"Map of the mean {name}",
        sheet.areas(support.polygons[drawn], shades(BLUE_RED, scale.fraction(by_area))),
        sheet.dots(places[order], colours, radius, "#6b7280" if len(order) < 400 else "none"),
        sheet.scale_bar(),
        ground="#eceef1",
    )
    caption = "Red where the fit is too low, blue where too high. Patches suggest a missed effect."
    return figure(join([tag("div", picture, class_="key"), scale.key()]), caption)


def _over_time(rows: Observations, fitted: Floats, timeline: Timeline, value: str) -> Markup:
    period = number_periods(rows.support.mid_time)
    period //= period.max() // MOST_TIMES + 1
    times, observed, fit = (_means(period, v) for v in (rows.support.mid_time, rows.value, fitted))
    chart = Chart(time_axis_for(timeline, times), axis_for(f"{value} (mean)", observed, fit), 440)
    chart.line(times, fit)
    chart.dots(times, observed, ORANGE, radius=2.5 if len(times) < 100 else 1.3)
    chart.name(ORANGE, "observed")
    chart.name(BLUE, "fitted")
    return figure(chart.draw(), "The mean over the places that were observed at each time.")


def _means(labels: Ints, values: Floats) -> Floats:
    return np.bincount(labels, values) / np.bincount(labels)


def _opacity(count: int) -> float:
    return float(np.clip(10 / np.sqrt(count), 0.25, 0.9))
