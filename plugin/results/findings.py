"""What an answer found, in a sentence or two that could go into a memo."""

from __future__ import annotations

from ..formats import number, rounded
from .result import Result

VERDICTS = {1: "a lasting rise", -1: "a lasting fall", 0: "which may be a passing spell"}


def finding(result: Result) -> str:
    if result.decision:
        return result.summary["sentence"]
    region, units = result.summary.get("region") or {}, result.summary.get("units")
    if not units and result.summary["quantity"] != result.summary["value"]:
        units = result.summary["quantity"] * (not result.summary.get("relative_risk"))

    def amount(name: str, factor: float = 1.0) -> str:
        return f"{rounded(factor * region[name])} {units or ''}".strip()

    parts = [f"The mean over the map is {amount('mean')}."] if "mean" in region else []
    if tally := result.themes.get("places_times_above"):
        places = result.summary["places"]
        most = round(places["ranges"]["times_above"][1])
        parts.insert(0, f"No {places['kind']} had more than {number(most)} {tally.what}.")
    if "difference" in region:
        margin = rounded(1.96 * region["difference_std_error"], 2)
        parts.append(
            f"It differs from {result.summary['baseline']} by {amount('difference')} (±{margin})."
        )
    if "trend_verdict" in region and (shown := result.summary.get("trend_shown")):
        trend = f"{amount('trend', shown['factor'])} per {shown['per']}"
        parts.append(f"Its trend is {trend}, {VERDICTS[region['trend_verdict']]}.")
    return " ".join(parts)
