"""Rows that copy another row, told from separate measurements that happen to agree.

Rows with the same place, time and other inputs of the fit make a cell, and those of a cell with the
same value are ties. No single tie shows whether it is a copy, so all are judged together:
replicates and strata miss each other by one step about as often as they agree, and copies never do.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Ints, Mask
from ..core.wording import count, some
from .geometry.places import Places
from .measurements import Measurements
from .names import loose_id

_REPEAT = "it repeats an earlier row"
# Ties for each near miss. Replicates reach it only if their noise is under a tenth of the step that
# they are rounded to, and then they say no more than copies.
_BEYOND_CHANCE = 10
_UNLIKELY = 1e-3  # that counts with labels of their own all agree by chance


def leave_out_repeats(
    tables: Sequence[Measurements],
    places: Sequence[Places],
    covariates: Sequence[Floats],
    *,
    counts: bool,
) -> None:
    """Judges the tables as one, since two downloads may overlap.

    `places` are from before snapping, which may join two. `counts` often agree by chance.
    """
    kept = np.concatenate([one.table.kept for one in tables])
    if not kept.any():
        return
    cell = _cells(tables, places, covariates, kept)
    if cell.max() + 1 == len(cell):
        return
    low, high = np.vstack([_bounds(one) for one in tables])[kept].T
    value = np.unique(low + 1j * np.nan_to_num(high), return_inverse=True)[1]
    tie = _combined(cell, value)
    if tie.max() + 1 == len(tie):
        return
    # Zeros, limits and the ends of a scale agree so often that they prove nothing.
    telling = (low == high) & (value > 0) & (value < value.max())
    labels = _labels(tables, kept, tie)
    # From exact copies to those that differ in every label, so that replicates keep their own.
    trials = [(), *((name,) for name in labels), tuple(labels)]
    copy = np.zeros(len(cell), dtype=bool)
    differing: list[str] = []
    for ignored in dict.fromkeys(trials):
        rest = np.flatnonzero(~copy)
        group = _combined(cell, *(labels[name] for name in labels if name not in ignored))[rest]
        chance = _UNLIKELY if counts and ignored else 1.0
        if (found := _copies(group, value[rest], telling[rest], chance)).any():
            copy[rest[found]] = True
            differing += ignored
    tied = np.zeros_like(copy)
    tied[~copy] = pd.Index(tie[~copy]).duplicated()
    for one, copies, ties in zip(tables, *(_spread(tables, m) for m in (copy, tied)), strict=True):
        _report(one, copies, ties, differing, counts)


def _copies(group: Ints, value: Ints, telling: Mask, chance: float) -> Mask:
    """The later rows of each tie within a `group`, if there are more than chance would give.

    `value` is the rank among the distinct values.
    """
    key = group * (value.max() + 2) + value  # neighbouring values of a group are one apart
    later = pd.Index(key).duplicated()
    if not later.any():
        return later
    keys, first, held = np.unique(key, return_index=True, return_counts=True)
    if len(keys) == len(pd.unique(group)):  # no group has two values, so there are no replicates
        share = np.bincount(value)[value[first[held > 1]]] / len(value)
        return later & (np.log(share).sum() < np.log(chance))
    near_misses = np.minimum(held[1:], held[:-1])[np.diff(keys) == 1].sum()
    # Values with so many digits that they never recur elsewhere do not tie by chance either.
    recurring = pd.Index(value[first]).duplicated(keep=False).mean()
    return later & ((later & telling).sum() > _BEYOND_CHANCE * (near_misses + 1) * recurring)


def _cells(
    tables: Sequence[Measurements],
    places: Sequence[Places],
    covariates: Sequence[Floats],
    kept: Mask,
) -> Ints:
    """One number for each combination of what the fit reads besides the value."""

    cell = np.zeros(kept.sum(), dtype=int)
    for parts in zip(*map(_inputs, tables, places, covariates), strict=True):
        if any(map(np.ndim, parts)):
            whole = [np.broadcast_to(p, len(t.table)) for p, t in zip(parts, tables, strict=True)]
            cell = _combined(cell, pd.factorize(np.concatenate(whole)[kept])[0] + 1)
        if cell.max() + 1 == len(cell):  # as in most tables, once place and time are in
            break
    return cell


def _inputs(one: Measurements, places: Places, covariates: Floats) -> Iterator[ArrayLike]:
    yield one.rows.time
    for where in (*places.xy.T, shapely.area(places.polygons)):
        yield where[places.site]
    yield from (one.rows.end, one.sizes.weight, one.sizes.exposure, one.sizes.offset, *covariates.T)
    for column in (one.columns.id, one.columns.group):
        yield _names(one, column)


def _names(one: Measurements, column: str | None) -> np.ndarray | str:
    if column is None:
        return ""
    codes, texts = one.table.texts(column)
    return np.array([loose_id(text) for text in texts], dtype=object)[codes]


def _bounds(one: Measurements) -> Floats:
    return np.column_stack([one.values] * 2) if one.bounds is None else one.bounds


def _labels(tables: Sequence[Measurements], kept: Mask, tie: Ints) -> dict[str, Ints]:
    """The columns that differ within a tie. Others, such as a rate, may follow from the value."""
    frames = [one.table.frame.drop(columns=one.columns.read, errors="ignore") for one in tables]
    frame = pd.concat(frames, ignore_index=True)[kept]
    codes = {name: _codes(frame[name]) for name in frame}
    return {name: held for name, held in codes.items() if _combined(tie, held).max() > tie.max()}


def _codes(column: pd.Series) -> Ints:
    try:
        return pd.factorize(column)[0] + 1
    except TypeError:  # cells that hold lists
        return pd.factorize(column.map(str))[0]


def _combined(first: Ints, *others: Ints) -> Ints:
    for other in others:
        first = pd.factorize(first * (other.max() + 1) + other)[0]
    return first


def _spread(tables: Sequence[Measurements], marks: Mask) -> list[Mask]:
    """Marks on the rows in use of all tables, as marks on all the rows of each."""
    every = np.concatenate([one.table.kept for one in tables])
    every[every.copy()] = marks
    return np.split(every, np.cumsum([len(one.table) for one in tables])[:-1])


def _report(
    one: Measurements, copies: Mask, ties: Mask, differing: Sequence[str], counts: bool
) -> None:
    table = one.table
    names = some(f"'{name}'" for name in differing)
    apart = f" or differ only in columns that the fit does not use ({names})" * bool(differing)
    cure = " If they are separate counts, add them up." * counts
    table.leave_out(copies, _REPEAT, cure=f"Rows that are identical{apart} count once.{cure}")
    if ties.any():
        table.reporter.note(
            f"{table.name}: {count(ties.sum(), 'row')} with the place, time and value of another "
            f"({table.rows(ties)}). That can be chance here, so each was used."
        )
