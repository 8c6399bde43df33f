"""Blocks of rows, laid out so that one call into NumPy serves several of them.

All are padded to the longest with rows that measure nothing.
"""

from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats
from ....fem.sampling import Sampling
from ..axis import Axis
from ..places import selection
from .blocks import Block

_ENTRIES = 150_000  # of a batch's covariances: with more, they fall out of the processor's cache


class Batch:
    def __init__(self, sampling: Sampling, blocks: Sequence[Block]) -> None:
        self.rows = np.concatenate([block.rows for block in blocks])
        sizes, given = np.array([(len(block.rows), block.given) for block in blocks]).T
        self.is_row = np.arange(sizes.max()) < sizes[:, None]
        self.is_member = self.is_row & (np.arange(sizes.max()) >= given[:, None])
        self.first_member = int(given.min())
        self.space = Axis.of(
            selection(sampling.site[self.rows], sampling.space.shape[0]), self.is_row
        )
        self.time = Axis.of(sampling.time[sampling.slot[self.rows]], self.is_row)

    def padded(self, by_row: Floats, fill: float = 0.0) -> Floats:
        result = np.full((*self.is_row.shape, *by_row.shape[1:]), fill, float)
        result[self.is_row] = by_row
        return result


def batches_of(sampling: Sampling, blocks: Sequence[Block]) -> list[Batch]:
    """Blocks of a like size go together, which leaves little to pad."""
    blocks = sorted(blocks, key=lambda block: len(block.rows))
    entries = sum(len(block.rows) ** 2 for block in blocks)
    # An even count keeps two threads busy to the end.
    count = min(2 * (entries // (2 * _ENTRIES) + 1), len(blocks))
    runs = np.array_split(np.arange(len(blocks)), count)
    return [Batch(sampling, [blocks[i] for i in run]) for run in runs]
