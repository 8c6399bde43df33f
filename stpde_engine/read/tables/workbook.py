"""Excel and OpenDocument workbooks."""

import datetime
import io
from collections.abc import Sequence

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from ...core.errors import InputError
from ...core.reporter import Reporter
from ...options.tables import FormatOptions
from ..source import Source
from .cells import (
    SAMPLE_ROWS,
    cells_table,
    find_header,
    first_data_row,
    names_column,
    whole_numbers_as_integers,
)
from .table import Table


def read_workbook(
    data: bytes, source: Source, wanted: str | None, formats: FormatOptions, reporter: Reporter
) -> Table:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except CalamineError as error:
        raise InputError(f"{source.name} cannot be opened as a workbook: {error}") from None
    filled = [name for name, rows in sheets.items() if len(rows) > 1]
    suitable = [
        name for name in filled if any(names_column(r, wanted) for r in sheets[name][:SAMPLE_ROWS])
    ]
    rows = sheets[source.choose(list(sheets), suitable or filled, "sheet", reporter)]
    names: Sequence[object] = formats.columns
    if names:
        start = first_data_row(rows[:SAMPLE_ROWS], formats.columns, source.name)
    else:
        start = find_header(rows[:SAMPLE_ROWS], wanted, source.name) + 1
        names = rows[start - 1]
    body = pd.DataFrame(rows[start:], columns=range(len(rows[0])), dtype=object)
    table = cells_table(source.name, names, body.where(body != ""), start + 1, formats, reporter)
    table.frame = table.frame.apply(_typed)
    whole_numbers_as_integers(table.frame)
    return table


def _typed(cells: pd.Series) -> pd.Series:
    known = cells.dropna()
    if len(known) and all(isinstance(cell, datetime.date) for cell in known):
        return pd.to_datetime(cells)
    return cells.infer_objects()
