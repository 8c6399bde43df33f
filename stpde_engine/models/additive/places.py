"""Where the model is read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Ints


@dataclass(frozen=True, eq=False)
class Places:
    """Points or areas: each is a mean over the mesh's nodes, and has a share of each site."""

    nodes: sparse.csr_array
    sites: sparse.csr_array

    @classmethod
    def of_sites(cls, nodes: sparse.csr_array) -> "Places":
        return cls(nodes, sparse.eye_array(nodes.shape[0], format="csr"))

    @classmethod
    def joined(cls, parts: Sequence["Places"]) -> "Places":
        return cls(
            sparse.vstack([part.nodes for part in parts], format="csr"),
            sparse.vstack([part.sites for part in parts], format="csr"),
        )

    def __len__(self) -> int:
        return self.nodes.shape[0]

    @property
    def mapped(self) -> "Places":
        """Those of the value that is mapped."""
        return self

    @property
    def spans_triangles(self) -> bool:
        """Whether any reads more nodes than a point does."""
        return bool(np.diff(self.nodes.indptr).max(initial=0) > 3)

    def take(self, rows: Ints | slice) -> "Places":
        return Places(self.nodes[rows], self.sites[rows])

    def averaged(self, weights: sparse.csr_array) -> "Places":
        return Places(*(sparse.csr_array(weights @ each) for each in (self.nodes, self.sites)))

    def without_own(self) -> "Places":
        return Places(self.nodes, sparse.csr_array(self.sites.shape))

    def mesh_nodes(self) -> "Places":
        """The mesh's nodes, which belong to no site."""
        count = self.nodes.shape[1]
        no_sites = sparse.csr_array((count, self.sites.shape[1]))
        return Places(sparse.eye_array(count, format="csr"), no_sites)


@dataclass(frozen=True, eq=False)
class SitesOfVariables(Places):
    """The mapped value has a site at each place, and those come first. The others' follow."""

    variable: Ints
    place: Ints

    @classmethod
    def of(cls, nodes: sparse.csr_array, variable: Ints, place: Ints) -> "SitesOfVariables":
        return cls(nodes, sparse.eye_array(len(place), format="csr"), variable, place)

    @property
    def mapped(self) -> Places:
        return self.take(slice(self.place.max() + 1))


def selection(index: Ints, size: int) -> sparse.csr_array:
    """The matrix that picks these entries, with an empty row for each −1."""
    picked = index >= 0
    parts = np.ones(picked.sum()), index[picked], np.r_[0, np.cumsum(picked)]
    return sparse.csr_array(parts, shape=(len(index), size))
