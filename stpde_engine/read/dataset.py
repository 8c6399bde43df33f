"""From the user's files to observations in a region."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np

from ..coordinates.covering import Periods
from ..core.arrays import Floats, Ints, Shapes
from ..core.errors import InputError
from ..core.observations import Observations, Sizes
from ..core.region import Region
from ..core.reporter import Reporter
from ..core.wording import count
from ..options.inputs import InputOptions, RegionOptions
from .advice import advise
from .channels import check_channels, check_rows_of_channels, source_numbers
from .conventions import Conventions
from .covariates import Covariate, class_labels
from .design import (
    check_independent,
    classes_of,
    find_covariates,
    labels_in_use,
    raster_covariates,
    with_codes,
    with_effects,
    with_levels,
)
from .geometry.layer import Layer
from .geometry.margins import event_margin, fixed_margin, station_margin
from .geometry.polygons import lattice
from .intensity import count_in_cells, for_events, with_lost_events
from .ledger import all_rows
from .line_covariates import with_covariates
from .lone_times import leave_out_lone_times, warn_of_far_times
from .measurements import Measurements, read_measurements
from .others import report_unused
from .plausibility.checks import warn_of_implausible_rows
from .population_file import check_totals, read_population, with_people
from .region import read_domain
from .repeats import leave_out_repeats
from .rows import join_supports
from .setting import Setting
from .tables.table import check_rows
from .twins import unite_twins
from .values import COUNTS, check_variation

_FEWEST_ROWS = 4  # and one more for each covariate column
_GUESSED_REGION = (
    "The region was drawn around the events, and all of it counts as watched. If they were "
    "recorded only in a part, give that as --domain."
)


@dataclass(frozen=True)
class Dataset:
    observations: Observations
    region: Region
    conventions: Conventions
    rows: gpd.GeoDataFrame  # every input row, at its own place in the working CRS
    used: Ints  # the row of each observation
    reasons: Shapes  # for each row, why it is not used; "" if it is
    periods: Periods | None = None  # that events were counted into


def read_dataset(
    inputs: InputOptions,
    region: RegionOptions,
    reporter: Reporter,
    *,
    network: Any = None,
    advice: bool = True,
    literal: bool = False,
    land_as_exposure: bool = False,
) -> Dataset:
    """With `advice`, warns if the values call for another family than the job's.

    `literal` reads as release 0.1 did: no row is mended, and the hull has a fixed margin.
    With `land_as_exposure`, an integral is an area's square metres times its mean. Without, the
    field is left to sum over it, as the published model does.
    """
    reporter.progress(0, "Reading the data")
    check_channels(inputs)
    check_totals(inputs, published=not land_as_exposure)
    inputs = for_events(inputs) if inputs.events else inputs
    domain = read_domain(region, reporter)
    stated = domain.settled(None) if domain is not None and domain.crs is not None else None
    lines = None
    if network is not None:
        lines = Layer.read(network, "--network", (1,), region.domain_crs, reporter)
    placed = stated or (lines.settled(None) if lines and lines.crs else None)
    tables = read_measurements(inputs, placed.footprint if placed else None, reporter)
    check_rows(sum(len(one.table) for one in tables))
    others = [other for one in tables for other in one.others.values()]
    kinds, kind_names = source_numbers([one.table for one in tables], inputs, reporter)
    covariates = [] if inputs.events else find_covariates(inputs, [one.table for one in tables])
    for one in tables:
        if column := one.columns.group:
            one.table.leave_out_missing(column)
    _require_rows(tables, 0)
    if (timeline := tables[0].timeline) is not None:
        if not literal:
            leave_out_lone_times(tables, timeline)
        warn_of_far_times(tables, timeline)

    reporter.progress(0.5, "Placing the data in the region")
    margin = fixed_margin if literal else event_margin if inputs.events else station_margin
    as_they_stand = literal or inputs.events  # two events may well share a place and a day
    station_id = None if as_they_stand else inputs.id
    given = [one.rows for one in tables + others], stated or domain, region
    if lines is None:
        setting = Setting.around(*given, margin, station_id, reporter)
    else:
        setting = Setting.along(lines, *given, station_id, reporter)
    shapes, events = setting.shapes[: len(tables)], None
    if inputs.events:
        _require_rows(tables, 0)
        if domain is None:
            reporter.note(_GUESSED_REGION)
        events = all_rows(tables, shapes, setting.crs)
        tables = [count_in_cells(tables[0], setting.outline)]
        shapes = [tables[0].rows.places.shapes()]
        covariates = raster_covariates(inputs, tables[0].table)
    population = None
    if inputs.population is not None or (inputs.area_value == "integral" and land_as_exposure):
        population = read_population(inputs, setting.outline, setting.crs, reporter)
        tables = [with_people(one, population, inputs) for one in tables]
    first, sources = tables[0], [one.rows for one in tables]
    conventions = Conventions(
        setting.crs,
        first.timeline,
        inputs.family,
        first.columns,
        integrate=inputs.area_value == "integral" and inputs.population is None,
        input_crs=first.crs,
        nodata=tuple(map(str, inputs.nodata)),
        snap_distance=setting.reach,
        events=inputs.events,
        stations=setting.stations,
        rate_per=inputs.rate_per,
        population=population,
    )
    _require_rows(tables, 0)
    if any(covariate.raster for covariate in covariates):
        places = np.vstack([lattice(setting.outline), *(rows.in_use()[0] for rows in sources)])
        covariates = [with_codes(one, places, setting.crs, first.table) for one in covariates]
    covariates = [with_levels(covariate, sources, conventions) for covariate in covariates]
    covariates, inputs = unite_twins(covariates, inputs, sources, conventions)
    columns = [
        rows.covariates(covariates, setting.crs, first.timeline, population) for rows in sources
    ]
    if not as_they_stand:
        apart = [np.c_[pair] for pair in zip(columns, kinds, strict=True)] if kinds else columns
        leave_out_repeats(
            tables, setting.places[: len(tables)], apart, counts=inputs.family in COUNTS
        )
    _require_rows(tables, columns[0].shape[1])

    observations = _observations(tables, columns, covariates, conventions.field_integrates)
    observations = replace(observations, support=replace(observations.support, cells=inputs.events))
    if kinds:
        channel = np.concatenate([k[one.table.kept] for k, one in zip(kinds, tables, strict=True)])
        observations = _in_channels(observations, channel, kind_names)
    if inputs.also_measured:
        observations = _with_others(observations, tables, covariates, conventions, inputs)
    check_rows_of_channels(observations)
    check_variation(observations, first.columns.value, inputs.family, reporter)
    for one in () if inputs.events else tables:
        warn_of_implausible_rows(one, inputs)
    if advice:
        advise(observations, first.columns.value, inputs.family, reporter)
    check_independent(observations.covariates, observations.covariate_names)
    observations = with_effects(observations, inputs, first.table)
    observations = replace(observations, sizes=conventions.as_modelled(observations.sizes))
    finished, left_empty, observed_lines = setting.finish(
        [*sources, *(other.rows for other in others)]
    )
    join_layer = next((one.join_layer for one in tables if one.joined), None)
    join_layer = join_layer and replace(join_layer, places=join_layer.places.project(setting.crs))
    known = _with_means(covariates, observations.covariates)
    if population is not None:
        period = float(observations.support.time.min()), float(observations.support.end.max())
        population = replace(
            population, known_covariates=known, timeline=first.timeline, period=period
        )
        observations = replace(observations, population=population)
    conventions = replace(
        conventions,
        covariates=known,
        join_layer=join_layer,
        left_empty=left_empty,
        population=population,
        network=observed_lines and with_covariates(observed_lines, known, observations, reporter),
    )
    ledger = all_rows(tables, shapes, setting.crs)
    rows, used, reasons = ledger if events is None else with_lost_events(first, ledger, events)
    reporter.progress(1, "Read the data")
    return Dataset(observations, finished, conventions, rows, used, reasons, first.periods)


def _require_rows(tables: Sequence[Measurements], covariate_columns: int) -> None:
    usable, fewest = sum(one.table.kept.sum() for one in tables), _FEWEST_ROWS + covariate_columns
    if usable < fewest:
        reasons = Counter(reason for one in tables for reason in one.table.reasons if reason)
        why = [f" {count(n, 'row')} left out because {reason}." for reason, n in reasons.items()]
        raise InputError(
            f"Too few rows: {tables[0].table.name} has {usable} that can be used, and this model "
            f"needs at least {fewest}.{''.join(why)}"
        )


def _observations(
    tables: Sequence[Measurements],
    columns: Sequence[Floats],
    covariates: Sequence[Covariate],
    integrate: bool,
) -> Observations:
    def in_use(arrays: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate([a[one.table.kept] for a, one in zip(arrays, tables, strict=True)])

    def size(name: str) -> Floats | float:
        held = [getattr(one.sizes, name) for one in tables]
        if not any(isinstance(part, np.ndarray) for part in held):
            return held[0]
        return in_use([np.broadcast_to(h, len(t.table)) for h, t in zip(held, tables, strict=True)])

    bounds = None
    if any(one.bounds is not None for one in tables):
        bounds = in_use(
            [np.column_stack([t.values] * 2) if t.bounds is None else t.bounds for t in tables]
        )
    groups, group_names = _groups(tables)
    return Observations(
        join_supports([one.rows.support(integrate) for one in tables]),
        in_use([one.values for one in tables]),
        in_use(columns),
        tuple(name for covariate in covariates for name in covariate.names),
        Sizes(size("weight"), size("exposure"), size("offset")),
        in_use(groups) if groups else None,
        group_names,
        "numbers" if tables[0].timeline is None else tables[0].timeline.unit,
        bounds if bounds is not None and (bounds[:, 0] < bounds[:, 1]).any() else None,
    )


def _in_channels(observations: Observations, channel: Ints, names: tuple[str, ...]) -> Observations:
    support = replace(observations.support, channel=channel)
    return replace(observations, support=support, channel_names=names)


def _with_others(
    observations: Observations,
    tables: Sequence[Measurements],
    covariates: Sequence[Covariate],
    conventions: Conventions,
    inputs: InputOptions,
) -> Observations:
    names = tuple(dict.fromkeys(inputs.also_measured))
    found = [(names.index(name) + 1, other) for one in tables for name, other in one.others.items()]
    if lacking := [name for name in names if not any(name in one.others for one in tables)]:
        raise InputError(tables[0].table.lacks(lacking[0], "--also-measured"))
    others = [other for _, other in found]
    columns = [o.rows.covariates(covariates, conventions.crs, conventions.timeline) for o in others]
    for other, own in zip(others, columns, strict=True):
        leave_out_repeats([other], [other.rows.places], [own], counts=False)
        report_unused(other.table, tables[0].table.reporter)
    channel = np.concatenate([np.full(other.table.kept.sum(), number) for number, other in found])
    names = conventions.columns.value, *names
    rows = _in_channels(_observations(others, columns, covariates, False), channel, names)
    return replace(observations, others=rows, channel_names=names)


def _groups(tables: Sequence[Measurements]) -> tuple[list[Ints], tuple[str, ...]]:
    grouped = [(one.table, one.columns.group) for one in tables if one.columns.group]
    if not grouped:
        return [], ()
    used = [label for source in grouped for label in labels_in_use(*source)]
    names = classes_of(used, grouped[0][1], tables[0].table.reporter)
    number = {name.casefold(): index for index, name in enumerate(names)}
    return [
        np.array([number.get(label.casefold(), -1) for label in labels])[codes]
        for codes, labels in (class_labels(*source) for source in grouped)
    ], names


def _with_means(covariates: Sequence[Covariate], columns: Floats) -> tuple[Covariate, ...]:
    means = iter(columns.mean(axis=0).tolist())
    return tuple(replace(one, means=tuple(next(means) for _ in one.names)) for one in covariates)
