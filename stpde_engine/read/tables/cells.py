"""From a grid of cells, as in a text file or a worksheet, to a table with a header."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.reporter import Reporter
from ...core.wording import count
from ...options.tables import FormatOptions
from ..names import name_key
from .numbers import as_text
from .table import Table

SAMPLE_ROWS = 500


def distinct_names(names: Sequence[object]) -> tuple[list[str], tuple[str, ...]]:
    """Column names made distinct, and those that were repeated."""
    distinct: list[str] = []
    repeated = []
    for position, given in enumerate(names, start=1):
        name = as_text(given).strip("\ufeff") or f"column {position}"
        if name in distinct:
            repeated.append(name)
            name = f"{name} ({position})"
        distinct.append(name)
    return distinct, tuple(repeated)


def names_column(row: Sequence[object], wanted: str | None) -> bool:
    """Whether `row` is a header that has the `wanted` column."""
    keys = [name_key(cell) for cell in row if as_text(cell)]
    return wanted is not None and len(keys) > 1 and name_key(wanted) in keys


def find_header(rows: Sequence[Sequence[object]], wanted: str | None, name: str) -> int:
    """The index of the header: the first row that is as full as the data, below any title."""
    filled = np.array([sum(as_text(cell) != "" for cell in row) for row in rows], dtype=int)
    if not filled.any():
        raise InputError(f"{name} is empty.")
    usual = np.percentile(filled[filled > 0], 75, method="lower")
    named = [index for index, row in enumerate(rows) if names_column(row, wanted)]
    if named:
        return next((index for index in named if filled[index] >= usual - 1), named[0])
    unnamed_first = np.array([bool(row) and not as_text(row[0]) for row in rows])
    comment = np.array([bool(row) and str(row[0]).startswith("# ") for row in rows])
    full = (filled > 0) & (filled + (unnamed_first & (filled > 1)) >= usual)
    return int(np.argmax(full & ~comment if (full & ~comment).any() else full))


def first_data_row(rows: Sequence[Sequence[object]], columns: Sequence[str], name: str) -> int:
    """In a table whose `columns` were given. It may have them as its header all the same."""
    keys = list(map(name_key, columns))
    cells = [[name_key(as_text(cell)) for cell in row] for row in rows]
    if not any(map(any, cells)):
        raise InputError(f"{name} is empty.")
    header = next((index for index, row in enumerate(cells) if [*filter(None, row)] == keys), -1)
    least = max((index + 1 for row in cells for index, cell in enumerate(row) if cell), default=0)
    if not least <= len(columns) <= max(map(len, cells)):
        raise InputError(
            f"--columns has {count(len(columns), 'name')}, but {name} has {least} columns."
        )
    return header + 1


def cells_table(
    name: str,
    header: Sequence[object],
    body: pd.DataFrame,
    first_line: int,
    formats: FormatOptions,
    reporter: Reporter,
) -> Table:
    """A table of `body` without its empty rows, or its columns that have no name and no data."""
    names = [as_text(cell) for cell in header] + [""] * (body.shape[1] - len(header))
    names[0] = names[0].removeprefix("#").strip() or names[0]
    present = body.notna().to_numpy(copy=True)
    for row in np.flatnonzero(present.sum(axis=1) == 1):
        present[row] &= bool(as_text(body.iat[row, int(present[row].argmax())]).strip("\x1a"))
    columns = [index for index, title in enumerate(names) if title or present[:, index].any()]
    rows = present.any(axis=1)
    frame = body.iloc[:, columns] if rows.all() else body.iloc[rows, columns]
    titles, repeated = distinct_names([names[index] for index in columns])
    frame = _with_keys_apart(frame.set_axis(titles, axis=1).reset_index(drop=True))
    lines = np.flatnonzero(rows) + first_line
    return Table(name, frame, lines, formats, reporter, repeated_names=repeated)


def _with_keys_apart(frame: pd.DataFrame) -> pd.DataFrame:
    r"""Eurostat packs a row's keys into one cell, under a name such as unit,geo\TIME_PERIOD."""
    match = re.fullmatch(r"([\w,]+)\\time\w*", next(iter(frame), ""), re.IGNORECASE)
    if match is None:
        return frame
    names = match[1].split(",")
    keys = frame.iloc[:, 0].astype(str).str.split(",", expand=True)
    if keys.shape[1] != len(names) or len({*names, *frame}) < len(names) + frame.shape[1]:
        return frame
    return pd.concat([keys.set_axis(names, axis=1), frame.iloc[:, 1:]], axis=1)


def whole_numbers_as_integers(frame: pd.DataFrame) -> None:
    """Undo what gaps do to a column of integers, so that 2007 is not written back as 2007.0."""
    for column in frame.select_dtypes(float):
        values = frame[column].to_numpy()
        known = values[~np.isnan(values)]
        if len(known) and (np.abs(known) < 2**53).all() and (known % 1 == 0).all():
            frame[column] = frame[column].astype("int64" if len(known) == len(values) else "Int64")
