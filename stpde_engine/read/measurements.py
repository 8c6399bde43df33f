"""One table of observations, read as far as it can be before the region is known."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pyproj import CRS

from ..coordinates.covering import Periods
from ..coordinates.timeline import Timeline
from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.observations import Sizes
from ..core.reporter import Reporter
from ..options.declare import flag
from ..options.inputs import InputOptions
from .conventions import Columns
from .geometry.footprint import Footprint
from .geometry.join_layer import JoinLayer, join_layer_ids, read_join_layer
from .geometry.parts import unite_repeated_rows
from .geometry.places import Places, has_own_places, own_places
from .identity import columns_like
from .limit_marks import LimitMarks
from .others import read_others, with_value_column
from .row_filter import apply_filter
from .rows import Rows, read_ends
from .tables.files import open_table
from .tables.table import Table
from .times import read_time_columns, time_names
from .values import check_successes, read_sizes, read_values
from .wide.by_place import stack_places
from .wide.by_time import lengthen

_CENTROIDS = "Convert lines and polygons to their centroids."
_NO_VALUE = "With --events, leave out --value unless a row stands for several events."


@dataclass(frozen=True)
class Measurements:
    rows: Rows
    values: Floats
    bounds: Floats | None
    sizes: Sizes
    columns: Columns
    timeline: Timeline | None
    join_layer: JoinLayer | None
    joined: bool
    crs: CRS  # that the places came in
    others: dict[str, "Measurements"] = field(default_factory=dict)  # by --also-measured
    periods: Periods | None = None  # that events were counted into

    @property
    def table(self) -> Table:
        return self.rows.table


def read_measurements(
    inputs: InputOptions, domain: Footprint | None, reporter: Reporter
) -> list[Measurements]:
    """The main table, and those that go with it."""
    _check_options(inputs)
    first = _read(inputs.observations, inputs, domain, None, reporter)
    other = domain or first.rows.places.footprint(first.table.name) if inputs.also else None
    tables = [first, *(_read(given, inputs, other, first, reporter) for given in inputs.also)]
    if first.join_layer is not None and not any(one.joined for one in tables):
        raise InputError(
            f"No table is joined to {first.join_layer.name}. With --also, a table is joined if it "
            f"has the column '{inputs.id}' and no coordinates."
        )
    if inputs.area_value == "integral" and not any(one.rows.places.areal.any() for one in tables):
        raise InputError("--area-value integral is for areas, but the observations are points.")
    return tables


def _check_options(inputs: InputOptions) -> None:
    if inputs.trials and inputs.family != "binomial":
        raise InputError("--trials needs --family binomial. For counts, give --exposure.")
    if inputs.exposure and inputs.family == "binomial":
        raise InputError("The binomial family takes --trials, not --exposure.")
    if inputs.rate_per is not None and not inputs.exposure and inputs.population is None:
        cure = "Give --exposure, such as the column of population, or --population."
        if inputs.family == "binomial":
            cure = "For rare cases, give --family poisson with the trials as --exposure."
        raise InputError(f"--rate-per needs an exposure to count the rate by. {cure}")
    if inputs.rate_per is not None and inputs.offset:
        raise InputError(
            "--rate-per cannot go with --offset, which also changes the scale of the maps. Take "
            "the offset into the --exposure column, or leave out --rate-per."
        )


def _read(
    given: Any,
    inputs: InputOptions,
    other: Footprint | None,
    first: Measurements | None,
    reporter: Reporter,
) -> Measurements:
    option = "--also" if first else "observations"
    table = open_table(given, option, inputs, reporter, inputs.value or inputs.time or inputs.x)
    table, value, names = _in_long_form(with_value_column(table, inputs), inputs)
    marks = None if value is None else LimitMarks.of(table, value, inputs)
    table = apply_filter(table, inputs.where, marks)
    timeline = first.timeline if first else None
    if first is not None and bool(names) != bool(timeline):
        raise InputError(f"Only one of {first.table.name} and {table.name} has times. Give --time.")
    if inputs.time_end and not names:
        raise InputError("--time-end needs --time.")
    times = read_time_columns(table, names, timeline) if names else None
    timeline = times.timeline if times else None
    start = np.zeros(len(table)) if times is None else times.values

    join_layer = first.join_layer if first else read_join_layer(table, inputs, times, other)
    joined = join_layer is not None and not (inputs.also and _has_places(table, inputs))
    if join_layer is not None and joined:
        wanted = [inputs.exposure, inputs.trials, inputs.offset, inputs.weights, inputs.group]
        wanted += [*inputs.column_covariates, *inputs.categorical]
        join_layer = join_layer.keeping([*wanted, *columns_like(join_layer.attributes, "name")[:1]])
        places = join_layer.join(table, table.column(inputs.id or "", "--id"), start, wanted)
    else:
        beside = join_layer.places.footprint(join_layer.name) if join_layer else None
        places = own_places(table, _for_own_places(table, inputs), other or beside)
        if inputs.events:
            table.refuse(
                places.rows_at(~places.at_points), "events must be points", cure=_CENTROIDS
            )
        places = unite_repeated_rows(table, places, table.find(inputs.id))

    columns = _columns(table, inputs, value, times.columns if times else (), places)
    values: Floats = np.ones(len(table))
    bounds = None
    others = read_others(table, columns.value, inputs)
    if marks is not None:
        values, bounds = read_values(table, marks, inputs.family)
    if inputs.events:
        inexact = values % 1 > 0 if bounds is None else bounds[:, 0] < bounds[:, 1]
        table.refuse(inexact, f"'{value}' is no number of events", columns.value, _NO_VALUE)
    end = None
    if times is not None:
        times.require(table, strict=True)
        end = times.ends
        if columns.time_end:
            end = read_ends(table, columns.time_end, start, times.timeline)
    sizes = read_sizes(table, columns, values)
    if inputs.family == "binomial":
        if bounds is not None:  # an open end stops at the number of trials
            bounds[:, 1] = np.maximum(np.minimum(bounds[:, 1], sizes.exposure), bounds[:, 0])
            values = np.minimum(values, bounds[:, 1])
        check_successes(table, columns, values, sizes)
    rows = Rows(table, places, start, end)
    own = Measurements(
        rows, values, bounds, sizes, columns, timeline, join_layer, joined, places.crs
    )
    for name, (copy, readings) in others.items():
        copy.leave_out(~np.isfinite(start + (0 if end is None else end)), "its time is missing")
        copy.reporter = Reporter()  # what holds for these rows too is said of the value's
        its = replace(rows, table=copy)
        own.others[name] = replace(
            own, rows=its, values=readings, bounds=None, sizes=Sizes(), others={}
        )
    return own


def _in_long_form(table: Table, inputs: InputOptions) -> tuple[Table, str | None, tuple[str, ...]]:
    """The table with one row per place and time, its value column and its time columns."""
    value, time = inputs.value, time_names(table, inputs.time, inputs.time_parts)
    if inputs.events:
        return table, value, time
    joinable = inputs.areas is not None or inputs.stations is not None
    if joinable and inputs.id and not table.find(inputs.id) and not table.find(value):
        sizes = [inputs.time_end, inputs.exposure, inputs.trials, inputs.offset, inputs.weights]
        sizes += [inputs.censored, inputs.limit]
        used = (*time, *inputs.column_covariates, *inputs.categorical, *filter(None, sizes))
        table, value = stack_places(table, value, inputs.id, join_layer_ids(table, inputs), used)
    return lengthen(table, value, time)


def _has_places(table: Table, inputs: InputOptions) -> bool:
    return has_own_places(table, _for_own_places(table, inputs))


def _for_own_places(table: Table, inputs: InputOptions) -> InputOptions:
    """Among several tables, --x, --y and --crs describe only those that need them."""
    if inputs.also and table.geometry is not None and table.crs is not None:
        return replace(inputs, x=None, y=None, crs=None)
    return inputs


def _columns(
    table: Table, inputs: InputOptions, value: str | None, time: tuple[str, ...], places: Places
) -> Columns:
    def named(key: str, optional: bool = False) -> str | None:
        name = getattr(inputs, key)
        if name is None or (optional and not table.find(name)):
            if name is not None:
                table.reporter.note(f"{table.name} has no '{name}', and was read without it.")
            return None
        return table.column(name, flag(key))

    return Columns(
        value="" if value is None else table.column(value, "--value"),
        time=time,
        time_end=named("time_end", optional=bool(inputs.also)),
        coordinates=places.columns,
        id=table.find(inputs.id),
        exposure=named("exposure"),
        trials=named("trials"),
        offset=named("offset"),
        weights=named("weights", optional=bool(inputs.also)),
        group=named("group"),
    )
