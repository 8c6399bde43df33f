"""The report of `stpde summarise`: the period's mean, its trend, hot spots and zones."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba

from ...core.families import Z95
from ...fitted.model import FittedModel
from .canvas import drawing, picture
from .charts import WIDE
from .maps import Sheet
from .markup import Markup, figure, join, number, panels, section, table, tag
from .page import write_page
from .ramps import HOT_SPOTS
from .scales import ColourScale
from .stored_maps import StoredMaps, stored_maps
from .words import key_title
from .zones import zone_section


def write_page_of_patterns(
    path: Path, model: FittedModel, summary: dict[str, Any], zones: pd.DataFrame | None
) -> None:
    names = summary["maps"]["ranges"]
    with drawing(), stored_maps(path.with_name("patterns.nc")) as maps:
        sheet = Sheet(maps.moved([model.outline], model.conventions.crs)[0], maps.crs)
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
                "Trend", _clear_trends(maps) if "trend" in names else "", "trend", "trend_std_error"
            ),
            mapped("Time above the threshold", "", "time_above"),
            _hot_spots(sheet, maps, summary),
            Markup() if zones is None else zone_section(zones, summary),
        ]
    subtitle = ", ".join(filter(None, ["Patterns", summary["period"]]))
    write_page(path, summary, subtitle, _opening(summary), sections)


def _opening(summary: dict[str, Any]) -> Markup:
    region, units = summary["region"], f" {summary['units']}" if summary["units"] else ""
    found = f"Over the whole region the mean is {_with_interval(region, 'mean', units)}."
    if region.get("trend") is not None:
        per = f"{units} per {summary['trend_per']}"
        found += f" The trend is {_with_interval(region, 'trend', per)}"
        clear = abs(region["trend"]) > Z95 * region["trend_std_error"]
        direction = "rise" if region["trend"] > 0 else "fall"
        found += f": a clear {direction}." if clear else ": no clear rise or fall."
    basis = (
        f"All figures come from a model of {summary['n_observations']:,} observations, and their "
        "uncertainty allows for errors that places and times share. The CRS is "
        f"{summary['maps']['crs']}, with grid north up."
    )
    if held := summary["maps"]["held_covariates"]:
        found += (
            f" These covariates are held at their means: {', '.join(held)}. So the maps and zones "
            "show what they leave unexplained. For the values as they are, fit without them, or "
            "give them as rasters."
        )
    return join([tag("p", found), tag("p", basis)])


def _with_interval(region: dict[str, float], name: str, units: str) -> str:
    error = region[f"{name}_std_error"]
    value, lower, upper = (
        number(region[name] + steps * error, 2, like=error) for steps in (0, -Z95, Z95)
    )
    return f"{value}{units} (95% interval {lower} to {upper})"


def _map(sheet: Sheet, maps: StoredMaps, name: str, summary: dict[str, Any]) -> Markup:
    values, title = maps.read(name), key_title(name, summary)
    scale = ColourScale.of(name, title, values, ratio=bool(summary.get("relative_risk")))
    drawn, (axes,) = sheet.panels([""], scale, WIDE, 400)
    sheet.raster(axes, scale.shades(values), maps.x, maps.y)
    return tag("figure", picture(drawn, f"Map of {title}"))


def _clear_trends(maps: StoredMaps) -> str:
    trend, error = maps.read("trend"), maps.read("trend_std_error")
    cells = max(np.isfinite(trend).sum(), 1)
    rising, falling = (np.sum(sign * trend > Z95 * error) / cells for sign in (1, -1))
    return (
        f"Red is a rise, and blue a fall. The 95% interval lies above zero in {rising:.0%} of the "
        f"region, and below it in {falling:.0%}."
    )


def _hot_spots(sheet: Sheet, maps: StoredMaps, summary: dict[str, Any]) -> Markup:
    codes, rules, rows = maps.read("hot_spot"), summary["rules"], []
    shades = np.zeros((*codes.shape, 4))
    for code, colour in HOT_SPOTS.items():
        shades[codes == code] = to_rgba(f"#{colour}")
        if name := summary["hot_spot_classes"].get(str(code)):
            swatch = tag("span", class_="swatch", style=f"background: #{colour}")
            share = summary["hot_spot_shares"].get(name, 0)
            named = join([swatch, name.replace("_", " ").capitalize()])
            rows.append([named, f"{share:.1%}" if share else "–"])
    drawn, (axes,) = sheet.panels([""], None, WIDE, 400)
    sheet.raster(axes, shades, maps.x, maps.y)
    classes = [name for name in summary["hot_spot_classes"].values() if name in rules]
    listed = (
        tag("li", tag("strong", name.replace("_", " ").capitalize() + ". "), rules[name])
        for name in classes
    )
    image = figure(picture(drawn, "Map of hot and cold spots"), "")
    return section(
        "Hot and cold spots",
        tag("p", rules.get("hot_spot", "")),
        panels([image, table(["Class", "Share of the region"], rows)], "wide"),
        tag("ul", *listed, class_="aside"),
    )
