"""Numbers and dates as they are written in the locale that QGIS is set to."""

from __future__ import annotations

import math
import re
from decimal import Decimal

from qgis.PyQt.QtCore import QDate, QLocale

MOST_DECIMALS = 8  # more zeros than this cannot be counted at a glance
MOST_WHOLE_DIGITS = 12
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
COMMAS = ",\N{ARABIC COMMA}\N{ETHIOPIC COMMA}\N{MYANMAR SIGN LITTLE SECTION}"


def number(value: float, decimals: int | None = None) -> str:
    """With so many decimals, or else with up to six digits. Never as 1e-06."""
    if decimals is None and math.isfinite(value):
        short = Decimal(f"{value:.6g}")
        if not -MOST_DECIMALS <= (power := short.adjusted()) < MOST_WHOLE_DIGITS:
            return f"{number(float(short.scaleb(-power)))}×10{str(power).translate(RAISED)}"
        value, decimals = float(short), len(f"{short:f}".partition(".")[2])
    return QLocale().toString(float(value) + 0.0, "f", decimals or 0).replace("-", "−")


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
