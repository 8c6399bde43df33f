"""Wide tables, with one column per date, turned into one row per place and date."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from ..coordinates.date_text import read_date
from ..core import limits
from ..core.errors import InputError
from .delimited import ROWS_CURE
from .table import Table, name_key, some

_EDGES = " _-.:()[]"


def lengthen(table: Table, value: str | None, time: str | None) -> tuple[Table, str, str | None]:
    """The table in long form, with the names of its value and time columns.

    Columns such as pop_2010 and pop_2020 make the column pop. Those that are bare dates, or
    have just a letter in front, take the name `value`.
    """
    if value is not None and table.find(value):
        return table, value, time
    series = _dated_series(table)
    stems = [stem for stem in series if value is None or name_key(stem) == name_key(value)]
    stems = stems or [stem for stem in series if len(stem) <= 1]
    if len(stems) != 1 or (time is not None and table.find(time)):
        hint = f" Its series with a column per date are: {some(series)}." if series else ""
        try:
            table.column(value or "", "--value")
        except InputError as error:
            columns = f"Name the column to map with --value: {some(table.frame, 30)}."
            raise InputError(f"{error if value else columns}{hint}") from None
    value = value or (stems[0] if len(stems[0]) > 1 else "value")
    time = time or next(
        name for name in ("time", "date", "period", "_time") if not table.find(name)
    )
    dates = list(series[stems[0]])
    series[value] = series.pop(stems[0])
    table.reporter.note(
        f"{table.name} has a column of '{value}' for each of {len(dates)} times, from "
        f"'{series[value][dates[0]]}' to '{series[value][dates[-1]]}'."
    )
    return _stack(table, series, dates, time), value, time


def _dated_series(table: Table) -> dict[str, dict[str, str]]:
    """For each stem that two or more columns share, the column of each date."""
    series: dict[str, dict[str, str]] = defaultdict(dict)
    spelling: dict[str, str] = {}
    for column in table.frame:
        if split := _split_name(column):
            stem = spelling.setdefault(name_key(split[0]), split[0])
            series[stem][split[1]] = table.column(column, "--value")
    return {stem: columns for stem, columns in series.items() if len(columns) > 1}


def _split_name(name: str) -> tuple[str, str] | None:
    """The stem and the date in a column's name. The date is as long as it can be."""
    cuts = [match.start() for match in re.finditer(r"(?<![0-9])[0-9]|(?<![^\W_])[^\W\d_]", name)]
    trailing = [(name[:cut], name[cut:]) for cut in cuts]
    leading = [(name[cut:], name[:cut]) for cut in reversed(cuts)]
    for stem, date in trailing + leading:
        date = date.strip(_EDGES)
        day, clock, _ = read_date(date)
        years = np.array(day[:3]) / 365.25 + 1970
        plain = not re.fullmatch(r"\d\D\d{1,2}\D\d{2}|[0-9]\D[0-9]{4}", date)  # as in pm2_5_10
        if ((years > 1600) & (years < 2400)).any() and np.isfinite(clock) and (plain or not stem):
            return stem.strip(_EDGES), date
    return None


def _stack(table: Table, series: dict[str, dict[str, str]], dates: list[str], time: str) -> Table:
    limits.ROWS.check(len(table) * len(dates), ROWS_CURE)
    series = {stem: columns for stem, columns in series.items() if stem and not table.find(stem)}
    stacked = [column for columns in series.values() for column in columns.values()]
    rows = np.tile(np.arange(len(table)), len(dates))
    frame = table.frame.drop(columns=stacked).iloc[rows].reset_index(drop=True)
    frame[time] = np.repeat(np.array(dates, dtype=object), len(table))
    absent = pd.Series(np.nan, index=table.frame.index)
    for stem, columns in series.items():
        pieces = [table.frame[columns[date]] if date in columns else absent for date in dates]
        frame[stem] = pd.concat(pieces, ignore_index=True)
    geometry = None if table.geometry is None else table.geometry[rows]
    return replace(table, frame=frame, lines=table.lines[rows], geometry=geometry)
