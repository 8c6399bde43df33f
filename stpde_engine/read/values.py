"""The observed values with their exposures, trials, offsets and weights, checked by family."""

import re

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.observations import Observations, Sizes
from ..core.reporter import Reporter
from ..core.wording import count
from .censored import as_bounds, read_limits, stand_ins
from .codes import likely_codes
from .conventions import Columns
from .limit_marks import LimitMarks, limit_option, report_marks
from .tables.numbers import TRUTH, as_text
from .tables.table import Table

COUNTS = ("poisson", "negative_binomial", "binomial")
_CODE = "If that is a code for no value, declare it with --nodata."
_CORRECT = "Correct them, or leave them out with --where."
_UNDETECTED = re.compile(r"<|^t$|\b(n\.?d|b?[dq]l|lo[dqr]|tr|trace)\b|detect", re.IGNORECASE)
_WITHHELD_UNDER = (3, 20)  # the least and the most that agencies publish as a count


def read_values(table: Table, marks: LimitMarks, family: str) -> tuple[Floats, Floats | None]:
    """The values and, if some are censored, the bounds (n, 2) of all."""
    column = marks.value
    truths = truth_values(table, column) if family == "binomial" and not marks.are_given else None
    if truths is not None:
        table.leave_out_missing(column)
        return truths, None
    whole = family in COUNTS
    least = -np.inf if family in ("gaussian", "student") else 0.0
    bounds, limited = None, np.zeros(len(table), dtype=bool)
    if (limits := read_limits(table, marks)) is None:
        values = table.parse(column, flagged=True)
    else:
        bounds, limited = as_bounds(limits, whole=whole, least=least), limits[0] != ""
        impossible = (bounds[:, 0] > bounds[:, 1]) | (bounds[:, 0] < least)
        problem = f"'{column}' has limits that no {family} value is within"
        table.refuse(impossible, problem, column, "Correct them, or give another --family.")
        values = stand_ins(bounds, whole=whole)
        cure = "Write it in" if marks.limit else f"Give its column as {limit_option(table)}"
        reason, cure = "its limit is not given", f"{cure}: leaving such rows out biases the map."
        table.leave_out(limited & np.isnan(values), reason, cure=cure)
    report_marks(table, marks, limited, np.isnan(values))
    if (np.isnan(values) & table.kept).any():
        _leave_out_unread(table, column, values, whole)
    table.require(column, values)
    warn_of_nodata_codes(table, column, values)
    _check_family(table, column, values, family)
    return values, bounds


def _leave_out_unread(table: Table, column: str, values: Floats, whole: bool) -> None:
    """With the cure for values that were too small to state, whose loss would raise the map."""
    if np.isnan(values).all() and truth_values(table, column) is not None:
        table.require(column, values, "For yes and no, give --family binomial.")
    missing = table.missing(column)
    words = list(
        map(as_text, table.frame[column][np.isnan(values) & ~missing & table.kept].unique())
    )
    lowest = np.min(values, where=table.kept & ~np.isnan(values), initial=np.inf)
    withheld = whole and _WITHHELD_UNDER[0] <= lowest <= _WITHHELD_UNDER[1]
    limit = f"{lowest:g}" if withheld else "LIMIT"
    if withheld:
        cure = (
            f"No count is under {limit}. If smaller ones were withheld, leaving them out raises "
            f"every rate: give their sign, or nothing for a blank, as in --below TEXT={limit}."
        )
        table.leave_out(np.isnan(values) & missing, f"'{column}' is missing", cure=cure)
    if words:
        undetected = [word for word in words if _UNDETECTED.search(word)]
        other = f" or {limit_option(table)}" if undetected else ""
        cure = (
            "If the text stands for a small value, leaving it out biases the map: give "
            f'--below "{(undetected or words)[0][:40]}={limit}"{other}. If it means no value, '
            "declare it with --nodata."
        )
        table.require(column, values, cure)


def _check_family(table: Table, column: str, values: Floats, family: str) -> None:
    if family in COUNTS:
        table.refuse(values < 0, f"'{column}' has negative counts", column, _CODE)
    if family == "tweedie":
        problem = f"tweedie values must be zero or positive, but '{column}' is negative"
        table.refuse(values < 0, problem, column, f"{_CODE} Otherwise give --family gaussian.")
    if family == "gamma":
        cure = f'To fit the positive rows only, give --where "{column} > 0".'
        if not (values[table.kept] < 0).any():
            cure = f"For amounts with zeros, give --family tweedie. {cure}"
        table.refuse(
            values <= 0, f"gamma values must be positive, but '{column}' is not", column, cure
        )
    fractions = (values % 1 > 0) & table.kept
    problem = f"'{column}' has counts that are not whole numbers"
    cure = "For rates, give the counts and --exposure."
    if family == "negative_binomial":
        table.refuse(fractions, problem, column, f"{cure} For amounts, give --family tweedie.")
    if family == "poisson" and fractions.any():
        table.reporter.warn(f"{table.name}: {problem} ({table.rows(fractions, column)}). {cure}")


