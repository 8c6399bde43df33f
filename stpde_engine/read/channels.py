"""Which instrument each row is from, and what several instruments or values cannot go with."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from ..core.arrays import Ints
from ..core.errors import InputError
from ..core.observations import Observations
from ..core.reporter import Reporter
from ..core.wording import count, some
from ..options.inputs import InputOptions
from .covariates import class_labels
from .design import classes_of
from .tables.table import Table

# Each kind has two parameters, and the values' correlations grow as the square of their number.
_MOST_SOURCES, _MOST_OTHERS = 20, 6
_FEWEST_ROWS = 5  # of a kind, or of another value


def check_channels(inputs: InputOptions) -> None:
    if inputs.reference is not None and not inputs.source:
        raise InputError("--reference needs --source, the column of the kinds of instrument.")
    if inputs.source and inputs.also_measured:
        raise InputError(
            "--source cannot go with --also-measured. Put each kind's readings into a column of "
            "its own, and list those in --also-measured."
        )
    if len(inputs.also_measured) > _MOST_OTHERS:
        raise InputError(f"--also-measured takes at most {_MOST_OTHERS} columns. List fewer.")
    if option := "--source" if inputs.source else "--also-measured" * bool(inputs.also_measured):
        unsuited = {
            f"--family {inputs.family}": inputs.family != "gaussian",
            "--events": inputs.events,
            "--exposure": inputs.exposure,
            "--offset": inputs.offset,
            "--area-value integral": inputs.area_value == "integral",
            "--population": inputs.population is not None,
        }
        for name in (name for name, given in unsuited.items() if given):
            cure = "--categorical" if inputs.source else "--covariates"
            raise InputError(
                f"{option} is for plain measurements, so it cannot go with {name}. Leave one out, "
                f"or give the column as {cure}."
            )


def source_numbers(
    tables: Sequence[Table], inputs: InputOptions, reporter: Reporter
) -> tuple[list[Ints], tuple[str, ...]]:
    """Each row's kind, and their names, with the reference first. A file without the column is a
    kind of its own."""
    if not inputs.source:
        return [], ()
    labelled = []
    for table in tables:
        if inputs.also and not table.find(inputs.source):
            name = PurePath(table.name).stem
            reporter.note(
                f"{table.name} has no '{inputs.source}': its rows are of the kind {name}."
            )
            labelled.append((np.zeros(len(table), int), [name]))
        else:
            table.leave_out_missing(column := table.column(inputs.source or "", "--source"))
            labelled.append(class_labels(table, column))
    used = [
        labels[code]
        for table, (codes, labels) in zip(tables, labelled, strict=True)
        for code in np.unique(codes[table.kept])
    ]
    names = classes_of(used, inputs.source or "", reporter)
    if not 1 < len(names) <= _MOST_SOURCES:
        raise InputError(
            f"--source: '{inputs.source}' has {count(len(names), 'kind')} ({some(names)}), and 2 "
            f"to {_MOST_SOURCES} can be fitted. Give a column of kinds of instrument, or none."
        )
    wanted = (inputs.reference or "").strip().casefold()
    if wanted not in map(str.casefold, names):
        given = f"has no '{inputs.reference}'" if wanted else "needs --reference"
        raise InputError(
            f"--source {inputs.source} {given}. Give --reference as the kind whose scale the maps "
            f"take, one of: {some(names, _MOST_SOURCES)}."
        )
    names = tuple(sorted(names, key=lambda name: name.casefold() != wanted))
    number = {name.casefold(): index for index, name in enumerate(names)}
    numbers = [
        np.array([number.get(n.casefold(), -1) for n in ns])[codes] for codes, ns in labelled
    ]
    return numbers, names


def check_rows_of_channels(observations: Observations) -> None:
    rows = observations.others or observations
    if rows.support.channel is None:
        return
    option = "--source" if rows is observations else "--also-measured"
    if observations.bounds is not None:
        raise InputError(
            f"{option} needs exact values, and cannot use censored ones, such as <0.5. Leave it "
            "out, or give those rows a value."
        )
    if rows is not observations and (
        rows.support.is_area.any() or observations.support.is_area.any()
    ):
        raise InputError(f"{option} is for points. For areas, give the columns as --covariates.")
    for number in range(rows is not observations, len(observations.channel_names)):
        values = rows.value[rows.support.channel == number]
        if len(values) < _FEWEST_ROWS or not np.ptp(values):
            raise InputError(
                f"{option}: '{observations.channel_names[number]}' has {count(len(values), 'row')} "
                f"in use, and needs at least {_FEWEST_ROWS} whose values differ. Leave it out."
            )
