"""Options of `stpde design`, `stpde impact` and `stpde alerts`."""

from dataclasses import dataclass
from typing import Any

from .declare import fitted_model, option
from .outputs import MapOptions


@dataclass(frozen=True)
class DesignOptions:
    model: Any = fitted_model()
    add: int | None = option(
        "integer", "Stations to add", "How many stations to add.", at_least=1, advanced=False
    )
    candidates: Any = option(
        "table",
        "Candidates",
        "The places where a station could go, as a table or a layer. By default, anywhere.",
        advanced=False,
    )
    drop: int | None = option(
        "integer", "Stations to drop", "How many stations must go.", at_least=1, advanced=False
    )
    threshold: float | None = option(
        "number",
        "Threshold",
        "Favour the places where it is unsure whether the mean is above this value.",
        advanced=False,
    )


@dataclass(frozen=True)
class ImpactOptions:
    treated: Any = option(
        "table",
        "Treated places",
        "Where the action was taken: polygons, or a table of the ids of stations or districts.",
        required=True,
        advanced=False,
    )
    start: str = option(
        "text",
        "Start of the action",
        "The first date, year or number at which it was in force.",
        required=True,
        advanced=False,
    )


@dataclass(frozen=True)
class AlertOptions:
    last: int | None = option(
        "integer",
        "Latest periods",
        "Alert only to what reaches into so many of the last periods. By default, the whole "
        "record is searched.",
        at_least=1,
        advanced=False,
    )


@dataclass(frozen=True)
class UnmappedOptions(MapOptions):
    """Taken so that the options of a fit can be given as they stand. Only the labels are used."""

    forecast: int = option("integer", "Forecast", "Has no effect here.", 0, at_least=0)
