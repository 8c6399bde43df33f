"""The posterior from the filter and the steady columns X, by Woodbury's identity: Σ = K + XX'."""

import operator
from collections.abc import Callable, Iterable, Iterator
from functools import partial, reduce

import numpy as np
from scipy import linalg, sparse

from ....core.arrays import Floats
from ....core.errors import ConvergenceError
from ....core.lazy import cached_property
from ....core.threads import THREADS, in_parallel, in_threads
from ....fem.sampling import Sampling
from ....linalg.dense import add_gram
from ..model import Coefficients, Model, site_places
from ..solver import Solution, Variances
from ..spatial import Everywhere, Places, Space
from ..terms import CONSTANT
from .kalman import Kalman
from .states import SiteCovariances, States
from .steady import Steady

# The steady terms' share of a variance is exact up to so many columns, and sampled beyond.
_EXACT_COLUMNS, _SAMPLES = 400, 160
_FIRST_SAMPLES, _SAMPLING_ERROR = 32, 0.01  # of a standard error: fewer may do at the sites
_LONG = 100  # knots, over which those terms are well known beside a field that keeps changing
_BATCH_ENTRIES = 12_000_000
_GRAM_ENTRIES = 1_000_000  # of the whitened columns at a time, so that they stay in the cache
_SHARED_FROM = 4e6  # products in a step: with fewer, threads only wait for the interpreter
# Single precision halves the work, which is worth having from so many multiplications on.
_COSTLY = 2e9
# It keeps three digits, if no variance is more than so many times what is left of it.
_MOST_CANCELLED = 1e4
_MOST_ROUNDS, _CLOSE = 5, 1e-4  # of refinement; and its squared error, in standard deviations


