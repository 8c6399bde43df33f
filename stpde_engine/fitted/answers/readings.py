"""What each station or district read: how often above a limit, and when the most."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.observations import Observations
from ..model import FittedModel
from ..record import Record, map_values
from .period import link_of

_SAMPLES = 400  # of each missing reading: its chance is then within 0.025, and errors average out
_ROWS_AT_ONCE = 10_000


def readings(
    model: FittedModel, record: Record, place: Ints, times: Floats
) -> tuple[Floats, Floats]:
    """The least and the most that each reading may be, as (times, places), on the maps' scale.

    They differ if it is censored, and are infinite if it is missing. Rows of one place and time,
    such as its age groups, are pooled.
    """
    step, column = np.full(len(record.times), -1), np.full(len(record.places), -1)
    at = np.searchsorted(record.times, times).clip(max=len(record.times) - 1)
    seen = np.flatnonzero(np.isclose(record.times[at], times, rtol=1e-12, atol=0))
    step[at[seen]], column[place] = seen, np.arange(len(place))
    kept = (step[record.step] >= 0) & (column[record.place] >= 0)
    rows = record.rows.take(kept)
    cell = step[record.step[kept]] * len(place) + column[record.place[kept]]
    ends = (rows.value, rows.value) if rows.bounds is None else rows.bounds.T
    low, high = (_pooled(model, end, rows, cell, len(times) * len(place)) for end in ends)
    low[np.isnan(low)], high[np.isnan(high)] = -np.inf, np.inf
    return low.reshape(len(times), -1), high.reshape(len(times), -1)


def times_above(
    model: FittedModel, record: Record, place: Ints, times: Floats, threshold: float
) -> Floats:
    """The readings above the threshold, plus the chance of that for each that does not tell."""
    low, high = readings(model, record, place, times)
    open_ = (low <= threshold) & (high > threshold)
    if not record.keeps_a_clock:
        open_ &= np.isfinite(low) | np.isfinite(high)  # none is missing where none was due
    open_ &= record.places.in_force(model.conventions.join_layer, times)[:, place]
    found = np.sum(low > threshold, axis=0, dtype=float)
    steps, columns = np.nonzero(open_)
    for first in range(0, len(steps), _ROWS_AT_ONCE):
        step, column = (each[first : first + _ROWS_AT_ONCE] for each in (steps, columns))
        drawn = _new_readings(model, record, place[column], times[step], seed=first)
        possible = (drawn >= low[step, column]) & (drawn <= high[step, column])
        above = np.sum(possible & (drawn > threshold), axis=0)
        found += np.bincount(column, above / np.maximum(possible.sum(axis=0), 1), len(place))
    return found


def _new_readings(
    model: FittedModel, record: Record, place: Ints, times: Floats, seed: int
) -> Floats:
    """Shaped (samples, pairs). NaN for a place that has no rows to say what it would measure."""
    rows, pair = record.rows_for(place, times)
    if not len(rows):
        return np.full((1, len(place)), np.nan)
    moments = model.field.predict(rows.support, rows.covariates)
    drawn = model.field.response.sample(moments, rows.sizes, _SAMPLES, seed)
    return np.array([_pooled(model, values, rows, pair, len(place)) for values in drawn])


def _pooled(
    model: FittedModel, values: Floats, rows: Observations, cell: Ints, size: int
) -> Floats:
    exposure = np.broadcast_to(rows.sizes.exposure, len(rows))
    rates = map_values(values, rows, link_of(model.field.response))
    total = np.bincount(cell, exposure, size)
    # Shares first, so that a lone reading stays exactly what it was.
    pooled = np.bincount(cell, rates * (exposure / total[cell]), size)
    return np.where(total > 0, pooled, np.nan)
