"""The Markov terms at the sites, as one state that moves from knot to knot."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ....fem.sampling import row_products
from ..model import Model
from ..spatial import Everywhere, Matern, Places, Space
from ..temporal import Markov
from ..terms import Term
from .linear import Linear

# Of a covariance's largest variance: directions below it are rounding errors.
_RANK_TOLERANCE = 1e-10
_TWINS = 1e-4  # and in single precision, this share
_DENSE_STATE = 150  # up to this size, reading the sites' own terms apart saves nothing
_MOST_KEPT = 200  # matrices: uneven knots would need new ones at every step

Made = TypeVar("Made")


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

    @cached_property
    def among_sites(self) -> dict[Space, Floats]:
        return {space: self.between(space, self.sites) for space in self.with_sites}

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
        count, self.values, self.spans = len(covariances.sites), np.zeros(0, dtype=int), []
        self._of_site = np.zeros((count, 0), dtype=int)  # its places in the state
        for term in self.terms:
            shared = term.space == Everywhere()
            among = np.eye(1) if shared else covariances.among_sites[term.space]
            order = len(self._transitions(term, np.array(0.0)))
            first = sum(map(len, blocks))
            self.spans.append((first, len(among), order))
            self.values = np.r_[self.values, first + np.arange(len(among))]
            blocks += [term.variance(self.model.values) * among] * order
            places = np.arange(count)[:, None] % len(among) + len(among) * np.arange(order)
            self._of_site = np.hstack([self._of_site, first + places])
        self.prior = linalg.block_diag(*blocks).astype(dtype)
        self._made: dict[tuple[str, bytes], Any] = {}
        self.seen = self.sight(np.zeros(1))

    def move(self, lag: float) -> Linear:
        """The transition over a lag. Its transpose runs the state backwards."""
        return self._kept(self._move, np.array(lag))

    def sight(self, lags: Floats) -> Linear:
        """From a state to the cells (lags, sites) that lie so long after it, or before it."""
        return self._kept(self._sight, lags)

    def with_cells(self, lags: Floats) -> Floats:
        """The state's covariance with those cells."""
        return self._kept(self._with_cells, lags)

    def among_cells(self, lags: Floats) -> Floats:
        return self._kept(self._among_cells, lags)

    def _kept(self, make: Callable[[Floats], Made], lags: Floats) -> Made:
        """Even knots need only a few of each matrix."""
        key = make.__name__, np.rint(lags * (1e9 / self.model.knots.step)).tobytes()
        if (made := self._made.get(key)) is None:
            if len(self._made) > _MOST_KEPT:
                self._made.clear()
            made = self._made[key] = make(lags)
        return made

    def _move(self, lag: Floats) -> Linear:
        entries = np.concatenate([[], *(self._transitions(t, lag).ravel() for t in self.terms)])
        pattern = self._pattern
        parts = entries[pattern.data - 1].astype(self.prior.dtype), pattern.indices, pattern.indptr
        return Linear(sparse.csr_array(parts, pattern.shape))

    def _sight(self, lags: Floats) -> Linear:
        weights = [np.zeros((len(lags), 0))]
        for term in self.terms:
            steps = self._transitions(term, np.abs(lags))
            weights.append(np.where(lags[:, None] < 0, steps[:, :, 0], steps[:, 0]))
        sites, count = self._of_site.shape
        entries = np.hstack(weights, dtype=self.prior.dtype).repeat(sites, axis=0)
        places = np.tile(self._of_site.ravel(), len(lags)), np.arange(len(entries) + 1) * count
        matrix = sparse.csr_array((entries.ravel(), *places), (len(entries), len(self.prior)))
        matrix.eliminate_zeros()
        return Linear(matrix)

    def _with_cells(self, lags: Floats) -> Floats:
        return np.ascontiguousarray((self._sight(lags) @ self.prior).T)

    def _among_cells(self, lags: Floats) -> Floats:
        count, sites = len(lags), len(self._of_site)
        pairs = self._sight((lags[:, None] - lags).ravel()) @ (self.seen @ self.prior).T
        return pairs.reshape(count, count, sites, sites).swapaxes(1, 2).reshape(count * sites, -1)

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
        among = self.covariances.among_sites[space]
        # The weights of near twins are large, and would magnify the state's rounding errors.
        twins = _TWINS * among.diagonal().max() * (self.prior.dtype == np.float32)
        root, pivots = pivoted_root(among, twins)
        towards = self.covariances.between(space, places)
        weights = np.zeros_like(towards)
        weights[:, pivots] = linalg.cho_solve((root[pivots], True), towards[:, pivots].T).T
        return weights

    def _transitions(self, term: Term, lags: Floats) -> Floats:
        assert isinstance(term.time, Markov)
        return term.time.transitions(self.model.values, lags)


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
