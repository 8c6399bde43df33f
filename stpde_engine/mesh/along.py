"""Points that stand for a line, for the mean along it."""

import numpy as np
import shapely
from scipy import sparse

from ..core.arrays import Floats, Shapes
from ..core.ranges import ranges
from .polylines import run_along

_FEWEST, _MOST_IN_ALL = 8, 2_000_000


def points_along(lines: Shapes, spacing: Floats | float) -> tuple[Floats, sparse.csr_array]:
    """The midpoint rule: its points (k, 2), and the matrix (lines, k) that averages over them."""
    lengths = shapely.length(lines)
    counts = np.ceil(lengths / np.maximum(spacing, lengths.sum() / _MOST_IN_ALL)).astype(int)
    counts = np.maximum(counts, _FEWEST)
    line, number = ranges(np.zeros_like(counts), counts)
    pieces = shapely.get_parts(lines)
    vertices, piece = shapely.get_coordinates(pieces, return_index=True)
    at = (np.cumsum(lengths) - lengths)[line] + lengths[line] * (number + 0.5) / counts[line]
    xy = np.column_stack([np.interp(at, run_along(vertices, piece), each) for each in vertices.T])
    parts = 1 / counts[line], np.arange(len(line)), np.r_[0, np.cumsum(counts)]
    return xy, sparse.csr_array(parts, shape=(len(lines), len(line)))
