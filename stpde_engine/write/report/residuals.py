"""Plots of the observations against the fit."""

import numpy as np
from scipy.special import ndtri

from ...coordinates.timeline import Timeline
from ...core.arrays import Floats, Ints
from ...core.families import Family
from ...core.field import Field, Moments
from ...core.observations import Observations, Support
from ...fitted.model import FittedModel
from ...folds.periods import number_periods, number_sites
from .calibration import calibration_chart, roc_chart
from .canvas import picture
from .charts import WIDE, Chart
from .maps import Sheet
from .markup import Markup, figure, panels, section, tag
from .ramps import BLUE, GREY, ORANGE
from .scales import ColourScale

_THROUGH = 1e-3  # residuals this much smaller than the values' spread show only rounding
_MOST_DOTS, _EXTREMES = 3000, 15
_MOST_AREAS, _MOST_SITES, _MOST_TIMES = 3000, 5000, 500


def residual_section(
    sheet: Sheet, model: FittedModel, rows: Observations, fitted: Floats, *, hidden: bool
) -> Markup:
    known = np.isfinite(fitted)
    rows, fitted = rows.take(known), fitted[known]
    # Of a censored row's interval, the value nearest to the fit.
    observed = rows.value if rows.bounds is None else np.clip(fitted, *rows.bounds.T)
    name, residual = "residual", observed - fitted
    if not hidden and residual.std() <= _THROUGH * observed.std():
        why = "The fit passes through the observations, so only validation can show its errors."
        return section("Residuals", tag("p", why))
    family, value = model.summary["family"], model.summary["value"] or "count"
    value = "value" if value.lower() in ("observed", "fitted", "mean") else value
    if family not in ("gaussian", "student"):
        deviance = model.field.response.deviance(observed, fitted, rows.sizes)
        name, residual = "deviance residual", np.sign(residual) * np.sqrt(np.maximum(deviance, 0))
    shown = _thinned(residual)
    text = [
        "A residual is an observation minus its fitted value. ",
        "Each row was fitted while it was hidden, so these are like the errors in the map’s gaps."
        if hidden
        else "The model has seen these rows, so errors elsewhere will be larger.",
    ]
    charts = _yes_or_no(rows, fitted) if family == "binomial" else []
    if charts and not hidden:
        text.append(" That also flatters the AUC, and makes the chances look too cautious.")
    if len(shown) < len(rows):
        text.append(f" The scatter plots show {len(shown):,} of the rows.")
    charts = charts or [_agreement(rows.take(shown), fitted[shown], value)]
    if isinstance(model.field.response, Family) and (
        family != "gaussian" or rows.bounds is not None
    ):
        estimate, scores = quantile_residuals(model.field, rows)
        checked = "quantile residual"
        text.append(
            " Randomised quantile residuals put each row on one scale, on which they are standard "
            f"normal if the family suits the data{'; they are those of the whole fit' * hidden}."
        )
        spread, normality = (
            _spread(estimate, scores, value, checked),
            _normality(scores, checked, 1),
        )
    else:
        spread = _spread(fitted[shown], residual[shown], value, name)
        normality = _normality(residual, name)
    charts += [normality] if len(charts) > 1 else [spread, normality]
    wider = [_residual_map(sheet, rows.support, residual, name)]
    timeline = model.conventions.timeline
    if timeline is not None and np.ptp(rows.support.mid_time):
        wider.append(_over_time(rows.support, observed, fitted, timeline, value))
    if rows.bounds is not None:
        text.append(" In the means, a censored row counts as its possible value nearest the fit.")
    return section("Residuals", tag("p", *text), panels(charts), panels(wider, "wide"))


def quantile_residuals(field: Field, rows: Observations) -> tuple[Floats, Floats]:
    """Fitted values and randomised quantile residuals, for a sample of the rows.

    The fit follows its own rows, so residuals from it are too small. Those from a draw of the
    posterior are not: jointly with the data, such a draw is distributed as the truth is.
    """
    random, family = np.random.default_rng(0), field.response
    assert isinstance(family, Family)  # nosec B101
    rows = rows.take(np.sort(random.permutation(len(rows))[:_MOST_DOTS]))
    moments = field.predict(rows.support, rows.covariates)
    draw = moments.mean + np.sqrt(moments.variance) * random.standard_normal(len(rows))
    certain = Moments(draw, np.zeros(len(rows)))
    scores = family.quantile_residuals(rows.value, certain, rows.sizes, 1, rows.bounds)
    known = np.isfinite(scores)
    return family.estimate(certain, rows.sizes)[known], scores[known]


