"""The stations, districts or zones of a summary, ranked."""

from typing import Any

import pandas as pd

from ...core.families import Z95
from ...core.wording import count
from ...fitted.answers.findings import VERDICTS
from .markup import Markup, number, section, table, tag
from .words import spoken

_MOST_ROWS = 20


def place_section(places: pd.DataFrame, summary: dict[str, Any]) -> Markup:
    kind = summary["places"]["kind"]
    # A relative risk has a threshold that nobody asked for, and is better ranked by its mean.
    by_limit = "times_above" in places and not summary["relative_risk"]
    ranked = places.sort_values(["times_above"] * by_limit + ["mean"], ascending=False)
    rows = [_cells(place, summary) for _, place in ranked.head(_MOST_ROWS).iterrows()]
    some = f"The first {len(rows)} of the" if len(rows) < len(places) else "The"
    order = "how often they were above the threshold" if by_limit else "their mean"
    said = [f"{some} {count(len(places), kind)}, ranked by {order}."]
    if "trend_verdict" in places:
        rising, falling = ((places["trend_verdict"] == code).sum() for code in (1, -1))
        said.append(f"In all, {rising:,} show a lasting rise and {falling:,} a lasting fall.")
    said.append("Means and trends are the model's, over the whole period, with 95% intervals.")
    if "peak" in places:
        said.append(f"A peak is the highest {'mean' if kind == 'zone' else 'reading'}.")
    if "times_above" in places:
        said.append(
            "“Times above” adds up the chances that the mean was above the threshold."
            if kind == "zone"
            else "“Times above” counts the readings above the threshold, and adds the chance for "
            "each missing one."
        )
    said.append(f"Spots are judged among the {kind}s. places.gpkg has them all.")
    ranking = table(list(rows[0]), [list(row.values()) for row in rows])
    heading = "Zones over the period" if kind == "zone" else f"{kind.capitalize()}s"
    return section(heading, tag("p", " ".join(said)), ranking)


def _cells(place: pd.Series, summary: dict[str, Any]) -> dict[str, str]:
    """By the heading of each column."""
    name = place["id"] if pd.isna(place.get("name")) else place["name"]
    cells = {summary["places"]["kind"].capitalize(): str(name), "Mean": _within(place, "mean")}
    if "difference" in place:
        cells["Difference"] = _within(place, "difference")
    if "trend" in place:
        shown = summary["trend_shown"]
        cells[f"Trend per {shown['per']}"] = _within(place, "trend", shown["factor"])
        verdict = place["trend_verdict"]
        cells["Verdict"] = spoken(VERDICTS[verdict]) if verdict else "–"
    spot = place["hot_spot"]
    cells["Spot"] = (
        spoken(summary["hot_spot_classes"][str(spot)]).removesuffix(" spot") if spot else "–"
    )
    if "times_above" in place:
        cells["Times above"] = f"{place['times_above']:,.1f}".removesuffix(".0")
    if "peak" in place:
        if "n_readings" in place:
            cells["Readings"] = f"{place['n_readings']:,}"
        cells["Peak"] = number(place["peak"])
        cells["When"] = "–" if pd.isna(place["peak_time"]) else place["peak_time"]
    return cells


def _within(place: pd.Series, name: str, factor: float = 1.0) -> str:
    reach = factor * Z95 * place[f"{name}_std_error"]
    return f"{number(factor * place[name], 2, like=reach)} ± {number(reach, 2)}"
