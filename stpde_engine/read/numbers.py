"""Numbers as people write them: with either decimal mark, grouped digits, or missing."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.errors import InputError

MISSING = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "#na",
        "<na>",
        "nan",
        "nat",
        "null",
        "(null)",
        "\\n",
        "-",
        ".",
    }
)
_GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_MINUS = str.maketrans("−–", "--")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{group}]\d{{2,3}})*[{group}]\d{{3}})"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PART = r"(\d+(?:\.\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW])? ?(-)?{_PART}(?:[°º: ]+{_PART}(?:['\u2032’: ]+{_PART})?)?"
    r"[°º'\u2032’\"″” ]*([NSEW])?"
)


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


def is_plain(text: str, mark: str) -> bool:
    """Whether a number can stand for the text with nothing lost, as it cannot for 08336."""
    return bool(re.fullmatch(rf"-?(0|[1-9]\d{{0,14}})([{mark}]\d+)?([eE][+-]\d+)?", text))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that the texts prove. 1,234 proves nothing; 1,23 and 1.234,5 do."""
    marks = set()
    for text in map(_tidy, texts):
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def parse_numbers(texts: list[str], given: str | None, usual: str | None, what: str) -> Floats:
    """Numbers for texts, NaN for the rest.

    A text such as 1,234 is settled by the decimal mark that the user has `given`, or by the
    other texts, or by the mark that is `usual` in the file.
    """
    texts = [_tidy(text) for text in texts]
    mark = given
    if mark is None and (either := next(filter(_EITHER.fullmatch, texts), None)):
        proven = decimal_marks(texts) or {usual or ""}
        if proven == {""} and "." in either and usual is None:
            proven = {"."}
        if len(proven) > 1 or proven == {""}:
            raise InputError(
                f"{what}: in '{either}' the mark could set off decimals or thousands. "
                "Give --decimal comma or --decimal point."
            )
        mark = proven.pop()
    order = (mark, "," if mark == "." else ".") if mark else (".", ",")
    return np.array([_number(text, order[: 1 if given else 2]) for text in texts], dtype=float)


def as_text(value: object) -> str:
    """A cell as its owner sees it: 8336.0 is 8336, and nothing is the empty text."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return "" if pd.isna(value) is True else " ".join(str(value).replace("\u200b", "").split())


def _tidy(text: str) -> str:
    return _GROUP_SPACE.sub("", text.strip().lstrip("'").translate(_MINUS))


def _number(text: str, marks: tuple[str, ...]) -> float:
    for mark in marks:
        if _FORMS[mark].fullmatch(text):
            return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    return np.nan


def parse_angle(text: str) -> float:
    """Degrees from a text such as 81°26'30"W or 39.35 N; NaN for any other."""
    text = _tidy(text).upper().replace(",", ".")
    match = _ANGLE.fullmatch(text)
    if not match or not re.search(r"[°ºNSEW]", text):
        return np.nan
    before, sign, degrees, minutes, seconds, after = match.groups()
    if max(float(minutes or 0), float(seconds or 0)) > 60:
        return np.nan
    angle = float(degrees) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
    return -angle if sign == "-" or (before or after) in ("S", "W") else angle
