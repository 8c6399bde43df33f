"""A covariate column and a raster that hold the same thing, whatever the two are called."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints
from ..core.lattice import evenly
from ..core.observations import Support
from ..core.reporter import Reporter
from ..options.inputs import InputOptions
from .conventions import Conventions
from .covariates import Covariate
from .names import name_key
from .rows import Rows, join_supports

# Agreement is the share of a column's variance that the raster's values match as they stand (Nash
# and Sutcliffe 1970). A cell is not a station's exact spot, so the two never match exactly.
_SAME, _ALIKE = 0.9, 0.5
_RELATED = 0.9**2  # the share that a line explains, as for the same thing in other units
_FEWEST = 10  # distinct comparisons: fewer may match by chance
_MOST_ROWS = 2_000


@dataclass(frozen=True)
class _Likeness:
    column: Covariate
    raster: Covariate
    explained: float
    agreement: float = np.nan  # if there is nothing to compare
    is_sure: bool = False  # the agreement is not the work of chance, or of a few extreme rows


def unite_twins(
    covariates: Sequence[Covariate],
    inputs: InputOptions,
    sources: Sequence[Rows],
    conventions: Conventions,
) -> tuple[list[Covariate], InputOptions]:
    """Each raster joins the column whose values it has, and the options then name that column.

    As two covariates they would share one effect, and maps would follow only the raster's share.
    """
    if not any(one.raster for one in covariates) or not any(one.column for one in covariates):
        return list(covariates), inputs
    sample, reporter = _Sample.of(sources, conventions), sources[0].table.reporter
    for named_alike in (one for one in covariates if one.column and one.raster):
        _warn_if_unlike(sample.compare(named_alike, named_alike), reporter)
    columns = [one for one in covariates if one.raster is None]
    pairs = [sample.compare(c, r) for c in columns for r in covariates if not r.column]
    left = {one.name: one for one in covariates}
    for pair in sorted(pairs, key=lambda pair: -np.nan_to_num(pair.agreement)):
        column, raster = pair.column, pair.raster
        if left[column.name].raster or raster.name not in left:
            continue
        if pair.is_sure and pair.agreement >= _SAME:
            left[column.name] = _mapped_by(column, left.pop(raster.name))
            inputs = _renamed(inputs, raster.name, column.name)
            reporter.note(
                f"{_file(raster)} has the values of the column '{column.name}', so the two are one "
                "covariate: the fit reads the column, and the maps the raster."
            )
        elif pair.agreement >= _ALIKE or pair.explained >= _RELATED:
            reporter.warn(
                f"The column '{column.name}' and the raster {_file(raster)} are much alike, but "
                "their values differ, so each got its own effect and the maps hold "
                f"'{column.name}' at its mean. If they are the same thing, leave '{column.name}' "
                "out of the covariates: the raster then serves both the fit and the maps."
            )
    return list(left.values()), inputs


@dataclass(frozen=True)
class _Sample:
    """An even spread of the rows in use."""

    sources: Sequence[Rows]
    conventions: Conventions
    rows: Ints
    support: Support

    @classmethod
    def of(cls, sources: Sequence[Rows], conventions: Conventions) -> "_Sample":
        support = join_supports([rows.support() for rows in sources])
        rows = evenly(len(support), _MOST_ROWS)
        return cls(sources, conventions, rows, support.take(rows))

    def compare(self, column: Covariate, raster: Covariate) -> _Likeness:
        own, theirs = self._from_tables(column), self._from_raster(raster)
        as_column = theirs
        if column.levels != raster.levels:
            as_column = self._from_raster(_mapped_by(column, raster))
        explained = _explained(*self._distinct(own, theirs))
        own, as_column = self._distinct(own, as_column)
        if len(own) < 2 or not np.ptp(own, axis=0).any():
            return _Likeness(column, raster, explained)
        ranked = np.split(pd.DataFrame(np.vstack([own, as_column])).rank().to_numpy(), 2)
        is_sure = len(own) >= _FEWEST and (bool(column.levels) or _agreement(*ranked) >= _ALIKE)
        return _Likeness(column, raster, explained, _agreement(own, as_column), is_sure)

    def _from_tables(self, covariate: Covariate) -> Floats:
        """NaN for a table that lacks the column."""
        parts = []
        for table in (rows.table for rows in self.sources):
            kept = table.kept.copy()
            if column := covariate.column_in(table):
                parts.append(covariate.from_table(table, column)[kept])
            else:
                parts.append(np.full((kept.sum(), len(covariate.names)), np.nan))
        return np.vstack(parts)[self.rows]

    def _from_raster(self, covariate: Covariate) -> Floats:
        return covariate.from_raster(self.support, self.conventions.crs, self.conventions.timeline)

    def _distinct(self, first: Floats, second: Floats) -> list[Floats]:
        """The rows where both are known. A station that repeats itself counts once."""
        both = np.hstack([self.support.xy, first, second])
        both = np.unique(both[np.isfinite(both).all(axis=1)], axis=0)
        return np.hsplit(both[:, 2:], [first.shape[1]])


def _agreement(own: Floats, theirs: Floats) -> float:
    return float(1 - np.sum((own - theirs) ** 2) / np.sum((own - own.mean(axis=0)) ** 2))


def _explained(own: Floats, theirs: Floats) -> float:
    """The adjusted R² of a regression on the raster's columns."""
    spare = len(own) - theirs.shape[1] - 1
    if spare < _FEWEST - 2 or not np.ptp(own, axis=0).any():
        return 0.0
    own, theirs = own - own.mean(axis=0), theirs - theirs.mean(axis=0)
    fitted = theirs @ np.linalg.lstsq(theirs, own)[0]
    return 1 - (1 - _agreement(own, fitted)) * (len(own) - 1) / spare


def _warn_if_unlike(pair: _Likeness, reporter: Reporter) -> None:
    if pair.agreement < _ALIKE:
        reporter.warn(
            f"The fit reads the column '{pair.column.name}' and the maps read "
            f"{_file(pair.raster)}, but their values differ widely at the observations. Check "
            "their units and the raster's CRS, or leave the column out of the covariates."
        )


def _mapped_by(column: Covariate, raster: Covariate) -> Covariate:
    return replace(column, raster=raster.raster, nodata=raster.nodata)


def _renamed(inputs: InputOptions, old: str, new: str) -> InputOptions:
    def renamed(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(new if name_key(name) == name_key(old) else name for name in names)

    return replace(inputs, smooth=renamed(inputs.smooth), varying=renamed(inputs.varying))


def _file(covariate: Covariate) -> str:
    return Path(covariate.raster or "").name
