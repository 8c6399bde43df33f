"""Sums of the terms that can be read at any place and time, several at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...core.threads import in_parallel, shares
from ...fem.knots import Knots
from ...fem.sampling import Sampling
from .model import Model
from .places import Places
from .spaces.space import Space
from .terms.term import Term

_ENTRIES = 4_000_000  # of a temporary array
_PAIRS = 500_000  # of a place and a row, at a time: they then stay in the cache


class Fields(ABC):
    """Results have one field after another along their last axis."""

    @abstractmethod
    def on_grid(self, places: Places, times: Floats) -> Floats:
        """Shaped (times, places, fields)."""

    @abstractmethod
    def at_pairs(self, places: Places, times: Floats, place: Ints, time: Ints) -> Floats:
        """A row for each index into the places and its index into the times."""

    @abstractmethod
    def mapped(self, change: Callable[[Floats], Floats]) -> Self:
        """With a linear change along the last axis."""

    def mixed(self, weights: Floats) -> Self:
        """A combination of the fields for each column of the weights."""
        return self.mapped(lambda array: array @ weights)

    def take(self, some: slice) -> Self:
        return self.mapped(lambda array: array[..., some])

    def rounded(self) -> Self:
        """In single precision, if that loses no digits to cancelling."""
        return self

    @abstractmethod
    def only(self, term: Term) -> Self: ...

    def __add__(self, other: "Fields") -> "Fields":
        return _Sum(self, other)

    def stored(self) -> list[Floats]:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class AtKnots(Fields):
    """Each term has coefficients shaped (its basis in time, its values in space, fields)."""

    model: Model
    knots: Knots
    coefficients: dict[Term, Floats]

    def on_grid(self, places: Places, times: Floats) -> Floats:
        model, dtype = self.model, self._any.dtype
        shape = len(times), self._any.shape[2]
        sums: dict[Space, Floats] = {}
        for term, each in self.coefficients.items():
            if term.space.lives_on != "sites" or places.sites.nnz:
                basis = term.basis(model.values, self.knots, times).astype(dtype)
                at_times = (basis @ each.reshape(len(each), -1)).reshape(shape[0], -1, shape[1])
                sums[term.space] = sums[term.space] + at_times if term.space in sums else at_times
        # Spaces that are read alike are summed first. A region's value is that at each node.
        reads = {space: model.covariances[space].read(places) for space in sums}
        if on_nodes := [space for space in sums if reads[space] is places.nodes]:
            joined = [s for s in sums if s.is_one_value or s in on_nodes[1:]]
            sums[on_nodes[0]] = sum(map(sums.pop, joined), sums[on_nodes[0]])
        total = None
        for space, summed in sums.items():
            read = reads[space].astype(dtype)
            part = read @ summed.transpose(1, 0, 2).reshape(read.shape[1], -1)
            total = part if total is None else np.add(total, part, out=total)
        if total is None:
            return np.zeros((shape[0], len(places), shape[1]), dtype)
        return total.reshape(len(places), *shape).transpose(1, 0, 2)

    def at_pairs(self, places: Places, times: Floats, place: Ints, time: Ints) -> Floats:
        total = np.zeros((len(place), self._any.shape[2]))
        for term, each in self.coefficients.items():
            basis = sparse.csr_array(term.basis(self.model.values, self.knots, times))
            read = self.model.covariances[term.space].read(places)
            total += Sampling(read, basis, place, time).measure(each)
        return total

    def at_rows(self, rows: Sampling) -> Floats:
        """`rows` reads the inner knots."""
        model, total = self.model, np.zeros((len(rows), self._any.shape[2]))
        for term, each in self.coefficients.items():
            basis = sparse.csr_array(term.basis(model.values, self.knots, self.knots.inner))
            read = model.covariances[term.space].read(model.sites)
            total += replace(rows, space=read, time=rows.time @ basis).measure(each)
        return total

    def mapped(self, change: Callable[[Floats], Floats]) -> Self:
        return replace(self, coefficients={t: change(c) for t, c in self.coefficients.items()})

    def rounded(self) -> Self:
        return self.mapped(lambda array: array.astype(np.float32))

    def only(self, term: Term) -> Self:
        return replace(self, coefficients={term: self.coefficients[term]})

    def __add__(self, other: Fields) -> Fields:
        if not (isinstance(other, AtKnots) and other.knots is self.knots):
            return super().__add__(other)
        summed: dict[Term, Floats] = {
            term: c + other.coefficients[term] for term, c in self.coefficients.items()
        }
        return replace(self, coefficients=summed)

    def stored(self) -> list[Floats]:
        return [self.coefficients[term] for term in self.model.terms]

    @property
    def _any(self) -> Floats:
        return next(iter(self.coefficients.values()))


@dataclass(frozen=True, eq=False)
class FromRows(Fields):
    """The terms' covariances with the rows, times `weights` (rows, fields). It needs no knots."""

    model: Model
    rows: Sampling  # of the clock's times
    weights: Floats
    terms: tuple[Term, ...]
    through_nodes: bool = False  # as a draw of the prior is read, even where points could be exact

    def on_grid(self, places: Places, times: Floats) -> Floats:
        model, rows, width = self.model, self.rows, self.weights.shape[1]
        total = np.zeros((len(places), len(times), width))
        parts = np.ones(len(rows)), rows.site, np.arange(len(rows) + 1)
        to_sites = sparse.csc_array(parts, (len(model.sites), len(rows)))
        length = max(_ENTRIES // (len(rows) * width), 1)
        for space, terms in self._spaces(places).items():
            for run in (slice(first, first + length) for first in range(0, len(times), length)):
                in_time = with_rows_in_time(model, rows, terms, times[run]).T
                loads = to_sites @ (in_time[..., None] * self.weights[:, None]).reshape(
                    len(rows), -1
                )
                found = model.covariances[space].from_sites(places, loads, self.through_nodes)
                total[:, run] += found.reshape(len(places), -1, width)
        return total.transpose(1, 0, 2)

    def at_pairs(self, places: Places, times: Floats, place: Ints, time: Ints) -> Floats:
        size = len(place) * self.weights.shape[1]
        if len(places) * len(times) < 2 * len(place) and size < _ENTRIES:
            return self.on_grid(places, times)[time, place]

        def of_run(run: slice) -> Floats:
            here = places.take(place[run])
            spaces, through = self._spaces(here), self.through_nodes
            towards = with_rows(self.model, self.rows, spaces, here, times[time[run]], through)
            return towards @ self.weights

        runs = shares(len(place), len(place) * len(self.rows) // _PAIRS + 1)
        return np.concatenate(in_parallel(of_run, runs))

    def mapped(self, change: Callable[[Floats], Floats]) -> Self:
        return replace(self, weights=change(self.weights))

    def only(self, term: Term) -> Self:
        return replace(self, terms=(term,))

    def __add__(self, other: Fields) -> Fields:
        if not isinstance(other, FromRows):
            return super().__add__(other)
        return replace(self, weights=self.weights + other.weights, through_nodes=True)

    def stored(self) -> list[Floats]:
        return [self.weights]

    def _spaces(self, places: Places) -> dict[Space, list[Term]]:
        return {
            space: [term for term in terms if term in self.terms]
            for space, terms in self.model.spaces.items()
            if {*terms} & {*self.terms} and self.model.covariances[space].read(places).nnz
        }


@dataclass(frozen=True, eq=False)
class _Sum(Fields):
    first: Fields
    second: Fields

    def on_grid(self, places: Places, times: Floats) -> Floats:
        return self.first.on_grid(places, times) + self.second.on_grid(places, times)

    def at_pairs(self, places: Places, times: Floats, place: Ints, time: Ints) -> Floats:
        query = places, times, place, time
        return self.first.at_pairs(*query) + self.second.at_pairs(*query)

    def mapped(self, change: Callable[[Floats], Floats]) -> Self:
        return replace(self, first=self.first.mapped(change), second=self.second.mapped(change))

    def only(self, term: Term) -> Self:
        return replace(self, first=self.first.only(term), second=self.second.only(term))


def with_rows_in_time(model: Model, rows: Sampling, terms: list[Term], times: Floats) -> Floats:
    """The terms' covariance in time, (times, rows), with rows that read the clock's times."""
    distinct, index = np.unique(times, return_inverse=True)
    slot: Ints
    if rows.time.nnz == rows.time.shape[0]:
        instants, slot = np.unique(rows.time.indices[rows.slot], return_inverse=True)
        found = model.in_time(terms, distinct, model.clock.times[instants])
    else:
        found, slot = model.in_time(terms, distinct, model.clock.times) @ rows.time.T, rows.slot
    return found.take(slot, axis=1)[index]


def with_rows(
    model: Model,
    rows: Sampling,
    spaces: dict[Space, list[Term]],
    places: Places,
    times: Floats,
    through_nodes: bool = False,
) -> Floats:
    """The covariance (places, rows) of those terms, each place being at its own time."""
    total = np.zeros((len(places), len(rows)))
    for space, terms in spaces.items():
        part = with_rows_in_time(model, rows, terms, times)
        part *= model.covariances[space].towards_sites(places, through_nodes).take(rows.site, 1)
        total += part
    return total
