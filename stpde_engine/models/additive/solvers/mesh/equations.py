"""The posterior precision H of the terms, summed by space, as an operator.

Unknowns are shaped (functions of time, values in space, fields). A vector stacks those of every
space, and its columns are the fields.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from .....core.arrays import Floats
from .....core.lazy import cached_property
from .....fem.knots import Knots
from .....fem.sampling import Sampling, row_products
from ...fields import AtKnots
from ...model import Model
from ...spaces.space import Space

_ROWS_FOR_A_VALUE = 2
_READ_BY_A_POINT = 8  # values: at three corners and its site, at two knots
_JITTER = 1e-8  # of the variance: keeps a smooth process' covariance invertible
_RANK_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Layer:
    """The sum of the terms of one space. Its prior precision is `in_time` ⊗ `in_space`."""

    space: Space
    basis: Floats | None  # its functions at the knots, unless its unknowns are its values there
    time_root: Floats  # times its transpose, it is `in_time`
    space_root: sparse.csr_array

    @cached_property
    def in_time(self) -> Floats:
        return self.time_root @ self.time_root.T

    @cached_property
    def in_space(self) -> sparse.csr_array:
        return sparse.csr_array(self.space_root @ self.space_root.T)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.time_root), self.space_root.shape[0]

    def at_knots(self, unknowns: Floats) -> Floats:
        return unknowns if self.basis is None else along_time(self.basis, unknowns)

    def from_knots(self, values: Floats) -> Floats:
        return values if self.basis is None else along_time(self.basis.T, values)


def along_time(matrix: Floats, values: Floats) -> Floats:
    return (matrix @ values.reshape(len(values), -1)).reshape(len(matrix), *values.shape[1:])


def along_space(matrix: sparse.csr_array, values: Floats) -> Floats:
    product = matrix @ values.transpose(1, 0, 2).reshape(values.shape[1], -1)
    return product.reshape(matrix.shape[0], *values.shape[::2]).transpose(1, 0, 2)


class Equations:
    def __init__(self, model: Model, knots: Knots, sampling: Sampling, weights: Floats) -> None:
        self.model, self.knots, self.sampling, self.weights = model, knots, sampling, weights
        self.layers = [_layer(model, knots.inner, space) for space in model.spaces]
        self.ends = np.cumsum([0, *(np.prod(layer.shape) for layer in self.layers)])
        in_time, sites = sampling.time[sampling.slot], model.sites
        # What is the same everywhere is added to the nodes, so rows read two things at most.
        self._read = row_products(in_time, sites.nodes[sampling.site])
        self._of_nodes = self._read.shape[1]
        if model.own_terms:
            own = row_products(in_time, sites.sites[sampling.site])
            self._read = sparse.hstack([self._read, own], format="csr")

    def layer_on(self, what: str) -> int | None:
        """The number of the layer that lives on the region, or on the sites."""
        return next((n for n, each in enumerate(self.layers) if each.space.lives_on == what), None)

    def split(self, vector: Floats) -> list[Floats]:
        """Views of each layer's unknowns."""
        spans = zip(self.layers, self.ends, self.ends[1:], strict=False)
        return [vector[start:stop].reshape(*layer.shape, -1) for layer, start, stop in spans]

    def join(self, parts: list[Floats]) -> Floats:
        vector = np.empty((self.ends[-1], parts[0].shape[-1]))
        for view, part in zip(self.split(vector), parts, strict=True):
            view[:] = part
        return vector

    def at_rows(self, vector: Floats) -> Floats:
        return self._read @ self._summed(vector)

    def from_rows(self, columns: Floats) -> Floats:
        return self._shared_out(self._read.T @ columns)

    def _summed(self, vector: Floats) -> Floats:
        """What the rows read: the layers' sum at the nodes, and then that at the sites."""
        sums = np.zeros((self._read.shape[1], vector.shape[1]))
        for layer, part in zip(self.layers, self.split(vector), strict=True):
            self._part_of(sums, layer)[:] += layer.at_knots(part)
        return sums

    def _shared_out(self, sums: Floats) -> Floats:
        parts = [self._part_of(sums, layer) for layer in self.layers]
        return self.join(
            [
                layer.from_knots(part.sum(axis=1, keepdims=True) if layer.shape[1] == 1 else part)
                for layer, part in zip(self.layers, parts, strict=True)
            ]
        )

    def _part_of(self, sums: Floats, layer: Layer) -> Floats:
        part = np.split(sums, [self._of_nodes])[layer.space.lives_on == "sites"]
        return part.reshape(len(self.knots.inner), -1, sums.shape[1])

    @cached_property
    def _gram(self) -> sparse.csr_array | None:
        """The rows' part of H, if they are points and so many that it is the smaller."""
        rows, columns = self._read.shape
        if rows < _ROWS_FOR_A_VALUE * columns or self._read.nnz > _READ_BY_A_POINT * rows:
            return None
        return sparse.csr_array(self._read.T @ (sparse.diags_array(self.weights) @ self._read))

    def prior_times(self, vector: Floats) -> Floats:
        parts = zip(self.layers, self.split(vector), strict=True)
        return self.join([along_space(e.in_space, along_time(e.in_time, x)) for e, x in parts])

    def times(self, vector: Floats) -> Floats:
        if self._gram is None:
            pulls = self.from_rows(self.weights[:, None] * self.at_rows(vector))
        else:
            pulls = self._shared_out(self._gram @ self._summed(vector))
        return self.prior_times(vector) + pulls

    def noise(self, count: int, random: np.random.Generator) -> Floats:
        """Vectors whose covariance is H."""
        prior = [
            along_space(
                e.space_root, along_time(e.time_root, random.standard_normal((*e.shape, count)))
            )
            for e in self.layers
        ]
        rows = random.standard_normal((len(self.weights), count))
        rows *= np.sqrt(self.weights)[:, None]
        return self.join(prior) + self.from_rows(rows)

    def fields(self, vector: Floats) -> AtKnots:
        """Each term's expected share of its layer."""
        model, found = self.model, {}
        for layer, part in zip(self.layers, self.split(vector), strict=True):
            dual = layer.in_time if layer.basis is None else np.linalg.pinv(layer.basis).T
            for term in model.spaces[layer.space]:
                share = term.variance(model.values) * term.correlate(model.values, self.knots, dual)
                found[term] = along_time(share, part)
        return AtKnots(model, self.knots, found)


def _layer(model: Model, knots: Floats, space: Space) -> Layer:
    terms = model.spaces[space]
    space_root = model.covariances[space].precision_root()
    if all(term.labels for term in terms) and len(knots) > 1:
        scaled = [
            term.functions(knots) * np.sqrt(term.variance(model.values) * term.shares(model.values))
            for term in terms
        ]
        functions, sizes, _ = linalg.svd(np.hstack(scaled), full_matrices=False)
        basis = (functions * sizes)[:, sizes**2 > _RANK_TOLERANCE * sizes[0] ** 2]
        return Layer(space, basis, np.eye(basis.shape[1]), space_root)
    covariance = model.in_time(terms, knots, knots)
    root = linalg.cholesky(covariance + _JITTER * np.diag(covariance.diagonal()))
    return Layer(space, None, linalg.solve_triangular(root, np.eye(len(root))), space_root)
