"""A column of dates, years or numbers, read as a whole so that its rows settle one another."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.errors import InputError
from .date_text import read_date

DAY_MS = 86_400_000
_ORDERS = ("day-first", "month-first", "year-first")
_PRECISIONS = ("second", "day", "week", "month", "year")
_EXCEL_1970, _EXCEL_2050 = 25_569, 54_789
_YEAR_NAME = re.compile(r"year|\byr\b|jahr|ann[eé]e|\ba[nñ]n?o\b|jaar", re.IGNORECASE)
_DATE_NAME = re.compile(r"date|datum|fecha", re.IGNORECASE)
_WEEK_NAME = re.compile(r"week|woche|semaine|semana", re.IGNORECASE)
_ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?"
_ZONE = r":\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)$"


@dataclass(frozen=True)
class Reading:
    """Times as floats, NaN where blank or unreadable, and what was found out on the way."""

    times: Floats
    unit: Literal["days", "years", "numbers"]
    precision: str = "day"
    form: str = "auto"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_times(values: pd.Series, form: str, what: str, usual: str = "auto") -> Reading:
    """Read `values` in `form`, one of the time formats. `usual` settles what they leave open."""
    if pd.api.types.is_datetime64_any_dtype(values):
        zoned = values.dt.tz is not None
        return _from_days(_days(values), notes=(_utc_note(what),) if zoned else ())
    codes, distinct = pd.factorize(values)
    reading = _read_distinct(pd.Series(distinct, name=values.name), form, what, usual)
    return replace(reading, times=np.append(reading.times, np.nan)[codes])


def _read_distinct(values: pd.Series, form: str, what: str, usual: str) -> Reading:
    if pd.api.types.is_numeric_dtype(values):
        return _read_numbers(values.astype(float), form, what, usual)
    texts = values.astype(str).str.strip()
    sample = texts.iloc[:: max(1, len(texts) // 200)]
    month_dot_year = sample.str.fullmatch(r"(0[1-9]|1[0-2])\.(19|20)\d\d").all()
    if form == "numbers" or (_as_numbers(sample).notna().mean() > 0.5 and not month_dot_year):
        reading = _read_numbers(_as_numbers(texts), form, what, usual)
        if reading.unit != "numbers" and np.isnan(reading.times).any():
            mixed = _read_texts(texts, form, what, usual)
            return mixed if np.isfinite(mixed.times).all() else reading
        return reading
    return _read_texts(texts, form, what, usual)


def _as_numbers(texts: pd.Series) -> pd.Series:
    return pd.to_numeric(texts.str.replace(",", "."), errors="coerce").astype(float)


def _read_numbers(values: pd.Series, form: str, what: str, usual: str) -> Reading:
    numbers = np.where(np.isfinite(values), values, np.nan)
    known, name = numbers[~np.isnan(numbers)], str(values.name).replace("_", " ")
    guessed = form not in ("numbers", "years", "excel", "unix")
    form = _form_of_numbers(known, name, usual) if guessed else form
    news: tuple[str, ...] = ()
    if guessed and form != usual and (form == "excel" or not _YEAR_NAME.search(name)):
        meaning = "Excel's day numbers" if form == "excel" else form
        news = (f"{what} was read as {meaning}. If it is not, give --time-format numbers.",)
    if form == "years":
        years = np.where((numbers >= 1) & (numbers < 10_000), numbers, np.nan)
        return Reading(years, "years", "second" if (known % 1).any() else "year", form, news)
    if form in ("excel", "unix"):
        days = numbers - _EXCEL_1970 if form == "excel" else numbers / 86_400
        days = np.round(days * 86_400) / 86_400 if form == "excel" else days
        return _from_days(np.where(np.abs(days) < 700_000, days, np.nan), form=form, warnings=news)
    if form == "packed":
        texts = pd.Series([_unpack(number, bool(_WEEK_NAME.search(name))) for number in numbers])
        return _read_texts(texts, "auto", what, usual)
    doubt = (
        f"{what} holds plain numbers, so the outputs have no dates. If they are Excel's day "
        "numbers or Unix seconds, give --time-format excel or --time-format unix.",
    )
    suspect = form == "auto" and len(known) and known.min() > 10_000
    return Reading(numbers, "numbers", form="numbers", warnings=doubt if suspect else ())


def _form_of_numbers(numbers: Floats, name: str, usual: str) -> str:
    """What most of the numbers look like: a stray one must not change the reading of the rest."""
    if not len(numbers):
        return "auto"
    middle = float(np.sort(numbers)[len(numbers) // 2])
    digits = len(str(int(middle)))
    month_after_point = np.isin((numbers % 1 * 100).round(6), np.arange(1, 13)).all()
    if (digits in (6, 8, 12, 14) and (numbers % 1 == 0).all()) or (
        digits == 4 and month_after_point
    ):
        weekly = bool(_WEEK_NAME.search(name))
        sample = numbers[:: max(1, len(numbers) // 200)]
        dates = [read_date(_unpack(number, weekly)) for number in sample]
        share = np.mean([np.isfinite(day.day_first + clock) for day, clock, _ in dates])
        if 1800 <= int(str(int(middle))[:4]) <= 2200 and share > 0.8:
            return "packed"
    if usual in ("excel", "unix"):
        return usual
    if _DATE_NAME.search(name) and numbers.min() > _EXCEL_1970 and numbers.max() < _EXCEL_2050:
        return "excel"
    if _YEAR_NAME.search(name) and 1000 <= middle < 3000:
        return "years"
    return "years" if numbers.min() >= 1800 and numbers.max() <= 2200 else "auto"


def _unpack(number: float, weekly: bool) -> str:
    digits = f"{100 * number if number < 10_000 else number:.0f}"
    if weekly and len(digits) == 6:
        return f"{digits[:4]}W{digits[4:]}"
    return f"{digits[:8]}T{digits[8:]}" if len(digits) > 8 else digits


def _read_texts(texts: pd.Series, form: str, what: str, usual: str) -> Reading:
    if len(texts) > 1000 and (quick := _read_iso(texts, what)):
        return quick
    parts = [read_date(text) for text in texts]
    clock = np.array([part[1] for part in parts])
    days = np.array([part[0][:3] for part in parts]).reshape(-1, 3) + clock[:, None]
    order = form if form in _ORDERS else _choose_order(days, texts, what, usual)
    times = days[:, _ORDERS.index(order) if order in _ORDERS else 0]
    read = [part for part, time in zip(parts, times, strict=True) if np.isfinite(time)]
    zoned = {part[2] for part in read}
    notes = [_utc_note(what)] if True in zoned else []
    notes += [f"{what} was read {order.replace('-', ' ')}."] if order in _ORDERS else []
    warnings = []
    if len(zoned) == 2:
        warnings.append(f"{what}: only some times state a zone. The others were taken as UTC.")
    if any(part[0].short_year for part in read):
        warnings.append(f"{what} has two-digit years, which were read as 1950 to 2049.")
    precision = min((part[0].precision for part in read), key=_PRECISIONS.index, default="day")
    return _from_days(times, precision, order, tuple(notes), tuple(warnings))


def _read_iso(texts: pd.Series, what: str) -> Reading | None:
    """The quick way for many distinct times, when all are written in one ISO form."""
    zoned = bool(re.search(_ZONE, texts.iloc[0]))
    if not texts.str.fullmatch(_ISO + (r"(?:Z|[+-]\d\d:\d\d)" if zoned else "")).all():
        return None
    days = _days(pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce"))
    if np.isnan(days).any():
        return None
    return _from_days(days, notes=(_utc_note(what),) if zoned else ())


def _choose_order(days: Floats, texts: pd.Series, what: str, usual: str) -> str:
    """The one order of day, month and year that reads the most dates."""
    readable = np.isfinite(days)
    open_rows = readable.any(axis=1) & (days != days[:, :1]).any(axis=1)
    if not open_rows.any():
        return "auto"
    counts = readable.sum(axis=0)
    if not texts[open_rows].str.match(r"\d\d-\d\d-\d\d\b").all() and usual != "year-first":
        counts[2] = -1  # a two-digit year comes first only in dashed dates
    best = [index for index in range(3) if counts[index] == counts.max()]
    differ = (days[:, best] != days[:, best[:1]]).any(axis=1) & readable[:, best].any(axis=1)
    if not readable[open_rows][:, best].any():
        raise InputError(
            f"{what}: '{texts[open_rows].iloc[0]}' could name a day or a year. If the number is "
            "a year, give --time-format year-first. Otherwise add the year."
        )
    orders = [_ORDERS[index] for index in best]
    if usual in orders:
        return usual
    if not differ.any():
        return orders[0]
    choices = " or ".join(f"--time-format {order}" for order in orders)
    raise InputError(
        f"{what}: day and month could be swapped in dates such as '{texts[differ].iloc[0]}'. "
        f"Give {choices}."
    )


def _from_days(
    days: Floats,
    precision: str = "day",
    form: str = "auto",
    notes: tuple[str, ...] = (),
    warnings: tuple[str, ...] = (),
) -> Reading:
    days = np.round(days * DAY_MS) / DAY_MS
    if (days % 1 > 0).any():
        precision = "second"
    return Reading(days, "days", precision, form, notes, warnings)


def days_of(dates: NDArray[np.datetime64]) -> Floats:
    """Days since 1970."""
    return (dates.astype("datetime64[ms]") - np.datetime64(0, "ms")) / np.timedelta64(DAY_MS, "ms")


def _days(dates: pd.Series) -> Floats:
    return days_of((dates if dates.dt.tz is None else dates.dt.tz_convert(None)).to_numpy())


def _utc_note(what: str) -> str:
    return f"{what} states time zones, so times in the outputs are in UTC."
