"""CF NetCDF files that are filled block by block."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.netcdf import create_netcdf
from ..core.threads import NETCDF
from ..fitted.frame import Frame

Attributes = Mapping[str, Any]

NO_CLASS = np.int16(-32768)
_CHUNK = 128  # cells along a side: zlib is a fifth slower on chunks of 256


@contextmanager
def cube_file(
    path: Path,
    frame: Frame,
    variables: Mapping[str, Attributes],
    attributes: Attributes | None = None,
    realizations: int | None = None,
) -> Iterator[netCDF4.Dataset]:
    """An open file with empty variables, shaped ([realization,] [time,] y, x)."""
    skeleton, dims = frame.coordinates(), frame.dims
    if realizations is not None:
        about = {"standard_name": "realization", "long_name": "realization", "units": "1"}
        skeleton["realization"] = ("realization", np.arange(realizations, dtype=np.int32), about)
        dims = ("realization", *dims)
    chunks = (*[1] * (len(dims) - 2), *(min(side, _CHUNK) for side in frame.block_shape[1:]))
    # xarray gives these coordinates to every variable. Named on a variable, they make cdo warn.
    scalars = " ".join(str(name) for name, each in skeleton.coords.items() if not each.ndim)
    skeleton.attrs = {"Conventions": "CF-1.8", **(attributes or {}), "coordinates": scalars}
    with netcdf_file(path, skeleton) as file:
        for name in variables:
            add_variable(file, name, dims, chunks, variables[name])
        yield file


def fill(array: Any, window: tuple[slice, ...], maps: Floats) -> None:
    """Write maps (..., time, y, x) to an array, which lacks that time axis if the model does."""
    if array.ndim < maps.ndim:
        window, maps = (*window[:-3], *window[-2:]), maps[..., 0, :, :]
    with NETCDF:
        array[window] = maps if array.dtype.kind == "f" else as_classes(maps)


def as_classes(maps: Floats) -> NDArray[np.int16]:
    return np.nan_to_num(maps, nan=int(NO_CLASS)).astype(np.int16)


@contextmanager
def netcdf_file(path: Path, skeleton: xr.Dataset) -> Iterator[netCDF4.Dataset]:
    """An open file that holds the skeleton exactly as it is.

    xarray would rewrite the units of time in a form that MDAL misreads.
    """
    with create_netcdf(path) as file:
        file.setncatts(_as_characters(skeleton.attrs))
        for dimension, size in skeleton.sizes.items():
            file.createDimension(str(dimension), size)
        for name, source in skeleton.variables.items():
            variable = file.createVariable(str(name), source.dtype, tuple(map(str, source.dims)))
            variable.setncatts(_as_characters(source.attrs))
            variable[...] = source.to_numpy()
        yield file


def add_variable(
    file: netCDF4.Dataset,
    name: str,
    dims: tuple[str, ...],
    chunks: tuple[int, ...],
    attributes: Attributes,
) -> None:
    """Of 32-bit floats or, for classes, of integers."""
    missing = NO_CLASS if "flag_values" in attributes else np.float32("nan")
    variable = file.createVariable(
        name, missing.dtype, dims, zlib=True, complevel=1, chunksizes=chunks, fill_value=missing
    )
    variable.setncatts(_as_characters({**attributes, "grid_mapping": "crs"}))
    variable.set_auto_maskandscale(False)
    variable.set_var_chunk_cache(size=1 << 22)


def _as_characters(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """netCDF4 would store accented text as a string type, which MDAL and cdo skip."""
    return {
        name: value.encode(errors="replace") if isinstance(value, str) else value
        for name, value in attributes.items()
    }
