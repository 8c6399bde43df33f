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
_TWINS = 1e-4  # and in single precision, this share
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

    def __init__(self, covariances: SiteCovariances, dtype: type) -> None:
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
        self.prior = linalg.block_diag(*blocks).astype(dtype)
        self.seen = Linear(sparse.hstack([sparse.csr_array((count, 0)), *seen], dtype=dtype))
        self._moves: dict[int, Linear] = {}

    def move(self, lag: float) -> Linear:
        """The transition over a lag. Its transpose runs the state backwards."""
        key = round(lag / self.model.knots.step * 1e9)
        if key not in self._moves:
            entries = np.concatenate([[], *(self._transition(t, lag).ravel() for t in self.terms)])
            pattern = self._pattern
            parts = (
                entries[pattern.data - 1].astype(self.prior.dtype),
                pattern.indices,
                pattern.indptr,
            )
            self._moves[key] = Linear(sparse.csr_array(parts, pattern.shape))
        return self._moves[key]

    @cached_property
    def _pattern(self) -> sparse.csr_array:
        """Of a move. It numbers, from one, the entries of the terms' own transitions."""
        entries, count = [np.zeros((3, 0), int)], 1
        for first, size, order in self.spans:
            later, earlier, site = np.indices((order, order, size)).reshape(3, -1)
            cells = first + np.array([later, earlier]) * size + site
            entries.append(np.vstack([count + later * order + earlier, cells]))
            count += order**2
        numbers, *places = np.hstack(entries)
        return sparse.csr_array((numbers, tuple(places)), self.prior.shape)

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
        return Reader(prior, np.hstack(dense, dtype=self.prior.dtype), own)

    def _kriging_weights(self, space: Space, places: Places) -> Floats:
        among = self.covariances.between(space, self.covariances.sites)
        # The weights of near twins are large, and would magnify the state's rounding errors.
        twins = _TWINS * among.diagonal().max() * (self.prior.dtype == np.float32)
        root, pivots = pivoted_root(among, twins)
        towards = self.covariances.between(space, places)
        weights = np.zeros_like(towards)
        weights[:, pivots] = linalg.cho_solve((root[pivots], True), towards[:, pivots].T).T
        return weights

    def _transition(self, term: Term, lag: float) -> Floats:
        assert isinstance(term.time, Markov)
        return term.time.transitions(self.model.values, np.array(float(lag)))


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
