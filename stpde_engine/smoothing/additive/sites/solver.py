"""The posterior from the filter and the steady columns X, by Woodbury's identity: Σ = K + XX'."""

import operator
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial, reduce
from itertools import chain

import numpy as np
from scipy import linalg, sparse

from ....core.arrays import Floats
from ....core.threads import in_threads
from ...sampling import Sampling
from ..model import Coefficients, Model, site_places
from ..solver import Solution
from ..spatial import Places
from ..terms import CONSTANT
from .kalman import Kalman
from .states import SiteCovariances, States
from .steady import Steady

# The steady terms' share of a variance is exact up to so many columns, and sampled beyond.
_EXACT_COLUMNS, _SAMPLES = 400, 160
_BATCH_ENTRIES = 12_000_000
_ROWS_AT_ONCE = 1000
_COSTLY = 2e9  # rows times the square of the steady columns: below it, double precision is as quick
_ROUNDING, _ROUNDS = 0.01, 2  # what a rounded root may leave of an error, and how often it does


class SiteSolver:
    """Rows of one site and knot are merged into a cell, which holds their weighted mean."""

    def __init__(self, model: Model, sampling: Sampling, variance: Floats) -> None:
        self.model, self.weights = model, 1 / variance
        keys = sampling.time.indices[sampling.slot].astype(np.int64) * model.sites + sampling.site
        self.cells, self.cell = np.unique(keys, return_inverse=True)
        self.knot, self.site = np.divmod(self.cells, model.sites)
        self.variance = 1 / np.bincount(self.cell, self.weights)
        self.covariances = SiteCovariances(model, site_places(sampling))
        self.kalman = Kalman(States(self.covariances), self.site, self.knot, self.variance)
        self.steady = Steady(self.covariances, np.bincount(sampling.site, self.weights).max())
        self._exact = len(self.cells) * self.steady.size**2 < _COSTLY
        if self._exact or (root := self._rounded_root()) is None:
            self._exact, root = True, _root_of(self._steady_precision(np.float64))
        self.root = root

    def solve(self, columns: Floats, *, rough: bool = False) -> Solution:
        shares = self.weights * self.variance[self.cell]
        means = sparse.csr_array((shares, (self.cell, np.arange(len(shares))))) @ columns
        alpha, steady = self.kalman.solve(means), np.zeros((self.steady.size, columns.shape[1]))
        # Each round leaves no more than the rounded root's share of the error.
        for _ in range(0 if not self.steady.size else 1 if self._exact or rough else _ROUNDS):
            left = self.steady.transposed_times(self._on_grid(alpha)) - steady
            steady += linalg.cho_solve((self.root, False), left, check_finite=False)
            alpha = self.kalman.solve(means - self._steady_times(steady))
        within = columns - means[self.cell]
        fitted = means - self.variance[:, None] * alpha
        # In this form, an error in the steady coefficients enters only squared.
        gram = (means - self._steady_times(steady)).T @ alpha + steady.T @ steady
        return Solution(
            fitted[self.cell],
            gram + (within.T * self.weights) @ within,
            lambda: self._coefficients(alpha, steady),
        )

    def row_variances(self) -> Floats:
        return self._site_variances[self.model.knots.observed].ravel()[self.cells][self.cell]

    def variances_apart(
        self, sites: Places, places: Places, *, rough: bool
    ) -> tuple[Floats, Callable[[], Floats]]:
        return self._site_variances[:, : len(sites)], partial(self.variances, places)

    def variances(self, places: Places, *, rough: bool = False) -> Floats:
        def of_markov() -> Floats:
            table = self.steady.unexplained(places)
            if self.kalman.states.terms:
                reader = self.kalman.states.reader(places)
                for knot, explained in self.kalman.explained():
                    table[knot] += reader.variances(explained)
            return table

        def of_steady(errors: Floats) -> Floats:
            return self.model.squares(self._coefficients(self._response(errors), errors), places)

        batches = self._steady_errors(self.model.sites + len(self.model.geometry.mass))
        return _total([of_markov, *(partial(of_steady, each) for each in batches)])

    def level_variances(self) -> Floats:
        model = self.model
        variance = float(np.exp(model.values["level"]))
        wave = self.steady.waves[CONSTANT.waves[0]]
        # The level is a regression on the constant columns, plus what is independent of them.
        weights = np.zeros((self.steady.size, model.sites))
        inverse = linalg.solve_triangular(
            wave.root[wave.pivots], np.eye(len(wave.pivots)), lower=True
        )
        weights[wave.columns, wave.pivots] = variance * inverse
        left = linalg.solve_triangular(self.root, weights, trans="T", check_finite=False)
        return variance - np.sum(weights**2, axis=0) + np.sum(left**2, axis=0)

    def log_determinant(self) -> float:
        merged = np.log(self.weights).sum() + np.log(self.variance).sum()
        return self.kalman.log_determinant() + 2 * np.log(self.root.diagonal()).sum() - merged

    @cached_property
    def _site_variances(self) -> Floats:
        def of_steady(errors: Floats) -> Floats:
            grid = self.steady.times(errors.astype(self._precision))
            self.kalman.subtract_smooth(grid)
            return np.einsum("tsk,tsk->ts", grid, grid)

        parts = [partial(of_steady, each) for each in self._steady_errors(self.model.sites)]
        return _total([self.kalman.site_variances, self.steady.unexplained_at_sites, *parts])

    @property
    def _precision(self) -> type:
        return np.float64 if self._exact else np.float32

    def _rounded_root(self) -> Floats | None:
        """In single precision, which halves the work, unless a probe shows that it will not do."""
        try:
            root = _root_of(self._steady_precision(np.float32))
        except linalg.LinAlgError:
            return None
        probe = np.random.default_rng(0).choice([-1.0, 1.0], (len(root), 1))
        steady = linalg.solve_triangular(root, probe, check_finite=False)
        image = steady - self.steady.transposed_times(self._on_grid(self._response(steady)))
        error = linalg.solve_triangular(root, image, trans="T", check_finite=False) - probe
        return root if np.abs(error).max() < _ROUNDING else None

    def _steady_precision(self, dtype: type) -> Floats:
        identity = partial(np.eye, size := self.steady.size)
        grams = (partial(np.matmul, rows.T, rows) for rows in self._whitened_columns(dtype) if size)
        return _total(chain([identity], grams))

    def _whitened_columns(self, dtype: type) -> Iterator[Floats]:
        """L⁻¹X, some rows at a time."""
        at = self.steady.columns(dtype)

        def columns(rows: slice) -> Floats:
            return at(self.site[rows], self.knot[min(rows.start, len(self.knot) - 1)])

        held, count = [], 0
        for innovation in self.kalman.innovations(columns, self.steady.size, dtype):
            held.append(innovation)
            count += len(innovation)
            if sum(map(len, held)) >= _ROWS_AT_ONCE or count == len(self.cells):
                yield np.concatenate(held)
                held = []

    @cached_property
    def _error_root(self) -> Floats:
        """R, for which RR' is the posterior covariance of the steady columns' coefficients."""
        probes = np.eye(size := self.steady.size)
        if size > _EXACT_COLUMNS:
            probes = np.random.default_rng(0).choice([-1, 1], (size, _SAMPLES)) / np.sqrt(_SAMPLES)
        return linalg.solve_triangular(self.root, probes, check_finite=False)

    def _steady_errors(self, places: int) -> list[Floats]:
        """The columns of R, in batches."""
        entries = len(self.model.knots.all) * places
        root, batch = self._error_root, max(_BATCH_ENTRIES // entries, 8)
        return [root[:, start : start + batch] for start in range(0, root.shape[1], batch)]

    def _response(self, steady: Floats) -> Floats:
        """Of the Markov terms, to an error in the steady columns' coefficients."""
        return -self.kalman.solve(self._steady_times(steady))

    def _coefficients(self, alpha: Floats, steady: Floats) -> Coefficients:
        model, found = self.model, self.steady.coefficients(steady)
        grid = self._on_grid(alpha).reshape(len(model.knots.inner), -1)
        for term in self.kalman.states.terms:
            in_time = term.time.correlate(model.values, model.knots, grid)
            by_site = in_time.reshape(-1, model.sites, alpha.shape[1])
            with_sites = term.variance(model.values) * self.covariances.with_sites[term.space]
            found[term.name] = np.tensordot(with_sites, by_site, (1, 1)).transpose(1, 0, 2)
        return [found[term.name] for term in model.terms]

    def _steady_times(self, coefficients: Floats) -> Floats:
        grid = self.steady.times(coefficients)[self.model.knots.observed]
        return grid.reshape(-1, coefficients.shape[1])[self.cells]

    def _on_grid(self, by_cell: Floats) -> Floats:
        grid = np.zeros((len(self.model.knots.inner) * self.model.sites, by_cell.shape[1]))
        grid[self.cells] = by_cell
        return grid.reshape(-1, self.model.sites, by_cell.shape[1])


def _root_of(precision: Floats) -> Floats:
    return linalg.cholesky(precision.T, overwrite_a=True, check_finite=False)


def _total(tasks: Iterable[Callable[[], Floats]]) -> Floats:
    results = in_threads(operator.call, tasks)
    return reduce(operator.iadd, results)
