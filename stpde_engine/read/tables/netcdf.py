"""Observations in NetCDF: points, series at stations and trajectories, or the cells of a grid."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.reporter import Reporter
from ...core.wording import count, some
from ...options.tables import FormatOptions
from ..cf.calendars import has_dates, read_dates
from ..cf.mapping import stated_crs, unit_factor
from ..cf.strings import string_variables
from ..cf.variables import AS_STORED, in_degrees, is_axis, unpacked
from ..names import name_key
from ..source import Source
from .cells import whole_numbers_as_integers
from .encoding import decode_each
from .table import Table, check_rows


def read_stations(
    source: Source, wanted: str | None, formats: FormatOptions, reporter: Reporter
) -> Table:
    """One row for each element of the `wanted` variable, with all that is known of it."""
    from ...core.netcdf import open_dataset

    strings = string_variables(source.path)
    with open_dataset(source.path, drop_variables=list(strings), **AS_STORED) as file:
        file.update(strings)
        main = _main_variable(file, source, wanted)
        check_rows(main.size)
        index = _indices(file, main)
        columns = {
            str(name): _column(file[name], source.name, formats.encoding, reporter)[
                tuple(index[dimension] for dimension in file[name].dims)
            ]
            for name in file.variables
            if set(file[name].dims) <= set(index) and _is_data(file[name])
        }
        frame = pd.DataFrame(columns, index=range(main.size))
        # Series of unequal length are padded with elements that have neither time nor value.
        clocks = [name for name in frame if has_dates(file[name]) and file[name].ndim > 1]
        padding = frame[[main.name, *clocks]].isna().all(axis=1) & bool(clocks)
        frame = frame[~padding].reset_index(drop=True)
        whole_numbers_as_integers(frame)
        table = Table(source.name, frame, np.arange(1, len(frame) + 1), formats, reporter)
        _place(table, file, main)
    return table


def _main_variable(file: Any, source: Source, wanted: str | None) -> Any:
    names = [str(name) for name in file.variables if file[name].ndim]
    if source.layer is not None:
        return file[source.choose(names, names, "variable", Reporter())]
    bounds = {variable.attrs.get("bounds") for variable in file.variables.values()}
    data = [name for name in names if name in file.data_vars and name not in bounds] or names
    named = [name for name in names if name_key(name) == name_key(wanted)]
    if not data:
        raise InputError(
            f"{source.name} holds no variable that can be read: {some(file.variables)}."
        )
    if named and not has_dates(file[named[0]]):
        return file[named[0]]
    return file[max(data, key=lambda name: file[name].size)]


def _indices(file: Any, main: Any) -> dict[Any, Ints]:
    """Each row's index along every dimension that it has, through ragged arrays too."""
    index: dict[Any, Ints] = dict(
        zip(main.dims, np.indices(main.shape).reshape(main.ndim, -1), strict=True)
    )
    index |= {name: np.zeros(main.size, int) for name, size in file.sizes.items() if size == 1}
    for _ in range(2):  # an element is in a profile, and that is at a station
        for variable in file.variables.values():
            samples = variable.attrs.get("sample_dimension")
            instances = variable.attrs.get("instance_dimension")
            if samples in index:
                ends = np.cumsum(np.maximum(variable.to_numpy(), 0))
                owner = np.searchsorted(ends, index[samples], side="right")
                index[variable.dims[0]] = np.minimum(owner, len(ends) - 1)
            elif instances and variable.dims[0] in index:
                owner = variable.to_numpy().astype(int)[index[variable.dims[0]]]
                index[instances] = np.clip(owner, 0, file.sizes[instances] - 1)
    return index


def _is_data(variable: Any) -> bool:
    """Whether it is more than the file's own bookkeeping."""
    said = variable.attrs.keys()
    if not variable.ndim:
        return is_axis(variable, "X") or is_axis(variable, "Y") or has_dates(variable)
    return said.isdisjoint(("sample_dimension", "instance_dimension"))


def _column(variable: Any, name: str, encoding: str | None, reporter: Reporter) -> np.ndarray:
    if has_dates(variable):
        dates, real = read_dates(variable, name)
        if not real.all():
            reporter.warn(
                f"{name}: its calendar has {count((~real).sum(), 'time')} on days that do not "
                "exist, such as 30 February. They count as missing."
            )
        return np.where(real, dates, np.datetime64("NaT"))
    stored = variable.to_numpy()
    if stored.dtype.kind in "iuf":
        return unpacked(stored, variable.attrs)
    codes, cells = pd.factorize(stored.astype(object).ravel(), use_na_sentinel=False)
    raw = np.array([isinstance(cell, bytes) for cell in cells], dtype=bool)
    cells[raw] = decode_each(cells[raw], name, encoding, reporter)
    return cells[codes].reshape(stored.shape)


def _place(table: Table, file: Any, main: Any) -> None:
    """Give the rows their points, from projected coordinates if their CRS is known."""
    xs, ys = ([file[c] for c in table.frame if is_axis(file[c], axis)] for axis in "XY")
    pairs = [(x, y) for x in xs for y in ys if in_degrees(x) == _in_degrees_north(y)]
    found = [(x, y, stated_crs(file, main, x, table.name)) for x, y in pairs]
    if not found:
        return
    x, y, table.crs = min(found, key=lambda one: (one[2] is None, in_degrees(one[0])))
    east, north = (table.parse(axis.name) * unit_factor(axis, table.crs) for axis in (x, y))
    site, distinct = pd.factorize(east + 1j * north)
    table.geometry = np.append(shapely.points(distinct.real, distinct.imag), [None])[site]


def _in_degrees_north(y: Any) -> bool:
    return in_degrees(y) or "lat" in f"{y.name} {y.attrs.get('standard_name')}".lower()
