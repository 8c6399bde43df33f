"""Vecchia's (1988) approximation, grouped as by Guinness (2018).

Each block of rows is conditioned on nearby earlier rows, rather than on all earlier rows.
Rows come in random levels, each four times as dense as the last, so that the first blocks carry
the long lags and the last blocks the short ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ....core.arrays import Floats, Ints
from ....core.lattice import compact_groups
from ..points import first_distinct
from ..rows import Rows

EXACT_ROWS = 400  # up to here one block of all rows is as quick as many
# A block's matrix of 64 rows stays in the processor's cache, and serves 24 rows with one factor.
MEMBERS, NEIGHBOURS = 24, 40
FITTED_BLOCKS = 210  # 5,000 rows fix the parameters more closely than predictions can tell
_ECHOES = 8  # further neighbours for each shift in time: about one for each site in a block
_BLOCKS_AT_ONCE = 200  # bounds the memory


@dataclass(frozen=True)
class Blocks:
    rows: Ints  # (blocks, size): neighbours, then members; −1 pads
    neighbours: int
    weight: Floats  # how many blocks each stands for

    def __len__(self) -> int:
        return len(self.rows)

    def runs(self) -> Iterator["Blocks"]:
        """A few blocks at a time, each standing for itself alone."""
        for start in range(0, len(self), _BLOCKS_AT_ONCE):
            rows = self.rows[start : start + _BLOCKS_AT_ONCE]
            yield Blocks(rows, self.neighbours, np.ones(len(rows)))

    @classmethod
    def whole(cls, count: int) -> "Blocks":
        """One block of all rows, which is the exact likelihood."""
        return cls(np.arange(count)[None], 0, np.ones(1))


def make_blocks(
    rows: Rows, limit: int | None = None, periods: Sequence[float] = (), scale: int = 1
) -> Blocks:
    """Blocks that cover the rows or, beyond `limit` blocks, a weighted sample of them.

    Near rows cannot tell a site's level or season from a slow drift. So for each of `periods`,
    a block is also conditioned on its own places a random whole number of periods away.
    `scale` makes the blocks so many times larger, which brings them closer to exact.
    """
    if len(rows) <= EXACT_ROWS:
        return Blocks.whole(len(rows))
    random, size, neighbours = np.random.default_rng(0), scale * MEMBERS, scale * NEIGHBOURS
    place = rows.layout.lattice(rows.points) * rows.layout.metric()
    order = random.permutation(len(rows))
    depth = int(np.ceil(np.log(len(rows) / size) / np.log(4) - 1e-9))
    ends = [-(-len(rows) // 4**level) for level in range(depth, -1, -1)]
    levels = [
        compact_groups(place, order[a:b], size) for a, b in zip([0, *ends], ends, strict=False)
    ]
    quotas = _quotas([len(level) for level in levels], limit)
    rank = np.empty(len(rows), dtype=np.intp)
    for number, cell in enumerate(cell for level in levels for cell in level):
        rank[cell] = number
    table, weight, width = [], [], neighbours + _ECHOES * len(periods)
    for end, level, quota in zip(ends, levels, quotas, strict=True):
        tree = KDTree(place[order[:end]])
        for number in np.sort(random.permutation(len(level))[:quota]):
            members = level[number]
            near = _earlier(place[members], neighbours, tree, order[:end], rank, rank[members[0]])
            for period in periods:
                probes = place[members] + [0, 0, _shift(rows, members, period, random)]
                wanted = len(near) + _ECHOES
                far = _earlier(probes, _ECHOES, tree, order[:end], rank, rank[members[0]])
                near = first_distinct(np.append(near, far), wanted)
            block = np.full(width + size, -1)
            block[: len(near)], block[width : width + len(members)] = near, members
            table.append(block)
            weight.append(len(level) / quota)
    return Blocks(np.array(table), width, np.array(weight))


def _quotas(sizes: list[int], limit: int | None) -> list[int]:
    """How many blocks to keep of each level: sparse levels whole, and half the rest to the last."""
    if limit is None or sum(sizes) <= limit:
        return sizes
    quotas: list[int] = []
    for done, size in enumerate(sizes[:-1]):
        quotas.append(min(size, max(1, (limit // 2 - sum(quotas)) // (len(sizes) - 1 - done))))
    return [*quotas, min(sizes[-1], limit - sum(quotas))]


def _earlier(probes: Floats, count: int, tree: KDTree, known: Ints, rank: Ints, own: int) -> Ints:
    """Each probe's nearest row of a block before `own`, then its second nearest, and so on."""
    # A shallow search mostly finds enough, and is much quicker.
    for depth in (count // 3, count, 4 * count):
        found = tree.query(probes, k=np.arange(min(depth, len(known))) + 1)[1]
        near = known[found].T.ravel()
        near = first_distinct(near[rank[near] < own], count)
        if len(near) == count:
            break
    return near


def _shift(rows: Rows, members: Ints, period: float, random: np.random.Generator) -> float:
    """Whole periods, not none, that keep the members within the record, in the search's metric."""
    layout = rows.layout
    elapsed = rows.points[members, 2].mean() - layout.corner[2]
    back, ahead = int(elapsed / period), int((layout.span - elapsed) / period)
    steps = int(random.integers(-back, max(ahead, 1 - back)))
    return (steps + (steps >= 0)) * period / layout.units[2] * layout.metric()[2]
