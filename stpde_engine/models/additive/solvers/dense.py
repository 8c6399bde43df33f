"""The posterior from one Cholesky factor over the rows: exact, with each row at its own time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import linalg, sparse

from ....core.arrays import Floats, Ints
from ....core.errors import ConvergenceError
from ....core.lazy import cached_property
from ....core.pairs import distinct_pairs
from ....core.threads import in_parallel, shares
from ....fem.knots import Knots
from ....fem.sampling import Sampling
from ....linalg.dense import factorise, inverse_triangles, triangle_times
from ..fields import AtKnots, FromRows, with_rows, with_rows_in_time
from ..model import Model
from ..places import Places, selection
from ..queries import Grid, Query
from ..spaces.space import Space
from ..terms.term import Term
from .solver import Solution, Solver, Variances, draw_at_knots
from .within_triangles import within_triangles

_ENTRIES = 250_000  # of the covariance at a time, so that they stay in the cache
_COLUMNS = 400  # places whose variances are worked out at a time
_SINGLE_FROM = 1e-3  # of a row's variance: if the rows before it leave less, digits would be lost
_WHOLE_MAP = 0.1  # of the places: with more, the others will be asked for too
_JITTER = 1e-9


class DenseSolver(Solver):
    """Nothing is worked out until it is needed, so a stored model opens at once."""

    def __init__(self, model: Model, knots: Knots, rows: Sampling, variance: Floats) -> None:
        self.model, self.knots, self.rows, self.variance = model, knots, rows, variance

    def __getstate__(self) -> dict[str, Any]:
        return {name: held for name, held in vars(self).items() if not name.startswith("_")}

    def solve(self, columns: Floats, *, rough: bool = False) -> Solution:
        white = triangle_times(self._whiten, columns.copy())
        gram = white.T @ white
        solved = triangle_times(self._whiten, white, transposed=True)
        fields = FromRows(self.model, self.rows, solved, self.model.terms)
        return Solution(columns - self.variance[:, None] * solved, gram, lambda: fields)

    def row_variances(self) -> Floats:
        precision = np.einsum("ij,ij->j", self._whiten, self._whiten)
        return np.maximum(self.variance * (1 - self.variance * precision), 0)

    def variances(self, places: Places) -> Variances:
        return _OnDemand(self, places)

    def own_variances(self, term: Term) -> Floats:
        model, rows = self.model, self.rows
        prior = term.variance(model.values) * term.shares(model.values)[0]
        function = (rows.time @ term.functions(model.clock.times))[rows.slot]
        white = self._whiten @ selection(rows.site, len(model.sites)).multiply(prior * function)
        return prior - np.einsum("ij,ij->j", white, white)

    def log_determinant(self) -> float:
        return -2 * float(np.log(self._whiten.diagonal()).sum())

    def prior_draws(
        self, times: Floats, random: np.random.Generator
    ) -> Callable[[int], tuple[AtKnots, Floats]]:
        """Fields at those very times, and then the rows given the fields."""
        model, rows, knots = self.model, self.rows, Knots(np.unique(times))
        left, regressions = np.zeros((len(rows), len(rows))), {}
        for term in model.terms:
            if term.labels:
                regressions[term] = rows.time @ term.functions(model.clock.times)
                continue
            among = term.covariance(model.values, knots.inner, knots.inner)
            towards = rows.time @ term.covariance(model.values, model.clock.times, knots.inner)
            among += _JITTER * np.eye(len(among))
            regressions[term] = linalg.solve(among, towards.T, assume_a="pos").T
            known = (term.variance(model.values) * regressions[term]) @ towards.T
            left += self._among_rows({term.space: [term]}, known)
        left.flat[:: len(left) + 1] += _JITTER * (left.diagonal().max() + model.spread)
        root = np.triu(_factorised(left)).T

        def draws(count: int) -> tuple[AtKnots, Floats]:
            fields = draw_at_knots(model, knots, count, random)
            values = root @ random.standard_normal((len(rows), count))
            for term, each in fields.coefficients.items():
                read, weights = model.covariances[term.space].read(model.sites), regressions[term]
                for weight, in_space in zip(weights.T, each, strict=True):
                    values += weight[rows.slot, None] * (read @ in_space)[rows.site]
            return fields, values

        return draws

    def explained(self, towards: Floats) -> Floats:
        """The variance that the rows explain of values with these covariances (rows, values)."""
        white = triangle_times(self._quick, towards.astype(self._quick.dtype, order="C"))
        return np.einsum("ij,ij->j", white, white, dtype=float)

    def explained_among_sites(self, in_time: list[Floats]) -> Floats:
        """That of sums over the sites: shaped (sites, sites), for each of `in_time` in turn."""
        to_sites = selection(self.rows.site, len(self.model.sites))
        loads = sparse.hstack([to_sites.multiply(each[:, None]) for each in in_time], format="csr")
        white = loads.T @ self._columns
        return white @ white.T

    def _among_rows(self, spaces: dict[Space, list[Term]], less: Floats | None = None) -> Floats:
        """The upper triangle. `less` is taken from the covariance among the slots."""
        model, rows = self.model, self.rows
        total = np.zeros((len(rows), len(rows)))

        def fill(run: slice) -> None:
            here, later = rows.time[rows.slot[run]], slice(run.start, None)
            instants, slots = np.unique(here.indices), rows.slot[later]
            sites, site = np.unique(rows.site[run], return_inverse=True)
            after = Sampling(rows.space, rows.time, rows.site[later], slots)
            for space, terms in spaces.items():
                in_time = with_rows_in_time(model, after, terms, model.clock.times[instants])
                part = here[:, instants] @ in_time
                if less is not None:
                    part -= less[np.ix_(rows.slot[run], slots)]
                in_space = model.covariances[space].among_sites(sites, after.site)
                total[run, later] += part * in_space[site]

        for space in spaces:
            model.covariances[space].among_sites(rows.site[:1], rows.site[:1])  # once, not by each
        in_parallel(fill, shares(len(rows), total.size // _ENTRIES + 1))
        return total

    @cached_property
    def _whiten(self) -> Floats:
        """The inverse of Σ's Cholesky factor."""
        among = self._among_rows(self.model.spaces)
        among.flat[:: len(among) + 1] += self.variance
        self._totals = among.diagonal().copy()
        return inverse_triangles(_factorised(among)[None])[0]

    @cached_property
    def _quick(self) -> Floats:
        bears_single = np.max(self._whiten.diagonal() ** 2 * self._totals) < 1 / _SINGLE_FROM
        if not bears_single:
            return self._whiten
        # Numbers too small for single precision would slow every product down.
        tiny = 1e-12 * self._whiten.diagonal().min()
        single = np.zeros(self._whiten.shape, np.float32)

        def fill(run: slice) -> None:
            lower = self._whiten[run, : run.stop]
            np.copyto(single[run, : run.stop], lower, where=np.abs(lower) > tiny)

        in_parallel(fill, shares(len(single), single.size // _ENTRIES + 1))
        return single

    @cached_property
    def _columns(self) -> Floats:
        return np.ascontiguousarray(self._whiten.T)


@dataclass(frozen=True, eq=False)
class _OnDemand(Variances):
    solver: DenseSolver
    places: Places
    _maps: dict[float, Floats] = field(default_factory=dict)

    def read(self, query: Query, weights: sparse.csr_array) -> Floats:
        if isinstance(query, Grid):
            return self._on_grid(query.times, weights)
        if self.solver.model.is_exact_at_points:
            return self._at(self.places.averaged(weights), query.place, query.times[query.time])
        by_row = weights[query.place]
        when = query.times[query.time].repeat(np.diff(by_row.indptr))
        times, places, entry = distinct_pairs(when, by_row.indices)
        found = self._at(self.places, places, times)
        return (
            sparse.csr_array((by_row.data, entry, by_row.indptr), (by_row.shape[0], len(found)))
            @ found
        )

    def take(self, places: slice) -> Variances:
        return _OnDemand(self.solver, self.places.take(places))

    def _on_grid(self, times: Floats, weights: sparse.csr_array) -> Floats:
        solver, used = self.solver, np.unique(weights.indices)
        if len(used) > _WHOLE_MAP * len(self.places):
            found = self._whole_maps(times) @ weights.T
        else:
            each = self._at(self.places, np.tile(used, len(times)), times.repeat(len(used)))
            found = each.reshape(len(times), -1) @ weights[:, used].T
        if not solver.model.is_exact_at_points or np.diff(weights.indptr).max(initial=0) < 2:
            return found
        points = self.places.averaged(weights).nodes
        return within_triangles(solver.model, solver.rows, solver.variance, points, times, found)

    def _at(self, places: Places, place: Ints, times: Floats) -> Floats:
        """Each place at its own time."""
        solver, model = self.solver, self.solver.model
        used, place = np.unique(place, return_inverse=True)
        places = places.take(used)
        spaces = {s: t for s, t in model.spaces.items() if model.covariances[s].read(places).nnz}

        def explained(run: slice) -> Floats:
            here = places.take(place[run])
            return solver.explained(with_rows(model, solver.rows, spaces, here, times[run]).T)

        found = np.zeros(len(place))
        if not len(place):
            return found
        for space, terms in spaces.items():
            in_space = model.covariances[space].variances(places)
            found += in_space[place] * model.variances_in_time(terms, times)
        runs = shares(len(place), len(place) // _COLUMNS + 1)
        solver.explained(np.zeros((len(solver.rows), 0)))  # factorises before the threads begin
        return np.maximum(found - np.concatenate(in_parallel(explained, runs)), 0)

    def _whole_maps(self, times: Floats) -> Floats:
        solver, model, places = self.solver, self.solver.model, self.places
        if new := [time for time in dict.fromkeys(times.tolist()) if time not in self._maps]:
            spaces = [space for space in model.spaces if model.covariances[space].read(places).nnz]
            in_space = [model.covariances[space].towards_sites(places) for space in spaces]
            priors = [model.covariances[space].variances(places) for space in spaces]
            by_site = len(spaces) * len(model.sites) < len(solver.rows) / 2
            joined = np.hstack(in_space) if by_site else None
            by_row = [
                each.T[solver.rows.site].astype(np.float32) for each in in_space if not by_site
            ]
            solver.explained(np.zeros((len(solver.rows), 0)))

            def at(time: float) -> Floats:
                when = np.array([time])
                in_time = [
                    with_rows_in_time(model, solver.rows, model.spaces[s], when)[0] for s in spaces
                ]
                if joined is not None:
                    explained = np.vecdot(joined @ solver.explained_among_sites(in_time), joined)
                else:
                    explained = solver.explained(_summed(by_row, in_time))
                prior = [model.variances_in_time(model.spaces[space], when)[0] for space in spaces]
                return np.maximum(prior @ np.array(priors) - explained, 0).astype(np.float32)

            self._maps.update(zip(new, in_parallel(at, new), strict=True))
        return np.reshape([self._maps[time] for time in times.tolist()], (len(times), len(places)))


def _summed(in_space: list[Floats], in_time: list[Floats]) -> Floats:
    total = np.zeros_like(in_space[0])
    for by_row, weights in zip(in_space, in_time, strict=True):
        kept = np.abs(weights) > 1e-9 * np.abs(weights).max()
        total += by_row * (weights * kept).astype(total.dtype)[:, None]
    return total


def _factorised(upper_triangle: Floats) -> Floats:
    if factorise(upper_triangle[None]):
        raise ConvergenceError(
            "The equations are singular to working precision. Check the weights for extreme "
            "values, or fit with --terms published."
        )
    return upper_triangle
