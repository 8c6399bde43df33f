"""Wide tables, with one column per date, turned into one row per place and date."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...coordinates.date_text import month_number, read_date
from ...core.errors import InputError
from ...core.wording import some
from .names import name_key
from .table import Table

_EDGES = " _-.:()[]"
# What programs and people put before a date, since a column's name may not start with a digit.
_MEANINGLESS = ("", "x", "d", "t", "y", "f", "yr", "year", "date", "time", "day", "week", "month")


def lengthen(table: Table, value: str | None, time: str | None) -> tuple[Table, str, str | None]:
    """The table in long form, with the names of its value and time columns.

    Columns such as pop_2010 and pop_2020 make the column pop. Bare dates make the column `value`.
    """
    if value is not None and table.find(value):
        return table, value, time
    series = _series(table, value)
    stems = [stem for stem in series if value is None or name_key(stem) == name_key(value)]
    stems = stems or [stem for stem in series if name_key(stem) in _MEANINGLESS]
    dates = list(series[stems[0]]) if len(stems) == 1 else []
    months = [month_number(date) for date in dates]
    year = table.find(time)
    if not dates or (year and not all(months)):
        raise InputError(_no_value(table, value, list(series)))
    value = value or ("value" if name_key(stems[0]) in _MEANINGLESS else stems[0])
    series[value] = series.pop(stems[0])
    table.reporter.note(
        f"{table.name} has a column of '{value}' for each of {len(dates)} times, from "
        f"'{series[value][dates[0]]}' to '{series[value][dates[-1]]}'."
    )
    name = time if time and not year else "month" if all(months) else "time"
    while table.find(name):
        name += "s"
    series = {stem: columns for stem, columns in series.items() if stem and not table.find(stem)}
    stacked = [column for columns in series.values() for column in columns.values()]
    long = replace(table, frame=table.frame.drop(columns=stacked))
    long = long.at_each(name, months if all(months) else dates)
    absent = pd.Series(np.nan, index=table.frame.index)
    for stem, columns in series.items():
        pieces = [table.frame[columns[date]] if date in columns else absent for date in dates]
        long.frame[stem] = pd.concat(pieces, ignore_index=True)
    return long, value, f"{year},{name}" if year else name


def _no_value(table: Table, value: str | None, stems: list[str]) -> str:
    hint = f" Its series with a column per date are: {some(stems)}." if any(stems) else ""
    if value is None:
        return f"Name the column to map with --value: {some(table.frame, 30)}.{hint}"
    return table.lacks(value, "--value") + hint


def _series(table: Table, value: str | None) -> dict[str, dict[str, str]]:
    """For each stem that two or more columns share, the column of each date."""
    wanted = None if value is None else name_key(value)
    splits = {column: list(_splits(column, wanted)) for column in table.frame}
    shared = Counter(key for found in splits.values() for key in {name_key(s) for s, _ in found})

    def merit(split: tuple[str, str]) -> tuple[bool, int, int]:
        return name_key(split[0]) == wanted, shared[name_key(split[0])], len(split[0])

    series: dict[str, dict[str, str]] = defaultdict(dict)
    spelling: dict[str, str] = {}
    for column, found in splits.items():
        if found:
            stem, date = max(found, key=merit)
            series[spelling.setdefault(name_key(stem), stem)][date] = table.column(
                column, "--value"
            )
    return {stem: columns for stem, columns in series.items() if len(columns) > 1}


def _splits(name: str, wanted: str | None) -> Iterator[tuple[str, str]]:
    """Every way to read a column's name as a stem and a time."""
    cuts = [match.start() for match in re.finditer(r"(?<![0-9])[0-9]|(?<![^\W_])[^\W\d_]", name)]
    for stem, date in [(name[:c], name[c:]) for c in cuts] + [(name[c:], name[:c]) for c in cuts]:
        stem, date = stem.strip(_EDGES), date.strip(_EDGES)
        if stem and not any(map(str.isalpha, stem)):
            continue
        years = np.array(read_date(date)[:3]) / 365.25 + 1970
        dated = ((years > 1600) & (years < 2400)).any()
        # A bare number or month is a time only beside the value's own name or a word for time.
        asked = name_key(stem) in (wanted, "", "t", "time", "day", "week", "month")
        if dated or (asked and (re.fullmatch(r"[0-9]{1,3}", date) or month_number(date))):
            yield stem, date
