"""The functionals of the field whose variances are wanted."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ..sampling import Sampling

CHUNK_CELLS = 200_000  # stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Targets:
    """Every functional in time with every one in space, or else the given pairs."""

    space: sparse.csr_array
    time: sparse.csr_array
    pairs: tuple[Ints, Ints] | None = None  # (site, slot)

    def thinned(self) -> "Targets":
        """A few thousand of the targets. Odd strides avoid the periods of the table."""
        if self.pairs is not None:
            stride = len(self.pairs[0]) // 4000 + 1
            return Targets(
                self.space, self.time, (self.pairs[0][::stride], self.pairs[1][::stride])
            )
        space, time = (m[:: m.shape[0] // 100 | 1] for m in (self.space, self.time))
        return Targets(space, time)

    def products(self, x: Floats, y: Floats) -> Floats:
        """The sums over columns of x², xy and y² at each target, for (splines, nodes, columns)."""
        both = np.concatenate([x, y], axis=2, dtype=np.float32)
        if self.pairs is not None:
            return _products(Sampling(self.space, self.time, *self.pairs).measure(both))
        splines, nodes, columns = both.shape
        by_node = both.transpose(1, 0, 2).reshape(nodes, -1)
        space, time = self.space.astype(np.float32), self.time.astype(np.float32)
        result = np.empty((3, time.shape[0], space.shape[0]), dtype=np.float32)
        width = max(CHUNK_CELLS // (splines * columns), 16)
        for first in range(0, space.shape[0], width):
            at_sites = (space[first : first + width] @ by_node).reshape(-1, splines, columns)
            values = time @ at_sites.transpose(1, 0, 2).reshape(splines, -1)
            result[..., first : first + width] = _products(values.reshape(len(values), -1, columns))
        return result

    def combine(self, in_time: Floats | sparse.csr_array, in_space: Floats) -> Floats:
        """Sums of products of the rows given for each functional in time and in space."""
        if self.pairs is None:
            return in_time.astype(np.float32) @ in_space.astype(np.float32).T
        return (in_time[self.pairs[1]] * in_space[self.pairs[0]]).sum(axis=1)


def _products(values: Floats) -> Floats:
    x, y = np.split(values, 2, axis=-1)
    return np.stack([np.einsum("...k,...k->...", *pair) for pair in ((x, x), (x, y), (y, y))])
