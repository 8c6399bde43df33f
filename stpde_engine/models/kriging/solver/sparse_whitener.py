"""Vecchia's sparse inverse Cholesky factor W: W'W approximates the rows' precision matrix."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from ....core.arrays import Floats, Ints
from ....core.threads import in_threads
from ....linalg.dense import whiten_all
from ..covariance.kinds import Covariance
from ..estimation.blocks import make_blocks
from ..rows import Rows

# Blocks of twice the size halve a whitener's error, and double its memory: 120 MB at this many.
_ROWS_FOR_LARGE_BLOCKS = 100_000
_ENTRIES_AT_ONCE = 100_000  # of the blocks' matrices, so that they stay in the processor's cache


def sparse_whitener(rows: Rows, covariance: Covariance) -> sparse.csr_array:
    blocks = make_blocks(rows, scale=2 if len(rows) <= _ROWS_FOR_LARGE_BLOCKS else 1)
    count = max(_ENTRIES_AT_ONCE // blocks.rows.shape[1] ** 2, 1)

    def entries(start: int) -> tuple[Floats, Ints, Ints]:
        run = blocks.rows[start : start + count]
        own = whiten_all(_matrices(rows, covariance, run))[:, blocks.neighbours :]
        kept = (own != 0) & (run[:, None] >= 0)
        columns = np.broadcast_to(run[:, None].astype(np.int32), own.shape)[kept]
        return own[kept], columns, kept.sum(axis=2)[run[:, blocks.neighbours :] >= 0]

    weights, columns, lengths = zip(*in_threads(entries, range(0, len(blocks), count)), strict=True)
    starts = np.append(0, np.cumsum(np.concatenate(lengths))).astype(np.int32)
    return sparse.csr_array(
        (np.concatenate(weights), np.concatenate(columns), starts), (len(rows), len(rows))
    )


def _matrices(rows: Rows, covariance: Covariance, blocks: Ints) -> Floats:
    """Each block's covariance, with its error. What pads a block is independent of the rest."""
    points, present = rows.points[blocks], blocks >= 0
    distances = np.array([pdist(xy) for xy in covariance.stretch(points[..., :2])])
    lags = np.array([pdist(time, "cityblock") for time in points[..., 2:]])
    matrices = np.array([squareform(pairs) for pairs in covariance(distances, lags)])
    matrices[~present] = matrices.mT[~present] = 0
    np.einsum("bii->bi", matrices)[:] = np.where(
        present, covariance.sill + covariance.error / rows.weight[blocks], 1
    )
    return matrices
