"""Nested dissection (George 1973): an elimination order from cutting a planar graph in halves."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints

LEAF = 40  # smaller leaves save arithmetic, and cost more calls into NumPy


@dataclass(frozen=True, eq=False)
class Front:
    """A run of unknowns that are eliminated together, and the later ones that they touch."""

    pivots: slice
    rest: Ints
    members: Ints  # pivots, then rest
    children: list[tuple[int, Ints]]  # each child, and where its `rest` lies among the members
    entries: Ints  # the matrix entries first met here, and their places in the front
    rows: Ints
    columns: Ints

    @property
    def width(self) -> int:
        return self.pivots.stop - self.pivots.start


class Dissection:
    """The fronts of a symmetric pattern, whose entries are its upper triangle in row order."""

    def __init__(self, pattern: sparse.csr_array, xy: Floats, leaf: int = LEAF) -> None:
        self.size = pattern.shape[0]
        upper = sparse.triu(pattern, format="coo")
        self._keys = np.sort(upper.row.astype(np.int64) * self.size + upper.col)
        groups: list[tuple[Ints, list[int]]] = []
        _cut(np.arange(self.size), pattern.astype(bool).astype(np.float32), xy, leaf, groups)
        self.order = np.concatenate([nodes for nodes, _ in groups])
        self.rank = np.argsort(self.order)
        self.fronts = self._fronts(groups)

    @property
    def factor_size(self) -> int:
        return sum(len(front.members) * front.width for front in self.fronts)

    def to_entries(self, flattened: sparse.csr_array) -> sparse.csr_array:
        """Rows that hold flattened symmetric matrices, as rows of entries."""
        cells = flattened.tocoo()
        upper = cells.col // self.size <= cells.col % self.size
        keep = upper & (cells.data != 0)
        entry = np.searchsorted(self._keys, cells.col[keep])
        shape = (flattened.shape[0], len(self._keys))
        return sparse.csr_array((cells.data[keep], (cells.row[keep], entry)), shape=shape)

    def entries_of(self, matrix: sparse.csr_array) -> Floats:
        return matrix[np.divmod(self._keys, self.size)]

    @property
    def multiplicity(self) -> Floats:
        """How often each entry occurs in the whole symmetric matrix."""
        return np.where(np.equal(*np.divmod(self._keys, self.size)), 1.0, 2.0)

    def _fronts(self, groups: list[tuple[Ints, list[int]]]) -> list[Front]:
        early, late = np.sort(self.rank[np.stack(np.divmod(self._keys, self.size))], axis=0)
        by_pivot = np.argsort(early, kind="stable")
        stops = np.cumsum([0] + [len(nodes) for nodes, _ in groups])
        bounds = np.searchsorted(early[by_pivot], stops)
        fronts: list[Front] = []
        for index, (_, children) in enumerate(groups):
            start, stop = stops[index : index + 2]
            entries = by_pivot[bounds[index] : bounds[index + 1]]
            touched = [np.arange(start, stop), late[entries], *(fronts[c].rest for c in children)]
            members = np.unique(np.concatenate(touched))
            fronts.append(
                Front(
                    slice(start, stop),
                    members[stop - start :],
                    members,
                    [(c, np.searchsorted(members, fronts[c].rest)) for c in children],
                    entries,
                    np.searchsorted(members, late[entries]),
                    early[entries] - start,
                )
            )
        return fronts


def _cut(
    nodes: Ints,
    graph: sparse.csr_array,
    xy: Floats,
    leaf: int,
    groups: list[tuple[Ints, list[int]]],
) -> list[int]:
    """Append the groups of `nodes`, children first, and return the topmost."""
    children = []
    if len(nodes) > leaf:
        # Slanted directions avoid ties on regular meshes.
        angles = 0.01 + np.arange(4) * np.pi / 4
        along = (xy[nodes] - xy[nodes[0]]) @ np.stack([np.cos(angles), np.sin(angles)])
        far = along.argsort(axis=0).argsort(axis=0) >= len(nodes) // 2
        marks = np.zeros((len(xy), len(angles)), dtype=np.float32)
        marks[nodes] = far
        separators = (graph[nodes] @ marks > 0) & ~far
        best = separators.sum(axis=0).argmin()
        for side in (far[:, best], ~far[:, best] & ~separators[:, best]):
            children += _cut(nodes[side], graph, xy, leaf, groups)
        nodes = nodes[separators[:, best]]
    if len(nodes) == 0:
        return children
    groups.append((nodes, children))
    return [len(groups) - 1]
