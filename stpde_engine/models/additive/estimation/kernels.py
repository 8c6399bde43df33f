"""The terms' covariances within blocks, with the work that all batches share done once."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

import numpy as np

from ....core.arrays import Floats, Ints
from ..model import Model
from ..parameters import Differentiated, Values
from ..terms.term import Term
from .batch import Batch
from .tables import Tables

# Uneven lags are interpolated in their logarithm, to a millionth of what a correlation has lost.
_LAGS = 8192
_NEGLIGIBLE = 1e-13

Product = tuple[Differentiated, Differentiated]  # among a batch's sites, and among its instants


class Kernels:
    def __init__(self, batches: Sequence[Batch], times: Floats) -> None:
        self._batches, self._times = batches, times
        used = np.unique(np.concatenate([batch.space.levels.ravel() for batch in batches]))
        self._groups = [np.searchsorted(used, batch.space.levels) for batch in batches]
        self._lags, self._tables = _Lags(times), Tables(used)

    def products(
        self, model: Model, terms: Collection[Term], names: Collection[str]
    ) -> Callable[[int], list[Product]]:
        """For each batch by its number, with derivatives by the named parameters."""
        spaces = list(dict.fromkeys(term.space for term in terms))
        in_space = self._tables.of(model, spaces, names)
        in_time = [self._in_time(model, [t for t in terms if t.space == s], names) for s in spaces]

        def of_batch(index: int) -> list[Product]:
            times = self._times[self._batches[index].time.levels]
            at_lags = self._lags.reader(times) if any(not t.labels for t in terms) else np.asarray
            pairs = zip(in_space, in_time, strict=True)
            return [(among(self._groups[index]), each(times, at_lags)) for among, each in pairs]

        return of_batch

    def _in_time(
        self, model: Model, terms: list[Term], names: Collection[str]
    ) -> Callable[[Floats, Callable[[Floats], Floats]], Differentiated]:
        def differentiated(term: Term, shape: Callable[[Values], Floats]) -> Differentiated:
            owned = [name for name in term.parameters(model.clock) if name in names]
            found = Differentiated.of(lambda at: term.variance(at) * shape(at), model.values, owned)
            own = {term.name: found.value} if term.name in names else {}
            return Differentiated(found.value, {**found.derivatives, **own})

        by_lag = [
            differentiated(term, partial(_flushed_correlation, term, self._lags.lags))
            for term in terms
            if not term.labels
        ]
        passing = sum(by_lag[1:], by_lag[0]) if by_lag else None
        lasting = [(term, differentiated(term, term.shares)) for term in terms if term.labels]

        def among(times: Floats, at_lags: Callable[[Floats], Floats]) -> Differentiated:
            parts = [] if passing is None else [passing.mapped(at_lags)]
            for term, shares in lasting:
                functions = term.functions(times.ravel()).reshape(*times.shape, -1)
                if len(terms) == functions.shape[2] == 1 and not np.ptp(functions):
                    functions = functions[:1, :1]  # one number then serves for every pair
                parts.append(shares.mapped(partial(_expanded, functions)))
            return sum(parts[1:], parts[0])

        return among


def _flushed_correlation(term: Term, lags: Floats, values: Values) -> Floats:
    """Products of numbers too small for single precision take a hundred times as long."""
    found = term.correlation(values, lags)
    return np.where(np.abs(found) > _NEGLIGIBLE, found, 0)


def _expanded(functions: Floats, variances: Floats) -> Floats:
    functions = functions.astype(variances.dtype, copy=False)
    weighted = functions * variances
    return weighted * functions.mT if len(variances) == 1 else weighted @ functions.mT


class _Lags:
    """A table of lags that serves for every pair of some times."""

    def __init__(self, times: Floats) -> None:
        span, self._unit = times[-1] - times[0], np.diff(times).min(initial=np.inf)
        ticks = (times - times[0]) / self._unit
        self._is_even = ticks[-1] < 4 * _LAGS and np.abs(ticks - np.rint(ticks)).max() < 1e-6
        if self._is_even:
            self.lags = np.linspace(0, span, round(ticks[-1]) + 1)
        else:
            self._unit = np.median(np.diff(times)) / 10
            self._per_log = (_LAGS - 2) / np.log1p(span / self._unit)
            self.lags = self._unit * np.expm1(np.arange(_LAGS) / self._per_log)

    def reader(self, times: Floats) -> Callable[[Floats], Floats]:
        """From values at the lags to those between each two times of a group (groups, times)."""
        lags = np.abs(times[:, :, None] - times[:, None])
        if self._is_even:
            entries: Ints = np.rint(lags / self._unit).astype(np.intp)
            return lambda table: table.take(entries)
        entries = (np.log1p(lags / self._unit) * self._per_log).astype(np.intp)
        beyond = lags - self.lags.take(entries)
        by_type = {np.float64: beyond, np.float32: beyond.astype(np.float32)}

        def interpolated(table: Floats) -> Floats:
            slopes = (np.diff(table) / np.diff(self.lags)).astype(table.dtype).take(entries)
            slopes *= by_type[table.dtype.type]
            slopes += table.take(entries)
            return slopes

        return interpolated
