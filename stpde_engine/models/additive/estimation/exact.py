"""The exact likelihood of few sites, from the Kalman filter.

With P the rows' precision, net of the columns, and α = Py, the slope along a change Kᵢ in their
covariance is ½(α'Kᵢα − tr PKᵢ). The trace is the mean of the first part over rows drawn from the
model, so its error is the parameters' own sampling error over the root of the draws. The average
information is ½(Kᵢα)'P(Kⱼα) (Gilmour, Thompson and Cullis 1995).
"""

from functools import partial
from zlib import crc32

import numpy as np
from scipy import linalg

from ....core.arrays import Floats
from ....core.errors import ConvergenceError
from ....core.threads import in_parallel
from ....fem.knots import Knots
from ..model import NOISE, Model, Rows
from ..parameters import Differentiated, Values, derivative
from ..places import selection
from ..propagation import Normal
from ..solvers.filter.solver import FilterSolver
from ..spaces.space import Space
from ..terms.term import Term
from .likelihood import WIDE, Evaluation, Likelihood, Slopes
from .tables import Tables

SEED = 0
# Multiplications: as many as Vecchia's approximation takes for a row, and limits for all the rows.
_FOR_A_ROW, _CHEAP, _COSTLY = 7e5, 3e9, 3e10
_MOST_CELLS, _MOST_TIMES = 150_000, 10_000
_FEWEST_DRAWS, _MOST_DRAWS, _DRAWN_CELLS = 16, 48, 150_000
_FEW_CELLS = 1_000  # with more, single precision saves time, and moves the value by about 0.01
_JITTER = 1e-9


