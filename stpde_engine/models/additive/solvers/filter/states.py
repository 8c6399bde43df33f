"""The passing terms at the sites, as one state that is carried from knot to knot."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack

from .....core.arrays import Floats, Ints
from .....core.lazy import cached_property
from .....fem.knots import Knots
from .....fem.sampling import row_products
from .....linalg.tall import Tall
from ...model import Model
from ...places import Places
from ...spaces.space import Space
from .linear import Linear, Transition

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


class States:
    """Each term holds a value for every site, or the region's few, and then any slopes.

    The terms with a value for each site alone come last.
    """

    def __init__(self, model: Model, knots: Knots, dtype: type) -> None:
        self.model, self.knots = model, knots
        self.terms = sorted(model.passing, key=lambda term: term.space.lives_on == "sites")
        blocks: list[Floats] = [np.zeros((0, 0))]
        count, self.values, self._spans = len(model.sites), np.zeros(0, dtype=int), []
        self._of_site = np.zeros((count, 0), dtype=int)  # its places in the state
        self._weights = np.zeros((count, 0))  # which it reads those with
        self._entry = np.zeros(0, dtype=int)  # and the part of a term that each is
        for term in self.terms:
            among, value = model.among_sites[term.space], np.arange(count)[:, None]
            weights = np.ones(value.shape)
            if term.space.lives_on == "region":
                weights = model.covariances[term.space].read(model.sites).toarray()
                among = model.covariances[term.space].times(np.eye(weights.shape[1]))
                value = np.indices(weights.shape)[1]
            order = term.order(model.values)
            first = sum(map(len, blocks))
            self._spans.append(slice(first, first + len(among) * order))
            self.values = np.r_[self.values, first + np.arange(len(among))]
            blocks += [term.variance(self.model.values) * among] * order
            parts = self._entry.max(initial=-1) + 1 + np.arange(order)
            places = [first + len(among) * part + value for part in range(order)]
            self._of_site = np.hstack([self._of_site, *places])
            self._weights = np.hstack([self._weights, *[weights] * order])
            self._entry = np.r_[self._entry, parts.repeat(value.shape[1])]
        self.prior = linalg.block_diag(*blocks).astype(dtype)
        self._made: dict[tuple[str, bytes], Any] = {}
        self.seen = self.observation(np.zeros(1))

    def transition(self, lag: float) -> Transition:
        """The transition over a lag. Its transpose runs the state backwards."""
        return self._kept(self._transition, np.array(lag))

    def observation(self, lags: Floats) -> Linear:
        """From a state to the cells (lags, sites) that lie so long after it, or before it."""
        return self._kept(self._observation, lags)

    def with_cells(self, lags: Floats) -> Floats:
        """The state's covariance with those cells."""
        return self._kept(self._with_cells, lags)

    def among_cells(self, lags: Floats) -> Floats:
        return self._kept(self._among_cells, lags)

    def _kept(self, make: Callable[[Floats], Made], lags: Floats) -> Made:
        """Even knots need only a few of each matrix."""
        key = make.__name__, np.rint(lags * (1e9 / self.knots.step)).tobytes()
        if (made := self._made.get(key)) is None:
            if len(self._made) > _MOST_KEPT:
                self._made.clear()
            made = self._made[key] = make(lags)
        return made

    def _transition(self, lag: Floats) -> Transition:
        blocks = [term.transitions(self.model.values, lag) for term in self.terms]
        spans = zip(self._spans, blocks, strict=True)
        return Transition(list(spans), len(self.prior), self.prior.dtype)

    def _observation(self, lags: Floats) -> Linear:
        weights = [np.zeros((len(lags), 0))]
        for term in self.terms:
            steps = term.transitions(self.model.values, np.abs(lags))
            weights.append(np.where(lags[:, None] < 0, steps[:, :, 0], steps[:, 0]))
        sites, count = self._of_site.shape
        entries = np.hstack(weights)[:, None, self._entry] * self._weights
        entries = entries.reshape(len(lags) * sites, count).astype(self.prior.dtype)
        places = np.tile(self._of_site.ravel(), len(lags)), np.arange(len(entries) + 1) * count
        matrix = sparse.csr_array((entries.ravel(), *places), (len(entries), len(self.prior)))
        matrix.eliminate_zeros()
        return Linear(matrix)

    def _with_cells(self, lags: Floats) -> Floats:
        return np.ascontiguousarray((self._observation(lags) @ self.prior).T)

    def _among_cells(self, lags: Floats) -> Floats:
        count, sites = len(lags), len(self._of_site)
        pairs = self._observation((lags[:, None] - lags).ravel()) @ (self.seen @ self.prior).T
        return pairs.reshape(count, count, sites, sites).swapaxes(1, 2).reshape(count * sites, -1)

    def reader(self, places: Places) -> "Reader":
        dense: list[Floats] = [np.zeros((len(places), 0))]
        own, prior = None, np.zeros(len(places))
        for term in self.terms:
            at = self.model.covariances[term.space].read(places)
            prior += self.model.prior_variances(term, places)
            if term.space.lives_on != "region" and at is not places.sites:
                dense.append(self._kriging_weights(term.space, places))
            elif term is self.terms[-1] and at is places.sites and len(self.prior) > _DENSE_STATE:
                own = at
            else:
                dense.append(at.toarray())
        xy = places.nodes @ self.model.geometry.xy
        return Reader(prior, np.hstack(dense, dtype=self.prior.dtype), own, xy)

    def _kriging_weights(self, space: Space, places: Places) -> Floats:
        among = self.model.among_sites[space]
        # The weights of near twins are large, and would magnify the state's rounding errors.
        twins = _TWINS * among.diagonal().max() * (self.prior.dtype == np.float32)
        root, pivots = pivoted_root(among, twins)
        towards = self.model.covariances[space].towards_sites(places)
        weights = np.zeros_like(towards)
        weights[:, pivots] = linalg.cho_solve((root[pivots], True), towards[:, pivots].T).T
        return weights


@dataclass(frozen=True, eq=False)
class Reader:
    """The passing terms at some places, from their values in the state."""

    prior: Floats
    shared: Floats
    own: sparse.csr_array | None
    xy: Floats

    def variances(self, explained: Floats) -> Floats:
        """`explained` is how much the data lower the covariance of the state's values."""
        size = self.shared.shape[1]
        left = self.prior - self._tall.quadratic(explained[:size, :size])
        if self.own is not None and self.own.nnz:
            left -= 2 * np.vecdot(self.own @ explained[size:, :size], self.shared)
            left -= self._pairs @ explained[size:, size:].ravel()
        return left

    @cached_property
    def _tall(self) -> Tall:
        return Tall(lambda some: self.shared[some], self.xy)

    @cached_property
    def _pairs(self) -> sparse.csr_array:
        return row_products(self.own, self.own)
