"""Text tables, whatever their encoding, separator and decimal mark."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import islice

import pandas as pd

from ...core.errors import InputError
from ...core.reporter import Reporter
from ...options.tables import FormatOptions
from .cells import (
    SAMPLE_ROWS,
    cells_table,
    find_header,
    first_data_row,
    names_column,
    whole_numbers_as_integers,
)
from .encoding import decode_file
from .numbers import MISSING, decimal_marks, is_missing, is_plain
from .table import MARKS, Table, check_rows

_SEPARATORS = ("\t", ";", "|", ",", " ")
_MISSING_SPELLINGS = sorted({*MISSING, *map(str.upper, MISSING), "NaN", "Null"})
_RDB_WIDTHS = re.compile(rb"(?mi)^\d*[sdn](\t\d*[sdn])+$")
_COMMENTS = re.compile(rb"\A(#( .*)?\n)+")  # and not an id such as #12
_RDB_REACH = 100_000  # bytes, within which the header ends
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_ONE_CELL = re.compile(r'"[^"]*"|POINT [ZM ]*\([^)]*\)')  # whatever separators it holds
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")

csv.field_size_limit(2**31 - 1)  # a cell may hold a whole polygon as WKT


def read_delimited(
    data: bytes, name: str, wanted: str | None, formats: FormatOptions, reporter: Reporter
) -> Table:
    data = _as_utf8(data, name, formats.encoding, reporter)
    if b"\r" in data:
        data = re.sub(rb"\r+\n", b"\n", data).replace(b"\r", b"\n")
    check_rows(data.count(b"\n"))
    if formats.columns:
        data = _COMMENTS.sub(lambda found: b"\n" * found[0].count(b"\n"), data)
    else:
        data = _without_remarks(data, wanted)
    blank = len(data) - len(data.lstrip(b"\n"))
    head = [line.decode() for line in islice(io.BytesIO(data), blank + SAMPLE_ROWS)]
    separator = _separator(head, wanted, len(formats.columns))
    names, skipped, sample = _header(head, separator, wanted, formats.columns, name)

    proven = decimal_marks({cell for row in sample for cell in row})
    usual = proven.pop() if len(proven) == 1 else "" if proven or separator == ";" else None
    mark = MARKS[formats.decimal] or (usual if usual != separator else "")
    body = data[sum(len(line.encode()) for line in head[:skipped]) :]
    width = max(map(len, [names, *sample])) + 1
    sample += _rows_with_leading_zeros(body, separator)
    # Where the mark is in doubt, a later row may hold a 1.234 that pandas would take on trust.
    unsettled = mark == "" and b"." in data
    texts = list(range(width)) if unsettled else _text_columns(sample, width, mark)
    meaningful = formats.meaningful_texts - {""}
    missing = [text for text in _MISSING_SPELLINGS if text.casefold() not in meaningful]
    frame = _parse(body, name, separator, mark, texts, missing, width, skipped)
    _refuse_overflow(frame, len(names), name, skipped)
    table = cells_table(name, names, frame, skipped + 1, formats, reporter)
    table.decimal = usual
    whole_numbers_as_integers(table.frame)
    return table


def _header(
    head: list[str], separator: str, wanted: str | None, given: Sequence[str], name: str
) -> tuple[Sequence[str], int, list[list[str]]]:
    """The columns' names, the number of lines above the data, and the data's first rows."""
    lines = [line.strip() for line in head] if separator == " " else head
    if given:
        declared = bool(head and _DECLARED.fullmatch(head[0]))
        rows = [_split([line], separator)[0] for line in lines[declared:]]
        skipped = declared + first_data_row(rows, given, name)
        return given, skipped, _split(lines[skipped:], separator)
    header = find_header([_split([line], separator)[0] for line in head], wanted, name)
    reader = csv.reader(lines[header:], **_csv(separator))
    names = next(reader)
    return names, header + reader.line_num, list(reader)


def _without_remarks(data: bytes, wanted: str | None) -> bytes:
    """The text with its comments and RDB's row of column widths blanked, so rows keep numbers."""
    if not (opening := re.match(rb"(#.*\n)+", data)):
        return _RDB_WIDTHS.sub(b"", data[:_RDB_REACH], count=1) + data[_RDB_REACH:]
    last = data.rfind(b"\n", 0, opening.end() - 1) + 1
    following = data[opening.end() :].lstrip(b"\n").partition(b"\n")[0]
    # The header itself may be the last comment, and is if numbers follow it.
    cells = re.split(r"[\t;|, ]+", following.decode())
    if names_column(cells, wanted) or not any(is_plain(cell, ".") for cell in cells):
        last = opening.end()
    rest = data[last:]
    if _RDB_WIDTHS.search(rest[:_RDB_REACH]):  # which has such a block for every station
        header = rest.lstrip(b"\n").partition(b"\n")[0]
        rest = re.sub(rb"(?m)^#.*", b"", _RDB_WIDTHS.sub(b"", rest))
        start = rest.index(header) + len(header)
        rest = rest[:start] + rest[start:].replace(b"\n" + header + b"\n", b"\n\n")
    return b"\n" * data.count(b"\n", 0, last) + rest


