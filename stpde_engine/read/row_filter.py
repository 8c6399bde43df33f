"""The row filter: comparisons joined by 'and', matched as text and never run as code."""

import operator
import re
from dataclasses import replace

import numpy as np

from ..core.arrays import Mask
from ..core.errors import InputError
from ..core.wording import count
from .censored import comparable
from .limit_marks import LimitMarks
from .tables.numbers import typed_number
from .tables.table import Table
from .times import read_time_columns

FILTERED = "it does not pass the row filter"
_OPERATORS = {
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
    "<>": operator.ne,
    "==": operator.eq,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_TERM = r"""("[^"]*"|'[^']*'|[^<>=!"']+?)"""
_COMPARISON = re.compile(
    rf"\s*{_TERM}\s*({'|'.join(_OPERATORS)})\s*{_TERM}\s*(?:\sand\s|$)", re.IGNORECASE
)


def apply_filter(table: Table, where: str | None, marks: LimitMarks | None = None) -> Table:
    """The rows that pass `where`, as a table of their own: the others must influence nothing."""
    if where is None or not where.strip():
        return table
    passing, position = np.ones(len(table), dtype=bool), 0
    while position < len(where):
        match = _COMPARISON.match(where, position)
        if not match:
            raise InputError(
                f"--where: '{where}' cannot be read. Write comparisons joined by 'and', "
                "such as: density > 0 and gear = 'trawl'"
            )
        column = table.column(match[1].strip("\"'"), "--where")
        own = marks if marks and marks.value == column else LimitMarks(column)
        passing &= _compare(table, own, match[2], match[3].strip("\"'"))
        position = match.end()
    if not passing.any():
        raise InputError(f"No row of {table.name} passes --where {where}.")
    table.reporter.note(
        f"{table.name}: the filter {where} keeps {passing.sum():,} of {count(len(table), 'row')}."
    )
    return table if passing.all() else replace(table.only(passing), unfiltered=(table, passing))


def _compare(table: Table, marks: LimitMarks, sign: str, literal: str) -> Mask:
    column = marks.value
    compare, present = _OPERATORS[sign], ~table.missing(column)
    number = typed_number(literal)
    if np.isfinite(number) and np.isfinite(numbers := comparable(table, marks)).any():
        if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", literal):
            table.reporter.warn(
                f"--where: {literal} was read as {number:g}. Write thousands without a comma."
            )
        return compare(numbers, number) & (present | np.isfinite(numbers))
    ordered = compare not in (operator.eq, operator.ne)
    if ordered or re.match(r"\d{4}-\d\d", literal):
        times = read_time_columns(table, (column,), None, "--where")
        if np.isfinite(times.values).any():
            return compare(times.middle, times.timeline.parse([literal], "--where")[0]) & present
    if ordered:
        raise InputError(f"--where: '{column}' holds neither numbers nor dates, so {sign} is void.")
    codes, texts = table.texts(column)
    return np.array([compare(t.casefold(), literal.casefold()) for t in texts])[codes] & present
