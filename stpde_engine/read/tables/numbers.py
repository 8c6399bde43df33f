"""Numbers as people write them: with either decimal mark, grouped digits, or missing."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.reporter import Reporter
from ...core.wording import some

MISSING = frozenset(
    {"", "-", ".", "\\n"}  # \N is how databases export a null
    | {"--", "–", "—", "..", "...", "…", ":", *(f": {flag}" for flag in "bcdmnuz")}  # statistics
    | {"na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nat", "null", "(null)"}
)
TRUTH = {
    **dict.fromkeys(("true", "t", "yes", "y", "present", "presence", "1", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "absent", "absence", "0", "falsch", "faux"), 0.0),
}
_GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_FULL_WIDTH = {0xFEE0 + code: code for code in map(ord, "+,-.0123456789")}
_PLAIN_SIGNS = _FULL_WIDTH | str.maketrans("−–", "--")
_UNIT = re.compile(
    r"[$€£¥]\s?(?=-?\d)|(?<=\d)\s?([$€£%]|°[CF]|[mck]?m|ft|[mk]?g|pp[mb]|[mµμu]g/(kg|[lL]|m[3³]))$"
)
# Footnote marks, and agencies' letters for provisional, estimated and the like. Letters that could
# be a unit, a multiplier (k, M, bn) or a detection limit (U) are not among them.
_FLAG = re.compile(
    r"(?<=\d)( ?[*†‡#]+| (?!bn$|sec$)[bcdefnprsuz]{1,3}([ ,]+[bcdefnprsuz])*"
    r"|[eprs]| ?[ADEGHIJPRS](:[a-zA-Z<>]{1,2})?"
    r"| ?\([a-zA-Z]{1,3}\)| ?\[\w{1,3}\]| ?[⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉᵖʳ]+⁾?)$"
)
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


def parse_numbers(
    texts: list[str], what: str, reporter: Reporter, given: str | None, usual: str | None
) -> Floats:
    """Numbers for texts, NaN for the rest.

    A text such as 1,234 is settled by the decimal mark that the user has `given`, or by the
    other texts, or by the mark that is `usual` in the file.
    """
    texts = _without_unit([_tidy(text) for text in texts], what, reporter)
    if given is not None:
        return np.array([_number(text, given) for text in texts], dtype=float)
    either = next(filter(_EITHER.fullmatch, texts), None)
    comma_first = either and _settle(either, texts, usual, what, reporter) == ","
    return np.array([_number(text, ",." if comma_first else ".,") for text in texts], dtype=float)


def without_flags(texts: list[str], what: str, reporter: Reporter) -> list[str]:
    """The texts without the flags that follow their numbers, as in '12.5 p' or '12.5*'."""
    found = [None if text[-1:].isdecimal() else _FLAG.search(text.rstrip()) for text in texts]
    found = [m if m and _is_number(m.string[: m.start()]) else None for m in found]
    if flags := sorted({match[0].strip() for match in found if match}):
        reporter.note(f"{what} was read without the flags after its numbers: {some(flags, 10)}.")
    return [text[: m.start()] if m else text for text, m in zip(texts, found, strict=True)]


def _is_number(text: str) -> bool:
    return not np.isnan(_number(_tidy(text), ".,"))


def typed_number(given: object) -> float:
    """The number in an option, with either decimal mark; NaN if it is no number."""
    try:
        return float(_tidy(str(given)).replace(",", "."))
    except ValueError:
        return np.nan


def _settle(either: str, texts: list[str], usual: str | None, what: str, reporter: Reporter) -> str:
    """The decimal mark of a column in which `either` could be read both ways."""
    proven = decimal_marks(texts)
    if len(proven) == 1:
        return proven.pop()
    if not proven and usual is None and "." in either:
        return "."
    if proven or not usual:
        raise InputError(
            f"{what}: in '{either}' the mark could set off decimals or thousands. "
            "Give --decimal comma or --decimal point."
        )
    if usual not in either:
        reporter.warn(
            f"{what}: '{either}' was read as {_number(either, usual):.0f}, going by the decimal "
            "mark of the other columns. If that is wrong, give --decimal."
        )
    return usual


def _without_unit(texts: list[str], what: str, reporter: Reporter) -> list[str]:
    """The texts without a unit or currency sign, provided that they all have the same one."""
    units = set(map(_unit_of, texts[:1000])) - {None}
    if len(units) != 1:
        return texts
    unit = units.pop()
    reporter.note(f"{what} was read as numbers, without the unit '{unit}'.")
    return [_UNIT.sub("", text, count=1) if _unit_of(text) == unit else text for text in texts]


def _unit_of(text: str) -> str | None:
    match = _UNIT.search(text)
    return match[0].strip() if match else None


def as_text(value: object) -> str:
    """A cell as its owner sees it: 8336.0 is 8336, and nothing is the empty text."""
    if not isinstance(value, str):
        if isinstance(value, float | np.floating) and float(value).is_integer():
            return str(int(value))
        value = "" if pd.isna(value) is True else str(value)
    if not value.isascii():
        value = unicodedata.normalize("NFC", value).replace("\u200b", "")
    return " ".join(value.split())


def _tidy(text: str) -> str:
    return _GROUP_SPACE.sub("", text.strip().lstrip("'").translate(_PLAIN_SIGNS))


def _number(text: str, marks: str) -> float:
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