class Exact(Likelihood):
    is_exact = True

    @staticmethod
    def suits(rows: Rows, model: Model) -> bool:
        """Whether it costs little more than an approximation would."""
        time, sites, times = rows.sampling.time, len(model.sites), len(model.clock.times)
        width = {term: 1 if term.space.lives_on == "region" else sites for term in model.terms}
        state = sum(width[term] * term.order(model.values) for term in model.passing)
        columns = {label: 0 for term in model.lasting for label in term.labels}
        for term in model.lasting:
            columns |= {label: max(columns[label], width[term]) for label in term.labels}
        cost = sites * times * (state + sum(columns.values())) ** 2
        small = sites * times <= _MOST_CELLS and times <= _MOST_TIMES
        cheap = cost <= np.clip(_FOR_A_ROW * len(rows), _CHEAP, _COSTLY)
        return bool(time.nnz == time.shape[0] and small and cheap and not model.is_exact_at_points)

    def __init__(self, rows: Rows, model: Model) -> None:
        super().__init__(rows)
        self.knots, self.tables = Knots(model.clock.times), Tables(np.arange(len(model.sites)))
        self.used, self.is_member = np.arange(len(rows)), np.ones(len(rows), dtype=bool)
        self.shape = len(model.clock.times), len(model.sites)
        cells, sampling = self.shape[0] * self.shape[1], rows.sampling
        self.cell = sampling.time.indices[sampling.slot] * self.shape[1] + sampling.site
        self.to_cells = selection(self.cell, cells).T
        self.draws = int(np.clip(_DRAWN_CELLS // cells, _FEWEST_DRAWS, _MOST_DRAWS))
        self.is_single = cells > _FEW_CELLS
        self.resolution = len(model.values) / self.draws / 2
        # A cell keeps its draws whichever other cells have rows.
        own = cells + self.used
        own[np.unique(self.cell, return_index=True)[1]] = np.unique(self.cell)
        self.white = _random(NOISE).standard_normal((own.max() + 1, self.draws))[own]

    def evaluate(self, model: Model, pseudo: Normal, free: list[str]) -> Evaluation:
        return _Filtered(self, model, pseudo, free)


class _Filtered(Evaluation):
    likelihood: Exact

    def __init__(self, likelihood: Exact, model: Model, pseudo: Normal, free: list[str]) -> None:
        super().__init__(likelihood, model, pseudo, free)
        rows, prior = likelihood.rows, self._column_variances(model.values)
        self._variance, self._live = self.observed.variance, prior > 0
        self._columns = rows.columns[:, self._live] * np.sqrt(prior[self._live])
        sites, spaces = np.arange(len(model.sites)), list(model.spaces)
        tables = zip(spaces, likelihood.tables.of(model, spaces, free), strict=True)
        self._in_space = {space: among(sites[None]) for space, among in tables}
        self.model = model = model.knowing(
            {
                space: np.broadcast_to(table.value[0], (len(sites),) * 2).astype(float)
                for space, table in self._in_space.items()
            }
        )
        self.log_likelihood, self.log_determinant = -np.inf, np.inf
        try:
            self._solver = FilterSolver(
                model,
                likelihood.knots,
                rows.sampling,
                self._variance,
                single=likelihood.is_single,
                with_variances=False,
            )
        except (ConvergenceError, linalg.LinAlgError):
            return
        likelihood.is_single = self._solver.is_single  # a try that fails costs as much again
        width = self._columns.shape[1]
        both = np.c_[
            self._columns, self.observed.mean, self._drawn() if free else np.zeros((len(rows), 0))
        ]
        solution = self._solver.solve(both)
        solved = (both - solution.fitted) / self._variance[:, None]
        root = linalg.cholesky(np.eye(width) + solution.gram[:width, :width], lower=True)
        self._of_columns = linalg.solve_triangular(root, solved[:, :width].T, lower=True).T
        explained = linalg.solve_triangular(root, solution.gram[:width, width:], lower=True)
        self._root, self._explained = root, explained[:, 0]
        self._solved = solved[:, width:] - self._of_columns @ explained
        self.log_determinant = self._solver.log_determinant()
        self.squares = solution.gram[width, width] - explained[:, 0] @ explained[:, 0]
        deviance = (
            self.log_determinant
            + self.squares
            + len(rows) * np.log(2 * np.pi)
            - 2 * self.jacobian.value
        )
        self.log_likelihood = float(-deviance / 2 - np.log(root.diagonal()).sum())

    @property
    def coefficients(self) -> Normal:
        inverse = np.linalg.inv(self._root).T
        return Normal(inverse @ self._explained, np.vecdot(inverse, inverse))

    def _left_out(self) -> Floats:
        own = (1 - self._solver.row_variances() / self._variance) / self._variance
        precision = own - np.vecdot(self._of_columns, self._of_columns)
        precision = np.maximum(precision, 1e-6 / self._variance)
        return np.array([self._solved[:, 0] / precision, 1 / precision])

    def normal_slopes(self) -> Slopes:
        likelihood, model, free, solved = self.likelihood, self.model, self.free, self._solved
        signs = np.r_[1, np.full(likelihood.draws, -1 / likelihood.draws)] / 2
        gradient, images = np.zeros(len(free)), np.zeros((len(solved), len(free)))
        grid = (likelihood.to_cells @ solved).reshape(*likelihood.shape, -1)
        for found in in_parallel(partial(self._of_space, grid, signs), list(model.spaces)):
            for name, slope, image in found:
                gradient[free.index(name)] += slope
                images[:, free.index(name)] += image.ravel()[likelihood.cell]
        for name in self.noise.derivatives.keys() & free:
            gradient[free.index(name)] = self.noise.derivatives[name] @ solved**2 @ signs
            images[:, free.index(name)] = self.noise.derivatives[name] * solved[:, 0]
        for name in self.gains:
            change = self.calibration.derivatives[name]
            gradient[free.index(name)] = self.jacobian.derivatives[name] - change @ solved[:, 0]
            images[:, free.index(name)] = -2 * change
        prior, loads = (
            Differentiated.of(self._column_variances, model.values, free),
            self._columns.T @ solved,
        )
        relative = (
            np.array([each[self._live] for each in prior.derivatives.values()])
            / prior.value[self._live]
        )
        gradient += relative @ loads**2 @ signs
        images += self._columns @ (relative * loads[:, 0]).T
        explained = self._of_columns.T @ images
        return Slopes(
            gradient, (self._solver.solve(images, rough=True).gram - explained.T @ explained) / 2
        )

    def _of_space(
        self, grid: Floats, signs: Floats, space: Space
    ) -> list[tuple[str, float, Floats]]:
        """For each parameter of a space and its terms: the slope, and Kᵢα in the cells."""
        model, knots, table = self.model, self.likelihood.knots, self._in_space[space]
        if space.is_one_value:
            grid = grid.sum(axis=1, keepdims=True)
        among, flat = table.value[0].astype(float), grid.reshape(len(grid), -1)
        weighted = among @ grid * signs

        def in_time(term: Term, values: Values) -> Floats:
            product = term.basis(values, knots, knots.inner) @ term.correlate(values, knots, flat)
            return term.variance(values) * product.reshape(grid.shape)

        found, total = [], np.zeros_like(grid)
        for term in model.spaces[space]:
            total += (here := in_time(term, model.values))
            for name in [n for n in (term.name, *term.parameters(model.clock)) if n in self.free]:
                by_name = partial(derivative, partial(in_time, term), model.values)
                change = here if name == term.name else by_name(name, here)
                image = np.broadcast_to(change[..., 0] @ among, self.likelihood.shape)
                found.append((name, float(np.vdot(change, weighted)), image))
        if table.derivatives:
            weights = np.tensordot(grid * signs, total, ([0, 2], [0, 2]))
            for name, (change,) in table.derivatives.items():
                found.append((name, float(np.vdot(weights, change)), total[..., 0] @ change))
        return found

    def _drawn(self) -> Floats:
        """From the same normals whatever the parameters, so that the slopes change smoothly."""
        likelihood, model, count = self.likelihood, self.model, self.likelihood.draws
        grid = drawn_at_sites(model, likelihood.knots, count)
        of_columns = self._columns @ _random("").standard_normal((self._columns.shape[1], count))
        own = np.sqrt(self._variance)[:, None] * likelihood.white
        return grid.reshape(-1, count)[likelihood.cell] + of_columns + own

    def _column_variances(self, values: Values) -> Floats:
        return self.model.design.variances(values, WIDE * self.model.spread)


def drawn_at_sites(model: Model, knots: Knots, count: int) -> Floats:
    """Of the prior, shaped (inner knots, sites, count)."""
    grid = np.zeros((len(knots.inner), len(model.sites), count))
    for space, terms in model.spaces.items():
        among = model.among_sites[space]
        among = among[:1, :1] if space.is_one_value else among
        root = linalg.cholesky(among + _JITTER * among.max() * np.eye(len(among)), lower=True)
        for term in terms:
            paths = term.draw(model.values, knots, len(root) * count, _random(term.name))
            paths = term.basis(model.values, knots, knots.inner) @ paths
            grid += (
                np.sqrt(term.variance(model.values)) * root @ paths.reshape(len(grid), -1, count)
            )
    return grid


def _random(name: str) -> np.random.Generator:
    return np.random.default_rng([SEED, crc32(name.encode())])
