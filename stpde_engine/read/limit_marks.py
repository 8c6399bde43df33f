"""What says that a value is only a limit, other than a sign in its own cell.

That is a mark in another column, such as `Not Detected`, or a word that the user has declared.
"""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from ..core.wording import count, some
from ..options.inputs import InputOptions
from .names import name_key
from .tables.numbers import TRUTH, as_text, is_missing, typed_number
from .tables.table import Table

_SIGNS = {"<": "<", ">": ">", "<=": "<=", ">=": ">=", "≤": "<=", "≥": ">="}
_LIMIT = r"(lo[dqr]|[mi]?dl|m?rl|p?ql)"
_UNDETECTED = rf"(not|non|un)[ -]?detect.*|b[dqr]l|b?lo[dqr]|blq|(<|below|under) ?{_LIMIT}"
_PLAINLY_UNDER = re.compile(rf"{_UNDETECTED}|.*\b(below|under|less than)\b.*\blimit.*")
_UNDER = re.compile(rf"{_PLAINLY_UNDER.pattern}|n[./]?d\.?|u[bj]?|lt|<.*|below|less than|censored")
_OVER = re.compile(r">.*|gt|above|greater than|.*\b(above|over|greater than)\b.*\b(limit|range).*")
_MEASURED = re.compile(r"=|[dej]|detect(ed)?|estimated|quantified")
_REMARK_WORD = r"(remark|rmk|qual(ifier)?|flag|sign|op(erator)?|cen(s|sored)?|nd)(cd|code)?"
_REMARK_NAME = re.compile(r"remark|rmk|qualif|qual$|flag|cens|detect|condition")
_CENSORED_NAME = re.compile(
    r".*((not|non|un)-?detect|censor|below(lo[dq]|m?dl|detect)).*|bdl|cens?"
)
_DETECTED_NAME = re.compile(r".*(?<!non)(?<!not)(?<!un)(?<!non-)(?<!below)detect(ed)?(flag|yn)?")
_LIMIT_NAME = re.compile(rf".*limit.*|{_LIMIT}")
_LONGEST_REMARK = 3  # letters, as in "=", "E" or "ND"
_MOST_MARKS = 30  # distinct texts; a column with more holds names or dates


@dataclass(frozen=True)
class LimitMarks:
    """For the column `value` of one table."""

    value: str
    censored: str | None = None
    limit: str | None = None
    below: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table, value: str, inputs: InputOptions) -> "LimitMarks":
        def column(name: str | None, option: str) -> str | None:
            if name and inputs.also and not table.find(name):
                table.reporter.note(f"{table.name} has no '{name}', and was read without it.")
                return None
            return name and table.column(name, option)

        below = {}
        for entry in inputs.below:
            text, equals, number = entry.rpartition("=")
            if not equals or not np.isfinite(limit := typed_number(number)):
                raise InputError(f"--below takes TEXT=NUMBER, as in Suppressed=10, not '{entry}'.")
            below[as_text(text).casefold()] = limit
        censored, limits = column(inputs.censored, "--censored"), column(inputs.limit, "--limit")
        return cls(table.column(value, "--value"), censored, limits, below)

    @property
    def are_given(self) -> bool:
        return bool(self.censored or self.limit or self.below)

    def declared(self, table: Table) -> Floats:
        """The number that --below gives each row, or NaN."""
        codes, texts = table.texts(self.value)
        return np.array([self.below.get(text.casefold(), np.nan) for text in texts])[codes]


def marked_signs(table: Table, column: str, *, truths: bool = True) -> np.ndarray:
    """Each row's sign, or "". With `truths`, a column of yes and no marks rows too."""
    codes, texts = table.texts(column)
    yes = _truth_of_a_limit(column, texts) if truths else None
    return np.array([_sign(text, yes) for text in texts], dtype="U2")[codes]


def _sign(text: str, yes: float | None) -> str:
    text = text.casefold()
    if text in _SIGNS:
        return _SIGNS[text]
    if _UNDER.fullmatch(text) or (yes is not None and TRUTH.get(text) == yes):
        return "<"
    return ">" if _OVER.fullmatch(text) else ""


def _truth_of_a_limit(column: str, texts: list[str]) -> float | None:
    """In a column of yes and no, which marks a limit: under a name like `detected`, it is no."""
    if not all(text.casefold() in TRUTH or is_missing(text) for text in texts):
        return None
    return 0.0 if _DETECTED_NAME.fullmatch(name_key(column)) else 1.0