def read_sizes(table: Table, columns: Columns, values: Floats | None = None) -> Sizes:
    """Each row's sizes. With the observed `values`, those that contradict them are refused."""
    weight: Floats | float = 1.0
    exposure: Floats | float = 1.0
    if columns.weights:
        column = table.column(columns.weights, "--weights")
        weight = table.numbers(column)
        table.refuse(weight < 0, f"'{column}' has negative weights", column, _CODE)
        table.leave_out(weight == 0, f"the weight '{column}' is zero")
    if name := columns.exposure or columns.trials:
        thing = "exposure" if columns.exposure else "trials"
        column = table.column(name, f"--{thing}")
        exposure = table.numbers(column)
        if values is not None:
            warn_of_nodata_codes(table, column, exposure)
            table.refuse(exposure < 0, f"'{column}' has negative {thing}", column, _CODE)
            impossible = (exposure == 0) & (values != 0)
            problem = f"'{column}' has zero {thing} where the value is not zero"
            table.refuse(impossible, problem, cure=_CORRECT)
        table.leave_out(exposure < 0, f"'{column}' has negative {thing}", column)
        table.leave_out(exposure == 0, f"'{column}' has zero {thing}")
    offset = table.numbers(table.column(columns.offset, "--offset")) if columns.offset else 0.0
    return Sizes(weight, exposure, offset)


def check_successes(table: Table, columns: Columns, values: Floats, sizes: Sizes) -> None:
    column = table.column(columns.value, "--value")
    if columns.trials:
        problem = f"'{column}' has more successes than trials"
        table.refuse(values > sizes.exposure, problem, column, _CORRECT)
        cure = "Give the number of successes or, for proportions, give the trials as --weights."
    else:
        cure = "For counts of successes give --trials; for proportions, the trials as --weights."
        table.refuse(values > 1, f"'{column}' is neither 0 nor 1", column, cure)
    if columns.trials or not columns.weights:
        table.refuse(values % 1 > 0, f"'{column}' is not a whole number", column, cure)


def check_variation(observations: Observations, name: str, family: str, reporter: Reporter) -> None:
    values, sizes, bounds = observations.value, observations.sizes, observations.bounds
    if bounds is not None:
        low, high = bounds.T
        if (low < high).all() and low.max() <= high.min():
            raise InputError(
                f"Every value of '{name}' is only a limit, and one number would satisfy them all, "
                "so there is nothing to map."
            )
        reporter.note(
            f"'{name}' is censored in {count((low < high).sum(), 'row')}: only limits are known."
        )
    if family in (*COUNTS, "tweedie") and not values.any():
        raise InputError(f"All values of '{name}' are zero, so there is no rate to map.")
    if family == "binomial" and (values == sizes.exposure).all():
        raise InputError(f"Every trial in '{name}' is a success, so there is nothing to map.")
    if np.ptp(values / sizes.exposure) == 0:
        same = "zero" if values[0] == 0 else "the same"
        reporter.warn(f"All values of '{name}' are {same}, so the map is flat.")


def warn_of_nodata_codes(table: Table, column: str, numbers: Floats) -> None:
    """Warn of numbers such as -9999 that stand far from the rest."""
    for code in likely_codes(numbers[table.kept]):
        rows = (numbers == code) & table.kept
        table.reporter.warn(
            f"{table.name}: '{column}' is {code:.10g} in {count(rows.sum(), 'row')} "
            f"({table.rows(rows)}). That looks like a code for no value, but was used as a "
            f"number. If it is one, give --nodata={code:.10g}."
        )


def truth_values(table: Table, column: str) -> Floats | None:
    """Zeros and ones for a column of words such as yes and no; None for any other column."""
    codes, texts = table.texts(column)
    values = np.array([TRUTH.get(text.casefold(), np.nan) for text in texts])[codes]
    if np.isnan(values[table.kept & ~table.missing(column)]).any():
        return None
    return values
