"""A table as it was read, with a record of the rows that are left out and why."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ...core import limits
from ...core.arrays import Floats, Ints, Mask, Shapes
from ...core.errors import InputError
from ...core.reporter import Reporter
from ...core.wording import count, some
from ...options.tables import FormatOptions
from ..codes import is_code
from ..names import name_key
from .numbers import MISSING, as_text, decimal_marks, parse_numbers, typed_number, without_flags

MARKS = {"auto": None, "point": ".", "comma": ","}
_SHAPEFILE_NAME_LENGTH = 10


def check_rows(rows: int) -> None:
    limits.ROWS.check(rows, "Average the rows by place or period, or fit part of them at a time.")


@dataclass
class Table:
    name: str
    frame: pd.DataFrame  # without geometry
    lines: Ints  # each row's number, as its owner would count it
    formats: FormatOptions
    reporter: Reporter
    geometry: Shapes | None = None
    crs: CRS | None = None
    decimal: str | None = None  # the file's usual mark; "" if there is cause for doubt
    repeated_names: tuple[str, ...] = ()
    unfiltered: "tuple[Table, Mask] | None" = None  # the table that it is part of, and which part
    file_column: str | None = None  # in a table of several files, which one each row is from
    reasons: Shapes = field(init=False)
    kept: Mask = field(init=False)

    def __post_init__(self) -> None:
        self.reasons = np.full(len(self), "", dtype=object)
        self.kept = np.ones(len(self), dtype=bool)

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str | None) -> str | None:
        """The column that `name` means, if there is one."""
        if name is None:
            return None
        found = [name] if name in self.frame else self._spelled_like(name)
        if not found and name_key(name) == "z" and self._has_heights():
            self.frame = self.frame.assign(**{name: shapely.get_z(self.geometry)})
            self.reporter.note(f"'{name}' is the height in the geometry of {self.name}.")
            return name
        if len(found) > 1 or (found and found[0] in self.repeated_names):
            raise InputError(f"{self.name} has more than one column named '{name}'. Rename one.")
        return found[0] if found else None

    def column(self, name: str, option: str) -> str:
        """As `find`, for a column that must be there."""
        if (found := self.find(name)) is not None:
            return found
        raise InputError(self.lacks(name, option))

    def lacks(self, name: str, option: str) -> str:
        close = difflib.get_close_matches(name, list(self.frame.columns), n=1)
        hint = f" Did you mean '{close[0]}'?" if close else ""
        hint += " The height in its geometry is 'z'." if self._has_heights() else ""
        return f"{self.name} has no column '{name}' ({option}).{hint} {self.listing()}"

    def listing(self) -> str:
        """The columns, for a message that one is lacking."""
        columns = list(self.frame.columns)
        data_like = not self.formats.columns and np.isfinite(list(map(typed_number, columns))).any()
        cure = " If it has no header row, give the names with --columns." * bool(data_like)
        return f"Its columns are: {some(columns, 30) or 'none'}.{cure}"

    def only(self, rows: Mask) -> "Table":
        """A table of just these rows, which keep their numbers."""
        frame = self.frame[rows].reset_index(drop=True)
        geometry = None if self.geometry is None else self.geometry[rows]
        return replace(self, frame=frame, lines=self.lines[rows], geometry=geometry)

    def without(self, columns: Sequence[str]) -> "Table":
        return replace(self, frame=self.frame.drop(columns=list(columns)))

    def at_each(self, column: str, times: Sequence[object]) -> "Table":
        """All the rows once for each of `times`, which go in a new `column`."""
        limits.ROWS.check(len(self) * len(times), "Use fewer places or times.")
        rows = np.tile(np.arange(len(self)), len(times))
        frame = self.frame.iloc[rows].reset_index(drop=True)
        frame[column] = np.repeat(np.array(times), len(self))
        geometry = None if self.geometry is None else self.geometry[rows]
        return replace(self, frame=frame, lines=self.lines[rows], geometry=geometry)

    def about(self, column: str) -> str:
        return f"Column '{column}' of {self.name}"

    def texts(self, column: str) -> tuple[Ints, list[str]]:
        """Each row's index into the column's distinct texts."""
        codes, distinct = pd.factorize(self.frame[column], use_na_sentinel=False)
        return codes, [as_text(value) for value in distinct.tolist()]

    def missing(self, column: str) -> Mask:
        """Rows that are blank, or hold a word or a declared code for no value."""
        values = self.frame[column]
        if pd.api.types.is_numeric_dtype(values):
            return np.isnan(self.parse(column))
        if pd.api.types.is_datetime64_any_dtype(values):
            return values.isna().to_numpy()
        codes, distinct = pd.factorize(values)
        words = MISSING | {as_text(code).casefold() for code in self.formats.nodata}
        longest = max(map(len, words))
        cells = distinct.tolist()
        found = np.ones(len(cells) + 1, dtype=bool)  # the last is for empty cells
        found[:-1] = [
            (not isinstance(cell, str) or len(cell.strip()) <= longest)
            and as_text(cell).casefold() in words
            for cell in cells
        ]
        if self.formats.nodata:
            found[:-1] |= self._is_code(np.array([typed_number(cell) for cell in cells]))
        return found[codes]

    def parse(self, column: str, *, flagged: bool = False) -> Floats:
        """The column's numbers; NaN where there is none, or a declared code for none.

        Only a quantity may be `flagged`: in a class or a coordinate, 12 S is not 12.
        """
        values = self.frame[column]
        if pd.api.types.is_numeric_dtype(values):
            numbers = values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        else:
            codes, distinct = pd.factorize(values, use_na_sentinel=False)
            cells = np.asarray(distinct, dtype=object)
            typed = np.array([isinstance(cell, int | float) for cell in cells], dtype=bool)
            texts = [str(cell) for cell in cells[~typed]]
            cells = cells.copy()
            cells[~typed] = self.parse_texts(column, texts, flagged=flagged)
            numbers = cells.astype(float)[codes]
        numbers[self._is_code(numbers)] = np.nan
        return numbers

    def parse_texts(self, column: str, texts: list[str], *, flagged: bool) -> Floats:
        """As `parse`, for texts taken from the column."""
        what, given = self.about(column), MARKS[self.formats.decimal]
        texts = without_flags(texts, what, self.reporter) if flagged else texts
        usual = self.decimal
        if not usual and self.unfiltered and column in (whole := self.unfiltered[0]).frame:
            proven = decimal_marks(
                whole.texts(column)[1]
            )  # settles only what these rows leave open
            usual = proven.pop() if len(proven) == 1 else usual
        numbers = parse_numbers(texts, what, self.reporter, given, usual)
        return np.where(self._is_code(numbers), np.nan, numbers)

    def numbers(self, column: str) -> Floats:
        """The numbers of a quantity. Rows without one are left out, with a warning."""
        return self.require(column, self.parse(column, flagged=True))

    def require(self, column: str, numbers: Floats, cure: str = "") -> Floats:
        """Leave out the rows for which the column gave none of these `numbers`."""
        unusable = ~np.isfinite(numbers)
        if not (unusable & self.kept).any():
            return numbers
        missing = unusable & self.missing(column)
        text = unusable & ~missing & self.kept
        if text.sum() > (self.kept & ~unusable).sum():
            self.refuse(text, f"'{column}' does not hold numbers", column, cure)
        self.leave_out(missing, f"'{column}' is missing")
        cure = cure or "Replace the text with a number, or declare it with --nodata."
        self.leave_out(text, f"'{column}' is not a number", column, cure)
        return numbers

    def leave_out(self, rows: Mask, reason: str, show: str | None = None, cure: str = "") -> None:
        """Record and warn that `rows` are not used. `show` names a column to quote."""
        rows = rows & self.kept
        if rows.any():
            self.reporter.warn(
                f"{self.name}: {count(rows.sum(), 'row')} left out because {reason} "
                f"({self.rows(rows, show)}). {cure}".strip()
            )
            self.set_aside(rows, reason)

    def leave_out_missing(self, column: str) -> None:
        self.leave_out(self.missing(column), f"'{column}' is missing")

    def set_aside(self, rows: Mask, reason: str) -> None:
        self.reasons[rows & self.kept] = reason
        self.kept = self.kept & ~rows

    def refuse(self, rows: Mask, problem: str, show: str | None = None, cure: str = "") -> None:
        """Stop if any of `rows` is still in use."""
        rows = rows & self.kept
        if rows.any():
            raise InputError(f"{self.name}: {problem} ({self.rows(rows, show)}). {cure}".strip())

    def rows(self, rows: Mask, show: str | None = None) -> str:
        """The numbers of the first few `rows`, and what they hold in the column `show`."""
        file, names = np.zeros(rows.sum(), dtype=int), [""]
        if self.file_column in self.frame:
            file, files = pd.factorize(self.frame[self.file_column][rows], use_na_sentinel=False)
            names = [f" of {name}" for name in files]
        span = self.lines.max(initial=0) + 1
        lines = np.unique(file * span + self.lines[rows])
        first = some(f"{line % span}{names[line // span]}" for line in lines[:5])
        more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
        text = f"row{'s' * (len(lines) > 1)} {first}{more}"
        if show is None:
            return text
        held = self.frame[show][rows].drop_duplicates().tolist()
        return f"{text}: " + some(f"'{as_text(value)[:40]}'" for value in held)

    def _has_heights(self) -> bool:
        return self.geometry is not None and bool(np.isfinite(shapely.get_z(self.geometry)).any())

    def _is_code(self, numbers: Floats) -> Mask:
        return is_code(numbers, [typed_number(code) for code in self.formats.nodata])

    def _spelled_like(self, name: str) -> list[str]:
        names = [name]
        if self.name.lower().endswith((".shp", ".dbf", ".zip")):
            names.append(name[:_SHAPEFILE_NAME_LENGTH])
        for key in map(name_key, names):
            if found := [column for column in self.frame if name_key(column) == key]:
                return found
        return []
