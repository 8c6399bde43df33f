"""The time of each row of a table, from one column or from several."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..coordinates.date_text import month_number
from ..coordinates.dates import Reading, read_times
from ..coordinates.timeline import Timeline
from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.reporter import Reporter
from .names import name_key
from .tables.table import Table

_PART_NAMES = {
    "year": r"y|yy|yyyy|yr|(?!dayof).*year|jahr|ann[eé]e|a[nñ]n?o|jaar",
    "quarter": r"q|qtr|quarter|quartal|trimestre",
    "month": r"m|mm|mo|mon|(?!dayof).*month|monat|mois|mes|mese|maand",
    "week": r"w|wk|kw|.*week|woche|semaine|semana",
    "yearday": r"doy|yday|jday|julian(day)?|dayofyear",
    "day": r"d|dd|dy|.*day|dayofmonth|tag|jour|d[ií]a|giorno|dag",
    "hour": r"h|hh|hr|hour|stunde|heure|hora|time|zeit|uhrzeit|clock",
    "minute": r"min|minute",
    "second": r"s|ss|sec|second",
}
_IN_ORDER = ("year", "month", "day", "hour", "minute", "second")
_FORMS = (
    "Dates may be written like 2024-01-31, 31/01/2024, 31 Jan 2024, 2024-01 or 2024-W05 (ISO week)."
)


@dataclass(frozen=True)
class Times:
    timeline: Timeline
    columns: tuple[str, ...]
    values: Floats
    ends: Floats | None = None  # where some rows hold a range, such as 2000-2004

    @property
    def middle(self) -> Floats:
        return self.values if self.ends is None else (self.values + self.ends) / 2

    def require(self, table: Table, *, strict: bool) -> None:
        """Leave out rows with no time. Unreadable ones are refused if `strict`."""
        unknown, title = np.isnan(self.values), ", ".join(self.columns)
        if not (unknown & table.kept).any():
            return
        blank = np.any([table.missing(column) for column in self.columns], axis=0)
        problem, show = f"'{title}' cannot be read as a date or time", self.columns[-1]
        if strict or not (table.kept & ~unknown).any():
            forms = _FORMS if self.timeline.has_dates else "The other times are plain numbers."
            table.refuse(unknown & ~blank, problem, show, forms)
        table.leave_out(unknown & blank, f"'{title}' is missing")
        table.leave_out(unknown, problem, show)


def time_names(table: Table, time: str | None, parts: tuple[str, ...] = ()) -> tuple[str, ...]:
    """The names in --time, which may list several with commas, and in --time-parts."""
    if time is None:
        return parts
    names = (time,) if table.find(time) else tuple(name.strip() for name in time.split(","))
    return names + parts


def read_time_columns(
    table: Table, names: tuple[str, ...], timeline: Timeline | None, option: str = "--time"
) -> Times:
    """The times in the columns `names`, on `timeline` or else on one that suits them."""
    columns = tuple(table.column(name, option) for name in names)
    what, form = table.about(", ".join(columns)), table.formats.time_format
    if len(columns) == 1:
        values = table.frame[columns[0]].mask(table.missing(columns[0]))
    else:
        values = _join_parts(table, columns)
    try:
        reading = timeline.read(values, form, what) if timeline else read_times(values, form, what)
    except InputError:
        if table.unfiltered is None:
            raise
        # The order of day and month is the file's, which the rows of a filter may not show.
        whole = replace(table.unfiltered[0], reporter=Reporter())
        form = read_time_columns(whole, columns, timeline, option).timeline.form
        reading = timeline.read(values, form, what) if timeline else read_times(values, form, what)
    _report(table, reading)
    if timeline is None and reading.unit == "numbers" and len(columns) == 1:
        _warn_of_partial_date(table, columns[0])
    return Times(timeline or Timeline.of(reading), columns, reading.times, reading.ends)


def _report(table: Table, reading: Reading) -> None:
    for note in reading.notes:
        table.reporter.note(note)
    for warning in reading.warnings:
        table.reporter.warn(warning)


def _part(column: str) -> str | None:
    key = name_key(column)
    return next((part for part, names in _PART_NAMES.items() if re.fullmatch(names, key)), None)


def is_time_name(column: str) -> bool:
    return (len(column) > 1 and _part(column) is not None) or "date" in name_key(column)


def _warn_of_partial_date(table: Table, column: str) -> None:
    """A month or day alone folds the years onto one another, which is seldom meant."""
    if _part(column) not in ("quarter", "month", "week", "yearday", "day"):
        return
    larger = [
        other
        for other in table.frame
        if len(other) > 1
        and other != column
        and _part(other) in ("year", "month")
        and table.frame[other].nunique() > 1
    ]
    if larger:
        table.reporter.warn(
            f"{table.about(column)} was read as plain numbers, whatever '{larger[0]}' is. "
            f"For dates, give --time {','.join([*larger, column])}."
        )


def _join_parts(table: Table, columns: tuple[str, ...]) -> pd.Series:
    """One text per row, such as 2024-1-31, from a date that is split over columns."""
    parts = [_part(column) for column in columns]
    texts = [table.texts(column) for column in columns]
    if "year" not in parts and (first := _dates_in(table, columns[0])) is not None:
        monthly = first.precision == "month"
        parts = ["date", *_IN_ORDER[3 - monthly : len(columns) + 2 - monthly]]
        if monthly:
            codes, months = pd.factorize(first.times, use_na_sentinel=False)
            labels = Timeline.of(first).dates(np.nan_to_num(months)).astype("datetime64[M]")
            texts[0] = codes, np.where(np.isnan(months), "?", labels.astype(str)).tolist()
    elif None in parts or len(set(parts)) < len(parts):
        parts = list(_IN_ORDER[: len(columns)])
    if len(parts) < len(columns) or not {"year", "date"} & set(parts):
        raise InputError(f"--time: {', '.join(columns)} do not make a date. Start with the year.")
    codes, distinct = pd.MultiIndex.from_arrays([codes for codes, _ in texts]).factorize()
    joined = [
        _date_text(
            {part: held[code] for part, (_, held), code in zip(parts, texts, row, strict=True)}
        )
        for row in distinct
    ]
    return pd.Series(np.array(joined, dtype=object)[codes])


def _dates_in(table: Table, column: str) -> Reading | None:
    reading = read_times(table.frame[column], table.formats.time_format, table.about(column))
    return reading if reading.unit == "days" else None


def _date_text(parts: dict[str | None, str]) -> str:
    year = parts.get("year", "")
    if "" in parts.values():
        return ""
    if "date" in parts:
        date = parts["date"].removesuffix(" 00:00:00") + (
            f"-{parts['day']}" if "day" in parts else ""
        )
    elif "week" in parts:
        date = f"{year}-W{parts['week'].lstrip('Ww')}" + (
            f"-{parts['day']}" if "day" in parts else ""
        )
    elif "month" in parts:
        month = month_number(parts["month"]) or parts["month"]
        date = "-".join([year, str(month), *([parts["day"]] if "day" in parts else [])])
    elif "quarter" in parts:
        date = f"{year}-Q{parts['quarter'].lstrip('Qq')}"
    else:
        date = f"{year}-{(parts.get('yearday') or parts.get('day', '')).zfill(3)}"
    clock = [parts[part].zfill(2) for part in _IN_ORDER[3:] if part in parts]
    if len(clock) == 1 and clock[0].isdigit():
        hours, minutes = divmod(int(clock[0]), 100) if len(clock[0]) > 2 else (int(clock[0]), 0)
        clock = [f"{hours}:{minutes:02}"]
    return f"{date} {':'.join(clock)}".strip()
