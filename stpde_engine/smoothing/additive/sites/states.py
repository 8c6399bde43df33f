"""The Markov terms at the sites, as one state that moves from knot to knot."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack

from ....core.arrays import Floats, Ints
from ...sampling import row_products
from ..model import Model
from ..spatial import Matern, Places, Space
from ..temporal import Markov
from ..terms import Term
from .linear import Linear

# Of a covariance's largest variance: directions below it are rounding errors.
_RANK_TOLERANCE = 1e-10
_DENSE_STATE = 150  # up to this size, reading the sites' own terms apart saves nothing


def pivoted_root(covariance: Floats, tolerance: float) -> tuple[Floats, Ints]:
    """L and its pivots, for which the covariance less LL' has no variance above the tolerance."""
    tolerance = max(tolerance, _RANK_TOLERANCE * covariance.diagonal().max())
    root, order, rank, _ = lapack.dpstrf(covariance, tolerance, lower=True)
    if covariance.diagonal().max() <= tolerance:
        rank = 0
    return np.tril(root)[np.argsort(order), :rank], order[:rank] - 1


@dataclass(frozen=True, eq=False)
class SiteCovariances:
    """The covariance in each space of its own values with those at the sites."""

    model: Model
    sites: Places

    @cached_property
    def with_sites(self) -> dict[Space, Floats]:
        return {
            space: covariance.times(space.at(self.sites).T.toarray())
            for space, covariance in self.model.covariances.items()
        }

    def between(self, space: Space, places: Places) -> Floats:
        return space.at(places) @ self.with_sites[space]


class States:
    """Each term holds a value for every site, or one for all, then as many slopes if it has them.

    The terms with a value for each site alone come last.
    """

    def __init__(self, covariances: SiteCovariances) -> None:
        self.covariances, self.model = covariances, covariances.model
        self.terms = [term for term in self.model.terms if isinstance(term.time, Markov)]
        blocks: list[Floats] = [np.zeros((0, 0))]
        seen, self.values = [], np.zeros(0, dtype=int)
        count, self.spans = len(covariances.sites), []
        for term in self.terms:
            at = term.space.at(covariances.sites)
            if isinstance(term.space, Matern):
                among, at = (
                    covariances.between(term.space, covariances.sites),
                    sparse.eye_array(count),
                )
            else:
                among = np.eye(at.shape[1])
            order = len(self._transition(term, 0))
            first = sum(map(len, blocks))
            self.spans.append((first, len(among), order))
            self.values = np.r_[self.values, first + np.arange(len(among))]
            blocks += [term.variance(self.model.values) * among] * order
            seen += [at] + [sparse.csr_array(at.shape)] * (order - 1)
        self.prior = linalg.block_diag(*blocks)
        self.seen = Linear(sparse.hstack([sparse.csr_array((count, 0)), *seen], format="csr"))
        self._moves: dict[float, Linear] = {}

    def move(self, lag: float) -> Linear:
        """The transition over a lag. Its transpose runs the state backwards."""
        key = round(lag / self.model.knots.step, 9)
        if key not in self._moves:
            entries = [np.zeros((3, 0))]
            for term, (first, size, order) in zip(self.terms, self.spans, strict=True):
                later, earlier, site = np.indices((order, order, size)).reshape(3, -1)
                cells = first + np.array([later, earlier]) * size + site
                entries.append(np.vstack([self._transition(term, lag)[later, earlier], cells]))
            values, *cells = np.hstack(entries)
            matrix = sparse.coo_array((values, np.array(cells, int)), self.prior.shape)
            self._moves[key] = Linear(matrix.tocsr())
        return self._moves[key]

    def reader(self, places: Places) -> "Reader":
        dense: list[Floats] = [np.zeros((len(places), 0))]
        own, prior = None, np.zeros(len(places))
        for term in self.terms:
            at = term.space.at(places)
            prior += term.variance(self.model.values) * self.model.covariances[
                term.space
            ].variances(at)
            if isinstance(term.space, Matern):
                dense.append(self._kriging_weights(term.space, places))
            elif at is places.sites and len(self.prior) > _DENSE_STATE:
                own = at
            else:
                dense.append(at.toarray())
        return Reader(prior, np.hstack(dense), own)

    def _kriging_weights(self, space: Space, places: Places) -> Floats:
        root, pivots = pivoted_root(self.covariances.between(space, self.covariances.sites), 0)
        towards = self.covariances.between(space, places)
        weights = np.zeros_like(towards)
        weights[:, pivots] = linalg.cho_solve((root[pivots], True), towards[:, pivots].T).T
        return weights

    def _transition(self, term: Term, lag: float) -> Floats:
        return dict(self.model.markov)[term].transitions(self.model.values, np.array(float(lag)))


@dataclass(frozen=True, eq=False)
class Reader:
    """The Markov terms at some places, from their values in the state."""

    prior: Floats
    shared: Floats
    own: sparse.csr_array | None

    def variances(self, explained: Floats) -> Floats:
        """`explained` is how much the data lower the covariance of the state's values."""
        size = self.shared.shape[1]
        image, of_own = self.shared @ explained[:size, :size], 0.0
        if self.own is not None:
            image += self.own @ (2 * explained[size:, :size])
            of_own = self._pairs @ explained[size:, size:].ravel()
        return self.prior - np.einsum("ij,ij->i", image, self.shared) - of_own

    @cached_property
    def _pairs(self) -> sparse.csr_array:
        return row_products(self.own, self.own)
