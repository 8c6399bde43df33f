"""Stations that drift or jump against their neighbours.

A fit would take up such a fault in the station's own terms, so this looks at the readings. As in
the homogenisation of climate records, each station is set against a plane through its
neighbours, and the difference is searched for a step or a ramp.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special
from scipy.spatial import KDTree

from ...core.arrays import Floats, Ints, Mask
from ...core.families import Family
from ...core.field import Response
from ...core.observations import Observations
from ..answers.period import seasons
from ..record import Record

_FALSE_ALARMS = 0.05  # the chance that a sound network has any station named
_NEIGHBOURS, _FEWEST_STATIONS, _FEWEST_TIMES = 10, 5, 12
_BLOCKS = 100  # a longer series is averaged into so many, in which quick weather is noise
_SHORTEST = 3  # blocks on either side of a change: fewer are wrong readings
_WILD = 4.0  # robust standard deviations, at which a difference is cut off
_MOST_MEMORY = 0.9  # of the correlation between blocks
_USUAL_BEST = 2.0  # the median of the best score of a sound station, in simulations
_RIDGE = 0.02  # of the neighbours' squared distances: they may all lie along a line
_SPARSEST = 20  # cells of the table for each row


@dataclass(frozen=True)
class Drift:
    place: int
    jumps: bool
    time: float  # when it began
    size: float  # on the link scale, by the end of the record
    score: float


@dataclass(frozen=True)
class _Difference:
    """A station less its neighbours, in blocks of time."""

    times: Floats
    values: Floats
    nuisance: Floats  # a level, the seasons, and the neighbours' mean, which allows for a gain

    def memory(self, *shapes: Floats) -> float:
        """The correlation of neighbouring blocks, less the bias of a short series."""
        known = np.column_stack([self.nuisance, *shapes])
        left = self.values - known @ np.linalg.lstsq(known, self.values)[0]
        found = left[1:] @ left[:-1] / max(float(left @ left), 1e-300)
        return float(np.clip(found + (1 + len(shapes) + 4 * found) / len(left), 0, _MOST_MEMORY))

    def best_change(self, place: int, usual_memory: float) -> Drift:
        """A lone station has more weather of its own, so its memory may be longer than usual."""
        drift, shape = self._search(place, usual_memory)
        # The search has taken out the slowest swing, so a standard error is added.
        own = self.memory(shape)
        own = min(own + np.sqrt((1 - own**2) / len(shape)), _MOST_MEMORY)
        return self._search(place, own)[0] if own > usual_memory else drift

    def _search(self, place: int, memory: float) -> tuple[Drift, Floats]:
        """By generalised least squares. Its score is normal, for a change chosen beforehand."""
        count = len(self.times)
        starts = np.arange(_SHORTEST, count - _SHORTEST + 1)
        steps = np.arange(count)[:, None] >= starts
        starts = np.r_[starts, 0, starts[: -_SHORTEST or None]]
        ramps = np.maximum(self.times[:, None] - self.times[starts[steps.shape[1] :]], 0)
        columns = np.column_stack([self.nuisance, steps, ramps / ramps[-1], self.values])
        white = np.vstack(
            [columns[:1] * np.sqrt(1 - memory**2), columns[1:] - memory * columns[:-1]]
        )
        basis = linalg.orth(white[:, : self.nuisance.shape[1]], 1e-8)
        white = white[:, self.nuisance.shape[1] :]
        white -= basis @ (basis.T @ white)
        shapes, values = white[:, :-1], white[:, -1]
        sizes = values @ shapes / np.maximum(np.sum(shapes**2, axis=0), 1e-9)
        best = int(np.argmax(explained := sizes * (values @ shapes)))
        freedom = count - basis.shape[1] - 1
        t = np.sqrt(freedom * explained[best] / max(values @ values - explained[best], 1e-300))
        score = -special.ndtri(max(special.stdtr(freedom, -t), 1e-300))
        drift = Drift(place, best < steps.shape[1], self.times[starts[best]], sizes[best], score)
        return drift, columns[:, self.nuisance.shape[1] + best]


def drifting_stations(
    record: Record, response: Response, effects: Floats, cycles: list[float]
) -> list[Drift] | None:
    """Worst first. None if the stations or their readings are too few to tell.

    `effects` are the coefficients of the covariates.
    """
    rows = record.rows
    exact = True if rows.bounds is None else rows.bounds[:, 0] == rows.bounds[:, 1]
    kept = np.flatnonzero(exact & ~record.places.is_area[record.place])
    kept = kept[np.bincount(record.place[kept])[record.place[kept]] >= _FEWEST_TIMES]
    place, station = np.unique(record.place[kept], return_inverse=True)
    if len(place) < _FEWEST_STATIONS:
        return None
    values = _linked(response, rows.take(kept)) - rows.covariates[kept] @ effects
    times, table = _table(record, record.step[kept], station, values)
    step, span = float(np.median(np.diff(times))), np.ptp(times)
    waves = seasons(times, step, tuple(cycle for cycle in cycles if cycle <= span + step))
    xy = record.places.xy[place]
    near = KDTree(xy).query(xy, range(2, min(2 * _NEIGHBOURS, len(xy)) + 1))[1]
    sound = np.ones(len(place), dtype=bool)

    def difference(own: int) -> _Difference | None:
        others = near[own][sound[near[own]]][:_NEIGHBOURS]
        return _difference(times, table[own], table[others], xy[others] - xy[own], waves)

    series = {own: found for own in range(len(place)) if (found := difference(own))}
    if len(series) < _FEWEST_STATIONS:
        return None
    memory = float(np.median([each.memory() for each in series.values()]))
    changes = {own: each.best_change(place[own], memory) for own, each in series.items()}
    # Neighbouring starts give nearly the same test, so about half the blocks count.
    tests = sum(len(each.times) for each in series.values()) / 2
    critical = -special.ndtri(_FALSE_ALARMS / 2 / tests)
    named: list[Drift] = []
    while len(changes) >= _FEWEST_STATIONS - 1:
        worst = max(changes, key=lambda own: changes[own].score)
        # Where all stations wander, a suspect must wander more.
        apart = [c.score for own, c in changes.items() if own != worst]
        if changes[worst].score < critical * max(np.median(apart) / _USUAL_BEST, 1):
            break
        named.append(changes.pop(worst))
        sound[worst] = False
        for own in np.flatnonzero((near == worst).any(axis=1) & sound).tolist():
            if changes.pop(own, None) and (found := difference(own)):
                changes[own] = found.best_change(place[own], memory)
    return named


def _linked(response: Response, rows: Observations) -> Floats:
    if isinstance(response, Family):
        return response.start(rows.value, rows.sizes)
    return np.log(rows.value / rows.sizes.exposure) - rows.sizes.offset


def _table(record: Record, step: Ints, station: Ints, values: Floats) -> tuple[Floats, Floats]:
    """Means shaped (stations, times). Readings that keep no clock are put on an even one."""
    times, stations = record.times, station.max() + 1
    if not record.shared or len(times) * stations > _SPARSEST * len(values):
        edges = np.linspace(times[0], times[-1], len(values) // stations + 1)
        times, step = edges[:-1], np.searchsorted(edges[1:-1], times[step], "right")
    cell, size = station * len(times) + step, stations * len(times)
    counts = np.bincount(cell, minlength=size)
    means = np.bincount(cell, values, size) / np.where(counts > 0, counts, np.nan)
    return times, means.reshape(stations, -1)


def _difference(
    times: Floats, own: Floats, others: Floats, offsets: Floats, waves: Floats
) -> _Difference | None:
    read: Mask = np.isfinite(own)
    gaps = own[read] - others[:, read]
    enough = np.isfinite(gaps).sum(axis=1) >= _FEWEST_TIMES
    gaps, offsets = gaps[enough], offsets[enough]
    if len(gaps) < 2:
        return None
    # A step or a ramp hardly shows in the changes from one reading to the next.
    roughness = np.array([np.mean(np.diff(gap[np.isfinite(gap)]) ** 2) for gap in gaps])
    # No neighbour outweighs all the rest, or a fault in one of two twins would blame both.
    weights = np.isfinite(gaps) / np.maximum(roughness, np.sort(roughness)[1] + 1e-300)[:, None]
    if (seen := np.isfinite(gaps).sum(axis=0) >= 2).sum() < _FEWEST_TIMES + waves.shape[1]:
        return None
    gaps = np.nan_to_num(gaps - np.nanmean(gaps, axis=1, keepdims=True))
    values = _at_the_station(gaps[:, seen], weights[:, seen] / weights.max(), offsets)
    reference, middle = own[read][seen] - values, np.median(values)
    reach = _WILD * np.median(abs(values - middle)) / special.ndtri(0.75)
    values = np.clip(values, middle - reach, middle + reach)
    columns = np.column_stack([values, reference - reference.mean(), waves[read][seen]])
    firsts = np.unique(np.linspace(0, len(values), _BLOCKS, endpoint=False).astype(int))
    means = np.add.reduceat(columns, firsts) / np.diff(firsts, append=len(values))[:, None]
    means[:, 1] /= means[:, 1].std() or 1.0
    return _Difference(times[read][seen][firsts], means[:, 0], means[:, 1:])


def _at_the_station(gaps: Floats, weights: Floats, offsets: Floats) -> Floats:
    """A plane for each time, since a mean would blame the edge of the network for a new slope."""
    design = np.column_stack([np.ones(len(offsets)), offsets / abs(offsets).max()])
    normal = np.einsum("nt,ni,nj->tij", weights, design, design)
    normal += _RIDGE * (normal[:, 1:2, 1:2] + normal[:, 2:, 2:]) * np.diag([0, 1, 1])
    return np.linalg.solve(normal, ((weights * gaps).T @ design)[..., None])[:, 0, 0]
