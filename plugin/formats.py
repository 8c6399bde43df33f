"""Numbers and dates as they are written in the locale that QGIS is set to."""

from __future__ import annotations

import math
import re

from qgis.PyQt.QtCore import QDate, QLocale

MOST_DECIMALS = 6
COMMAS = ",\N{ARABIC COMMA}\N{ETHIOPIC COMMA}\N{MYANMAR SIGN LITTLE SECTION}"


def number(value: float, decimals: int | None = None) -> str:
    """With so many decimals, or else with up to six digits."""
    form = ("g", 6) if decimals is None else ("f", decimals)
    return QLocale().toString(float(value) + 0.0, *form).replace("-", "−")


def rounded(value: float | None, digits: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return number(float(f"{value:.{digits}g}"))


def number_labels(values: list[float]) -> list[str]:
    """All with the same decimals: the fewest that lose nothing."""
    exact = (
        decimals
        for decimals in range(MOST_DECIMALS + 1)
        if all(abs(round(value, decimals) - value) <= 1e-9 * abs(value) for value in values)
    )
    decimals = next(exact, None)
    return [number(value, decimals) for value in values]


def day(date: QDate, *, short: bool = False) -> str:
    """The long form without its weekday. A short one cuts the month's name."""
    form = QLocale().dateFormat(QLocale.FormatType.LongFormat)
    form = re.sub(f"[ {COMMAS}]*dddd[ {COMMAS}]*", " ", form).strip()
    return QLocale().toString(date, form.replace("MMMM", "MMM") if short else form)


def month(date: QDate, *, short: bool = False) -> str:
    length = QLocale.FormatType.ShortFormat if short else QLocale.FormatType.LongFormat
    return f"{QLocale().standaloneMonthName(date.month(), length)} {date.year()}"