def remark_column(table: Table, column: str) -> str | None:
    """The column that plainly holds the value's < or >, as water agencies publish them."""
    names = list(table.frame)
    remarks = [name for name in names if name != column and _holds_signs(table, name)]
    before = names[max(names.index(column) - 1, 0)]
    own = [name for name in remarks if _names_after(name, column)]
    own = own or [before] * (remarks == [before])
    if len(own) != 1:
        return None
    table.reporter.note(f"{table.about(column)} takes its < and > from '{own[0]}'.")
    return own[0]


def report_marks(table: Table, marks: LimitMarks, limited: Mask, unread: Mask) -> None:
    """Say what was not understood. `limited` rows were read as limits, `unread` have no number."""
    if marks.below:
        held = {text.casefold() for text in table.texts(marks.value)[1]}
        if absent := [f"'{text}'" for text in marks.below if text not in held]:
            table.reporter.warn(f"{table.about(marks.value)} has no {some(absent)} (--below).")
    if marks.censored:
        _warn_of_unknown_marks(table, marks.censored, marks.value)
        return
    if marks.limit and not limited.any():
        table.reporter.warn(
            f"{table.name}: --limit has no effect, since no row is marked as a non-detect. Name "
            "the column of marks with --censored."
        )
    for name in table.frame:
        rows = None if name == marks.value else _likely_marks(table, name, marks, unread)
        if rows is not None and (rows := rows & ~limited & table.kept).any():
            _warn_of_unused_marks(table, name, marks, rows)


def limit_option(table: Table) -> str:
    """--limit with the likeliest column of the table, for a message."""
    named = (name for name in table.frame if _LIMIT_NAME.fullmatch(name_key(name)))
    column = next((name for name in named if _has_numbers(table, name)), None)
    return f'--limit "{column}"' if column else "--limit"


def _has_numbers(table: Table, column: str) -> bool:
    return any(np.isfinite(typed_number(cell)) for cell in table.frame[column].dropna()[:20])


def _warn_of_unknown_marks(table: Table, column: str, value: str) -> None:
    texts = table.texts(column)[1]
    if column == value or _truth_of_a_limit(column, texts) is not None:
        return
    known = (t for t in texts if is_missing(t) or _sign(t, None) or _MEASURED.fullmatch(t.lower()))
    if unknown := sorted({*texts} - {*known}):
        quoted = some(f"'{text}'" for text in unknown)
        table.reporter.warn(
            f"{table.about(column)} (--censored) holds {quoted}, which mark no limit that stpde "
            "knows, so those rows were taken as measurements. If they are non-detects, write ND."
        )


def _likely_marks(table: Table, name: str, marks: LimitMarks, unread: Mask) -> Mask | None:
    """The rows that a column marks, if it seems to be about the value's limits."""
    key, cells = name_key(name), table.frame[name]
    truths = bool(_CENSORED_NAME.fullmatch(key) or _DETECTED_NAME.fullmatch(key))
    if not (truths or _is_text(cells)) or cells[:1000].nunique() > _MOST_MARKS:
        return None
    if any(_names_after(name, other) for other in table.frame if other not in (name, marks.value)):
        return None
    own = _names_after(name, marks.value)
    rows = marked_signs(table, name, truths=truths) != ""
    if not rows.any():
        return None
    # ND may be North Dakota, and U urban.
    plain = (t in _SIGNS or _PLAINLY_UNDER.fullmatch(t.lower()) for t in table.texts(name)[1])
    likely = truths or own or _REMARK_NAME.search(key) or unread[rows].all() or any(plain)
    return rows if likely else None


def _warn_of_unused_marks(table: Table, name: str, marks: LimitMarks, rows: Mask) -> None:
    limit = "" if marks.limit else f", and {limit_option(table)} if the limit has its own column"
    table.reporter.warn(
        f"{table.about(name)} seems to mark {count(rows.sum(), 'value')} beyond a limit "
        f"({table.rows(rows, name)}). They were left out or taken as measurements, which biases "
        f"the map. If the marks belong to '{marks.value}', give --censored \"{name}\"{limit}."
    )


def _names_after(remark: str, column: str) -> bool:
    stem = re.sub(f"^{_REMARK_WORD}|{_REMARK_WORD}$", "", name_key(remark))
    return stem.strip(".-") == name_key(column)


def _is_text(cells: pd.Series) -> bool:
    return not (pd.api.types.is_numeric_dtype(cells) or pd.api.types.is_datetime64_any_dtype(cells))


def _holds_signs(table: Table, name: str) -> bool:
    cells = table.frame[name]
    if not _is_text(cells) or any(len(str(c)) > 2 * _LONGEST_REMARK for c in cells[:20].dropna()):
        return False
    texts = table.texts(name)[1]
    return not _SIGNS.keys().isdisjoint(texts) and max(map(len, texts)) <= _LONGEST_REMARK
