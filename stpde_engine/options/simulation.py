"""Options of simulation."""

from dataclasses import dataclass
from typing import Any

from .declare import option


@dataclass(frozen=True)
class SimulationOptions:
    model: Any = option(
        "file",
        "Fitted model",
        "A model.nc, for draws that honour its data. Without it, give a covariance and a region.",
        positional=True,
        advanced=False,
    )
    realizations: int = option(
        "integer", "Realizations", "The number of fields to draw.", 10, at_least=1, advanced=False
    )
    seed: int = option("integer", "Seed", "Another seed draws other fields.", 0, at_least=0)
    anchor: str | None = option(
        "text",
        "Correlate with place",
        "A place as x,y. Adds maps of how strongly the field elsewhere is correlated with it, "
        "before and after seeing the data.",
    )
    anchor_time: str | None = option(
        "text", "Correlate with time", "The time at that place. By default, the middle map's."
    )
    anchor_crs: str | None = option(
        "crs",
        "CRS of that place",
        "By default longitude,latitude if it looks like that, or else the CRS of the maps.",
    )
