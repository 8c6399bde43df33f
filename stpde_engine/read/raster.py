"""Rasters, as GeoTIFF or NetCDF, read cell by cell so that their size does not matter."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from ..coordinates.crs import LONLAT, parse_crs
from ..coordinates.dates import read_times
from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.reporter import Reporter
from .source import Source

_TILE = 2048
_NETCDF = (".nc", ".nc4", ".cdf")
# Formats that hold their own pixels. A stored model names rasters, and must not reach further.
_DRIVERS = ["GTiff", "AAIGrid", "HFA", "GPKG", "EHdr", "SAGA", "RST", "GSBG", "GS7BG"]
_AXES = {"X": ("x", "lon", "longitude", "easting"), "Y": ("y", "lat", "latitude", "northing")}


@dataclass(frozen=True)
class Raster:
    source: Source
    name: str
    crs: CRS | None
    transform: Floats  # (2, 3), from (column, row, 1) at cell corners to (x, y)
    shape: tuple[int, int]
    times: pd.Series | None  # of each layer, as the file states them
    read: Callable[[int, slice, slice], Floats]  # layer, rows, columns; NaN for no data

    def values(self, layer: int, cells: Ints) -> Floats:
        """The values of cells, which are numbered row by row."""
        row, column = np.divmod(cells, self.shape[1])
        tile = row // _TILE * self.shape[1] + column // _TILE
        values = np.empty(len(cells))
        for number in np.unique(tile):
            here = tile == number
            top, left = row[here].min(), column[here].min()
            window = slice(top, row[here].max() + 1), slice(left, column[here].max() + 1)
            values[here] = self.read(layer, *window)[row[here] - top, column[here] - left]
        return np.where(np.abs(values) < 1e30, values, np.nan)  # undeclared fill values


@contextmanager
def open_raster(given: object, option: str) -> Iterator[Raster]:
    source = Source.of(given, option)
    opener = _open_netcdf if source.path.suffix.lower() in _NETCDF else _open_image
    try:
        with opener(source) as raster:
            yield raster
    except OSError as error:
        raise InputError(
            f"{source.name} ({option}) cannot be read as a GeoTIFF or NetCDF raster: {error}"
        ) from None


@contextmanager
def _open_image(source: Source) -> Iterator[Raster]:
    import rasterio

    with warnings.catch_warnings(), rasterio.Env():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        image = rasterio.io.DatasetReader(str(source.path), driver=_DRIVERS)
    with image:
        if image.transform.is_identity and image.crs is None:
            raise InputError(f"{source.name} is not georeferenced.")
        titles = [title or str(band) for band, title in enumerate(image.descriptions, start=1)]
        bands, times, name = list(range(image.count)), pd.Series(titles), source.path.stem
        dated = all(image.descriptions) and image.count > 1 and source.layer is None
        if not (dated and np.isfinite(read_times(times, "auto", source.name).times).all()):
            chosen = source.choose(titles, titles, "band", Reporter())
            bands, times = [titles.index(chosen)], None
            name = name if image.count == 1 else f"{name}_{chosen}"

        def read(layer: int, rows: slice, columns: slice) -> Floats:
            band, window = bands[layer], ((rows.start, rows.stop), (columns.start, columns.stop))
            cells = image.read(band + 1, window=window, masked=True).astype(float)
            return cells.filled(np.nan) * image.scales[band] + image.offsets[band]

        crs = parse_crs(image.crs.to_wkt(), source.name) if image.crs else None
        transform = np.reshape(tuple(image.transform)[:6], (2, 3))
        yield Raster(source, name, crs, transform, image.shape, times, read)


@contextmanager
def _open_netcdf(source: Source) -> Iterator[Raster]:
    import xarray as xr

    with xr.open_dataset(source.path, engine="netcdf4", decode_times=False, cache=False) as file:
        x, y = (_axis(file, axis, source) for axis in _AXES)
        grids = [str(name) for name in file.data_vars if {x, y} <= set(file[name].dims)]
        name = source.choose(grids, grids, "variable", Reporter())
        cube = file[name]
        others = [dimension for dimension in cube.dims if dimension not in (x, y)]
        cube = cube.isel({other: 0 for other in others if cube.sizes[other] == 1})
        others = [other for other in others if other in cube.dims]
        if len(others) > 1:
            raise InputError(f"{source.name}: '{name}' has more dimensions than time, y and x.")
        cube = cube.transpose(*others, y, x)

        def read(layer: int, rows: slice, columns: slice) -> Floats:
            return (cube[layer] if others else cube)[rows, columns].to_numpy().astype(float)

        (dx, left), (dy, top) = _spacing(file[x], source), _spacing(file[y], source)
        yield Raster(
            source,
            source.path.stem if name == "Band1" else name,
            _netcdf_crs(file, cube, x, source),
            np.array([[dx, 0, left], [0, dy, top]]),
            (cube.sizes[y], cube.sizes[x]),
            _netcdf_times(file[others[0]], source) if others else None,
            read,
        )


def _axis(file: Any, axis: str, source: Source) -> str:
    for name in file.dims:
        if name in file.coords and (
            name.lower() in _AXES[axis] or file[name].attrs.get("axis") == axis
        ):
            return name
    raise InputError(f"{source.name} has no {axis.lower()} axis. It must be a regular grid.")


def _spacing(axis: Any, source: Source) -> tuple[float, float]:
    """The step along an axis, and its first edge."""
    centres = axis.to_numpy().astype(float) * (1000 if axis.attrs.get("units") == "km" else 1)
    step = (centres[-1] - centres[0]) / max(len(centres) - 1, 1)
    if (
        not step
        or np.abs(centres - centres[0] - step * np.arange(len(centres))).max() > abs(step) / 10
    ):
        raise InputError(f"{source.name}: '{axis.name}' is not evenly spaced. Regrid the file.")
    return step, centres[0] - step / 2


def _netcdf_crs(file: Any, cube: Any, x: str, source: Source) -> CRS | None:
    for name in (cube.attrs.get("grid_mapping"), "crs", "spatial_ref"):
        if name in file.variables:
            described = file[name].attrs
            if wkt := described.get("crs_wkt") or described.get("spatial_ref"):
                return parse_crs(wkt, source.name)
            if "grid_mapping_name" in described:
                return CRS.from_cf(described)
    degrees = x.lower().startswith("lon") or "degree" in file[x].attrs.get("units", "")
    return LONLAT if degrees else None


def _netcdf_times(axis: Any, source: Source) -> pd.Series:
    import cftime

    units = axis.attrs.get("units", "")
    if " since " not in units:
        if (
            not any(word in axis.name.lower() for word in ("time", "date", "year"))
            and axis.name != "t"
        ):
            raise InputError(f"{source.name}: '{axis.name}' is not time. Keep one level of it.")
        return pd.Series(axis.to_numpy(), name=axis.name)
    try:
        dates = cftime.num2date(axis.to_numpy(), units, axis.attrs.get("calendar", "standard"))
    except ValueError as error:
        raise InputError(f"{source.name}: the times cannot be read: {error}") from None
    # By month and day, so that model calendars with 30 February land on real dates.
    months = np.array([f"{date.year:04}-{date.month:02}" for date in dates], "datetime64[M]")
    seconds = [((d.day - 1) * 24 + d.hour) * 3600 + d.minute * 60 + d.second for d in dates]
    return pd.Series(months + np.array(seconds, "timedelta64[s]"))
