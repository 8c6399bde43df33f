"""Batches of problems in space alone, each over all the layers at once.

Terms that the data cannot tell apart make H ill-conditioned, so a preconditioner must solve for
them together. The sites' own values are eliminated first, which lowers the sites' weights.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .....core.arrays import Floats, Ints
from .....core.lazy import cached_property
from .....fem.sampling import row_products
from .....linalg.dissection import Dissection
from .....linalg.multifrontal import Factors
from ...places import Places
from .equations import Equations, along_space

_SINGLE_FROM = 1_000_000  # entries: reading the factors is then most of the work


@dataclass(frozen=True, eq=False)
class Pattern:
    """The joint equations of some Matérn layers, whose unknowns are stacked."""

    dissection: Dissection
    priors: Floats  # the entries of each layer's precision
    sites: sparse.csr_array  # the entries that a weight of one at each site adds
    count: int

    @classmethod
    def of(cls, equations: Equations, chosen: tuple[int, ...]) -> "Pattern":
        blocks = [equations.layers[index].in_space for index in chosen]
        sites = sparse.hstack([equations.sampling.space] * len(chosen), format="csr")
        pattern = sparse.csr_array(abs(sparse.block_diag(blocks)) + abs(sites.T) @ abs(sites))
        dissection = Dissection(pattern, np.tile(equations.model.geometry.xy, (len(chosen), 1)))
        priors = [
            dissection.entries_of(
                sparse.csr_array(sparse.block_diag([b * (b is own) for b in blocks]))
            )
            for own in blocks
        ]
        return cls(
            dissection,
            np.array(priors),
            dissection.to_entries(row_products(sites, sites)),
            len(chosen),
        )

    def products(self, left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
        """What turns the entries of a symmetric matrix S into left S right', row by row."""
        left, right = (sparse.hstack([m] * self.count, format="csr") for m in (left, right))
        pairs = self.dissection.to_entries(row_products(left, right))
        pairs += self.dissection.to_entries(row_products(right, left))
        return sparse.csr_array(pairs @ sparse.diags_array(self.dissection.multiplicity / 2))


class Slices:
    """`precisions` is (layers, slices), and infinite where a layer has no unknowns.

    The sites' weights in the slices are `scales` @ `weights`.
    """

    def __init__(
        self,
        equations: Equations,
        patterns: dict[tuple[int, ...], Pattern],
        precisions: Floats,
        scales: sparse.csr_array,
        weights: sparse.csr_array,
    ) -> None:
        self.equations, self.precisions = equations, precisions
        self.own = equations.layer_on("sites")
        if self.own is not None:
            self.weights = (scales @ weights).toarray()
            self.own_variance = 1 / (self.weights + precisions[self.own][:, None])
            self.own_share = self.weights * self.own_variance
            weights = sparse.csr_array(self.weights * (1 - self.own_share))
            scales = sparse.eye_array(len(self.weights), format="csr")
        on_mesh = np.array([layer.space.lives_on == "nodes" for layer in equations.layers])
        present = np.isfinite(precisions) & on_mesh[:, None]
        self.batches: list[tuple[tuple[int, ...], Ints, Pattern, Factors]] = []
        for kind in np.unique(present, axis=1).T:
            if chosen := tuple(np.flatnonzero(kind).tolist()):
                if chosen not in patterns:
                    patterns[chosen] = Pattern.of(equations, chosen)
                pattern, slices = patterns[chosen], np.flatnonzero((kind == present.T).all(axis=1))
                entries = precisions[np.ix_(np.array(chosen), slices)].T @ pattern.priors
                entries += (scales[slices] @ (weights @ pattern.sites)).toarray()
                storage = np.float32 if entries.size > _SINGLE_FROM else np.float64
                factors = Factors(pattern.dissection, entries, storage)
                self.batches.append((chosen, slices, pattern, factors))

    def solve(self, right: list[Floats]) -> list[Floats]:
        """One array (slices, values in space, fields) for each layer."""
        sites = self.equations.sampling.space
        solved, carried = [np.zeros_like(part) for part in right], None
        if self.own is not None:
            carried = along_space(self._to_nodes, self.own_share[..., None] * right[self.own])
        for chosen, slices, _, factors in self.batches:
            parts = [right[i][slices] - (0 if carried is None else carried[slices]) for i in chosen]
            stacked = factors.solve(np.concatenate(parts, axis=1))
            for index, part in zip(chosen, np.split(stacked, len(chosen), axis=1), strict=True):
                solved[index][slices] = part
        if self.own is not None:
            solved[self.own] = self.own_variance[..., None] * right[self.own]
            if on_mesh := {index for chosen, *_ in self.batches for index in chosen}:
                at_sites = along_space(sites, np.sum([solved[index] for index in on_mesh], axis=0))
                solved[self.own] -= self.own_share[..., None] * at_sites
        return solved

    def variances(self, places: Places) -> Floats:
        """Of the sum of the layers, (slices, places), if each place's nodes are linked."""
        table, sites = (
            np.zeros((self.precisions.shape[1], len(places))),
            self.equations.sampling.space,
        )
        owned = np.flatnonzero(np.diff(places.sites.indptr) * (self.own is not None))
        owner = places.sites.indices[places.sites.indptr[owned]]
        if len(owned):
            table[:, owned] = self.own_variance[:, owner]
        for _, slices, pattern, factors in self.batches:
            inverse = factors.inverse_entries().T
            table[slices] += (pattern.products(places.nodes, places.nodes) @ inverse).T
            if len(owned):
                share = self.own_share[np.ix_(slices, owner)]
                cross = pattern.products(places.nodes[owned], sites[owner]) @ inverse
                whole = (pattern.products(sites, sites) @ inverse)[owner]
                table[np.ix_(slices, owned)] += share * (share * whole.T - 2 * cross.T)
        return table

    def log_determinant(self) -> float:
        total = 0.0
        if self.own is not None:
            total -= np.log(self.own_variance[np.isfinite(self.precisions[self.own])]).sum()
        return total + sum(factors.log_determinant() for *_, factors in self.batches)

    @cached_property
    def _to_nodes(self) -> sparse.csr_array:
        return self.equations.sampling.space.T.tocsr()
