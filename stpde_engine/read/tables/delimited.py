"""Text tables, whatever their encoding, separator and decimal mark."""

import codecs
import csv
import io
import re
from itertools import islice

import pandas as pd

from ...core.errors import InputError
from ...core.reporter import Reporter
from ...options.tables import FormatOptions
from .cells import SAMPLE_ROWS, cells_table, find_header, names_column, whole_numbers_as_integers
from .numbers import MISSING, decimal_marks, is_missing, is_plain
from .table import MARKS, Table, check_rows

_SEPARATORS = ("\t", ";", "|", ",", " ")
_MISSING_SPELLINGS = sorted({*MISSING, *map(str.upper, MISSING), "NaN", "Null"})
_RDB_WIDTHS = re.compile(rb"(?mi)^\d*[sdn](\t\d*[sdn])+$")
_RDB_REACH = 100_000  # bytes, within which the header ends
_ONE_CELL = re.compile(r'"[^"]*"|POINT [ZM ]*\([^)]*\)')  # whatever separators it holds
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

csv.field_size_limit(2**31 - 1)  # a cell may hold a whole polygon as WKT


def read_delimited(
    data: bytes, name: str, wanted: str | None, formats: FormatOptions, reporter: Reporter
) -> Table:
    data = _as_utf8(data, name, formats.encoding, reporter)
    if b"\r" in data:
        data = re.sub(rb"\r+\n", b"\n", data).replace(b"\r", b"\n")
    check_rows(data.count(b"\n"))
    data = _without_remarks(data, wanted)
    blank = len(data) - len(data.lstrip(b"\n"))
    head = [line.decode() for line in islice(io.BytesIO(data), blank + SAMPLE_ROWS)]
    separator = _separator(head, wanted)
    header = find_header([_split([line], separator)[0] for line in head], wanted, name)
    reader = csv.reader(
        map(str.strip if separator == " " else str, head[header:]), **_csv(separator)
    )
    names = next(reader)
    skipped = header + reader.line_num
    sample = list(reader)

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
    marked = next((code for mark, code in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    encoding = marked or given or _unmarked_utf16(data[:2000]) or "utf-8"
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"--encoding: '{encoding}' is unknown. Try cp1252 or utf-8.") from None
    except UnicodeError:
        if encoding != "utf-8" or given:
            raise InputError(f"{name} is not {encoding} text. Give the right --encoding.") from None
        text = _as_western(data)
        reporter.warn(
            f"{name} is not Unicode, and was read as Western European (cp1252). If letters look "
            "wrong, give --encoding."
        )
    if "\0" in text and len(_CONTROL.findall(text[:2000])) > len(text[:2000]) / 50:
        raise InputError(f"{name} is not a text table. Save it as CSV, Excel or GeoPackage.")
    return text.replace("\0", "").replace("\ufeff", "").rstrip("\x1a").encode()


def _as_western(data: bytes) -> str:
    """Text in cp1252, or UTF-8 into which a few such letters were pasted."""
    text = data.decode(errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if len(re.findall(r"[^\x00-\x7f]", text)) < 2 * strays:
        return data.decode("cp1252", errors="replace")
    return _STRAY_BYTE.sub(
        lambda byte: bytes([ord(byte[0]) % 256]).decode("cp1252", "replace"), text
    )


def _unmarked_utf16(start: bytes) -> str | None:
    if start.count(0) < len(start) / 4 or not start:
        return None
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


def _separator(head: list[str], wanted: str | None) -> str:
    """The separator that reveals the wanted column; else the rarest one that most lines have."""
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE)):
        return declared[1]
    lines = [_ONE_CELL.sub("q", line) for line in head if line.strip()]
    holding = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    common = [mark for mark in _SEPARATORS if holding[mark] >= max(len(lines) / 2, 1)]
    for mark in common:
        if any(
            names_column(row, wanted)
            for row in _split([line for line in head if line.strip()][:50], mark)
        ):
            return mark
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
