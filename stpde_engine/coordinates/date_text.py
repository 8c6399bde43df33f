"""One date as people write it, taken apart."""

import math
import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

_EPOCH = date(1970, 1, 1).toordinal()
_FIRST_SHORT_YEAR = 1950
_REMEMBERED_DAYS = 8192  # twenty years of them: the rows to predict at repeat those of the fit

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_FILLER = re.compile(
    r"st|nd|rd|th|er|of|de|at|mon(day)?|tue(s|sday)?|wed(nesday)?|thu(rs?|rsday)?|fri(day)?"
    r"|sat(urday)?|sun(day)?"
)
# Only the abbreviations that mean one thing the world over.
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_CLOCK_START = re.compile(
    r"(?:(?<=\d)t|[\s,_]+)(?=\d{1,2}:\d\d|\d{1,2}\s*[ap]\.?m\b)|(?<=\d)t(?=\d)", re.IGNORECASE
)
_CLOCK = re.compile(
    r"(\d{1,2})(?::?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?m\.?)?"
    r"\s*([a-z]{1,4})?\s*(?:([+-])(\d{1,2})(?::?(\d\d))?)?"
)
# Other ways to number weeks than ISO's, and what they are.
WEEK_FORMS = {
    "epi-weeks": "epidemiological weeks, which start on Sunday",
    "monday-weeks": "weeks counted from the first Monday, with week 0 before it",
    "january-weeks": "weeks counted from 1 January",
}
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_YEAR_DAY = re.compile(r"(\d{4})-(\d{3})")
_WEEK = re.compile(r"(\d{4})[-_/ ]?w(\d{1,2})(?:-?([1-7]))?")
_QUARTER = re.compile(r"(\d{4})[-_/ ]?q([1-4])|q([1-4])[-_/ ]?(\d{4})")
_PACKED = re.compile(r"(\d{4})m?(\d\d)(\d\d)?")


class Day(NamedTuple):
    """Days since 1970 under each order of day, month and year; NaN where it is no date."""

    day_first: float
    month_first: float
    year_first: float
    precision: str = "day"
    short_year: bool = False


NO_DAY = Day(math.nan, math.nan, math.nan)


def split_clocks(texts: list[str]) -> tuple[list[str], list[str]]:
    """The part of each text that names the day, and the clock time after it, if any."""
    # Texts that differ only in their digits split at the same place, and are searched once.
    layouts = [text.encode().translate(_ZEROS).decode() for text in texts]
    found = {layout: _CLOCK_START.search(layout) for layout in set(layouts)}
    cuts = {key: at.span() if at and at.start() else (len(key),) * 2 for key, at in found.items()}
    spans = [cuts[layout] for layout in layouts]
    return (
        [text[: span[0]] for text, span in zip(texts, spans, strict=True)],
        [text[span[1] :] for text, span in zip(texts, spans, strict=True)],
    )


def read_date(text: str) -> Day:
    """The day in a text, provided that any clock time after it can be read too."""
    (day,), (clock,) = split_clocks([text])
    return NO_DAY if math.isnan(read_clock(clock)[0]) else read_day(day)


def month_number(word: str) -> int | None:
    """The month that a name or its abbreviation means."""
    word = _plain(word).strip(". ")
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def read_clock(text: str) -> tuple[float, bool]:
    """The time of day in days, and whether it was moved from a stated zone to UTC."""
    if not text:
        return 0.0, False
    match = _CLOCK.fullmatch(text.strip().lower())
    if not match:
        return math.nan, False
    hours, minutes, seconds, half, zone, sign, zone_hours, zone_minutes = match.groups()
    hour, minute = int(hours), int(minutes or 0)
    second = float((seconds or "0").replace(",", "."))
    if half:
        hour = hour % 12 + (12 if half == "p" else 0) if hour <= 12 else 99
    clock = hour + minute / 60 + second / 3600
    if clock > 24 or minute > 59 or second >= 61 or (zone and zone not in _ZONE_HOURS):
        return math.nan, False
    offset = (int(zone_hours or 0) + int(zone_minutes or 0) / 60) * (-1 if sign == "-" else 1)
    return (clock - offset - _ZONE_HOURS.get(zone, 0)) / 24, bool(zone or sign)


