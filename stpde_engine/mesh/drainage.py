"""Which way water runs on a graph, and where the water at each node comes from.

`ends` holds each edge's start and end node.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import spsolve

from ..core.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Drainage:
    """Each separate part drains to one outlet: that which turns the fewest edges round."""

    main: Mask  # the edges by which their upper node drains; the others begin side channels
    against: Mask  # main edges that point upstream

    @classmethod
    def of(cls, ends: Ints, lengths: Floats) -> "Drainage":
        part = parts_of(ends)
        edge, below = _tree(ends, lengths, np.unique(part, return_index=True)[1], 0.0)
        # Moving the outlet along an edge's direction makes one more edge agree.
        node = np.flatnonzero(edge >= 0)
        votes = np.zeros(len(part))
        votes[node] = np.where(ends[edge[node], 1] == node, 1, -1)
        # Among equals, an outlet is a loose end, and the shorter edges are turned.
        votes[node] *= 1 + lengths[edge[node]] / lengths.sum() / 4
        agreeing = _accumulated(node, below[node], votes) + (np.bincount(ends.ravel()) == 1) / 2
        order = np.lexsort([-agreeing, part])
        outlets = order[np.unique(part[order], return_index=True)[1]]
        edge = _tree(ends, lengths, outlets, lengths.sum())[0]
        node = np.flatnonzero(edge >= 0)
        main, against = np.zeros((2, len(ends)), dtype=bool)
        main[edge[node]], against[edge[node]] = True, ends[edge[node], 0] != node
        return cls(main, against)


def parts_of(ends: Ints) -> Ints:
    """The connected part that each node lies in."""
    return connected_components(_links(ends, ends.max() + 1), directed=False)[1]


def flow_shares(ends: Ints, main: Mask) -> Floats:
    """For edges that point downstream, the share of the water at its end that each one brings.

    Shares follow the number of springs above, which is Shreve's order. A side channel carries the
    water of the node that it leaves, and adds none where it returns, so that none counts twice.
    """
    size, (start, end) = ends.max() + 1, ends.T
    side = np.flatnonzero(~main & ~np.isin(end, end[main]))
    feeds = main.copy()
    feeds[side[np.unique(end[side], return_index=True)[1]]] = True
    ring = connected_components(_links(ends[feeds], size), connection="strong")[1]
    feeds &= main | (ring[start] != ring[end])
    is_spring = np.bincount(end[feeds], minlength=size) == 0
    flow = np.rint(_accumulated(end[main], start[main], 1.0 * is_spring))[start] * main
    total = np.bincount(end, flow, size)[end]
    shares = flow / np.maximum(total, 1)
    dry = np.flatnonzero(feeds & (total == 0))
    shares[dry[np.unique(end[dry], return_index=True)[1]]] = 1
    return shares


def _tree(ends: Ints, lengths: Floats, outlets: Ints, uphill: float) -> tuple[Ints, Ints]:
    """Each node's first edge on its shortest way to an outlet, or −1, and the node that it reaches.

    Following an edge backwards costs `uphill` more.
    """
    size, (start, end) = int(ends.max()) + 1, ends.T.astype(np.int64)
    keys, costs = np.r_[end * size + start, start * size + end], np.r_[lengths, lengths + uphill]
    order = np.argsort(costs, kind="stable")
    keys, cheapest = np.unique(keys[order], return_index=True)
    arcs = order[cheapest]
    graph = sparse.csr_array((costs[arcs], np.divmod(keys, size)), shape=(size, size))
    below = dijkstra(graph, indices=outlets, min_only=True, return_predecessors=True)[1]
    found = np.searchsorted(keys, below.astype(np.int64) * size + np.arange(size))
    return np.where(below < 0, -1, arcs[found] % len(ends)), below


def _accumulated(to: Ints, source: Ints, own: Floats) -> Floats:
    """Each node's own value plus the totals of its sources, over links that make no ring."""
    links = _links(np.column_stack([to, source]), len(own))
    return spsolve(sparse.csc_array(sparse.eye_array(len(own)) - links), own)


def _links(pairs: Ints, size: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(size, size))
