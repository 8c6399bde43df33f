"""Options shared by every command that reads a table: where its rows are, how it is written."""

from dataclasses import dataclass
from typing import Any

from .declare import option

TIME_FORMATS = (
    "auto",
    "day-first",
    "month-first",
    "year-first",
    "years",
    "numbers",
    "excel",
    "unix",
    "epi-weeks",
)


@dataclass(frozen=True)
class CoordinateOptions:
    x: str | None = option("column", "X", "The column of eastings or longitudes.")
    y: str | None = option("column", "Y", "The column of northings or latitudes.")
    crs: str | None = option(
        "crs",
        "CRS",
        "The CRS of the coordinates, such as EPSG:32610, or 'local' for plain metres.",
    )


@dataclass(frozen=True)
class PlaceOptions(CoordinateOptions):
    areas: Any = option(
        "polygons", "Areas", "Polygons that the rows describe, joined on the id.", advanced=False
    )
    id: str | None = option(
        "column", "Id", "The column that joins rows to areas or stations.", advanced=False
    )
    stations: Any = option(
        "table", "Stations", "A layer or table of the places of the rows, joined on the id."
    )
    layer_id: str | None = option(
        "text", "Id in the areas or stations", "The layer's id column, if named otherwise."
    )
    layer_time: str | None = option(
        "text",
        "Start of each boundary",
        "For areas or stations that change, their column with the time from which each holds.",
    )


@dataclass(frozen=True)
class RowOptions:
    time_parts: tuple[str, ...] = option(
        "columns",
        "More time columns",
        "Columns that complete the time column, such as month and day after a year.",
        (),
    )
    where: str | None = option(
        "text", "Row filter", "Use only the rows that pass, such as: density > 0 and year >= 2005"
    )


@dataclass(frozen=True)
class FormatOptions:
    nodata: tuple[str, ...] = option(
        "texts", "Missing-value codes", "Numbers or texts that mean no value, such as -9999.", ()
    )
    time_format: str = option(
        "choice",
        "Form of the times",
        "Settles dates such as 01/02/2024, or says what numbers are: years, plain numbers, "
        "Excel's day numbers or Unix time. epi-weeks start on Sunday, unlike ISO weeks.",
        "auto",
        choices=TIME_FORMATS,
    )
    decimal: str = option(
        "choice",
        "Decimal mark",
        "Settles numbers such as 1,234.",
        "auto",
        choices=("auto", "point", "comma"),
    )
    columns: tuple[str, ...] = option(
        "texts", "Column names", "The names of all the columns of a table with no header row.", ()
    )
    encoding: str | None = option(
        "text", "Text encoding", "The encoding of text tables, such as cp1251, if not Unicode."
    )

    @property
    def meaningful_texts(self) -> set[str]:
        """Texts that a reader must keep, even those like '-' that mostly mean no value."""
        return set()
