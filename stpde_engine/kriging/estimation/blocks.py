"""Vecchia's approximation, in blocks: each block of rows is conditioned on nearby earlier rows.

Rows come in random levels, each four times as dense as the last, so that the first blocks carry
the long lags and the last blocks the short ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Floats, Ints
from ..points import first_distinct
from ..rows import Rows

EXACT_ROWS = 400
MEMBERS = 24
NEIGHBOURS = 40


@dataclass(frozen=True)
class Blocks:
    rows: Ints  # (blocks, size): neighbours, then members; −1 pads
    neighbours: int
    weight: Floats  # how many blocks each stands for

    def __len__(self) -> int:
        return len(self.rows)

    def unweighted(self, start: int, count: int) -> "Blocks":
        """A run of the blocks, each standing for itself alone."""
        rows = self.rows[start : start + count]
        return Blocks(rows, self.neighbours, np.ones(len(rows)))

    @classmethod
    def whole(cls, count: int) -> "Blocks":
        """One block of all rows, which is the exact likelihood."""
        return cls(np.arange(count)[None], 0, np.ones(1))


def make_blocks(rows: Rows, limit: int | None = None) -> Blocks:
    """Blocks that cover the rows or, beyond `limit` blocks, a weighted sample of them."""
    if len(rows) <= EXACT_ROWS:
        return Blocks.whole(len(rows))
    random = np.random.default_rng(0)
    place = rows.layout.lattice(rows.points) * rows.layout.metric()
    order = random.permutation(len(rows))
    depth = int(np.ceil(np.log(len(rows) / MEMBERS) / np.log(4) - 1e-9))
    ends = [-(-len(rows) // 4**level) for level in range(depth, -1, -1)]
    levels = [_cells(place, order[a:b]) for a, b in zip([0, *ends], ends, strict=False)]
    quotas = _quotas([len(level) for level in levels], limit)
    rank = np.empty(len(rows), dtype=np.intp)
    for number, cell in enumerate(cell for level in levels for cell in level):
        rank[cell] = number
    table, weight = [], []
    for end, level, quota in zip(ends, levels, quotas, strict=True):
        tree = KDTree(place[order[:end]])
        for number in np.sort(random.permutation(len(level))[:quota]):
            table.append(_block(level[number], tree, order[:end], place, rank))
            weight.append(len(level) / quota)
    return Blocks(np.array(table), NEIGHBOURS, np.array(weight))


def _cells(place: Floats, members: Ints) -> list[Ints]:
    """Compact groups of at most MEMBERS rows, nearly all full."""
    count = -(-len(members) // MEMBERS)
    if count <= 1:
        return [members]
    axis = np.ptp(place[members], axis=0).argmax()
    members = members[np.lexsort((members, place[members, axis]))]
    cut = len(members) * (count // 2) // count
    return _cells(place, members[:cut]) + _cells(place, members[cut:])


def _quotas(sizes: list[int], limit: int | None) -> list[int]:
    """How many blocks to keep of each level: sparse levels whole, and half the rest to the last."""
    if limit is None or sum(sizes) <= limit:
        return sizes
    quotas: list[int] = []
    for done, size in enumerate(sizes[:-1]):
        quotas.append(min(size, max(1, (limit // 2 - sum(quotas)) // (len(sizes) - 1 - done))))
    return [*quotas, min(sizes[-1], limit - sum(quotas))]


def _block(members: Ints, tree: KDTree, known: Ints, place: Floats, rank: Ints) -> Ints:
    """Each member's nearest earlier row, then each one's second nearest, and so on."""
    # A shallow search nearly always finds enough, and is much quicker.
    for depth in (NEIGHBOURS // 2, 4 * NEIGHBOURS):
        found = tree.query(place[members], k=np.arange(min(depth, len(known))) + 1)[1]
        near = known[found].T.ravel()
        near = first_distinct(near[rank[near] < rank[members[0]]], NEIGHBOURS)
        if len(near) == NEIGHBOURS:
            break
    block = np.full(NEIGHBOURS + MEMBERS, -1)
    block[: len(near)] = near
    block[NEIGHBOURS : NEIGHBOURS + len(members)] = members
    return block
