"""What the treated places showed, against what a field that has not seen them since expects.

Placebos put the same question where nothing was done. If they miss by more than the model allows,
or are too few to show that they do not, the intervals are widened.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special

from ...core.arrays import Floats, Ints, Mask
from ...core.families import Z95
from ...core.field import Field
from ...core.lattice import evenly
from ...core.reporter import Reporter
from ...core.workers import Workers
from ..answers.draws import quotient
from .panel import Expected, Panel, by_group, freedom_of

_FEWEST_PLACEBOS, _MOST_PLACEBOS = 12, 20  # each costs a solve; twenty fix a spread to 16%
_EARLIER = 3  # the most windows before the start, each of at most a third of the time before it
_DRAWS, _PLACEBO_DRAWS = 400, 100
_REPLICATES, _SAMPLED_VALUES = (400, 4000), 4_000_000


@dataclass(frozen=True)
class Placebo:
    places: Ints
    treated: bool
    steps: range  # those that are judged. The places' later rows are hidden too


@dataclass(frozen=True)
class Impact:
    """Each table has the columns of `_changes`."""

    overall: pd.Series
    by_place: pd.DataFrame  # indexed by place
    by_step: pd.DataFrame  # indexed by step
    placebos: list[Placebo]
    of_placebos: pd.DataFrame  # with the model's own intervals
    widening: float

    @classmethod
    def of(
        cls,
        field: Field,
        panel: Panel,
        treated: Mask,
        after: Mask,
        workers: Workers,
        reporter: Reporter,
    ) -> "Impact":
        """`field` has not seen the rows of the `treated` places that come `after` the start."""
        hidden = treated[panel.place] & after
        some = panel.known(field, hidden, reporter)
        places, place = np.unique(panel.place[some], return_inverse=True)
        steps, step = np.unique(panel.step[some], return_inverse=True)
        each = [by_group(g, g.max() + 1) for g in (0 * place, place, step)]
        groups = sparse.hstack(each, format="csr")
        reporter.progress(0, "Working out what was to be expected")
        found = Expected.of(
            field, panel, some, groups, (_DRAWS, _replicates(some)), freedom_of(field), workers
        )

        placebos = list(_placebos(panel, treated, int(panel.step[after].min())))
        shared, trying = (field, panel, hidden), reporter.part(1 / (len(placebos) + 1), 1)
        results = workers.map_large(_tried, shared, placebos, trying, "Trying placebos")
        tried = {number: result for number, result in enumerate(results) if result is not None}
        of_placebos = pd.DataFrame(list(tried.values()), columns=_COLUMNS)
        widening = _widening(of_placebos["score"].to_numpy(dtype=float))
        table = _changes(found, groups.sum(axis=0), widening)
        return cls(
            table.iloc[0],
            table.iloc[1 : 1 + len(places)].set_axis(places),
            table.iloc[1 + len(places) :].set_axis(steps),
            [placebos[number] for number in tried],
            of_placebos.reset_index(drop=True),
            widening,
        )


_COLUMNS = [
    *("n_rows", "observed", "expected", "change", "lower", "upper"),
    *("percent", "percent_lower", "percent_upper", "score"),
]


def _changes(found: Expected, rows: Floats, widening: float) -> pd.DataFrame:
    """For a row. Percentages are NaN unless all that could be expected is above zero."""
    low, middle, high = np.quantile(found.draws.astype(float), [0.025, 0.5, 0.975], axis=0)
    observed, mean = found.observed, found.mean
    # Rare counts may leave no room between the quantiles, so each count stands for a unit.
    half = 0.5 * np.array_equal(found.draws, np.rint(found.draws))
    below, above = np.maximum(middle - low, half), np.maximum(high - middle, half)
    score = Z95 * quotient(observed - middle, np.where(observed < middle, below, above))
    with np.errstate(divide="ignore", invalid="ignore"):
        # What cannot be negative is widened downwards by a ratio.
        by_ratio = np.nan_to_num(middle * (low / middle) ** widening)
    low = np.where(found.draws.min(axis=0) >= 0, by_ratio, middle - widening * below)
    ends = np.array([mean, np.maximum(middle + widening * above, mean), np.minimum(low, mean)])
    percent = 100 * (observed / np.where((ends > 0) & (ends[2] >= 0), ends, np.nan) - 1)
    values = [observed / rows, mean / rows, *((observed - ends) / rows), *percent, score]
    return pd.DataFrame(dict(zip(_COLUMNS, [rows.astype(int), *values], strict=True)))


def _widening(scores: Floats) -> float:
    """Over the placebos' root mean square, the true score is Student's t. It never narrows."""
    if not len(scores):
        return 1.0
    return max(float(special.stdtrit(len(scores), 0.975) * np.sqrt(np.mean(scores**2)) / Z95), 1.0)


def _tried(shared: tuple[Field, Panel, Mask], placebo: Placebo, _: Reporter) -> pd.Series | None:
    """It says nothing, since its warnings would be of rows that the answer does not rest on."""
    field, panel, hidden = shared
    own = np.isin(panel.place, placebo.places) & (panel.step >= placebo.steps.start) & ~hidden
    judged = own & (panel.step < placebo.steps.stop)
    if not judged.any() or (hidden | own).all():
        return None
    blind = field.refit(panel.rows.take(~hidden & ~own))  # type: ignore[attr-defined]
    if not len(some := panel.known(blind, judged, Reporter())):
        return None
    whole = by_group(np.zeros(len(some), dtype=int), 1)
    found = Expected.of(blind, panel, some, whole, (_PLACEBO_DRAWS, _replicates(some) // 4))
    return _changes(found, np.array([len(some)]), 1.0).iloc[0]


def _replicates(rows: Ints) -> int:
    return int(np.clip(_SAMPLED_VALUES // len(rows), *_REPLICATES))


def _placebos(panel: Panel, treated: Mask, start: int) -> Iterator[Placebo]:
    """The treated places earlier, then untreated ones from the start, and then those earlier."""
    end = len(panel.times)
    length = max(min(end - start, start // _EARLIER), 1)
    firsts = range(start - length, max(start // _EARLIER, 1) - 1, -length)[:_EARLIER]
    windows = [range(first, first + length) for first in firsts]
    yield from (Placebo(np.flatnonzero(treated), True, window) for window in windows)
    groups = _clusters(panel.xy, np.flatnonzero(~treated), int(treated.sum()))
    groups = (
        [groups[each] for each in evenly(len(groups), _MOST_PLACEBOS - len(windows))]
        if groups
        else []
    )
    yield from (Placebo(group, False, range(start, end)) for group in groups)
    earlier = [Placebo(group, False, window) for window in windows for group in groups]
    yield from earlier[: max(_FEWEST_PLACEBOS - len(windows) - len(groups), 0)]


def _clusters(xy: Floats, left: Ints, size: int) -> list[Ints]:
    """Compact groups of that size, or of half the places, that share none."""
    size, groups = min(size, len(left) // 2), []
    while 0 < size <= len(left):
        farthest = np.argmax(np.hypot(*(xy[left] - xy[left].mean(axis=0)).T))
        order = np.argsort(np.hypot(*(xy[left] - xy[left[farthest]]).T), kind="stable")
        groups.append(left[order[:size]])
        left = left[order[size:]]
    return groups
