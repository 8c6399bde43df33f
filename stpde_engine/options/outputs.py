"""Options that say what to write, and where."""

from dataclasses import dataclass
from typing import Any

from .declare import option


@dataclass(frozen=True)
class FolderOptions:
    out: Any = option(
        "folder",
        "Output folder",
        "The folder for the result. An earlier result in it is replaced; your own files stay.",
        required=True,
        advanced=False,
    )


@dataclass(frozen=True)
class GridOptions:
    cell_size: float | None = option(
        "number",
        "Cell size",
        "The side of a map cell, in metres. By default it follows the size of the region.",
        above=0,
    )
    times: tuple[str, ...] = option(
        "texts",
        "Times to map",
        "Dates, years or numbers, or a range such as 2020-01-01..2020-12-31..7 (first, last and "
        "step, in the unit of time or as in 3months). By default, the observed times.",
        (),
    )
    like: Any = option(
        "file",
        "Match a raster",
        "A GeoTIFF or NetCDF raster whose CRS, cells and extent the maps take.",
    )
    output_crs: str | None = option(
        "crs", "CRS of the maps", "The CRS to write the maps in. By default, that of the fit."
    )


@dataclass(frozen=True)
class LabelOptions:
    title: str | None = option(
        "text", "Title", "What the maps show, in your words, for legends, files and the report."
    )
    units: str | None = option(
        "text", "Units", "The units of the mapped values, such as µg/m³. Nothing is converted."
    )


@dataclass(frozen=True)
class MapOptions(LabelOptions, GridOptions):
    forecast: int = option(
        "integer",
        "Forecast",
        "Also map this many time steps after the last observed time.",
        0,
        at_least=0,
        advanced=False,
    )
    threshold: float | None = option(
        "number", "Threshold", "Also map the probability that the mean is above this value."
    )
    change: bool = option(
        "flag", "Rate of change", "Also map how fast the mean changes over time.", False
    )
    simultaneous: bool = option(
        "flag",
        "Intervals for whole maps",
        "Widen the 95% intervals to hold everywhere in a map at once. Slower.",
        False,
    )
    format: str = option(
        "choice",
        "Format of the maps",
        "netcdf writes field.nc and GeoTIFFs. zarr writes field.zarr in their place, for cubes "
        "too large for one file.",
        "netcdf",
        choices=("netcdf", "zarr"),
    )


@dataclass(frozen=True)
class WorkerOptions:
    scheduler: str | None = option(
        "text",
        "Dask scheduler",
        "A running Dask scheduler to share the work, such as tcp://127.0.0.1:8786.",
    )


@dataclass(frozen=True)
class PredictOptions:
    model: Any = option(
        "file",
        "Model",
        "The model.nc of an earlier fit.",
        required=True,
        positional=True,
        advanced=False,
    )
    at: Any = option(
        "table",
        "Places",
        "A table, or a layer of points or polygons, with the columns that the fit read.",
        required=True,
        advanced=False,
    )
    times: tuple[str, ...] = option(
        "texts",
        "Times",
        "Predict each row at each of these times, for places that have no time column.",
        (),
    )
    threshold: float | None = option(
        "number", "Threshold", "Also give the probability that the mean is above this value."
    )
    change: bool = option(
        "flag", "Rate of change", "Also give how fast the mean changes over time.", False
    )
    out: Any = option(
        "file",
        "Predictions",
        "The file to write: .csv, .gpkg or .geojson.",
        required=True,
        advanced=False,
    )
