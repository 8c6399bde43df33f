"""What a solver offers: the posterior of the terms, given normal rows and no covariates.

Σ is the rows' covariance, noise included.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.threads import Once
from ....fem.knots import Knots
from ....fem.sampling import Sampling
from ..fields import AtKnots, Fields
from ..model import Model
from ..places import Places
from ..queries import Query
from ..terms.term import Term


@dataclass(frozen=True, eq=False)
class Solution:
    """For each column of values at the rows: the posterior mean of the terms."""

    fitted: Floats
    gram: Floats  # columns' Σ⁻¹ columns
    fields: Callable[[], Fields]
    loads: Callable[[], dict[Term, Floats]] = dict  # the filter's: those fields, on the sites


class Variances(ABC):
    """Of the sum of the terms at some places, for known coefficients."""

    @abstractmethod
    def read(self, query: Query, weights: sparse.csr_array) -> Floats:
        """At the query's places, each of which has these weights on the places here."""

    @abstractmethod
    def take(self, places: slice) -> "Variances": ...

    def stored(self) -> tuple[Floats, Floats] | None:
        """None if they are worked out from the rows whenever they are read."""
        return None


class Deferred(NamedTuple):
    """Variances for which a solver may put the work off until it is asked."""

    at_sites: Callable[[], Variances]
    at_places: Callable[[Ints | slice], Variances]  # only at those that are wanted


class Solver(ABC):
    model: Model
    knots: Knots
    rows: Sampling
    has_exact_variances = True  # and not sampled ones

    @abstractmethod
    def solve(self, columns: Floats, *, rough: bool = False) -> Solution: ...

    @abstractmethod
    def row_variances(self) -> Floats:
        """Of the sum of the terms at each row."""

    def known_row_variances(self) -> Floats | None:
        """Those, if they cost little more than the maps' do."""
        return self.row_variances()

    @abstractmethod
    def variances(self, places: Places) -> Variances: ...

    def deferred(self, sites: Places, places: Places, *, rough: bool) -> Deferred:
        """`sites` are all of them or none. `rough` variances need only be right on average."""
        return Deferred(
            lambda: self.variances(sites), lambda some: self.variances(places.take(some))
        )

    @abstractmethod
    def own_variances(self, term: Term) -> Floats:
        """Of each site's coefficient, in a term of the sites' own that is one function of time."""

    @abstractmethod
    def log_determinant(self) -> float:
        """Of Σ."""

    def prior_draws(
        self, times: Floats, random: np.random.Generator
    ) -> Callable[[int], tuple[AtKnots, Floats]]:
        """From a count to so many draws that serve at those times, and their values at the rows."""

        def draws(count: int) -> tuple[AtKnots, Floats]:
            fields = draw_at_knots(self.model, self.knots, count, random)
            return fields, fields.at_rows(self.rows)

        return draws

    def table(self, places: Places, values: Floats) -> "Table":
        return Table.of(self.model, self.knots, places, values)


@dataclass(frozen=True, eq=False)
class Table(Variances):
    """`priors` are of the passing terms. Each costs a solve, and serves only between the knots."""

    model: Model
    knots: Knots
    values: Floats  # (all knots, places)
    priors: Once[Floats]  # (passing terms, places)

    @classmethod
    def of(cls, model: Model, knots: Knots, places: Places, values: Floats) -> "Table":
        def priors() -> Floats:
            found = [model.prior_variances(term, places) for term in model.passing]
            return np.reshape(found, (len(model.passing), len(places)))

        return cls(model, knots, values.clip(min=0).astype(np.float32), Once(priors))

    def read(self, query: Query, weights: sparse.csr_array) -> Floats:
        """Linear between the knots, plus what a term can do there unseen.

        That addition is exact if the values at the knots are known, and if nothing is known.
        """
        model, knots = self.model, self.knots
        variance = query.table(knots.all, self.values, weights).astype(float)
        inside, held = knots.within(query.times), query.times.clip(*knots.all[[0, -1]])
        if model.lasting and (held != query.times).any():
            # Past the last knot, a term that grows has come to outweigh the others.
            at, before = (
                [model.variances_in_time([t], w) for t in model.lasting]
                for w in (query.times, held)
            )
            variance *= query.by_time(
                np.max(np.divide(at, np.maximum(before, 1e-300)), axis=0, initial=1)
            )
        if model.passing and (inside & knots.leave_open(query.times)).any():
            priors = [query.by_place(weights @ prior) for prior in self.priors()]
            unseen = sum(
                prior * query.by_time(inside * term.between(model.values, knots, query.times))
                for term, prior in zip(model.passing, priors, strict=True)
            )
            variance += unseen * np.maximum(1 - variance / np.maximum(sum(priors), 1e-300), 0)
        return variance

    def take(self, places: slice) -> "Table":
        priors = Once(lambda: self.priors()[:, places])
        return Table(self.model, self.knots, self.values[:, places], priors)

    def stored(self) -> tuple[Floats, Floats]:
        return self.values, self.priors()


def draw_at_knots(model: Model, knots: Knots, count: int, random: np.random.Generator) -> AtKnots:
    """Of the prior."""
    return AtKnots(
        model, knots, {t: draw_term(model, t, knots, count, random) for t in model.terms}
    )


def draw_term(
    model: Model, term: Term, knots: Knots, count: int, random: np.random.Generator
) -> Floats:
    covariance = model.covariances[term.space]
    size = covariance.read(model.sites.take(slice(0))).shape[1]
    white = term.draw(model.values, knots, size * count, random)
    by_place = white.reshape(len(white), size, count).transpose(1, 0, 2)
    drawn = covariance.root_times(by_place.reshape(size, -1)).reshape(by_place.shape)
    return np.sqrt(term.variance(model.values)) * drawn.transpose(1, 0, 2)
