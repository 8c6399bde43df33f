"""The blocks of rows from which the parameters are estimated.

A block's own likelihood is exact, whatever rows it holds, so their sum is a composite likelihood.
The blocks range from many sites at one time to a few sites over the whole record, and from close
neighbours to scattered ones, because each parameter shows at its own scale.
"""

import numpy as np

from ...core.arrays import Floats, Ints
from ...fem.sampling import Sampling

WHOLE = 700  # up to so many rows make one block, and the likelihood is the exact one
# In a block. A larger one costs more for each row, but many sites need it to show several times.
_FEWEST_ROWS, _MOST_ROWS, _MANY_SITES = 150, 200, 100
_MOST_BLOCKS, _MOST_COSTLY_BLOCKS = 40, 32  # more leave the held-out error as it is
_MOST_USES = 2.2  # of each row, on average
_SITE_NODES = 4_000_000  # sites times nodes: each site takes two solves on the mesh at every step
_FEWEST_SITES = 2
# Multiples of these roots, less their whole parts, spread evenly: a Kronecker sequence.
_STRIDES = np.array([(1 + 5**0.5) / 2, *np.sqrt([2, 3, 7, 11])])


def choose_blocks(sampling: Sampling, xy: Floats, knots: Floats) -> list[Ints]:
    """`xy` holds the mesh's nodes, and `knots` the inner knots."""
    if len(sampling) <= WHOLE:
        return [np.arange(len(sampling))]
    places = sampling.space @ xy
    step = np.rint(sampling.time @ np.arange(len(knots))).astype(int)
    step = np.unique(step, return_inverse=True)[1][sampling.slot]
    steps, random = step.max() + 1, np.random.default_rng(0)
    by_step = np.split(np.argsort(step, kind="stable"), np.cumsum(np.bincount(step))[:-1])
    priority, costly = random.random(len(places)), len(places) * len(xy) > _SITE_NODES
    size = _MOST_ROWS if len(places) > _MANY_SITES else _FEWEST_ROWS
    fewest = max(1, min(steps, size * steps / len(sampling)))
    most = max(fewest, min(steps, size / _FEWEST_SITES))
    limit = _MOST_COSTLY_BLOCKS if costly else _MOST_BLOCKS
    count = min(limit, int(_MOST_USES * len(sampling) / size))
    blocks, used = [], np.zeros(len(places), dtype=bool)
    for shape, in_time, in_space, when, where in (0.5 + np.arange(count)[:, None] * _STRIDES) % 1:
        times = round(fewest * (most / fewest) ** np.clip(1.3 * shape - 0.15, 0, 1))
        chosen = _some_steps(steps, times, in_time, when, random)
        rows = np.concatenate([by_step[index] for index in chosen])
        # Where each site is costly, thinned blocks keep the same ones.
        priority = priority if costly else random.random(len(places))
        block = _neighbours(rows, sampling.site, places, priority, in_space, where, len(xy), size)
        blocks.append(np.sort(block))
        used[sampling.site[block]] = True
        if used.sum() * len(xy) > _SITE_NODES and len(blocks) >= 6:
            break
    return blocks


def _some_steps(
    steps: int, count: int, scale: float, when: float, random: np.random.Generator
) -> Ints:
    """A run of steps or, for most of the blocks, steps scattered over a longer window."""
    window = round(count * (steps / count) ** np.clip(1.6 * scale - 0.4, 0, 1))
    return int(when * (steps - window + 1)) + np.sort(random.choice(window, count, replace=False))


def _neighbours(
    rows: Ints,
    site: Ints,
    places: Floats,
    priority: Floats,
    scale: float,
    where: float,
    nodes: int,
    size: int,
) -> Ints:
    """The rows of the sites nearest to one of them, after leaving out a share of the sites."""
    if len(rows) <= 1.25 * size:
        return rows
    sites = np.flatnonzero(np.bincount(site[rows]))
    centre = places[sites[np.argsort(places[sites, 0], kind="stable")[int(where * len(sites))]]]
    # Sites much closer than the nodes would say nothing of the field.
    densest, sparsest = min(1, 2 * nodes / len(sites)), min(1, 1.1 * size / len(rows))
    share = densest * (min(sparsest / densest, 1)) ** np.clip(2 * scale - 0.7, 0, 1)
    last = np.sort(priority[sites])[int(max(share, sparsest) * (len(sites) - 1))]
    kept = rows[priority[site[rows]] <= last]
    distance = np.linalg.norm(places[site[kept]] - centre, axis=1)
    return kept[np.argsort(distance, kind="stable")[:size]]
