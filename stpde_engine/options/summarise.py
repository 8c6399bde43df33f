"""Options of `stpde summarise`."""

from dataclasses import dataclass
from typing import Any

from .declare import fitted_model, option


@dataclass(frozen=True)
class SummariseOptions:
    model: Any = fitted_model()
    threshold: float | None = option(
        "number",
        "Threshold",
        "Also map the share of the time that the mean is above this value.",
        advanced=False,
    )
    zones: Any = option(
        "polygons",
        "Zones",
        "Polygons to give the mean and the total of, at each time.",
        advanced=False,
    )
    times: tuple[str, ...] = option(
        "texts",
        "Period",
        "The times to summarise: a year or month such as 2020-07, a range such as 2015..2020 or "
        "first..last..step, or a list. By default, the observed times.",
        (),
        advanced=False,
    )
    baseline: tuple[str, ...] = option(
        "texts",
        "Baseline",
        "Earlier times to set the period against, written as for --times. Adds the difference "
        "between their means.",
        (),
        advanced=False,
    )
    per: str | None = option(
        "choice",
        "Trend per",
        "The unit of time of trends. By default the files have that of the data, and the report "
        "and the legends a readable one.",
        choices=("day", "year", "decade"),
    )
    zones_crs: str | None = option(
        "crs", "CRS of the zones", "The CRS of the zones, where their layer states none."
    )
    zones_only: bool = option(
        "flag", "Zones only", "Write the zones, and skip the maps and the report.", False
    )
