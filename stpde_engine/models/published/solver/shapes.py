"""A coarse space: a few functions of space, the shapes, within which the equations are solved."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from ....core.arrays import Floats, Ints
from ..penalty import SpacePenalty, factorised

RANK_CUT = 1e-12  # of the largest eigenvalue: below it, a shape only repeats the others
_READ_AT_ONCE = 400  # functionals, so that the work stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Shapes:
    """The penalties and the data term, between each pair of shapes."""

    roughness: Floats
    spread: Floats
    data_term: Callable[[Floats], Floats]  # from a weight at each site

    def __len__(self) -> int:
        return len(self.spread)


class ShapeReadings:
    """What some functionals measure of shapes that have the given values at the nodes."""

    def __init__(self, functionals: sparse.csr_array, values: Floats) -> None:
        self._count, self._values = functionals.shape[0], values.astype(np.float32)
        starts = range(0, max(self._count, 1), _READ_AT_ONCE)
        runs = (functionals[first : first + _READ_AT_ONCE].astype(np.float32) for first in starts)
        self._runs = [(run, run @ self._values) for run in runs]

    def __len__(self) -> int:
        return self._count

    def forms(self, blocks: Floats) -> Floats:
        """a'Ma for each functional a, and each M of some square blocks that lie side by side."""
        # There are several functionals to a node, so the dense product is taken at the nodes.
        at_nodes, size = self._values @ blocks.astype(np.float32), len(blocks)
        forms = [
            np.vecdot((run @ at_nodes).reshape(len(seen), -1, size), seen[:, None])
            for run, seen in self._runs
        ]
        return np.concatenate(forms)


def smooth_shapes(
    space: SpacePenalty, sites: sparse.csr_array, xy: Floats, count: int
) -> tuple[Floats, Shapes]:
    """About `count` shapes that span nearly the smoothest eigenfunctions, with nodal values."""
    if count not in (known := space.known_shapes):
        known[count] = _responses(space, xy, count)
    values, roughness, spread = known[count]

    def data_term(weights: Floats) -> Floats:
        used = np.flatnonzero(weights)
        seen = sparse.diags_array(np.sqrt(weights[used])) @ sites[used]
        if len(used) > 2 * space.size:
            return values.T @ (seen.T @ seen @ values)
        at_sites = seen @ values
        return at_sites.T @ at_sites

    return values, Shapes(roughness, spread, data_term)


def _responses(space: SpacePenalty, xy: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """The penalty's responses to loads far apart, and its two parts between each pair of them."""
    roughness, spread = space.sparse_roughness, space.spread
    # By Weyl's law, this keeps each response about three spacings wide.
    shift = (0.4 * np.pi * count) ** 2 / (space.mass.sum() * spread.sum())
    loads = np.zeros((space.size, count))
    loads[_far_apart(xy, count), np.arange(count)] = 1
    values = np.hstack([space.flat, factorised(roughness + shift * spread).solve(loads)])
    values /= np.linalg.norm(values, axis=0)
    sizes, turn = linalg.eigh(values.T @ (spread @ values))
    kept = sizes > RANK_CUT * sizes[-1]
    values = values @ (turn[:, kept] / np.sqrt(sizes[kept]))
    return values, values.T @ (roughness @ values), values.T @ (spread @ values)


def _far_apart(xy: Floats, count: int) -> Ints:
    """Farthest-point sampling: each next point is the farthest from those before it."""
    places, nearest = xy @ np.array([1, 1j]), np.full(len(xy), np.inf)
    chosen = np.zeros(count, dtype=int)
    for index in range(1, count):
        nearest = np.minimum(nearest, np.abs(places - places[chosen[index - 1]]))
        chosen[index] = nearest.argmax()
    return chosen
