"""Wide tables, with one column per date, turned into one row per place and date."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...coordinates.date_numbers import ranges
from ...coordinates.date_text import month_number, read_date
from ...core.errors import InputError
from ...core.reporter import Reporter
from ...core.wording import count, some
from ..names import name_key
from ..tables.table import Table
from ..times import read_time_columns

_EDGES = " _-.:()[]"
_PART_STEMS = {
    **dict.fromkeys(("q", "quarter"), "quarter"),
    **dict.fromkeys(("m", "month"), "month"),
    **dict.fromkeys(("w", "wk", "kw", "week"), "week"),
    **dict.fromkeys(("d", "day", "doy", "tag", "jour", "dia"), "doy"),
}
_PART_BY_LAST = {4: "quarter", 12: "month", 52: "week", 53: "week", 365: "doy", 366: "doy"}
# What programs and people put before a date, since a column's name may not start with a digit.
_MEANINGLESS = (
    *("", "x", "t", "y", "f", "v", "val", "value"),
    *("h", "hr", "hour", "yr", "year", "date", "time", *_PART_STEMS),
)
_EVENTS = " If the rows are events with no value, give --events."
_MANY_COLUMNS = 5
_PART = r"[0-9]{1,3}|[0-9]{1,2}:[0-9]{2}(?::00)?"
_ALWAYS = {"day": 28, "week": 52, "doy": 365}  # the last that every month or year has


def lengthen(
    table: Table, value: str | None, time: tuple[str, ...]
) -> tuple[Table, str, tuple[str, ...]]:
    """The table in long form, with the names of its value column and its time columns.

    Columns such as pop_2010 and pop_2020 make the column pop. Bare dates make the column `value`.
    If the table has the columns `time`, its others name parts of that: months, days or hours.
    """
    if value is not None and table.find(value):
        return table, value, time
    within = time if time and all(map(table.find, time)) else ()
    series = _series(table, value, parts=bool(within))
    stems = [stem for stem in series if value is None or name_key(stem) == name_key(value)]
    stems = stems or [stem for stem in series if name_key(stem) in _MEANINGLESS]
    dates = list(series[stems[0]]) if len(stems) == 1 else []
    months = [month_number(date) for date in dates]
    part = _part(table, within, stems[0], dates) if dates and within else None
    if not dates or (within and not part):
        raise InputError(_no_value(table, value, list(series)))
    value = value or ("value" if name_key(stems[0]) in _MEANINGLESS else stems[0])
    series[value] = series.pop(stems[0])
    table.reporter.note(
        f"{table.name} has a column of '{value}' for each of {len(dates)} times, from "
        f"'{series[value][dates[0]]}' to '{series[value][dates[-1]]}'."
    )
    _warn_of_undated_columns(table, series[value])
    name = part or (time[0] if len(time) == 1 else "month" if all(months) else "time")
    while table.find(name):
        name += "s"
    series = {stem: columns for stem, columns in series.items() if stem and not table.find(stem)}
    stacked = [column for columns in series.values() for column in columns.values()]
    long = table.without(stacked).at_each(name, months if all(months) else dates)
    absent = pd.Series(np.nan, index=table.frame.index)
    for stem, columns in series.items():
        pieces = [table.frame[columns[date]] if date in columns else absent for date in dates]
        long.frame[stem] = pd.concat(pieces, ignore_index=True)
    if part in _ALWAYS:
        long = _without_padding(long, value, (*within, name), _ALWAYS[part])
    return long, value, (*within, name)


def _warn_of_undated_columns(table: Table, series: dict[str, str]) -> None:
    """Warn of columns that are named like those of the series, but for no possible date."""
    forms = {re.sub(r"\d+", "0", column) for column in series.values()}
    like = (column for column in table.frame if re.sub(r"\d+", "0", column) in forms)
    if left := [column for column in like if column not in series.values()]:
        table.reporter.warn(
            f"{table.name}: {count(len(left), 'column')} left out, with no possible date in the "
            f"name: {some(left)}. Correct the name."
        )


def _part(table: Table, within: tuple[str, ...], stem: str, labels: list[str]) -> str | None:
    """What columns with these labels divide the times in the columns `within` into."""
    if all(map(month_number, labels)):
        return "month"
    if not all(re.fullmatch(_PART, label) for label in labels):
        return None
    quiet = replace(table, reporter=Reporter())
    timeline = read_time_columns(quiet, within, None).timeline
    most = max(int(label.partition(":")[0]) for label in labels)
    if timeline.unit == "years":
        return _PART_STEMS.get(name_key(stem)) or _PART_BY_LAST.get(most)
    if timeline.unit != "days":
        return None
    part, last = {"month": ("day", 31), "day": ("hour", 24)}.get(timeline.precision, (None, 0))
    return part if most <= last else None


def _without_padding(long: Table, value: str, time: tuple[str, ...], always: int) -> Table:
    """Without the cells that only fill a row, such as 30 February or an absent week 53."""
    late = long.parse(time[-1]) > always
    if time[-1] == "week":
        return long.only(~(late & long.missing(value)))
    padding = late & np.isnan(read_time_columns(long, time, None).values)
    if (held := padding & ~long.missing(value)).any():
        long.reporter.warn(
            f"{long.name}: {count(held.sum(), 'value')} left out, on days that do not exist "
            f"({long.rows(held, value)})."
        )
    return long.only(~padding)


def _no_value(table: Table, value: str | None, stems: list[str]) -> str:
    hint = f" Its series with a column per date are: {some(stems)}." if any(stems) else ""
    if not any(stems) and len(table.frame.select_dtypes("number").columns) > _MANY_COLUMNS:
        hint = " If each place has a column, give --stations or --areas, and --id."
    if value is None:
        return f"Name the column to map with --value. {table.listing()}{hint}{_EVENTS}"
    return table.lacks(value, "--value") + hint


def _series(table: Table, value: str | None, *, parts: bool) -> dict[str, dict[str, str]]:
    """For each stem that two or more columns share, the column of each date."""
    wanted = None if value is None else name_key(value)
    splits = {column: list(_splits(column, wanted, parts)) for column in table.frame}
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


def _splits(name: str, wanted: str | None, parts: bool) -> Iterator[tuple[str, str]]:
    """Every way to read a column's name as a stem and a time or, if asked, a part of one."""
    match = re.fullmatch(rf"(\D*?)[{re.escape(_EDGES)}]*({_PART})h?", name)
    if parts and match and name_key(match[1]) in (wanted, *_MEANINGLESS):
        yield match[1], match[2]
        return
    name = re.sub(r"(?<=\d{4}) \[YR\d{4}\]$", "", name)  # the World Bank's 2010 [YR2010]
    cuts = [match.start() for match in re.finditer(r"(?<![0-9])[0-9]|(?<![^\W_])[^\W\d_]", name)]
    for stem, date in [(name[:c], name[c:]) for c in cuts] + [(name[c:], name[:c]) for c in cuts]:
        stem, date = stem.strip(_EDGES), date.strip(_EDGES)
        if stem and not any(map(str.isalpha, stem)):
            continue
        # A bare number or month is a time only beside the value's own name or a word for time.
        asked = name_key(stem) in (wanted, "", "t", "time", "day", "week", "month")
        if _is_date(date) or (asked and (re.fullmatch(r"[0-9]{1,3}", date) or month_number(date))):
            yield stem, date


def _is_date(text: str) -> bool:
    """Whether it is a date or a range of dates, in any numbering of the weeks."""
    first = pair[0][0] if (pair := ranges([text])) else re.sub("W(00|53)", "W01", text)
    years = np.array(read_date(first)[:3]) / 365.25 + 1970
    return bool(((years > 1600) & (years < 2400)).any())
