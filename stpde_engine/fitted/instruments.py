"""How the kinds of instrument read, and how the other values go with the value, as tables."""

from dataclasses import dataclass
from typing import Any

from ..core.wording import rounded


@dataclass(frozen=True)
class Listing:
    heading: str
    meaning: str
    header: list[str]
    rows: list[list[str]]


def listings(summary: dict[str, Any]) -> list[Listing]:
    found = []
    if sources := summary.get("sources"):
        reference = next(name for name, kind in sources.items() if kind["reference"])
        meaning = (
            f"Each reads its offset plus its gain times the map, which is on the scale of "
            f"{reference}. Noise is a standard deviation. In brackets are 95% intervals."
        )
        keys = ["offset", "gain", "noise"]
        rows = [[name, *(_interval(**kind[key]) for key in keys)] for name, kind in sources.items()]
        found.append(Listing("Kinds of instrument", meaning, ["Kind", *map(str.title, keys)], rows))
    if others := summary.get("also_measured"):
        meaning = (
            f"The correlation is with {summary['value']}, once noise and covariates are taken out. "
            "In brackets is its 95% interval. Noise is a standard deviation."
        )
        rows = [
            [
                name,
                _interval(other["correlation"], other["lower"], other["upper"]),
                rounded(other["noise"], digits=2),
                "yes" if other["used"] else "no: not clearly related",
            ]
            for name, other in others.items()
        ]
        header = ["Column", "Correlation", "Noise", "Used"]
        found.append(Listing("Other values measured", meaning, header, rows))
    return found


def _interval(estimate: float, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{estimate:g}"
    middle, low, high = (rounded(v, like=upper - lower, digits=2) for v in (estimate, lower, upper))
    return f"{middle} ({low} to {high})"
