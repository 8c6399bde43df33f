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
    title, low, high = str(name).replace("_", " "), numbers.min(), numbers.max()
    if _DATE_NAME.search(title) and low > EXCEL_1970 and high < _EXCEL_2050:
        return "excel", f"was read as Excel's day numbers. {_UNLESS}"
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
        days = np.array([read_date(unpack(number, packing))[:2] for number in sample])
        years = days / 365.25 + 1970
        shares[packing] = ((years >= _EARLIEST) & (years <= _LATEST)).any(axis=1).mean()
    # Every month could be a week, and so could a decimal year such as 2010.25.
    if weekly:
        del shares["month"]
    elif shares["month"] > 0.8 or sample.max() < 10_000:
        del shares["week"]
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] > 0.8 and (sample.min() > 10_000 or shares[best] == 1) else None
