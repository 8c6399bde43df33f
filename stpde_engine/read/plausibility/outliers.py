"""A few values so far from the rest that they are probably mistakes, like a lost decimal point."""

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ..codes import likely_codes
from ..rows import Rows
from ..tables.table import Table
from .neighbours import nearest_at_the_time

_FEWEST = 15  # values; fewer do not show what is usual
_TAIL = 10  # the largest ordinary values, whose spread shows how heavy the tail is
# A gap this many times that spread opens above an exponential tail once in 70 samples, and the
# gap must also exceed the range of all the rest.
_GAP = 3
_MOST = 0.01  # share of the rows; more are a population of their own
_NEIGHBOURS = 8
_MOST_COMPARED = 100_000  # rows, beyond which finding neighbours would slow the reading
_ODD_HERE = 1.5  # standard deviations of all values, from the neighbours' median


def warn_of_outliers(table: Table, column: str, numbers: Floats, cure: str = "") -> bool:
    """Warn of numbers far outside the range of the others, and say whether there are any."""
    known = table.kept & np.isfinite(numbers)
    known &= ~np.isin(numbers, likely_codes(numbers[known]))  # these have their own warning
    values = numbers[known]
    if len(values) < _FEWEST:
        return False
    high = _beyond(values)
    if values.min() >= 0 and high.any():  # amounts are skewed, and are judged by ratios as well
        positive = values > 0
        high[positive] &= _beyond(np.log(values[positive]), whole_range=False)
    wild = np.zeros(len(table), dtype=bool)
    wild[known] = high | _beyond(-values)
    if wild.any():
        table.reporter.warn(
            f"{table.name}: '{column}' has an outlier, far from all the other values "
            f"({table.rows(wild, column)}). It was used. Correct it, or leave it out with "
            f"--where{cure}."
        )
    return bool(wild.any())


def warn_of_local_outliers(rows: Rows, column: str, numbers: Floats, cure: str) -> None:
    """Warn of values that are usual elsewhere or at other times, but wild where they are."""
    table = rows.table
    known = table.kept & np.isfinite(numbers)
    values, site = numbers[known], rows.places.site[known]
    if not _FEWEST <= len(values) <= _MOST_COMPARED:
        return
    near = nearest_at_the_time(rows.places.xy, site, rows.time[known], _NEIGHBOURS + 1)
    wild = np.zeros(len(table), dtype=bool)
    wild[known] = _odd_among(values, near)
    if values.min() > 0 and wild.any():  # amounts scatter more where they are high
        wild[known] &= _odd_among(np.log(values), near, whole_range=False)
    if wild.any():
        table.reporter.warn(
            f"{table.name}: '{column}' has an outlier, far from the values around it "
            f"({table.rows(wild, column)}). It was used. Correct it, or leave it out with "
            f"--where{cure}."
        )


def _odd_among(values: Floats, near: Ints, *, whole_range: bool = True) -> Mask:
    around = values[near]
    off = np.abs(values - np.median(around, axis=1))
    # The top of a real peak has high neighbours, and a mistake has none.
    alone = np.sort(np.abs(around - values[:, None]), axis=1)[:, 1] > off / 2
    return _beyond(off, whole_range=whole_range) & alone & (off > _ODD_HERE * values.std())


def _beyond(values: Floats, *, whole_range: bool = True) -> Mask:
    """The few largest values, if a wide gap parts them from the rest."""
    ordered = np.sort(values)
    most = min(max(int(_MOST * len(values)), 3), len(values) // _FEWEST)
    top = len(values) - 1 - np.arange(1, most + 1)  # the largest ordinary value
    gap = ordered[top + 1] - ordered[top]
    tail = ordered[top] - ordered[np.maximum(top - _TAIL, 0)]
    spread = ordered[top] - ordered[min(most, len(values) - 1)] if most else gap
    wide = (gap > _GAP * tail) & (spread > 0) & (gap > spread * whole_range)
    return values > ordered[top[wide][-1]] if wide.any() else np.zeros(len(values), dtype=bool)
