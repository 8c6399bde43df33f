"""What `stpde summarise` found, in a few lines for the terminal."""

from typing import Any

import numpy as np

from ..core.wording import count, percent
from ..fitted.answers.findings import VERDICTS

_VERDICTS = {1: "a lasting rise", -1: "a lasting fall", 0: "none"}


def summarise_text(summary: dict[str, Any]) -> str:
    what, times = summary["title"] or summary["quantity"], len(summary["maps"]["times"])
    period = f", {summary['period']} ({count(times, 'time')})" if times else ""
    lines, units = (
        [f"Summarised {what}{period}."],
        f" {summary['units']}" if summary["units"] else "",
    )
    region = summary.get("region", {})
    shown = summary.get("trend_shown", {"per": "", "factor": 1})
    for name, said, per, factor in (
        ("mean", "mean", "", 1),
        ("difference", f"difference from {summary['baseline']}", "", 1),
        ("trend", "trend", f" per {shown['per']}", shown["factor"]),
    ):
        if name in region:
            value, error = (
                _plain(factor * region[name], 4),
                _plain(factor * region[f"{name}_std_error"], 2),
            )
            lines.append(f"  The region's {said}: {value}{units}{per} (standard error {error})")
    if "trend_verdict" in region:
        rise, fall = (summary["trend_verdict_shares"][VERDICTS[code]] for code in (1, -1))
        lines.append(
            f"  Its verdict: {_VERDICTS[region['trend_verdict']]}. On the map, {percent(rise)} has "
            f"a lasting rise and {percent(fall)} a lasting fall."
        )
    if shares := summary.get("hot_spot_shares"):
        spots = {name: share for name, share in shares.items() if share and name != "no_pattern"}
        lines += [
            f"  {name.replace('_', ' ').capitalize()}s: {percent(share)} of the map"
            for name, share in spots.items()
        ] or ["  No hot or cold spots."]
    if summary["zones"]:
        lines.append(f"  Means and totals of {count(summary['zones']['n_zones'], 'zone')}.")
    if places := summary["places"]:
        lines.append(f"  places.gpkg sums up each of {count(places['n_places'], places['kind'])}.")
    return "\n".join(lines)


def _plain(value: float, digits: int) -> str:
    return np.format_float_positional(value, digits, fractional=False, trim="-")
