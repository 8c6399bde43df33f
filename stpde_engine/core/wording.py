"""Pieces of messages."""

import re
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

MOST_DECIMALS = 8  # more zeros than this cannot be counted at a glance
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few distinct items, for a message."""
    distinct = list(dict.fromkeys(map(str, items)))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more


def count(number: int | np.integer, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def during(start: str, end: str) -> str:
    if start != end:
        return f"from {start} to {end}"
    return f"in {end}" if re.fullmatch(r"\d{4}(-\d\d)?", end) else f"in the period {end}"


def percent(share: float) -> str:
    """Never "0%" for a share above zero."""
    if 0 < share < 0.001:
        return "<0.1%"
    return f"{share:.1%}" if 0 < share < 0.095 else f"{share:.0%}"


def rounded(value: float, like: float = 0.0, digits: int = 3, *, signed: bool = False) -> str:
    """For a sentence: with the decimals that give `like`, or else the value, so many digits."""
    decimals = max(digits - 1 - int(np.floor(np.log10(abs(like or value) or 1))), 0)
    return f"{value:{'+' * signed}z,.{decimals}f}".replace("-", "−")


def with_power(text: str) -> str:
    """A number that was formatted with an exponent, as it is printed in books: 2×10⁻¹²."""
    digits, _, power = text.partition("e")
    return f"{digits}×10{str(int(power)).translate(RAISED)}" if power else text


def in_full(value: float) -> str:
    """A number that the user gave, with no exponent unless it would be all zeros."""
    text = f"{value:.12g}"
    return f"{Decimal(text):f}" if 10**-MOST_DECIMALS <= abs(value) < 1 else with_power(text)
