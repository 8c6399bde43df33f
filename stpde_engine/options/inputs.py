"""Options that say what to read."""

from dataclasses import dataclass
from typing import Any

from .declare import option

FAMILIES = ("gaussian", "poisson", "binomial", "gamma")


@dataclass(frozen=True)
class InputOptions:
    observations: Any = option(
        "table",
        "Observations",
        "A table or a vector layer with one row per measurement.",
        required=True,
        positional=True,
        advanced=False,
    )
    value: str | None = option("column", "Value", "The column to map.", advanced=False)
    time: str | None = option(
        "column",
        "Time",
        "The column of dates, years or numbers. Without it the model is spatial only.",
        advanced=False,
    )
    time_end: str | None = option(
        "column", "End time", "The column where each row's interval ends, for means over time."
    )
    x: str | None = option("column", "X", "The column of eastings or longitudes.")
    y: str | None = option("column", "Y", "The column of northings or latitudes.")
    crs: str | None = option("crs", "CRS", "The CRS of the coordinates, such as EPSG:32610.")
    areas: Any = option(
        "polygons", "Areas", "Polygons that the rows describe, joined on the id.", advanced=False
    )
    id: str | None = option(
        "column", "Id", "The column that joins rows to areas or stations.", advanced=False
    )
    covariates: tuple[str, ...] = option(
        "columns", "Covariates", "Columns that help to explain the value.", (), advanced=False
    )
    family: str = option(
        "choice",
        "Kind of value",
        "gaussian for measurements, poisson for counts, binomial for presence or successes, "
        "gamma for positive skewed amounts.",
        "gaussian",
        choices=FAMILIES,
        advanced=False,
    )
    exposure: str | None = option(
        "column",
        "Exposure",
        "The column that multiplies the mean, such as population. Maps then show the rate.",
        advanced=False,
    )
    trials: str | None = option("column", "Trials", "The column of binomial trials.")
    offset: str | None = option("column", "Offset", "A column added on the link scale.")
    weights: str | None = option(
        "column", "Weights", "The column of prior weights: twice the weight, half the variance."
    )


@dataclass(frozen=True)
class RegionOptions:
    domain: Any = option(
        "polygons",
        "Region",
        "The polygons to map within. By default, the areas or a hull around the points.",
        advanced=False,
    )
    exclude: Any = option("polygons", "Exclude", "Polygons to cut out of the region, such as land.")
    barriers: Any = option(
        "shapes", "Barriers", "Lines or polygons that the field does not cross, such as a dam."
    )
