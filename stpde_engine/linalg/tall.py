"""A matrix W with a row for each of many places, for quadratic forms in its rows.

Places that lie together see the rest of the world through a few directions, so their rows have a
low rank, as in a hierarchical matrix. A form is then worked out in those alone.
"""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.lattice import compact_groups
from .dense import product

_BLOCK, _FROM = 256, 15_000  # rows; with fewer, finding the directions takes longer than it saves
_TOLERANCE = 1e-6  # of the largest singular value of a block
_WORTH = 0.5  # of the most rank that a block could have


class Tall:
    """`rows` gives those of W for some of the places, which lie at `xy`."""

    def __init__(self, rows: Callable[[Ints | slice], Floats], xy: Floats) -> None:
        self._count, parts, start = len(xy), [], 0
        self._blocks: list[tuple[Ints | slice, slice, Floats | None]] = []
        many = len(xy) >= _FROM
        for members in compact_groups(xy, np.arange(len(xy)), _BLOCK) if many else [slice(None)]:
            block = rows(members)
            basis = _directions(block) if many else None
            parts.append(block if basis is None else basis.T @ block)
            self._blocks.append((members, slice(start, start := start + len(parts[-1])), basis))
        self._core = np.vstack(parts) if many else parts[0]

    def quadratic(self, middle: Floats) -> Floats:
        """The diagonal of W · middle · W'."""
        return self._diagonal(product(self._core, middle), self._core)

    def squares(self, columns: Floats) -> Floats:
        """Of each row of W · columns."""
        return self._diagonal(image := self._core @ columns, image)

    def _diagonal(self, left: Floats, right: Floats) -> Floats:
        found = np.empty(self._count, left.dtype)
        for members, span, basis in self._blocks:
            if basis is None:
                found[members] = np.vecdot(left[span], right[span])
            else:
                found[members] = np.vecdot(basis @ (left[span] @ right[span].T), basis)
        return found


def _directions(block: Floats) -> Floats | None:
    precise = block.astype(float)
    squares, axes = np.linalg.eigh(precise @ precise.T)
    kept = squares > _TOLERANCE**2 * squares[-1]
    return axes[:, kept].astype(block.dtype) if kept.sum() < _WORTH * min(block.shape) else None
