"""Several variables, units or subtotals stacked in one column of values."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.wording import some
from ..names import name_key
from ..rows import Rows
from ..times import is_time_name

_KIND_NAME = re.compile(
    r"(air)?(param(eter|[eè]tre|etro)?|parm|pollutant|polluant|contaminante?|schadstoff|analyte"
    r"|determinand|characteristic|element|datatype|variable|indicator|measurand)"
    r"\.?(name|label|code|cd|id)?"
)
_UNIT_NAME = re.compile(r".*(units?|uom|einheit|unité|unidad)(ofmeasure(ment)?|code)?")
_UNIT = re.compile(r".*[/%°].*|pp[mbt]|[mck]?[mg]|in|ft|deg.*|[cfk]|celsius|fahrenheit", re.I)
_MOST_KINDS = 60
_REPEATED = 0.05  # share of the rows that repeat a place and time, above which a cause is sought
_EXPLAINED = 0.5  # share of the differences between such rows that their kinds must explain
_SIGNIFICANT = 20  # F ratio; replicates reach it less than once in a thousand tables


def warn_of_stacked_variables(
    rows: Rows, column: str, values: Floats, modelled: Collection[str]
) -> None:
    """Warn if a column that is not `modelled` shows that the values are of different kinds."""
    table, kept = rows.table, rows.table.kept
    moment = pd.factorize(rows.time[kept])[0]
    key = pd.factorize(rows.places.site[kept] * (moment.max(initial=0) + 1) + moment)[0]
    repeats = len(key) - (key.max(initial=-1) + 1)
    many = repeats > _REPEATED * len(key)
    skipped = set(map(name_key, (column, *modelled)))
    for other in table.frame:
        name = name_key(other)
        telling = _KIND_NAME.fullmatch(name) or _UNIT_NAME.fullmatch(name)
        if name in skipped or is_time_name(other) or not (many or telling):
            continue
        kind, kinds = pd.factorize(table.frame[other][kept])
        if not 1 < len(kinds) <= min(_MOST_KINDS, len(kind) / 3):
            continue
        labels = list(dict.fromkeys(str(label).strip().casefold() for label in kinds))
        named = _KIND_NAME.fullmatch(name) or (telling and all(map(_UNIT.fullmatch, labels)))
        if len(labels) > 1 and (named or (many and _tells_apart(kind, key, values[kept], repeats))):
            table.reporter.warn(
                f"{table.name}: '{column}' seems to mix several things, which '{other}' tells "
                f"apart ({some(kinds)}). All were mapped as one. Keep one with "
                f'--where "{other} = {kinds[0]}", or name it in --categorical.'
            )
            return


def _tells_apart(kind: Ints, key: Ints, values: Floats, repeats: int) -> bool:
    """Whether rows at one place and time are of different kinds, and differ by their kind."""
    kind = kind + 1  # blanks are a kind
    distinct = len(pd.unique(key * (kind.max() + 1) + kind))
    if distinct - (key.max() + 1) < repeats / 2:
        return False
    ranks, size = pd.Series(values).rank().to_numpy(), np.bincount(key)
    shared = size[key] > 1
    off, kind = (ranks - (np.bincount(key, ranks) / size)[key])[shared], kind[shared]
    held = np.bincount(kind)
    between = float((np.bincount(kind, off) ** 2 / np.maximum(held, 1)).sum())
    left, freedom = float(off @ off) - between, max((held > 0).sum() - 1, 1)
    significant = between * max(repeats - freedom, 0) > _SIGNIFICANT * left * freedom
    return bool(significant and between > _EXPLAINED * (between + left))
