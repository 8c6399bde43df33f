"""The observed values with their exposures, trials, offsets and weights, checked by family."""

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.observations import Sizes
from ..core.reporter import Reporter
from ..core.wording import count
from .conventions import Columns
from .tables.table import Table

_TRUTH = {
    **dict.fromkeys(("true", "t", "yes", "y", "present", "presence", "1", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "absent", "absence", "0", "falsch", "faux"), 0.0),
}
_CODES = (
    *(99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999),
    *(888, 998, 8888, 9998, 2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31),
)


def read_values(table: Table, column: str, family: str) -> Floats:
    values = _truth_values(table, column) if family == "binomial" else None
    if values is None:
        values = table.numbers(column)
        doubt_codes(table, column, values)
    code = "If that is a code for no value, declare it with --nodata."
    if family in ("poisson", "binomial"):
        table.refuse(values < 0, f"'{column}' has negative counts", column, code)
    if family == "gamma":
        cure = f'To fit the positive rows only, give --where "{column} > 0".'
        table.refuse(
            values <= 0, f"gamma values must be positive, but '{column}' is not", column, cure
        )
    if family == "poisson" and (fractions := (values % 1 > 0) & table.kept).any():
        table.reporter.warn(
            f"{table.name}: '{column}' has counts that are not whole numbers "
            f"({table.rows(fractions, column)}). For rates, give the counts and --exposure."
        )
    return values


def read_sizes(table: Table, columns: Columns, values: Floats | None = None) -> Sizes:
    """Each row's sizes. With the observed `values`, those that contradict them are refused."""
    weight: Floats | float = 1.0
    exposure: Floats | float = 1.0
    if columns.weights:
        column = table.column(columns.weights, "--weights")
        weight = table.numbers(column)
        table.refuse(weight < 0, f"'{column}' has negative weights", column)
        table.leave_out(weight == 0, f"the weight '{column}' is zero")
    if name := columns.exposure or columns.trials:
        thing = "exposure" if columns.exposure else "trials"
        column = table.column(name, f"--{thing}")
        exposure = table.numbers(column)
        if values is not None:
            doubt_codes(table, column, exposure)
            table.refuse(exposure < 0, f"'{column}' has negative {thing}", column)
            impossible = (exposure == 0) & (values != 0)
            table.refuse(impossible, f"'{column}' has zero {thing} where the value is not zero")
        table.leave_out(exposure < 0, f"'{column}' has negative {thing}", column)
        table.leave_out(exposure == 0, f"'{column}' has zero {thing}")
    offset = table.numbers(table.column(columns.offset, "--offset")) if columns.offset else 0.0
    return Sizes(weight, exposure, offset)


def check_successes(table: Table, columns: Columns, values: Floats, sizes: Sizes) -> None:
    column = table.column(columns.value, "--value")
    if columns.trials:
        table.refuse(values > sizes.exposure, f"'{column}' has more successes than trials", column)
        cure = "Give the number of successes or, for proportions, give the trials as --weights."
    else:
        cure = "For counts of successes give --trials; for proportions, the trials as --weights."
        table.refuse(values > 1, f"'{column}' is neither 0 nor 1", column, cure)
    if columns.trials or not columns.weights:
        table.refuse(values % 1 > 0, f"'{column}' is not a whole number", column, cure)


def check_variation(
    values: Floats, sizes: Sizes, name: str, family: str, reporter: Reporter
) -> None:
    if family in ("poisson", "binomial") and not values.any():
        raise InputError(f"All values of '{name}' are zero, so there is no rate to map.")
    if family == "binomial" and (values == sizes.exposure).all():
        raise InputError(f"Every trial in '{name}' is a success, so there is nothing to map.")
    if np.ptp(values / sizes.exposure) == 0:
        same = "zero" if values[0] == 0 else "the same"
        reporter.warn(f"All values of '{name}' are {same}, so the map is flat.")


def doubt_codes(table: Table, column: str, numbers: Floats) -> None:
    """Warn of numbers such as -9999 that stand far from the rest."""
    size = np.abs(numbers)
    coded = table.kept & (np.isin(np.minimum(size, 1e20).round(2), _CODES) | (size >= 1e20))
    rest = numbers[table.kept & ~coded]
    if not coded.any() or not len(rest):
        return
    low, high = rest.min(), rest.max()
    apart = (numbers < low - (high - low)) | (numbers > high + (high - low))
    for code in np.unique(numbers[coded & (apart | ((numbers < 0) & (low >= 0)))])[:3]:
        rows = (numbers == code) & table.kept
        table.reporter.warn(
            f"{table.name}: '{column}' is {code:.10g} in {count(rows.sum(), 'row')} "
            f"({table.rows(rows)}). That looks like a code for no value, but was used as a "
            f"number. If it is one, give --nodata={code:.10g}."
        )


def _truth_values(table: Table, column: str) -> Floats | None:
    """Zeros and ones for a column of words such as yes and no; None for any other column."""
    codes, texts = table.texts(column)
    values = np.array([_TRUTH.get(text.casefold(), np.nan) for text in texts])[codes]
    if np.isnan(values[table.kept & ~table.missing(column)]).any():
        return None
    table.leave_out_missing(column)
    return values
