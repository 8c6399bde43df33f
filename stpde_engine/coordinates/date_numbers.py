"""What the numbers in a time column mean: years, dates without separators, or just numbers."""

import re
from collections.abc import Iterable

import numpy as np

from ..core.arrays import Floats
from .date_text import read_date

NUMBER_FORMS = ("numbers", "years", "excel", "unix")
EXCEL_1970, _EXCEL_2050 = 25_569, 54_789
_EARLIEST, _LATEST = 1800, 2200
_YEAR_NAME = re.compile(r"year|\byr\b|jahr|ann[eé]e|\ba[nñ]n?o\b|jaar", re.IGNORECASE)
_DATE_NAME = re.compile(r"date|datum|fecha", re.IGNORECASE)
_TIME_NAME = re.compile(r"date|datum|fecha|time|zeit|epoch|unix|utc|^(ts|dt)$", re.IGNORECASE)
_UNIX_1980, _UNIX_2100 = 3.2e8, 4.1e9
_TICKS = {1: "seconds", 10**3: "milliseconds", 10**6: "microseconds", 10**9: "nanoseconds"}
_RANGE = re.compile(r"\s*(?:\s(?:-|to|bis|à|au|al?|tot)\s|[–—]|\.\.|--)\s*", re.IGNORECASE)
_WEEK_NAME = re.compile(r"week|woche|semaine|semana", re.IGNORECASE)
# The digits of a date that was packed into a number, and the text that they stand for.
_PACKINGS = {
    "month": (r"(\d{4})\.?(\d\d)", r"\1-\2"),
    "week": (r"(\d{4})\.?(\d\d)", r"\1-W\2"),
    "day of the year": (r"(\d{4})(\d{3})", r"\1-\2"),
    "day": (r"(\d{4})(\d\d)(\d\d)", r"\1-\2-\3"),
    "clock": (r"(\d{8})(\d\d|\d{4}|\d{6})", r"\1T\2"),
    "year last": (r"(\d\d?)(\d\d)(\d{4})", r"\1/\2/\3"),
}
_LONGEST_RANGE = 30  # years, as in a climate normal
_FEWEST_FOR_A_RANGE = 4  # distinct numbers: two between the least and the greatest
_MISTYPED = 3  # times the span of the rest
_UNLESS = "If it is not, give --time-format numbers."


def is_weekly(name: object) -> bool:
    return bool(_WEEK_NAME.search(str(name)))


def guess_form(numbers: Floats, name: object, usual: str) -> tuple[str, str]:
    """One of `NUMBER_FORMS` or a packing, and what to tell the user about it, if anything."""
    if not len(numbers):
        return "numbers", ""
    if packing := _packing(numbers, is_weekly(name)):
        return packing, ""
    if usual in ("excel", "unix", "years"):
        return usual, ""
    title, (low, high) = str(name).replace("_", " "), _usual_range(numbers)
    if _DATE_NAME.search(title) and low > EXCEL_1970 and high < _EXCEL_2050:
        return "excel", f"was read as Excel's day numbers. {_UNLESS}"
    ticks = unix_ticks(numbers)
    seconds = _usual_size(numbers) / ticks
    if seconds < _UNIX_2100 and (ticks > 1 or (_TIME_NAME.search(title) and seconds > _UNIX_1980)):
        return "unix", f"was read as Unix time, in {_TICKS[ticks]}. {_UNLESS}"
    if _YEAR_NAME.search(title) and 1000 <= np.median(numbers) < 3000:
        return "years", ""
    if low >= _EARLIEST and high <= _LATEST:
        return "years", f"was read as years. {_UNLESS}"
    if (
        _YEAR_NAME.search(title)
        and high < 100
        and np.diff(np.sort(numbers), prepend=low).max() > 50
    ):
        return "numbers", "seems to hold two-digit years, which are out of order. Write all four."
    if low > 10_000:
        return "numbers", (
            "holds plain numbers, so the outputs have no dates. If they are Excel's day numbers "
            "or Unix seconds, give --time-format excel or --time-format unix."
        )
    return "numbers", ""


