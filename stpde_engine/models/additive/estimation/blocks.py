"""Vecchia's (1988) approximation, in blocks as by Stein, Chi and Welty (2004).

The likelihood is the product of each block's, given all the rows before it. Given only some of
those, it is cheap and its maximum is still consistent. Blocks run through time, and through space
within a few steps of time. Each is given the earlier rows that are near, and ever fewer of those
farther off, which show the long ranges and the sites' own levels.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.lattice import compact_groups, evenly, golden
from ....core.threads import in_parallel
from ..model import Model, Rows

WHOLE = 700  # up to so many rows make one block, and the likelihood is the exact one
# Rows that a block is given, and for so many rows in all. More rows bear smaller blocks.
_GIVEN, _AT_ROWS = (112, 64), (3_000, 20_000)
_MEMBERS = 0.75  # for each row that is given
_STEPS = 12  # that a block spans, if the sites are many
_IN_SPACE = 3  # an earlier row is given with a chance that falls as this power of its distance
_CANDIDATES = 100_000  # the latest rows, from which those are chosen
_NEAR_LAG = 4  # steps, beyond which that chance falls as the lag grows
_PATCH = 64  # sites, or nodes if those are fewer


@dataclass(frozen=True, eq=False)
class Block:
    rows: Ints  # those that are given, and then its own
    given: int = 0


@dataclass(frozen=True)
class Budget:
    rows: int
    solves: int  # sites times nodes: where a field is on the mesh, each site takes solves on it


def choose_blocks(rows: Rows, model: Model, step: float, budget: Budget) -> list[Block]:
    """They hold every row once or, past the budget, an even spread of the rows.

    `step` is the lag that is as far as the distance between neighbouring rows.
    """
    if len(rows) <= WHOLE:
        return [Block(np.arange(len(rows)))]
    sampling = rows.sampling
    kept = np.flatnonzero(_affordable_sites(model, budget.solves)[sampling.site])
    xy = (model.sites.nodes @ model.geometry.xy)[sampling.site[kept]]
    times, tick = np.unique(
        (sampling.time @ model.clock.times)[sampling.slot[kept]], return_inverse=True
    )
    count = 8 * round(np.interp(np.log(len(rows)), np.log(_AT_ROWS), _GIVEN) / 8)
    steps = np.r_[0, np.minimum(np.diff(times) / step, 1).cumsum()][tick]
    tiles, chosen = _tiles(xy, steps, _MEMBERS * count, budget.rows)
    order, ends = np.concatenate(tiles), np.cumsum([0, *map(len, tiles)])
    site = sampling.site[kept]
    lattice = np.array(
        [*xy.T, (times[tick] - times[0]) / step, golden(site), golden(tick)], np.float32
    )
    lattice, kept = lattice[:, order].copy(), kept[order]

    def block(number: int) -> Block:
        start, stop = ends[number : number + 2]
        first = max(start - _CANDIDATES, 0)
        given = first + _given(lattice[:, first:start], lattice[:, start:stop], count, number)
        return Block(kept[np.r_[given, start:stop]], len(given))

    return in_parallel(block, chosen.tolist())


def _tiles(xy: Floats, steps: Floats, members: float, most: int) -> tuple[list[Ints], Ints]:
    """With the numbers of those that hold about `most` rows.

    `steps` is each row's time, with a gap counted as one step.
    """
    length = max(_STEPS, round(members * (steps.max() + 1) / len(steps)))
    slab, size = ((steps + 0.5) // length).astype(int), round(1.1 * members)
    slabs = np.split(np.argsort(slab, kind="stable"), np.cumsum(np.bincount(slab))[:-1])
    ends = np.cumsum(-(-np.bincount(slab) // size))
    chosen = evenly(ends[-1], -(-ends[-1] * most // len(steps)))
    wanted = np.split(np.isin(np.arange(ends[-1]), chosen), ends[:-1])
    tiled = in_parallel(
        lambda n: compact_groups(xy, slabs[n], size, wanted[n]), np.unique(slab).tolist()
    )
    return list(chain.from_iterable(tiled)), chosen


def _given(earlier: Floats, members: Floats, count: int, number: int) -> Ints:
    """Priority sampling. Each holds x, y, time, and a number for the site and one for the time."""
    if earlier.shape[1] <= count:
        return np.arange(earlier.shape[1])
    low, high = members.min(axis=1)[:, None], members.max(axis=1)[:, None]
    spacing = (high - low)[:2].max() / np.sqrt(len(np.unique(members[3]))) or np.float32(1e-3)
    x, y = np.clip(earlier[:2], low[:2], high[:2]) - earlier[:2]
    distance = np.sqrt(x * x + y * y) / spacing
    distance += distance > 0
    lag = np.maximum(low[2] - earlier[2], 0)
    # Each block turns the numbers on, so that together they see every distance and lag.
    luck = earlier[3:] + np.float32(number * 2**0.5 % 1)
    luck -= np.floor(luck)
    cost = (1 + luck[0] * distance**_IN_SPACE) * (1 + luck[1] * lag / _NEAR_LAG)
    return np.flatnonzero(cost <= np.partition(cost, count)[count])[-count - 16 :]


def _affordable_sites(model: Model, solves: int) -> np.ndarray:
    """All of them or, where solving for them all would cost too much, patches of them."""
    weights, kept = model.sites.nodes, np.ones(len(model.sites), dtype=bool)
    columns = min(weights.shape[0], len(np.unique(weights.indices)))
    share = solves / (columns * weights.shape[1])
    if share < 1 and not model.is_exact_at_points:
        xy = weights @ model.geometry.xy
        patches = compact_groups(xy, np.arange(len(xy)), _PATCH * len(xy) // columns)
        kept[:] = False
        for patch in evenly(len(patches), max(int(share * len(patches)), 4)):
            kept[patches[patch]] = True
    return kept
