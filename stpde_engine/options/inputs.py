"""Options that say what to read."""

from dataclasses import dataclass
from typing import Any

from .declare import option
from .physics import BoundaryOptions, PhysicsOptions
from .tables import FormatOptions, PlaceOptions, RowOptions

FAMILIES = ("gaussian", "poisson", "binomial", "gamma", "negative_binomial", "tweedie", "student")


@dataclass(frozen=True)
class _ColumnOptions:
    observations: Any = option(
        "table",
        "Observations",
        "A table or layer with one row per measurement, or one column per date.",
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
    covariates: tuple[str, ...] = option(
        "columns", "Covariates", "Columns that help to explain the value.", (), advanced=False
    )
    categorical: tuple[str, ...] = option(
        "columns", "Categorical covariates", "Covariates whose numbers are codes for classes.", ()
    )
    smooth: tuple[str, ...] = option(
        "columns",
        "Covariates with a curved effect",
        "Numeric covariates, as columns or rasters, whose effect need not be a straight line.",
        (),
    )
    varying: tuple[str, ...] = option(
        "columns",
        "Covariates with a varying effect",
        "Numeric covariates, as columns or rasters, whose effect varies over the region.",
        (),
    )
    covariate_rasters: tuple[str, ...] = option(
        "files",
        "Covariate rasters",
        "Covariates as GeoTIFF or NetCDF, which the maps follow. One with a covariate column's "
        "name or values is the same covariate.",
        (),
    )
    family: str = option(
        "choice",
        "Kind of value",
        "gaussian for measurements, poisson for counts, binomial for presence or successes, "
        "gamma for positive skewed amounts, negative_binomial for counts that vary more than "
        "Poisson's, tweedie for amounts with exact zeros, student for measurements with wild "
        "values.",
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
    population: Any = option(
        "file",
        "Population raster",
        "A raster of people per cell. Maps show the rate, and predictions give counts for any "
        "polygons.",
    )
    rate_per: float | None = option(
        "number",
        "Rates per",
        "Give rates and thresholds per this much of the exposure, such as 100000.",
        above=0,
    )
    trials: str | None = option("column", "Trials", "The column of binomial trials.")
    offset: str | None = option("column", "Offset", "A column added on the link scale.")
    weights: str | None = option(
        "column", "Weights", "The column of prior weights: twice the weight, half the variance."
    )
    censored: str | None = option(
        "column",
        "Non-detect mark",
        "The column that marks a value as under its limit: Not Detected, ND, U, < or yes.",
    )
    limit: str | None = option(
        "column", "Detection limit", "The column with a non-detect's limit, if not the value's own."
    )
    below: tuple[str, ...] = option(
        "texts",
        "Words for small values",
        "Texts that stand for a value under a number, each as TEXT=NUMBER, such as Suppressed=10.",
        (),
    )
    group: str | None = option(
        "column", "Group", "For kriging, the column of groups that each have their own trend."
    )
    events: bool = option(
        "flag",
        "Rows are events",
        "Each row is an event, such as a fire. Maps show events per square kilometre and unit of "
        "time. A value column gives the number of events.",
        False,
        advanced=False,
    )
    area_value: str = option(
        "choice",
        "Value of an area",
        "Whether an area's value is the mean over it, or the total. Maps of totals are per square "
        "metre.",
        "mean",
        choices=("mean", "integral"),
    )
    also_measured: tuple[str, ...] = option(
        "columns",
        "Other values measured",
        "Columns that are fitted jointly with the value, and help where it is missing.",
        (),
    )
    source: str | None = option(
        "column",
        "Kind of instrument",
        "The column of kinds of instrument. Each gets its own offset, gain and noise.",
    )
    reference: str | None = option(
        "text", "Reference instrument", "The kind in --source whose scale the maps take."
    )
    also: tuple[Any, ...] = option(
        "files",
        "More observations",
        "Further tables or layers with the same columns, such as points to go with areas.",
        (),
    )


@dataclass(frozen=True)
class InputOptions(FormatOptions, RowOptions, PlaceOptions, _ColumnOptions):
    """The observations. Fields are listed from the last base class to the first."""

    @property
    def column_covariates(self) -> tuple[str, ...]:
        """The covariates that are read from a column wherever a table has one."""
        return (*self.covariates, *self.smooth, *self.varying)

    @property
    def meaningful_texts(self) -> set[str]:
        return {entry.rpartition("=")[0].strip().casefold() for entry in self.below}


@dataclass(frozen=True)
class TargetOptions(FormatOptions, PlaceOptions):
    """How to read the rows to predict at, where that differs from the fit."""


@dataclass(frozen=True)
class OutlineOptions:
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
    domain_crs: str | None = option(
        "crs", "CRS of the region", "The CRS of the region's layers, where they state none."
    )
    snap_distance: float | None = option(
        "number",
        "Snapping distance",
        "Points this many metres outside the region are moved onto it; farther ones are left "
        "out. By default, 2% of the square root of the region's area.",
        at_least=0,
    )


@dataclass(frozen=True)
class RegionOptions(PhysicsOptions, BoundaryOptions, OutlineOptions):
    """The region: its outline, what holds along it, and the physics within it."""
