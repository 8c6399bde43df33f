"""Variables of text, which the NetCDF library fails on if they are not in the stated encoding."""

from pathlib import Path
from typing import Any

import numpy as np


def string_variables(path: Path) -> dict[str, tuple[Any, ...]]:
    """Their dimensions, cells and attributes. A cell that cannot be decoded is left as bytes."""
    from ...core.netcdf import open_netcdf
    from ...core.threads import NETCDF

    with open_netcdf(path) as file, NETCDF:
        return {
            name: _read(variable)
            for name, variable in file.variables.items()
            if variable.dtype is str or (variable.dtype == "S1" and _states_encoding(variable))
        }


def _states_encoding(variable: Any) -> bool:
    return variable.ndim > 0 and "_Encoding" in variable.ncattrs()


def _read(variable: Any) -> tuple[Any, ...]:
    rank = variable.ndim - (variable.dtype is not str)  # letters have a dimension of their own
    cells = np.empty(variable.shape[:rank], dtype=object)
    try:
        cells[...] = variable[...]
    except UnicodeDecodeError:
        for index in np.ndindex(cells.shape):
            cells[index] = _cell(variable, index)
    return variable.dimensions[:rank], cells, variable.__dict__


def _cell(variable: Any, index: tuple[int, ...]) -> str | bytes:
    try:
        return str(variable[index])
    except UnicodeDecodeError as error:
        return error.object.rstrip(b"\0")
