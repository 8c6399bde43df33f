"""The other values that a table holds beside the value."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.reporter import Reporter
from ..core.wording import count
from ..options.inputs import InputOptions
from .limit_marks import LimitMarks
from .tables.table import Table
from .values import read_values

ONLY_OTHERS = "it has only other values, which are used"
_ABSENT = "it has no such value"

Readings = tuple[Table, Floats]


def with_value_column(table: Table, inputs: InputOptions) -> Table:
    """A further file may hold only other values."""
    if inputs.value and not table.find(inputs.value) and any(map(table.find, inputs.also_measured)):
        table.frame = table.frame.assign(**{inputs.value: np.nan})
    return table


def read_others(table: Table, value: str, inputs: InputOptions) -> dict[str, Readings]:
    """For each that the table has: a copy of the table that keeps the rows with it, and its values.

    The table itself sets aside the rows that have only those.
    """
    found, plain = {}, replace(inputs, censored=None, limit=None)
    for name in inputs.also_measured:
        if inputs.also and not table.find(name):
            continue
        column, copy = table.column(name, "--also-measured"), replace(table)
        if column == value or name in inputs.column_covariates:
            raise InputError(f"--also-measured: '{column}' is in the model already. Leave it out.")
        copy.set_aside(~table.kept | table.missing(column), _ABSENT)
        values, bounds = read_values(copy, LimitMarks.of(copy, column, plain), "gaussian")
        if bounds is not None:
            limited = bounds[:, 0] < bounds[:, 1]
            copy.leave_out(limited, f"'{column}' is only a limit, and not a value", column)
        found[name] = copy, values
    if found:
        has_others = np.any([copy.kept for copy, _ in found.values()], axis=0)
        table.set_aside(has_others & table.missing(value), ONLY_OTHERS)
    return found


def report_unused(copy: Table, reporter: Reporter) -> None:
    """The rows of another value that were left out."""
    for reason in sorted({*copy.reasons} - {"", _ABSENT}):
        reporter.note(
            f"{copy.name}: {count((rows := copy.reasons == reason).sum(), 'other value')} left out "
            f"because {reason} ({copy.rows(rows)})."
        )
