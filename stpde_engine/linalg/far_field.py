"""A kernel's sums over many sources, at many targets in the plane.

Over a tile of targets, the sum of the far sources is smooth, and is interpolated from Chebyshev's
points, as in one level of Fong and Darve's (2009) multipole method.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ..core.arrays import Floats, Ints
from ..core.lattice import compact_groups
from ..core.threads import in_parallel

_TILE = 800  # targets
# A source so many half widths from a tile's centre is followed to about 1e-8 by so many points.
_FAR, _ALONG = 3.0, 10
_POINTS = chebpts1(_ALONG)
_GRID = np.stack(np.meshgrid(_POINTS, _POINTS, indexing="ij"), axis=-1).reshape(-1, 2)
_FROM_POINTS = np.linalg.inv(chebvander(_POINTS, _ALONG - 1))


def kernel_sums(
    kernel: Callable[[Floats, Floats], Floats], targets: Floats, sources: Floats, loads: Floats
) -> Floats:
    """`kernel(targets, sources) @ loads`, for one that is smooth except at no distance."""
    found = np.empty((len(targets), loads.shape[1]))

    def fill(tile: Ints) -> None:
        here = targets[tile]
        centre, half = (here.min(axis=0) + here.max(axis=0)) / 2, np.ptp(here, axis=0).max() / 2
        if len(tile) < 2 * len(_GRID) or not half:
            found[tile] = kernel(here, sources) @ loads
            return
        far = np.abs(sources - centre).max(axis=1) > _FAR * half
        x, y = chebvander((here - centre).T / half, _ALONG - 1) @ _FROM_POINTS
        weights = (x[:, :, None] * y[:, None]).reshape(len(tile), -1)
        found[tile] = weights @ (kernel(centre + half * _GRID, sources[far]) @ loads[far])
        found[tile] += kernel(here, sources[~far]) @ loads[~far]

    if len(targets):
        in_parallel(fill, compact_groups(targets, np.arange(len(targets)), _TILE))
    return found