class SiteSolver:
    """Rows of one site and knot are merged into a cell, which holds their weighted mean."""

    def __init__(self, model: Model, sampling: Sampling, variance: Floats) -> None:
        self.model, self.weights = model, 1 / variance
        knot, shape = sampling.time.indices[sampling.slot], (len(model.knots.inner), model.sites)
        self.cell = np.ravel_multi_index((knot, sampling.site), shape)
        weight = np.bincount(self.cell, self.weights, shape[0] * shape[1]).reshape(shape)
        self.noise = np.divide(1, weight, out=np.zeros(shape), where=weight > 0)
        self.covariances = SiteCovariances(model, site_places(sampling))
        self.steady = Steady(self.covariances, weight.sum(axis=0).max())
        if not (self._is_costly() and self._factorise_singly()):
            self.kalman = Kalman(States(self.covariances, np.float64), self.noise)
            self.root = _root_of(self._steady_precision())

    def solve(self, columns: Floats, *, rough: bool = False) -> Solution:
        (rows, width), share = columns.shape, self.weights * self.noise.ravel()[self.cell]
        merge = sparse.csc_array((share, self.cell, np.arange(rows + 1)), (self.noise.size, rows))
        means = merge @ columns
        left = grid = means.reshape(*self.noise.shape, width)
        alpha, steady = self.kalman.solve(grid), np.zeros((self.steady.size, width))
        close = _CLOSE * np.mean(columns**2, axis=0) / self.model.spread
        for done in range(_MOST_ROUNDS if self.steady.size else 0):
            slope = self.steady.transposed_times(alpha) - steady
            pull = slope.astype(self.root.dtype)
            step = linalg.cho_solve((self.root, False), pull, check_finite=False)
            if done and (rough or np.all(np.sum(slope * step, axis=0) <= close)):
                break
            steady += step
            left = grid - self.steady.times(steady)[self.model.knots.observed]
            alpha = self.kalman.solve(left)
        solved, within = alpha.reshape(-1, width), columns - means[self.cell]
        # In this form, an error in the steady coefficients enters only squared.
        gram = left.reshape(-1, width).T @ solved + steady.T @ steady
        return Solution(
            (means - self.noise.reshape(-1, 1) * solved)[self.cell],
            (gram + gram.T) / 2 + (within.T * self.weights) @ within,
            lambda: self._coefficients(alpha, steady),
        )

    def row_variances(self) -> Floats:
        return self._site_variances[self.model.knots.observed].ravel()[self.cell]

    def variances_apart(self, sites: Places, places: Places, *, rough: bool) -> Variances:
        return Variances(
            lambda: self._site_variances[:, : len(sites)],
            lambda wanted: self.variances(places.take(wanted)),
        )

    def variances(self, places: Places) -> Floats:
        def of_markov() -> Floats:
            table = self.steady.unexplained(places)
            if self.kalman.states.terms:
                reader = self.kalman.states.reader(places)
                for knot, explained in self.kalman.explained():
                    table[knot] += reader.variances(explained)
            return table

        def of_steady(errors: Floats) -> Floats:
            response = self.kalman.solve(self.steady.times(-errors)[self.model.knots.observed])
            return self._squares(self._loads(response, errors), places)

        batches = self._batches(self._error_root, len(self.model.terms))
        return _total([of_markov, *(partial(of_steady, each) for each in batches)])

    def level_variances(self) -> Floats:
        model = self.model
        variance = float(np.exp(model.values["level"]))
        wave = self.steady.waves[CONSTANT.waves[0]]
        # The level is a regression on the constant columns, plus what is independent of them.
        weights = np.zeros((len(wave.pivots), model.sites))
        inverse = linalg.solve_triangular(
            wave.root[wave.pivots], np.eye(len(wave.pivots)), lower=True
        )
        weights[:, wave.pivots] = variance * inverse
        root = self.root[wave.columns, wave.columns]  # which are the last
        left = linalg.solve_triangular(root, weights, trans="T", check_finite=False)
        return variance - np.sum(weights**2, axis=0) + np.sum(left**2, axis=0)

    def log_determinant(self) -> float:
        merged = np.log(self.weights).sum() + np.log(self.noise[self.noise > 0]).sum()
        return (
            self.kalman.log_determinant
            + 2 * np.log(self.root.diagonal(), dtype=float).sum()
            - merged
        )

    def _is_costly(self) -> bool:
        state = self.model.sites * sum(t.space != Everywhere() for t, _ in self.model.markov)
        return self.noise.size * (state + self.steady.size) ** 2 > _COSTLY

    def _factorise_singly(self) -> bool:
        """Whether single precision kept enough digits."""
        states = States(self.covariances, np.float32)
        least = states.prior.diagonal().max(initial=0) / _MOST_CANCELLED
        if self.noise[self.noise > 0].min() < least:
            return False
        try:
            self.kalman = Kalman(states, self.noise)
            if self.kalman.least_variance < least:
                return False
            # The pass for the variances is one long task, so it is best done beside other work.
            tasks = [self._steady_precision, lambda: self.kalman.site_variances]
            precision = in_parallel(operator.call, tasks)[0]
            before = precision.diagonal().copy()
            self.root = _root_of(precision)
        except (ConvergenceError, linalg.LinAlgError):
            return False
        return bool(np.all(before < _MOST_CANCELLED * self.root.diagonal() ** 2))

    def _steady_precision(self) -> Floats:
        """Its lower triangle. Each run of rows is added while the filter whitens the next."""
        total = np.eye(self.steady.size, dtype=self.kalman.states.prior.dtype)
        runs = self._whitened_columns()
        rows = next(runs) if total.size else None
        while rows is not None:
            tasks = [partial(next, runs, None), partial(add_gram, total, rows)]
            rows = in_parallel(operator.call, tasks)[0]
        return total

    def _whitened_columns(self) -> Iterator[Floats]:
        """L⁻¹X, some rows at a time."""
        held: list[Floats] = []
        rows, dtype = 0, self.kalman.states.prior.dtype.type
        for innovation in self.kalman.innovations(self.steady.columns(dtype), self.steady.size):
            if rows * self.steady.size >= _GRAM_ENTRIES:
                yield np.concatenate(held)
                held, rows = [], 0
            held.append(innovation)
            rows += len(innovation)
        yield np.concatenate(held)

    @cached_property
    def _site_variances(self) -> Floats:
        def of_steady(errors: Floats) -> Floats:
            grid = self.steady.times(errors)
            self.kalman.subtract_smooth(grid)
            return np.vecdot(grid, grid)

        def summed(root: Floats, *others: Callable[[], Floats]) -> Floats:
            return _total([*others, *(partial(of_steady, each) for each in self._batches(root, 1))])

        root, exact = self._error_root, self.steady.unexplained_at_sites()
        if root.shape[1] == self.steady.size:
            return summed(root, lambda: exact + self.kalman.site_variances)
        # A few draws show how much is sampled of any variance, and so how many are needed.
        exact += self.kalman.site_variances
        first = summed(root[:, :_FIRST_SAMPLES]).astype(float)
        sampled = first * (_SAMPLES / _FIRST_SAMPLES)
        share = np.max(sampled / np.maximum(exact + sampled, 1e-300))
        count = int(np.clip((share / _SAMPLING_ERROR) ** 2 / 2, _FIRST_SAMPLES, _SAMPLES))
        return exact + summed(root[:, _FIRST_SAMPLES:count], lambda: first) * (_SAMPLES / count)

    @cached_property
    def _error_root(self) -> Floats:
        """R, for which RR' is the posterior covariance of the steady columns' coefficients."""
        size = self.steady.size
        slight = any(t.kind == "field" for t, _ in self.model.markov) and len(self.noise) > _LONG
        if size > (_SAMPLES if slight else _EXACT_COLUMNS):
            probes = np.random.default_rng(0).choice([-1, 1], (size, _SAMPLES)) / np.sqrt(_SAMPLES)
        else:
            probes = np.eye(size)
        return linalg.solve_triangular(
            self.root, probes.astype(self.root.dtype), check_finite=False
        )

    def _batches(self, root: Floats, grids: int) -> list[Floats]:
        """Of columns of R. Each column will fill so many grids."""
        cells = len(self.model.knots.all) * self.model.sites * grids
        batch = max(_BATCH_ENTRIES // cells, 8)
        if self.kalman.steps[0].gain.size * root.shape[1] > _SHARED_FROM:
            batch = min(batch, root.shape[1] // THREADS + 1)
        return [root[:, start : start + batch] for start in range(0, root.shape[1], batch)]

    def _loads(self, alpha: Floats, steady: Floats) -> list[Floats]:
        """For each term: what gives its coefficients when times its covariance with the sites."""
        model, found = self.model, self.steady.loads(steady)
        for term, time in model.markov:
            in_time = time.correlate(model.values, model.knots, alpha.reshape(len(alpha), -1))
            found[term.name] = term.variance(model.values) * in_time.reshape(-1, *alpha.shape[1:])
        return [found[term.name] for term in model.terms]

    def _coefficients(self, alpha: Floats, steady: Floats) -> Coefficients:
        return [
            np.tensordot(self.covariances.with_sites[term.space], load, (1, 1)).transpose(1, 0, 2)
            for term, load in zip(self.model.terms, self._loads(alpha, steady), strict=True)
        ]

    def _squares(self, loads: list[Floats], places: Places) -> Floats:
        """Of the sum of the terms at (all knots, places), summed over the fields."""
        model, times = self.model, self.model.knots.all
        by_space: dict[Space, Floats] = {s: np.zeros(1) for s in model.spaces if s.at(places).nnz}
        for term, load in zip(model.terms, loads, strict=True):
            if term.space in by_space:
                basis = term.time.basis(model.values, model.knots, times)
                by_space[term.space] = by_space[term.space] + basis @ load.reshape(len(load), -1)
        squares, fields = np.zeros((len(times), len(places))), loads[0].shape[2]
        if by_space:
            reach = np.hstack([self.covariances.between(space, places) for space in by_space])
            stacked = np.hstack(list(by_space.values())).reshape(len(times), -1, fields)
            for row, load in zip(squares, stacked, strict=True):
                row[:] = np.vecdot(errors := reach @ load, errors)
        return squares


def _root_of(lower_triangle: Floats) -> Floats:
    return linalg.cholesky(lower_triangle.T, overwrite_a=True, check_finite=False)


def _total(tasks: Iterable[Callable[[], Floats]]) -> Floats:
    return reduce(operator.iadd, in_threads(operator.call, tasks))
