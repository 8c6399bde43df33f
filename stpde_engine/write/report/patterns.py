"""The report of `stpde summarise`: the period's mean, its trend, hot spots and zones."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba

from ...core.arrays import Floats
from ...core.families import Z95
from ...core.wording import percent
from ...fitted.answers.findings import VERDICTS
from ...fitted.model import FittedModel
from .canvas import drawing, picture
from .charts import WIDE
from .maps import Sheet
from .markup import Markup, figure, join, number, panels, section, table, tag
from .page import write_page
from .places import place_section
from .ramps import HOT_SPOTS, VERDICT_COLOURS
from .scales import ColourScale
from .stored_maps import StoredMaps, stored_maps
from .words import key_title, spoken
from .zones import zone_section

_SLOPES = (
    "Red slopes upward, and blue downward. Passing spells tilt a line too: see the verdicts below."
)
_REGIONAL = {
    1: "That is a lasting rise: passing spells cannot explain it.",
    -1: "That is a lasting fall: passing spells cannot explain it.",
    0: "The record does not show that this is more than passing spells, so there is no verdict.",
}


def write_page_of_patterns(
    path: Path,
    model: FittedModel,
    summary: dict[str, Any],
    zones: pd.DataFrame | None,
    places: pd.DataFrame | None,
) -> None:
    names = summary["maps"]["ranges"]
    with drawing(), stored_maps(path.with_name("patterns.nc")) as maps:
        sheet = Sheet.of(model, maps.crs, maps.x.mean())
        maps.crop(sheet.bounds)

        def mapped(heading: str, text: str, *shown: str) -> Markup:
            if shown[0] not in names:
                return Markup()
            drawn = [_map(sheet, maps, name, summary) for name in shown]
            rule = summary["rules"].get(shown[0], "")
            return section(heading, tag("p", rule, " ", text), panels(drawn, "wide"))

        sections = [
            mapped("Mean", "", "mean", "mean_std_error"),
            mapped(
                f"Difference from {summary['baseline']}", "", "difference", "difference_std_error"
            ),
            mapped("Trend", _SLOPES, "trend", "trend_std_error"),
            _verdicts(sheet, maps, summary) if "trend_verdict" in names else Markup(),
            mapped("Time above the threshold", "", "time_above"),
            _hot_spots(sheet, maps, summary),
            Markup() if places is None else place_section(places, summary),
            Markup() if zones is None else zone_section(zones, summary),
        ]
    subtitle = ", ".join(filter(None, ["Patterns", summary["period"]]))
    write_page(path, summary, subtitle, _opening(summary), sections)


def _opening(summary: dict[str, Any]) -> Markup:
    region, units = summary["region"], f" {summary['units']}" if summary["units"] else ""
    found = f"Over the whole region the mean is {_with_interval(region, 'mean', units)}."
    if "difference" in region:
        difference = _with_interval(region, "difference", units)
        found += f" Its difference from the mean of {summary['baseline']} is {difference}."
    if "trend" in region:
        shown = summary["trend_shown"]
        trend = _with_interval(region, "trend", f"{units} per {shown['per']}", shown["factor"])
        found += f" The line through the period has a slope of {trend}."
        found += f" {_REGIONAL[region['trend_verdict']]}"
        if region["trend_verdict"] and not summary["seasons_removed"]:
            found += " The period is too short to take out the seasons, which may be the cause."
    basis = (
        f"The maps come from a model of {summary['n_observations']:,} observations, and their "
        "uncertainty allows for errors that places and times share. The region's figures weigh "
        f"every square kilometre alike. The CRS is {summary['maps']['crs']}, with grid north up."
    )
    if held := summary["maps"]["held_covariates"]:
        found += (
            f" These covariates are held at their means: {', '.join(held)}. So the maps and zones "
            "show what they leave unexplained. For the values as they are, fit without them, or "
            "give them as rasters."
        )
    return join([tag("p", found), tag("p", basis)])


def _with_interval(region: dict[str, float], name: str, units: str, factor: float = 1.0) -> str:
    middle, error = factor * region[name], factor * region[f"{name}_std_error"]
    value, lower, upper = (number(middle + z * error, 2, like=error) for z in (0, -Z95, Z95))
    return f"{value}{units} (95% interval {lower} to {upper})"


def _map(sheet: Sheet, maps: StoredMaps, name: str, summary: dict[str, Any]) -> Markup:
    values, title = maps.read(name), key_title(name, summary)
    if name.startswith("trend"):
        values = values * summary["trend_shown"]["factor"]
    scale = ColourScale.of(name, title, values, ratio=bool(summary.get("relative_risk")))
    drawn, (axes,) = sheet.panels([""], scale, WIDE, 400)
    sheet.raster(axes, scale.shades(values), maps.x, maps.y)
    return tag("figure", picture(drawn, f"Map of {title}"))


def _verdicts(sheet: Sheet, maps: StoredMaps, summary: dict[str, Any]) -> Markup:
    drawn = _classes(
        sheet,
        maps.read("trend_verdict"),
        maps,
        {code: (VERDICTS[code], colour) for code, colour in VERDICT_COLOURS.items()},
        summary["trend_verdict_shares"],
        "Map of lasting rises and falls",
    )
    rule = summary["rules"]["trend_verdict"]
    caution = "No verdict does not mean no change: the record may be too short or too thin to tell."
    return section("Lasting rises and falls", tag("p", rule, " ", caution), drawn)


def _hot_spots(sheet: Sheet, maps: StoredMaps, summary: dict[str, Any]) -> Markup:
    rules, names = summary["rules"], summary["hot_spot_classes"]
    drawn = _classes(
        sheet,
        maps.read("hot_spot"),
        maps,
        {code: (names[str(code)], colour) for code, colour in HOT_SPOTS.items()},
        summary["hot_spot_shares"],
        "Map of hot and cold spots",
    )
    listed = (tag("li", tag("strong", spoken(name) + ". "), rules[name]) for name in names.values())
    return section(
        "Hot and cold spots", tag("p", rules["hot_spot"]), drawn, tag("ul", *listed, class_="aside")
    )


def _classes(
    sheet: Sheet,
    codes: Floats,
    maps: StoredMaps,
    classes: dict[int, tuple[str, str]],
    shares: dict[str, float],
    description: str,
) -> Markup:
    """A map of codes beside its key. `classes` has each one's name and colour."""
    shades, rows = np.zeros((*codes.shape, 4)), []
    for code, (name, colour) in classes.items():
        shades[codes == code] = to_rgba(f"#{colour}")
        swatch = tag("span", class_="swatch", style=f"background: #{colour}")
        rows.append([join([swatch, spoken(name)]), percent(shares[name]) if shares[name] else "–"])
    drawn, (axes,) = sheet.panels([""], None, WIDE, 400)
    sheet.raster(axes, shades, maps.x, maps.y)
    image = figure(picture(drawn, description), "")
    return panels([image, table(["Class", "Share of the region"], rows)], "wide")