def _usual_range(numbers: Floats) -> tuple[float, float]:
    """The least and the greatest, but for one far beyond the rest, like 2901 typed for 2001."""
    ordered = np.sort(numbers)
    if len(ordered) < _FEWEST_FOR_A_RANGE:
        return ordered[0], ordered[-1]
    reach = _MISTYPED * (ordered[-2] - ordered[1] + 1)
    low = ordered[1] if ordered[1] - ordered[0] > reach else ordered[0]
    return low, ordered[-2] if ordered[-1] - ordered[-2] > reach else ordered[-1]


def unix_ticks(numbers: Floats) -> int:
    """How many units of Unix times make a second: the fewest that bring them before 5000 AD."""
    return next((ticks for ticks in _TICKS if _usual_size(numbers) / ticks < 1e11), 10**9)


def _usual_size(numbers: Floats) -> float:
    """How large they get, whatever a few strays hold."""
    return float(np.percentile(np.abs(numbers), 90, method="lower")) if len(numbers) else 0.0


def ranges(texts: list[str]) -> tuple[list[str], list[str]] | None:
    """The first and last times, if some texts are ranges such as 2000-2004 or 2000-04."""
    short = [re.fullmatch(r"(\d{4}) ?[-/–] ?(\d\d)", text.strip()) for text in texts]
    spans = [(int(match[2]) - int(match[1])) % 100 for match in short if match]
    # 2000-04 is April, unless all ranges are equally long, or most could be no month.
    monthless = sum(not 0 < int(match[2]) <= 12 for match in short if match)
    even = len(set(spans)) == 1 and len(spans) == len(texts) > 1
    years = bool(spans) and max(spans) <= _LONGEST_RANGE and (even or monthless > len(spans) / 4)
    pairs = [
        [match[1], str(int(match[1]) + (int(match[2]) - int(match[1])) % 100)]
        if match and years
        else _ends(text.strip())
        for text, match in zip(texts, short, strict=True)
    ]
    if all(len(pair) == 1 for pair in pairs):
        return None
    return [pair[0] for pair in pairs], [pair[-1] for pair in pairs]


def _ends(text: str) -> list[str]:
    if match := re.fullmatch(r"(\d{4}) ?[-/_] ?(\d{4})|(\d{4}-[^/]+)/(\d{4}-[^/]+)", text):
        return [end for end in match.groups() if end]
    ends = _RANGE.split(text)
    dated = len(ends) == 2 and all(np.isfinite(read_date(end)[:3]).any() for end in ends)
    return ends if dated else [text]


def unpack(number: float, packing: str) -> str:
    """The date that a number stands for, as text; the empty text if it does not fit."""
    digits = f"{number:.0f}" if number % 1 == 0 else f"{number:.6f}".removesuffix("0000")
    pattern, text = _PACKINGS[packing]
    match = re.fullmatch(pattern, digits)
    return match.expand(text) if match else ""


def seasons(texts: Iterable[str]) -> list[float] | None:
    """The first years, if every text is a season such as 2010/11 or 2010-2011."""
    years = []
    for text in texts:
        match = re.fullmatch(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})", text.strip())
        if not match or not str(int(match[1]) + 1).endswith(match[2]):
            return None
        years.append(float(match[1]))
    return years


def _packing(numbers: Floats, weekly: bool) -> str | None:
    """The packing that makes dates of nearly all the numbers: a stray one must not change it."""
    sample = numbers[:: len(numbers) // 200 + 1]
    shares = {}
    for packing in _PACKINGS:
        # Which years have a week 0 or 53 depends on how weeks are numbered.
        texts = [re.sub("W(00|53)", "W01", unpack(number, packing)) for number in sample]
        days = np.array([read_date(text)[:2] for text in texts])
        years = days / 365.25 + 1970
        shares[packing] = ((years >= _EARLIEST) & (years <= _LATEST)).any(axis=1).mean()
    # Every month could be a week, and so could a decimal year such as 2010.25.
    if weekly:
        del shares["month"]
    elif shares["month"] > 0.8 or sample.max() < 10_000:
        del shares["week"]
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] > 0.8 and (sample.min() > 10_000 or shares[best] == 1) else None
