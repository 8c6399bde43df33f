"""The covariates of a fit: which there are, their classes, and whether they can be told apart."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pyproj import CRS

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.observations import Observations, Support
from ..core.reporter import Reporter
from ..core.wording import some
from ..options.declare import flag
from ..options.inputs import InputOptions
from .codes import is_code, likely_codes
from .conventions import Conventions
from .covariates import RASTERS, Covariate, class_labels, distinct_places
from .names import name_key
from .plausibility.angles import warn_of_angles
from .plausibility.outliers import warn_of_outliers
from .raster import open_raster
from .raster_means import Sampler
from .rows import Rows
from .tables.numbers import as_text, typed_number
from .tables.table import Table
from .values import warn_of_nodata_codes

_EFFECTS = ("smooth", "varying")
_FEWEST_FOR_A_CURVE = 3  # distinct values: two fix only a line
_LAYERS_SEARCHED = 12  # for codes, spread over a raster's times
_MAX_LEVELS = 100
_COLLINEAR = 1e-6  # the share of a column's spread that the earlier ones must leave unexplained


def find_covariates(inputs: InputOptions, tables: Sequence[Table]) -> list[Covariate]:
    """The covariates asked for, with no levels yet. Rows that lack one are left out."""
    rasters = _raster_names(inputs.covariate_rasters, tables[0])
    asked = (*inputs.column_covariates, *inputs.categorical, *(n for n, _ in rasters.values()))
    categorical = set(map(name_key, inputs.categorical))
    covariates: dict[str, Covariate] = {}
    for name in asked:
        key = name_key(name)
        path = rasters[key][1] if key in rasters else None
        if key in covariates:
            continue
        if key == name_key(inputs.value):
            raise InputError(f"'{inputs.value}' is the value, so it cannot be a covariate too.")
        option = next(
            (flag(kind) for kind in _EFFECTS if key in map(name_key, getattr(inputs, kind))),
            "--covariates",
        )
        columns: list[str | None] = [None] * len(tables)
        if path is None or key in map(name_key, inputs.column_covariates):
            columns = [t.find(name) if path else t.column(name, option) for t in tables]
        classes = key in categorical or (columns[0] and _holds_classes(tables[0], columns[0]))
        if classes and option != "--covariates":
            raise InputError(
                f"{option} needs numbers, but '{name}' holds classes. Give it in --covariates, or "
                "write two classes as 0 and 1."
            )
        covariate = Covariate(
            columns[0] or name, () if classes else None, path, column=columns[0] is not None
        )
        for table, column in zip(tables, columns, strict=True):
            if column and classes:
                table.leave_out_missing(column)
            elif column:
                warn_of_nodata_codes(table, column, numbers := table.numbers(column))
                warn_of_outliers(table, column, numbers)
                if option != "--smooth":  # a curve can come back to where it started
                    warn_of_angles(table, column, numbers)
        covariates[key] = covariate
    return list(covariates.values())


def raster_covariates(inputs: InputOptions, cells: Table) -> list[Covariate]:
    """The covariates of events, which must be known where nothing happened too."""
    rasters = _raster_names(inputs.covariate_rasters, cells)
    for name in (*inputs.column_covariates, *inputs.categorical):
        if name_key(name) not in rasters:
            raise InputError(
                f"With --events, the covariate '{name}' must be known everywhere, not only at the "
                "events. Give a raster of that name in --covariate-rasters."
            )
    return find_covariates(inputs, [cells])


def with_effects(observations: Observations, inputs: InputOptions, table: Table) -> Observations:
    """The observations, with the columns whose effect is curved or varies marked."""
    names = observations.covariate_names
    keys = list(map(name_key, names))

    def columns(asked: Sequence[str]) -> tuple[int, ...]:
        # A shapefile cuts names short, so a column may not be spelled as it was asked for.
        spelled = (name if name_key(name) in keys else table.find(name) for name in asked)
        return tuple(sorted({keys.index(name_key(name)) for name in spelled}))

    smooth = columns(inputs.smooth)
    for column in smooth:
        if len(np.unique(observations.covariates[:, column])) < _FEWEST_FOR_A_CURVE:
            raise InputError(
                f"'{names[column]}' has only two values, which show no curve. Give it in "
                "--covariates, not in --smooth."
            )
    return replace(observations, smooth=smooth, varying=columns(inputs.varying))


def with_codes(covariate: Covariate, xy: Floats, crs: CRS, table: Table) -> Covariate:
    """A covariate with the declared codes that its raster has at `xy`. Others are warned of."""
    if covariate.raster is None:
        return covariate
    with open_raster(covariate.raster, RASTERS) as raster:
        sampler, name = Sampler(raster, crs, xy), raster.source.name
        last = 0 if raster.times is None else len(raster.times) - 1
        layers = np.unique(np.linspace(0, last, _LAYERS_SEARCHED).astype(int))
        cells = np.concatenate([sampler.cell_values(layer) for layer in layers])
    declared = [code for code in map(typed_number, table.formats.nodata) if np.isfinite(code)]
    rest = cells[~is_code(cells, declared) & ~np.isnan(cells)]
    # --nodata=999 for a table must not blank the 999 m contour of a height model.
    codes = tuple(code for code in declared if not (len(rest) and rest.min() < code < rest.max()))
    if held := [f"{code:.10g}" for code in codes if is_code(cells, [code]).any()]:
        table.reporter.note(f"Cells of {name} that hold {some(held)} have no value (--nodata).")
    for code in likely_codes(rest, raster=True) if covariate.levels is None else ():
        table.reporter.warn(
            f"{name} has cells of {code:.10g} in the region. That looks like a code for no value, "
            f"but was used as a number. If it is one, give --nodata={code:.10g}."
        )
    return replace(covariate, nodata=codes)


def with_levels(
    covariate: Covariate, sources: Sequence[Rows], conventions: Conventions
) -> Covariate:
    """A categorical covariate with the classes that the rows in use have, in order."""
    if covariate.levels is None:
        return covariate
    labels: list[str] = []
    for rows in sources:
        if column := covariate.column_in(rows.table):
            labels += labels_in_use(rows.table, column)
        else:
            labels += _raster_classes(covariate, rows.support(), conventions)
    levels = classes_of(labels, covariate.name, sources[0].table.reporter)
    if len(levels) == 1:
        raise InputError(f"The covariate '{covariate.name}' is constant ({levels[0]}). Drop it.")
    if len(levels) > min(_MAX_LEVELS, max(sum(rows.table.kept.sum() for rows in sources) / 2, 3)):
        raise InputError(
            f"The covariate '{covariate.name}' has {len(levels):,} classes, such as "
            f"{some(levels, 3)}. That is too many: merge them, or give it as plain numbers."
        )
    sources[0].table.reporter.note(
        f"'{covariate.name}' is categorical. Its effects are relative to the class '{levels[0]}'."
    )
    return replace(covariate, levels=levels)


def labels_in_use(table: Table, column: str) -> list[str]:
    codes, labels = class_labels(table, column)
    return [labels[code] for code in np.unique(codes[table.kept])]


def classes_of(labels: Sequence[str], name: str, reporter: Reporter) -> tuple[str, ...]:
    """Distinct labels whatever their case, whole numbers first and by size."""
    distinct = {label.casefold(): label for label in sorted(labels, reverse=True)}
    order = sorted(distinct, key=lambda key: (0, len(key), key) if key.isdigit() else (1, 0, key))
    classes = tuple(distinct[key] for key in order)
    first_spelling: dict[str, str] = {}
    for label in classes:
        if (twin := first_spelling.setdefault(name_key(label).rstrip(".,;"), label)) != label:
            reporter.warn(
                f"'{name}' has both '{twin}' and '{label}', which were taken as two classes. If "
                "they are one, spell them alike."
            )
    return classes


def check_independent(columns: Floats, names: Sequence[str]) -> None:
    """Refuse covariates that are constant, or follow from the others."""
    if not len(names):
        return
    constant = np.ptp(columns, axis=0) <= 1e-12 * np.abs(columns).max(axis=0)
    if constant.any():
        raise InputError(
            f"The covariate '{names[int(constant.argmax())]}' is constant, so it is collinear "
            "with the level of the field. Drop it."
        )
    centred = columns - columns.mean(axis=0)
    triangle: Any = np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r")
    for last in np.flatnonzero(np.abs(np.diag(triangle)) < _COLLINEAR)[:1].tolist():
        recipe = np.linalg.solve(triangle[:last, :last], triangle[:last, last])
        others = [f"'{names[index]}'" for index in np.flatnonzero(np.abs(recipe) > 1e-4).tolist()]
        raise InputError(
            f"The covariates are collinear: '{names[last]}' follows from {some(others, 10)}. "
            "Drop one of them."
        )


def _holds_classes(table: Table, column: str) -> bool:
    """Whether a column is mostly words. A few words among numbers are faults, not classes."""
    present = table.kept & ~table.missing(column)
    return bool(np.isnan(table.parse(column)[present]).sum() > present.sum() / 2)


def _raster_names(paths: Sequence[str], table: Table) -> dict[str, tuple[str, str]]:
    found: dict[str, tuple[str, str]] = {}
    for path in paths:
        with open_raster(path, RASTERS) as raster:
            if name_key(raster.name) in found:
                raise InputError(f"Two covariate rasters are named '{raster.name}'. Rename one.")
            if raster.crs is None:
                table.reporter.warn(
                    f"{raster.source.name} states no CRS, and was taken to be in that of the maps."
                )
            found[name_key(raster.name)] = raster.name, str(raster.source)
    return found


def _raster_classes(covariate: Covariate, support: Support, conventions: Conventions) -> list[str]:
    with open_raster(covariate.raster, RASTERS, nodata=covariate.nodata) as raster:
        sampler = Sampler(raster, conventions.crs, *distinct_places(support)[1:], nearest=True)
        layers = range(1 if raster.times is None else len(raster.times))
        codes = np.unique(np.concatenate([np.unique(sampler.cell_values(i)) for i in layers]))
    if np.isnan(codes).all():
        raise InputError(f"{raster.source.name} has no data at the observations. Check its CRS.")
    return [as_text(code) for code in codes[~np.isnan(codes)]]