def _thinned(residual: Floats) -> Ints:
    """Rows spread evenly through the ranks of the residuals, and all of both tails."""
    order = np.argsort(residual, kind="stable")
    ranks = np.arange(len(order))
    tails = np.minimum(ranks, ranks[::-1]) < _EXTREMES
    return order[(ranks % -(-len(order) // _MOST_DOTS) == 0) | tails]


def _yes_or_no(rows: Observations, fitted: Floats) -> list[Markup]:
    exact = np.full(len(rows), True) if rows.bounds is None else np.equal(*rows.bounds.T)
    rows, fitted = rows.take(exact), fitted[exact]
    trials, weight = rows.sizes.exposure, rows.sizes.weight
    yes, no = weight * rows.value, weight * (trials - rows.value)
    if not (yes.any() and no.any()):
        return []
    return [chart(yes, no, fitted / trials) for chart in (calibration_chart, roc_chart)]


def _agreement(rows: Observations, fitted: Floats, value: str) -> Markup:
    chart = Chart(f"fitted {value}", f"observed {value}")
    lower, upper = (rows.value, rows.value) if rows.bounds is None else rows.bounds.T
    exact, above = lower == upper, np.isinf(upper)
    chart.dots(fitted[exact], rows.value[exact])
    chart.dots(fitted[above], lower[above], ORANGE, "^")
    chart.dots(fitted[~exact & ~above], upper[~exact & ~above], ORANGE, "v")
    chart.guide((fitted[0], fitted[0]), 1)
    caption = "Observed against fitted: a close fit follows the line."
    caption += "" if exact.all() else " Triangles are censored rows, at their limits."
    return chart.captioned("Observed and fitted", caption)


def _spread(fitted: Floats, residual: Floats, value: str, name: str) -> Markup:
    chart = Chart(f"fitted {value}", name)
    chart.dots(fitted, residual)
    chart.guide((fitted[0], 0), 0)
    caption = "A funnel or a curve here suggests another family or a transform."
    return chart.captioned("Spread of residuals", caption)


def _normality(residual: Floats, name: str, spread: float | None = None) -> Markup:
    """Against the normal of this `spread` about zero, or else the one through the quartiles."""
    count = len(residual)
    normal = ndtri((np.arange(count) + 0.5) / count)
    ranks = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], 95)))
    lower, middle, upper = np.percentile(residual, [25, 50, 75])
    chart = Chart("normal quantile", name)
    chart.dots(normal[ranks], np.sort(residual)[ranks])
    chart.guide((0, 0 if spread else middle), spread or (upper - lower) / (2 * ndtri(0.75)))
    caption = "Ends that leave the line are outliers, or heavier tails than the family allows."
    return chart.captioned("Normal quantiles", caption)


def _residual_map(sheet: Sheet, support: Support, residual: Floats, name: str) -> Markup:
    as_dots = len(support.polygons) > _MOST_AREAS
    area = np.full(len(support), -1) if as_dots else support.area_index
    drawn, member = np.unique(area[area >= 0], return_inverse=True)
    places, site = number_sites(support.xy[area < 0])
    by_area, by_site = _means(member, residual[area >= 0]), _means(site, residual[area < 0])
    scale = ColourScale.of("residual", f"mean {name}", np.concatenate([by_area, by_site]))
    image, (axes,) = sheet.panels([""], scale, WIDE, 280)
    if len(drawn):
        sheet.areas(axes, support.polygons[drawn], scale.shades(by_area))
    if len(places):
        # Large residuals are drawn last, on top.
        order = np.argsort(np.abs(by_site), kind="stable")[:: -(-len(places) // _MOST_SITES)]
        size, rim = np.clip(130 / np.sqrt(len(order)), 2.4, 7), 0.3 * (len(order) < 400)
        look = {"s": size**2, "c": scale.shades(by_site[order]), "ec": GREY, "lw": rim}
        axes.scatter(*places[order].T, **look, zorder=3, clip_on=False)
    caption = "Red where the fit is too low, blue where too high. Patches suggest a missed effect."
    return figure(picture(image, f"Map of the mean {name}"), caption)


def _over_time(
    support: Support, observed: Floats, fitted: Floats, timeline: Timeline, value: str
) -> Markup:
    period = number_periods(support.mid_time)
    period //= period.max() // _MOST_TIMES + 1
    chart = Chart("", f"mean {value}", WIDE)
    times = chart.over_time(timeline, _means(period, support.mid_time))
    size, width = (11, 1.4) if len(times) < 100 else (4, 0.8)
    chart.axes.scatter(
        times, _means(period, observed), size, ORANGE, lw=0, zorder=3, label="observed"
    )
    chart.axes.plot(times, _means(period, fitted), color=BLUE, lw=width, label="fitted")
    chart.key()
    return chart.captioned("Through time", "The mean over the places observed at each time.")


def _means(labels: Ints, values: Floats) -> Floats:
    return np.bincount(labels, values) / np.bincount(labels)
