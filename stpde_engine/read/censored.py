"""Values known only to lie within limits, such as <0.5, >100 or 1-4."""

import re

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from .limit_marks import LimitMarks, marked_signs, remark_column
from .tables.table import Table

_NUMBER = r"([-−+]?[.,]?\d[\d.,' ]*?(?:e[-+]?\d+)?(?: ?(?!e-)[a-zµμ%/³]+3?)??)"
_SIGNS = {
    "<=": (r"(?:<=|=<|[≤≦⩽]|up to|at most) ?N", r"N or (?:less|fewer)"),
    ">=": (r"(?:>=|=>|[≥≧⩾]|at least) ?N", r"N ?(?:\+|or more)"),
    # Laboratories write ND<0.5, <LOD (0.5), or 0.5 U for "undetected".
    "<": (
        r"(?:n\.?d\.? ?)?\(?(?:[<\uff1c]|&lt;|lt|less than|fewer than|under|below) ?N\)?",
        r"(?:n\.?d\.?|bdl|< ?(?:lo[dqr]|m?dl|rl)) ?\(N\)",
        r"N ?(?-i:UJ?|ND)",
    ),
    ">": (r"(?:[>\uff1e]|&gt;|gt|more than|greater than|over|above) ?N",),
    "-": (r"N(?: ?[-–—] ?| to |\.\.)N",),
}
_FORMS = [
    (sign, re.compile(re.sub(r"N(?!D)", lambda _: _NUMBER, form), re.IGNORECASE))
    for sign, forms in _SIGNS.items()
    for form in forms
]

Limits = tuple[np.ndarray, Floats]  # each row's sign ("" if exact, "-" for a range) and two numbers


def read_limits(table: Table, marks: LimitMarks) -> Limits | None:
    """None if all values are exact. A marked row whose limit is unknown has a sign, and NaN."""
    column = marks.value
    written = _written_limits(table, column)
    remark = marks.censored or (None if written else remark_column(table, column))
    if not (written or remark or marks.are_given):
        return None
    signs, numbers = written or _exact(table, column)
    unusable = table.missing(column) | ~(numbers[:, 0] <= numbers[:, 1])
    numbers[unusable], signs[unusable] = np.nan, ""
    marked = marked_signs(table, remark, truths=remark != column) if remark else signs.copy()
    if marks.limit:
        marked = np.where(marked == "", marked_signs(table, column, truths=False), marked)
    marked[signs != ""] = ""  # a cell such as <0.5 says it all
    if marks.limit:
        limit = (_written_limits(table, marks.limit) or _exact(table, marks.limit))[1][:, 0]
        under, own = np.isin(marked, ("<", "<=")), numbers[:, 0]
        # Laboratories put in zero for a non-detect. A number above the range is its own limit.
        taken = np.where(under, np.isfinite(limit) | (own == 0), (marked != "") & np.isnan(own))
        numbers[taken] = limit[taken, None]
    signs = np.where(marked == "", signs, marked)
    if marks.below:
        declared = marks.declared(table)
        small = np.isfinite(declared)
        numbers[small], signs[small] = declared[small, None], "<"
    return signs, numbers


def _written_limits(table: Table, column: str) -> Limits | None:
    if pd.api.types.is_numeric_dtype(table.frame[column]):
        return None
    codes, texts = table.texts(column)
    split = [_split(text) for text in texts]
    if not any(sign for sign, _, _ in split):
        return None
    # Limits and exact values are parsed together, so that they settle one decimal mark.
    both = [number for _, *pair in split for number in pair]
    numbers = table.parse_texts(column, both, flagged=True).reshape(-1, 2)
    return np.array([sign for sign, _, _ in split], dtype="U2")[codes], numbers[codes]


def _exact(table: Table, column: str) -> Limits:
    numbers = table.parse(column, flagged=True)
    return np.full(len(table), "", dtype="U2"), np.column_stack([numbers, numbers])


def as_bounds(limits: Limits, *, whole: bool, least: float) -> Floats:
    """The ends (n, 2) that each value lies between, both included.

    Values are `whole` numbers or not, and no lower than `least`. Unreadable rows are NaN.
    """
    signs, bounds = np.where(np.isnan(limits[1][:, 0]), "", limits[0]), limits[1].copy()
    if whole:
        bounds[signs == "<", 1] = np.ceil(bounds[signs == "<", 1]) - 1
        bounds[signs == ">", 0] = np.floor(bounds[signs == ">", 0]) + 1
        bounds[signs != ""] = np.column_stack([np.ceil(bounds[:, 0]), np.floor(bounds[:, 1])])[
            signs != ""
        ]
    bounds[np.isin(signs, ("<", "<=")), 0] = least
    bounds[np.isin(signs, (">", ">=")), 1] = np.inf
    return bounds


def stand_ins(bounds: Floats, *, whole: bool) -> Floats:
    """A likely value within each row's bounds, for starting values and plots."""
    low, high = bounds.T
    stated = bounds[np.isfinite(bounds)]
    exact = low[low == high]
    step = float(np.std(exact if len(exact) > 1 else stated)) / 2 if len(stated) else 0.0
    # Half the limit is the custom for concentrations, but too far off where values vary little.
    below = high - np.where((high > 0) & (stated >= 0).all(), np.minimum(step, high / 2), step)
    with np.errstate(invalid="ignore"):
        values = np.where(np.isinf(low), below, (low + high) / 2)
    values = np.where(np.isinf(high), low + step, values)
    return np.where(low == high, low, np.round(values) if whole else values)


def comparable(table: Table, marks: LimitMarks) -> Floats:
    """The column's numbers for a filter, in which <0.5 is just under 0.5."""
    if (limits := read_limits(table, marks)) is None:
        return table.parse(marks.value, flagged=True)
    signs, numbers = limits[0], limits[1].mean(axis=1)
    towards = np.select([signs == "<", signs == ">"], [-np.inf, np.inf], numbers)
    return np.nextafter(numbers, towards)


def _split(text: str) -> tuple[str, str, str]:
    if text.lstrip("-").strip("0123456789.,"):  # most cells are plain numbers
        for sign, form in _FORMS:
            if match := form.fullmatch(text):
                return sign, match[1], match.groups()[-1]
    return "", text, text
