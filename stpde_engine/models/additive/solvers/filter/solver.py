"""The posterior from the filter and the lasting columns X, by Woodbury's identity: Σ = K + XX'."""

import operator
from collections.abc import Callable, Iterable, Iterator
from functools import partial, reduce

import numpy as np
from scipy import linalg, sparse

from .....core.arrays import Floats, Ints
from .....core.errors import ConvergenceError
from .....core.lazy import cached_property
from .....core.threads import THREADS, Once, in_parallel, in_threads
from .....fem.knots import Knots
from .....fem.sampling import Sampling
from .....linalg.dense import add_gram
from .....linalg.tall import Tall
from ...fields import AtKnots
from ...model import Model
from ...places import Places
from ...spaces.space import Space
from ...terms.term import Term
from ..solver import Deferred, Solution, Solver, Variances
from .kalman import Kalman
from .lasting import Lasting
from .states import States

# The lasting terms' share of a variance is exact up to so many columns, and sampled beyond.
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


class FilterSolver(Solver):
    """Rows of one site and knot are merged into a cell, which holds their weighted mean."""

    def __init__(
        self,
        model: Model,
        knots: Knots,
        sampling: Sampling,
        variance: Floats,
        *,
        single: bool | None = None,
        with_variances: bool = True,
    ) -> None:
        """`single` says whether to try that precision, or else the cost does.

        Without `with_variances`, those of the sites are not worked out until they are asked for.
        """
        self.model, self.knots, self.rows, self.weights = model, knots, sampling, 1 / variance
        knot, shape = sampling.time.indices[sampling.slot], (len(knots.inner), len(model.sites))
        self.cell = np.ravel_multi_index((knot, sampling.site), shape)
        weight = np.bincount(self.cell, self.weights, shape[0] * shape[1]).reshape(shape)
        self.noise = np.divide(1, weight, out=np.zeros(shape), where=weight > 0)
        self.lasting = Lasting(model, knots, weight.sum(axis=0).max())
        is_tried = self._is_costly() if single is None else single
        self.is_single = is_tried and self._factorise_singly(with_variances=with_variances)
        if not self.is_single:
            self.kalman = Kalman(States(model, knots, np.float64), self.noise)
            self.root = _root_of(self._lasting_precision())

    def solve(self, columns: Floats, *, rough: bool = False) -> Solution:
        (rows, width), share = columns.shape, self.weights * self.noise.ravel()[self.cell]
        merge = sparse.csc_array((share, self.cell, np.arange(rows + 1)), (self.noise.size, rows))
        means = merge @ columns
        left = grid = means.reshape(*self.noise.shape, width)
        alpha, lasting = self.kalman.solve(grid), np.zeros((self.lasting.size, width))
        close = _CLOSE * np.mean(columns**2, axis=0) / self.model.spread
        for done in range(_MOST_ROUNDS if self.lasting.size else 0):
            slope = self.lasting.transposed_times(alpha) - lasting
            pull = slope.astype(self.root.dtype)
            step = linalg.cho_solve((self.root, False), pull, check_finite=False)
            # The likelihood's slopes read X'α, which must equal the coefficients, however sure.
            sums = np.sum(slope**2, axis=0) <= _CLOSE * np.sum(lasting**2, axis=0)
            if done and (rough or np.all(sums & (np.sum(slope * step, axis=0) <= close))):
                break
            lasting += step
            left = grid - self.lasting.times(lasting)[self.knots.observed]
            alpha = self.kalman.solve(left)
        solved, within = alpha.reshape(-1, width), columns - means[self.cell]
        # In this form, an error in the lasting coefficients enters only squared.
        gram = left.reshape(-1, width).T @ solved + lasting.T @ lasting
        return Solution(
            (means - self.noise.reshape(-1, 1) * solved)[self.cell],
            (gram + gram.T) / 2 + (within.T * self.weights) @ within,
            lambda: self._fields(alpha, lasting),
            lambda: self._loads(alpha, lasting),
        )

    def row_variances(self) -> Floats:
        return self._site_variances[self.knots.observed].ravel()[self.cell]

    def deferred(self, sites: Places, places: Places, *, rough: bool) -> Deferred:
        return Deferred(
            lambda: self.table(sites, self._site_variances[:, : len(sites)]),
            lambda wanted: self.variances(places.take(wanted)),
        )

    def variances(self, places: Places) -> Variances:
        def of_passing() -> Floats:
            table = self.lasting.unexplained(places)
            if self.kalman.states.terms:
                reader = self.kalman.states.reader(places)
                for knot, explained in self.kalman.explained():
                    table[knot] += reader.variances(explained)
            return table

        def of_lasting(errors: Floats) -> Floats:
            response = self.kalman.solve(self.lasting.times(-errors)[self.knots.observed])
            return self._squares(self._loads(response, errors), spaces, reach())

        def towards_sites(some: Ints | slice) -> Floats:
            return np.hstack([covariances[s].towards_sites(places.take(some)) for s in spaces])

        covariances = self.model.covariances
        spaces = [space for space in self.model.spaces if covariances[space].read(places).nnz]
        reach = Once(lambda: Tall(towards_sites, places.nodes @ self.model.geometry.xy))
        batches = self._batches(self._error_root, len(self.model.terms)) if spaces else []
        return self.table(places, _total([of_passing, *(partial(of_lasting, e) for e in batches)]))

    def own_variances(self, term: Term) -> Floats:
        model = self.model
        variance = term.variance(model.values) * term.shares(model.values)[0]
        function = self.lasting.by_label[term.labels[0]]
        # The term is a regression on its function's columns, plus what is independent of them.
        later = slice(function.columns.start, None)
        weights = np.zeros((len(self.root[later]), len(model.sites)))
        inverse = linalg.solve_triangular(
            function.root[function.pivots], np.eye(len(function.pivots)), lower=True
        )
        weights[: len(inverse), function.pivots] = variance * inverse
        root = self.root[later, later]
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
        state = len(self.model.sites) * sum(
            t.space.lives_on != "region" for t in self.model.passing
        )
        return self.noise.size * (state + self.lasting.size) ** 2 > _COSTLY

    def _factorise_singly(self, *, with_variances: bool) -> bool:
        """Whether single precision kept enough digits."""
        states = States(self.model, self.knots, np.float32)
        least = states.prior.diagonal().max(initial=0) / _MOST_CANCELLED
        if self.noise[self.noise > 0].min() < least:
            return False
        try:
            self.kalman = Kalman(states, self.noise)
            if self.kalman.least_variance < least:
                return False
            # The pass for the variances is one long task, so it is best done beside other work.
            tasks = [self._lasting_precision, lambda: self.kalman.site_variances]
            precision = in_parallel(operator.call, tasks[: 1 + with_variances])[0]
            before = precision.diagonal().copy()
            self.root = _root_of(precision)
        except (ConvergenceError, linalg.LinAlgError):
            return False
        return bool(np.all(before < _MOST_CANCELLED * self.root.diagonal() ** 2))

    def _lasting_precision(self) -> Floats:
        """Its lower triangle. Each run of rows is added while the filter whitens the next."""
        total = np.eye(self.lasting.size, dtype=self.kalman.states.prior.dtype)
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
        for innovation in self.kalman.innovations(self.lasting.columns(dtype), self.lasting.size):
            if rows * self.lasting.size >= _GRAM_ENTRIES:
                yield np.concatenate(held)
                held, rows = [], 0
            held.append(innovation)
            rows += len(innovation)
        yield np.concatenate(held)

    @cached_property
    def _site_variances(self) -> Floats:
        def of_lasting(errors: Floats) -> Floats:
            grid = self.lasting.times(errors)
            self.kalman.subtract_smooth(grid)
            return np.vecdot(grid, grid)

        def summed(root: Floats, *others: Callable[[], Floats]) -> Floats:
            return _total(
                [*others, *(partial(of_lasting, each) for each in self._batches(root, 1))]
            )

        root, exact = self._error_root, self.lasting.unexplained_at_sites()
        if root.shape[1] == self.lasting.size:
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
        """R, for which RR' is the posterior covariance of the lasting columns' coefficients."""
        size = self.lasting.size
        slight = len(self.noise) > _LONG and any(
            t.space.lives_on == "nodes" for t in self.model.passing
        )
        if size > (_SAMPLES if slight else _EXACT_COLUMNS):
            probes = np.random.default_rng(0).choice([-1, 1], (size, _SAMPLES)) / np.sqrt(_SAMPLES)
        else:
            probes = np.eye(size)
        return linalg.solve_triangular(
            self.root, probes.astype(self.root.dtype), check_finite=False
        )

    def _batches(self, root: Floats, grids: int) -> list[Floats]:
        """Of columns of R. Each column will fill so many grids."""
        cells = len(self.knots.all) * len(self.model.sites) * grids
        batch = max(_BATCH_ENTRIES // cells, 8)
        if self.kalman.steps[0].gain.size * root.shape[1] > _SHARED_FROM:
            batch = min(batch, root.shape[1] // THREADS + 1)
        return [root[:, start : start + batch] for start in range(0, root.shape[1], batch)]

    def _loads(self, alpha: Floats, lasting: Floats) -> dict[Term, Floats]:
        """For each term: what gives its coefficients when times its covariance with the sites."""
        model, found = self.model, self.lasting.loads(lasting)
        for term in model.passing:
            in_time = term.correlate(model.values, self.knots, alpha.reshape(len(alpha), -1))
            found[term] = term.variance(model.values) * in_time.reshape(-1, *alpha.shape[1:])
        return found

    def _fields(self, alpha: Floats, lasting: Floats) -> AtKnots:
        covariances = self.model.covariances
        coefficients = {
            term: np.tensordot(covariances[term.space].with_sites, load, (1, 1)).transpose(1, 0, 2)
            for term, load in self._loads(alpha, lasting).items()
        }
        return AtKnots(self.model, self.knots, coefficients)

    def _squares(self, loads: dict[Term, Floats], spaces: list[Space], reach: Tall) -> Floats:
        """Of the sum of the terms at (all knots, places), summed over the fields."""
        model, times = self.model, self.knots.all
        by_space: dict[Space, Floats] = {space: np.zeros(1) for space in spaces}
        for term, load in loads.items():
            if term.space in by_space:
                basis = term.basis(model.values, self.knots, times)
                by_space[term.space] = by_space[term.space] + basis @ load.reshape(len(load), -1)
        stacked = np.hstack(list(by_space.values())).reshape(len(times), -1, load.shape[2])
        return np.array([reach.squares(load) for load in stacked])


def _root_of(lower_triangle: Floats) -> Floats:
    return linalg.cholesky(lower_triangle.T, overwrite_a=True, check_finite=False)


def _total(tasks: Iterable[Callable[[], Floats]]) -> Floats:
    return reduce(operator.iadd, in_threads(operator.call, tasks))