@lru_cache(maxsize=_REMEMBERED_DAYS)
def read_day(text: str, weeks: str = "iso") -> Day:
    """`weeks` is how they are numbered: iso, or one of `WEEK_FORMS`."""
    text = _plain(text).strip()
    if match := _YEAR_DAY.fullmatch(text):
        days = _days(match[1], 1, 1) + int(match[2]) - 1
        return (
            Day(days, days, days) if int(match[2]) and days <= _days(match[1], 12, 31) else NO_DAY
        )
    if match := _WEEK.fullmatch(text):
        return _week(int(match[1]), int(match[2]), match[3], weeks)
    if match := _QUARTER.fullmatch(text):
        return _certain(match[1] or match[4], 3 * int(match[2] or match[3]) - 2, None)
    if match := _PACKED.fullmatch(text):
        return _certain(*match.groups())
    numbers = re.findall(r"[0-9]+", text)
    words = [word for word in re.findall(r"[a-z]+", text) if not _FILLER.fullmatch(word)]
    if any(len(number) > 4 for number in numbers) or re.search(r"[<>?~=+]", text):
        return NO_DAY
    if not words:
        return _from_numbers(numbers)
    month = month_number(words[0])
    return _with_month(numbers, month) if month and len(words) == 1 else NO_DAY


def _from_numbers(numbers: list[str]) -> Day:
    match [len(number) == 4 for number in numbers]:
        case [True]:
            return _certain(numbers[0], 1, 1)._replace(precision="year")
        case [True, False]:
            return _certain(numbers[0], numbers[1], None)
        case [False, True]:
            return _certain(numbers[1], numbers[0], None)
        case [True, False, False]:
            return _certain(*numbers)
        case [False, False, long_year]:
            a, b, c = numbers
            year_first = math.nan if long_year else _days(a, b, c)
            return Day(_days(c, b, a), _days(c, a, b), year_first, "day", not long_year)
    return NO_DAY


def _with_month(numbers: list[str], month: int) -> Day:
    match [len(number) == 4 for number in numbers]:
        case [long_year] if long_year or int(numbers[0]) > 31:
            return _certain(numbers[0], month, None)
        case [False]:  # "Jan-21" is a month to a spreadsheet, and a day to others
            return NO_DAY._replace(year_first=_days(numbers[0], month, 1), precision="month")
        case [True, False]:
            return _certain(numbers[0], month, numbers[1])
        case [False, _]:
            return _certain(numbers[1], month, numbers[0])
    return NO_DAY


def week_form(texts: list[str]) -> str:
    """The first way to number weeks that has all those in `texts`; iso if none has."""
    found = (_WEEK.fullmatch(_plain(text).strip()) for text in texts if "w" in text.lower())
    weeks = {(int(match[1]), int(match[2])) for match in found if match}
    for form in ("iso", "epi-weeks", "january-weeks", "monday-weeks"):
        if all(_week(year, week, None, form) is not NO_DAY for year, week in weeks):
            return form
    return "iso"


def _week(year: int, week: int, weekday: str | None, form: str) -> Day:
    if not 1 < year < 9999:
        return NO_DAY
    first, next_first = (_first_week(one, form) for one in (year, year + 1))
    days = first + 7 * (week - 1)
    if days >= next_first or week < (form != "monday-weeks"):
        return NO_DAY
    days += int(weekday or 1) - 1
    return Day(days, days, days, "day" if weekday else "week")


def _first_week(year: int, form: str) -> int:
    """The first day of week 1. ISO's and the epidemiologists' both hold 4 January."""
    held = date(year, 1, {"january-weeks": 1, "monday-weeks": 7}.get(form, 4))
    into = {"january-weeks": 0, "epi-weeks": held.isoweekday() % 7}.get(form, held.weekday())
    return held.toordinal() - into - _EPOCH


def _certain(year: str, month: str | int, day: str | int | None) -> Day:
    days = _days(year, month, 1 if day is None else day)
    return Day(days, days, days, "month" if day is None else "day", len(year) == 2)


def _days(year: str, month: str | int, day: str | int) -> float:
    number = int(year)
    if len(year) == 2:
        number = _FIRST_SHORT_YEAR + (number - _FIRST_SHORT_YEAR) % 100
    try:
        days = date(number, int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return math.nan
    return days if len(year) in (2, 4) else math.nan


def _plain(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.lower())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