def _as_utf8(data: bytes, name: str, given: str | None, reporter: Reporter) -> bytes:
    text = decode_file(data, name, given, reporter)
    if "\0" in text and len(_CONTROL.findall(text[:2000])) > len(text[:2000]) / 50:
        raise InputError(
            f"{name} is not a text table. Save it as CSV, Excel or GeoPackage, or give --encoding."
        )
    return text.replace("\0", "").replace("\ufeff", "").rstrip("\x1a").encode()


def _separator(head: list[str], wanted: str | None, width: int) -> str:
    """The separator that reveals the wanted column; else the rarest one that most lines have.

    With no header, it is the one that gives the most numbers in rows of the given `width`.
    """
    if head and (declared := _DECLARED.fullmatch(head[0])):
        return declared[1]
    lines = [_ONE_CELL.sub("q", line) for line in head if line.strip()]
    holding = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    common = [mark for mark in _SEPARATORS if holding[mark] >= max(len(lines) / 2, 1)]
    first = [line.strip(" \n") for line in head if line.strip()][:50]
    for mark in common:
        if any(names_column(row, wanted) for row in _split(first, mark)):
            return mark

    def numbers(mark: str) -> int:
        rows = (row for row in _split(first, mark) if len(row) == width)
        return sum(is_plain(cell, ".,") for row in rows for cell in row)

    if width and common:
        return max(common, key=numbers)
    return common[0] if common else max(",;\t", key=holding.__getitem__)


def _csv(separator: str) -> dict:
    return {"delimiter": separator, "skipinitialspace": True}


def _split(lines: list[str], separator: str) -> list[list[str]]:
    return list(csv.reader(lines, **_csv(separator)))


def _rows_with_leading_zeros(body: bytes, separator: str) -> list[list[str]]:
    """Some from all through the file, since an id such as 08336 may first come far down."""
    # A pattern that starts with a literal is searched for much faster.
    zero = re.compile(rb'0(?<=[\n"%b]0)\d' % re.escape(separator.encode()))
    step, lines = len(body) // SAMPLE_ROWS + 1, io.BytesIO(body)
    rows = []
    for start in range(0, len(body), step):
        if found := zero.search(body, start, start + step + 2):
            lines.seek(body.rfind(b"\n", 0, found.end()) + 1)
            rows += _split([lines.readline().decode().strip(" \n")], separator)
    return rows


def _text_columns(sample: list[list[str]], width: int, mark: str | None) -> list[int]:
    """The columns that pandas must not turn into numbers. They are parsed when they are used."""
    texts = []
    for index in range(width):
        cells = {row[index].strip() for row in sample if len(row) > index}
        cells = {cell for cell in cells if not is_missing(cell)}
        plain = cells and all(is_plain(cell, mark or ".") for cell in cells)
        # Codes such as 1.1 and 1.10 would become one number.
        if not plain or any(cell + "0" in cells for cell in cells if not cell.strip("-").isdigit()):
            texts.append(index)
    return texts


def _parse(
    body: bytes,
    name: str,
    separator: str,
    mark: str | None,
    texts: list[int],
    missing: list[str],
    width: int,
    skipped: int,
) -> pd.DataFrame:
    # A first line of full width stops pandas from guessing the width from the data.
    padding = (separator.join(["0"] * width) + "\n").encode()
    try:
        return pd.read_csv(
            io.BytesIO(padding + body),
            sep=r"\s+" if separator == " " else separator,
            header=0,
            names=range(width),
            dtype=dict.fromkeys(texts, object),
            decimal=mark or ".",
            keep_default_na=False,
            na_values={i: [""] if i in texts else missing for i in range(width)},
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        found = re.search(r"(line|row) (\d+)", str(error))
        line = int(found[2]) + skipped - (found[1] == "line") if found else "unknown"
        fault = "opens a quote that is not closed" if "EOF" in str(error) else "has too many cells"
        raise InputError(f"{name}: row {line} {fault}.") from None


def _refuse_overflow(frame: pd.DataFrame, width: int, name: str, skipped: int) -> None:
    extra = frame.iloc[:, width:].dropna(how="all").fillna("").astype(str)
    rows = [row for row, *cells in extra.itertuples() if "".join(cells).strip()]
    if rows:
        raise InputError(
            f"{name}: row {rows[0] + skipped + 1} has more cells than the header. Name every "
            "column, and put quotes around cells that hold the separator, such as decimal commas."
        )
