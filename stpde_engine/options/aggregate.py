"""Options for counting events into areas and periods."""

from dataclasses import dataclass
from typing import Any

from .declare import option
from .tables import CoordinateOptions, FormatOptions, RowOptions


@dataclass(frozen=True)
class _CountOptions:
    observations: Any = option(
        "table",
        "Events",
        "A table or a layer with one row per event, and its place or its area's id.",
        required=True,
        positional=True,
        advanced=False,
    )
    areas: Any = option(
        "polygons", "Areas", "The polygons to count in.", required=True, advanced=False
    )
    id: str = option("text", "Id", "The areas' id column.", required=True, advanced=False)
    time: str | None = option(
        "column",
        "Time",
        "The column of dates, years or numbers. Without it there is one count per area.",
        advanced=False,
    )
    period: str = option(
        "text",
        "Period",
        "day, week (from Monday), month, quarter, year, or a length in the unit of time. auto "
        "takes the shortest that gives at most 120 periods.",
        "auto",
        advanced=False,
    )
    start: str | None = option("text", "First time", "By default, that of the first event.")
    end: str | None = option("text", "Last time", "By default, that of the last event.")
    value: str | None = option(
        "column", "Events per row", "A column to add up, where a row stands for several events."
    )
    layer_time: str | None = option(
        "text",
        "Start of each boundary",
        "For areas that change, their column with the time from which each holds.",
    )
    out: Any = option(
        "file",
        "Counts",
        "The file to write: .csv, .gpkg or .geojson.",
        required=True,
        advanced=False,
    )


@dataclass(frozen=True)
class AggregateOptions(FormatOptions, RowOptions, CoordinateOptions, _CountOptions):
    """The events, the areas and the periods."""
