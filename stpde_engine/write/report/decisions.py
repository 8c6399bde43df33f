"""The pages of `design`, `impact` and `alerts`. Each opens with its sentence."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator

from ...core.wording import count
from ...fitted.model import FittedModel
from .canvas import drawing, picture
from .charts import WIDE, Chart
from .maps import Sheet
from .markup import Markup, figure, number, panels, section, table, tag
from .page import write_page
from .ramps import BLUE, GREY, INK, ORANGE
from .scales import ColourScale

Tables = dict[str, pd.DataFrame]
_MOST_ROWS, _MOST_LABELS, _MOST_CHARTS = 20, 30, 3
_FEWEST_SHOWN = 60  # periods in a chart of alerts: a year of weeks, and a little more
_ASSUMED = (
    "Nothing else changed at the treated places alone, at about the same time.",
    "The action did not reach the untreated places, nor push anything onto them.",
    "The places and the date were not chosen for a bad spell, which would have passed anyway.",
    "Nobody acted ahead of the start, and the way of measuring stayed the same.",
    "The action did not change any covariate.",
)


def write_page_of_decision(
    path: Path, command: str, model: FittedModel, summary: dict[str, Any], tables: Tables
) -> None:
    subtitle, sections = {
        "design": ("Where to measure", _design),
        "impact": ("Did it work?", _impact),
        "alerts": ("Is this an outbreak?", _alerts),
    }[command]
    with drawing():
        parts = sections(summary[command], tables, model)
    write_page(path, summary, subtitle, tag("p", tag("strong", summary["sentence"])), parts)


def _design(found: dict[str, Any], tables: Tables, model: FittedModel) -> list[Markup]:
    stations, sign = tables["stations"], 1 if found["action"] == "add" else -1
    drawn, (axes,) = Sheet.of(model).panels([""], None, WIDE)
    _points(axes, tables["current"], color=GREY, ms=3.5)
    _points(axes, stations, color=BLUE if sign > 0 else ORANGE, ms=6)
    _ranks(axes, stations)
    caption = f"The stations to {found['action']}, in order, and the present ones in grey."
    chart = Chart("stations", f"error ({model.units})" if model.units else "error", WIDE)
    sizes = found["n_stations"] + sign * np.arange(len(stations) + 1)
    chart.axes.plot(
        sizes, [found["error_before"], *stations["error_after"]], "o-", color=BLUE, ms=3
    )
    chart.axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    curve = chart.captioned("Error", "The map’s root mean square standard error.")
    named = stations.columns.drop(["rank", "error_after", "geometry"])[:3]
    rows = (
        [row["rank"], *row[named].fillna(""), *_place(row["geometry"]), number(row["error_after"])]
        for _, row in stations.head(_MOST_ROWS).iterrows()
    )
    text = (
        "Each station is the best, given those before it, so the list can be cut short anywhere. "
        "The errors are the model’s, for stations that report at every time and go on as lately. "
        "They leave out the error of covariates’ effects. stations.gpkg has the whole list."
    )
    return [
        section("The choice", panels([figure(picture(drawn, caption), caption), curve], "wide")),
        section("In order", tag("p", text), table(["Rank", *named, "X", "Y", "Error after"], rows)),
    ]


def _impact(found: dict[str, Any], tables: Tables, model: FittedModel) -> list[Markup]:
    course, places, value = tables["course"], tables["impact"], model.summary["value"] or "value"
    chart, across = _over_time(course, value, model)
    band = (course["observed"] - course[end] for end in ("lower", "upper"))
    if course["expected"].count() > 1:
        chart.axes.fill_between(across, *band, fc=BLUE, alpha=0.2)
    else:
        chart.axes.vlines(across, *band, color=BLUE, alpha=0.2, lw=6)
    caption = (
        "The treated places’ mean, and what was expected without the action, with its 95% interval."
    )

    scale = ColourScale.of("difference", f"change in {value}", places["change"].to_numpy(float))
    sheet, treated = Sheet.of(model), places[places["change"].notna()]
    drawn, (axes,) = sheet.panels([""], scale, WIDE, 260)
    areal, shades = (
        shapely.area(treated["geometry"]) > 0,
        scale.shades(treated["change"].to_numpy()),
    )
    sheet.areas(axes, treated["geometry"].to_numpy()[areal], shades[areal])
    _points(axes, places[~places["treated"]], color=GREY, ms=2.5)
    xy = shapely.get_coordinates(treated["geometry"][~areal])
    axes.scatter(xy[:, 0], xy[:, 1], c=shades[~areal], edgecolors=INK, linewidths=0.4, zorder=3)
    where = "The change at each treated place. Grey dots are the untreated ones."
    figures = [chart.captioned("Course", caption), figure(picture(drawn, where), where)]
    assumed = tag("ul", *(tag("li", text) for text in _ASSUMED))
    return [
        section("With and without the action", panels(figures, "wide")),
        _placebos(found, tables["placebos"], value),
        section("To call it a cause", tag("p", "The data cannot show these. You must."), assumed),
    ]


def _placebos(found: dict[str, Any], placebos: pd.DataFrame, value: str) -> Markup:
    if not len(placebos):
        return Markup()
    chart = Chart("placebos, and then the action", f"change in {value}", WIDE)
    for label, colour, rows in (
        ("earlier", BLUE, placebos[placebos["treated"]]),
        ("untreated", GREY, placebos[~placebos["treated"]]),
        ("the action", ORANGE, pd.DataFrame([found], [len(placebos)])),
    ):
        if len(rows):
            chart.axes.vlines(rows.index, rows["lower"], rows["upper"], color=colour, lw=1.2)
            chart.axes.plot(rows.index, rows["change"], "o", color=colour, ms=4, label=label)
    chart.guide((0, 0), 0)
    chart.axes.set_xticks([])
    chart.key()
    more = found["widening"] - 1
    widened = f"For their misses and their small number, the interval was widened by {more:.0%}."
    text = (
        "A placebo asks the same question where nothing was done: of untreated places, or of the "
        f"treated ones at an earlier date. Of {count(len(placebos), 'placebo')}, the model’s own "
        f"interval excluded zero in {found['n_placebos_missed']:,}; chance gives one in twenty. "
        + (widened if found["widening"] > 1.005 else "So the interval was left as it was.")
    )
    caption = "Each change with its 95% interval. placebos.csv says where and when."
    return section(
        "Placebos", tag("p", text), panels([chart.captioned("Placebos", caption)], "wide")
    )


def _alerts(found: dict[str, Any], tables: Tables, model: FittedModel) -> list[Markup]:
    alerts, value, kind = tables["alerts"], model.summary["value"] or "events", found["kind"]
    sheet = Sheet.of(model)
    drawn, (axes,) = sheet.panels([""], None, WIDE, 260)
    if len(alerts):
        sheet.areas(axes, alerts["geometry"].to_numpy(), to_rgba_array([ORANGE], 0.6))
        _ranks(axes, alerts)
    caption = "The alerts, from the strongest." if len(alerts) else "There is no alert."
    figures = [figure(picture(drawn, caption), caption)]
    for rank in [*range(1, min(len(alerts), _MOST_CHARTS) + 1), 0]:
        course = tables["course"].query(f"rank == {rank}")
        course = course.tail(max(_FEWEST_SHOWN, 2 * course["expected"].count()))
        name = f"Alert {rank}" if rank else "The whole region"
        figures.append(_over_time(course, value, model)[0].captioned(name, f"{name}."))
    rows = (
        [
            *(row["rank"], count(row["n_places"], kind) if kind == "cell" else row["names"]),
            *(row["start"], row["end"]),
            *(number(row[name]) for name in ("observed", "expected", "ratio")),
            f"{row['p_value']:.2g}",
        ]
        for _, row in alerts.head(_MOST_ROWS).iterrows()
    )
    header = ["Alert", "Where", "From", "To", "Observed", "Expected", "Ratio", "p"]
    text = (
        f"What is usual in each of the {count(found['n_places'], kind)} was learnt without the "
        "periods under test. A rise or fall that the whole region shares counts as usual, as far "
        "as the baseline could not foresee it. Groups of neighbours were searched over runs of "
        f"periods, and so were {found['n_replicates']:,} simulated records with no outbreak: p is "
        "the share of those that held anything as strong. So about one quiet run in twenty gives "
        "an alert. Its edges are uncertain, and a change in reporting looks the same."
    )
    listed = table(header, rows) if len(alerts) else Markup()
    return [
        section("Alerts", listed, panels(figures, "wide")),
        section("How they were sought", tag("p", text)),
    ]


def _over_time(course: pd.DataFrame, value: str, model: FittedModel) -> tuple[Chart, np.ndarray]:
    chart, timeline = Chart("", value, WIDE), model.conventions.timeline
    assert timeline is not None  # nosec B101
    across = chart.over_time(timeline, timeline.parse(course["time"].tolist()), keyed=True)
    chart.axes.plot(across, course["observed"], color=INK, lw=1, label="observed")
    size = 3 * (course["expected"].count() < _FEWEST_SHOWN)
    chart.axes.plot(across, course["expected"], "o-", color=BLUE, lw=1, ms=size, label="expected")
    chart.key()
    return chart, across


def _points(axes: Axes, layer: pd.DataFrame, **style: Any) -> None:
    xy = shapely.get_coordinates(shapely.point_on_surface(layer["geometry"].to_numpy()))
    axes.plot(*xy.T, "o", mew=0, zorder=3, clip_on=False, **style)


def _ranks(axes: Axes, layer: pd.DataFrame) -> None:
    for rank, shape in layer.head(_MOST_LABELS)[["rank", "geometry"]].itertuples(index=False):
        place = shape.point_on_surface().coords[0]
        axes.annotate(str(rank), place, (4, 3), textcoords="offset points", weight="bold")


def _place(point: shapely.Point) -> list[str]:
    return [f"{point.x:,.0f}", f"{point.y:,.0f}"]
