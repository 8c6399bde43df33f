"""The posterior by preconditioned conjugate gradients.

Variances come from draws of the error, less their part within a frame, whose variance is known
exactly: the Rao-Blackwellised estimator of Sidén, Lindgren, Bolin and Villani (2018).
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from .....core.arrays import Floats, Ints
from .....core.errors import ConvergenceError
from .....core.lazy import cached_property
from .....core.workers import LOCAL
from .....fem.knots import Knots
from .....fem.sampling import Sampling
from .....linalg.conjugate_gradients import conjugate_gradients
from ...model import Model
from ...places import Places
from ...terms.term import Term
from ..solver import Deferred, Solution, Solver, Table, Variances
from .equations import Equations, along_space
from .preconditioner import Frames, Modes, Patterns
from .spectrum import least_eigenvalue, log_determinant_ratio

_MOST_ITERATIONS = 2000
_WELL_MATCHED = 0.25  # if the modes give no eigenvalue below this, the frames only slow them down
# Squared errors, in posterior standard deviations and summed over all the unknowns.
_CLOSE, _ROUGH = 1e-6, 1.0
_LARGE = 1000  # unknowns, past which those errors may grow as the square of their number
_DRAW_REDUCTION = 0.02  # of a draw's error, which then hardly shows beside its sampling noise
_PRECISION = 0.04  # of all but the worst standard errors, at which the drawing stops
_FEWEST_DRAWS, _MOST_DRAWS = 32, 400  # at which it stops anyway
_DRAWS_FOR_SCORES = 8  # a fold's scores average the sampling noise over many rows
_DRAWN_UNKNOWNS = 3_000_000  # draws times unknowns, which sets their number between those
_BATCH_UNKNOWNS, _SMALLEST_BATCH, _LARGEST_BATCH = 300_000, 4, 16


class MeshSolver(Solver):
    has_exact_variances = False

    def __init__(
        self, model: Model, knots: Knots, sampling: Sampling, variance: Floats, patterns: Patterns
    ) -> None:
        self.model, self.knots, self.rows = model, knots, sampling
        self.equations = Equations(model, knots, sampling, 1 / variance)
        self._at_sites: Floats | None = None
        self._patterns = patterns
        self.modes = Modes(self.equations, patterns) if len(knots.inner) > 1 else None

    @cached_property
    def frames(self) -> Frames:
        return Frames(self.equations, self._patterns)

    def solve(self, columns: Floats, *, rough: bool = False) -> Solution:
        equations, weights = self.equations, self.equations.weights[:, None]
        # Every column is solved for as if it were as large as the data.
        sizes = np.mean(columns**2, axis=0) / self.model.spread
        close = _CLOSE * max(equations.ends[-1] / _LARGE, 1) ** 2
        target = max(close, _ROUGH * rough) * np.maximum(sizes, 1e-300)
        unknowns = self._solve(equations.from_rows(weights * columns), target, 1e-11)
        fitted = equations.at_rows(unknowns)
        # In this form, an error in the unknowns enters only squared.
        left = columns - fitted
        gram = left.T @ (weights * left) + unknowns.T @ equations.prior_times(unknowns)
        return Solution(fitted, gram, lambda: equations.fields(unknowns))

    def row_variances(self) -> Floats:
        places, rows = self.model.sites, self.rows
        if self.model.has_many_sites:
            places = places.mesh_nodes()
        else:
            rows = replace(rows, space=places.sites)
        return rows.measure(self._variances(places, _FEWEST_DRAWS)[self.knots.observed])

    def known_row_variances(self) -> Floats | None:
        """A row between the knots, or among very many, is not what any table holds."""
        time = self.rows.time
        if self._at_sites is None or self.model.has_many_sites or time.nnz > time.shape[0]:
            return None
        return self._at_sites[self.knots.observed][time.indices[self.rows.slot], self.rows.site]

    def variances(self, places: Places) -> Variances:
        return self.table(places, self._variances(places))

    def _variances(self, places: Places, draws: int | None = None) -> Floats:
        """Given a number of `draws`, it stops after one round, which comes as near as it can."""
        knots, table = self.knots, self._beyond(places)
        linked = self._linked(places)
        table[knots.observed, linked] += self.frames.slices.variances(places.take(linked))
        if self.modes is None and len(linked) == len(places):
            return table
        size = self.equations.ends[-1]
        batch = int(np.clip(_BATCH_UNKNOWNS // size, _SMALLEST_BATCH, _LARGEST_BATCH))
        most = max(_FEWEST_DRAWS, min(_DRAWN_UNKNOWNS // size, _MOST_DRAWS))
        at_once = 1 if draws and batch >= draws else 2
        squares, count = np.zeros_like(table), 0
        while count < (1 if draws else most):
            batches = count + np.arange(at_once * batch).reshape(at_once, -1)
            squares += sum(LOCAL.map(_squared_errors, (self, places, linked), batches))
            count += batches.size
            # A standard error is off by its sampled share of the variance, over √(2·draws).
            share = squares / np.maximum(count * table + squares, 1e-300)
            if np.quantile(share[knots.observed], 0.98) / np.sqrt(2 * count) < _PRECISION:
                break
        return table + squares / count

    def deferred(self, sites: Places, places: Places, *, rough: bool) -> Deferred:
        """The same draws serve both, so nothing is put off."""
        table = self._variances(
            Places.joined([sites, places]), _DRAWS_FOR_SCORES if rough else None
        )
        at_sites, elsewhere = np.hsplit(table.astype(np.float32), [len(sites)])
        self._at_sites = at_sites
        of_sites, tabulated = self.table(sites, at_sites), partial(Table.of, self.model, self.knots)
        return Deferred(
            lambda: of_sites, lambda some: tabulated(places.take(some), elsewhere[:, some])
        )

    def own_variances(self, term: Term) -> Floats:
        """From draws of the layers' errors, plus what its layer leaves open of the term."""
        model, equations = self.model, self.equations
        noise = equations.noise(_FEWEST_DRAWS, np.random.default_rng(0))
        errors = equations.fields(self._solve(noise, np.zeros(_FEWEST_DRAWS), self._draw_reduction))
        layer = next(each for each in equations.layers if each.space == term.space)
        variance = term.variance(model.values) * term.shares(model.values)[0]
        dual = layer.time_root if layer.basis is None else np.linalg.pinv(layer.basis).T
        seen = term.functions(self.knots.inner)[:, 0] @ dual
        left = max(variance - variance**2 * seen @ seen, 0)
        return np.mean(errors.coefficients[term][0] ** 2, axis=1) + left

    def log_determinant(self) -> float:
        equations, model = self.equations, self.model
        if self.modes is None:
            posterior = self.frames.slices.log_determinant()
        else:
            posterior = self.modes.log_determinant() + log_determinant_ratio(equations, self.modes)
        prior = sum(
            2 * layer.shape[1] * np.log(layer.time_root.diagonal()).sum()
            - layer.shape[0] * model.covariances[layer.space].log_determinant()
            for layer in equations.layers
        )
        return float(posterior - prior - np.log(equations.weights).sum())

    def precondition(self, vector: Floats) -> Floats:
        if self.modes is None:
            return self.frames(vector)
        return self.modes(vector) if self._match else self.frames(vector) + self.modes(vector)

    @cached_property
    def _match(self) -> float:
        """The least share of a squared error that the modes see, or zero if they need help."""
        if self.modes is None or self.equations.ends[-1] < _LARGE:  # finding out would not pay
            return 0.0
        return least_eigenvalue(self.equations, self.modes, _WELL_MATCHED)

    @property
    def _draw_reduction(self) -> float:
        """Between sparse rows, a variance lies in the few smooth modes, which converge last."""
        if self.rows.time.nnz == self.rows.time.shape[0]:
            return _DRAW_REDUCTION
        filled = len(self.rows) / self.equations.ends[-1]
        return _DRAW_REDUCTION * float(np.clip(1.5 * np.sqrt(filled), 0.2, 1))

    def _solve(self, right: Floats, target: Floats, reduction: float) -> Floats:
        seen = self._match or 1.0
        solution, iterations = conjugate_gradients(
            lambda x: self.equations.times(x[0])[None],
            lambda x: self.precondition(x[0])[None],
            right[None],
            seen * target,
            _MOST_ITERATIONS,
            np.sqrt(seen) * reduction,
        )
        if iterations is None:
            raise ConvergenceError(
                "The equations did not converge. Check the weights for extreme values, or fit "
                "with --solver sites or --terms published."
            )
        return solution[0]

    def _linked(self, places: Places) -> Ints:
        """The places whose nodes some site joins: the frames' factors hold their variances."""
        sites, nodes = (
            m.astype(bool).astype(float) for m in (self.equations.sampling.space, places.nodes)
        )
        joined = (sites.T @ sites + sparse.eye_array(sites.shape[1])).astype(bool)
        count = nodes.sum(axis=1)
        among = (nodes @ joined).multiply(nodes).sum(axis=1) == count**2
        owners = np.diff(places.sites.indptr)
        within = nodes.multiply(places.sites @ sites).sum(axis=1) == count
        return np.flatnonzero(among & ((owners == 0) | ((owners == 1) & within)))

    def _beyond(self, places: Places) -> Floats:
        """The variance (all knots, places) that values at the inner knots would leave."""
        model, knots = self.model, self.knots
        table, outer = np.zeros((len(knots.all), len(places))), np.ones(len(knots.all), dtype=bool)
        outer[knots.observed] = False
        for layer in self.equations.layers:
            if layer.basis is None and outer.any():
                terms = model.spaces[layer.space]
                towards = model.in_time(terms, knots.all[outer], knots.inner) @ layer.time_root
                left = model.variances_in_time(terms, knots.all[outer]) - (towards**2).sum(axis=1)
                in_space = model.covariances[layer.space].variances(places)
                table[outer] += np.outer(left.clip(0), in_space)
        return table


def _squared_errors(shared: tuple[MeshSolver, Places, np.ndarray], draws: np.ndarray) -> Floats:
    solver, places, linked = shared
    equations, knots = solver.equations, solver.knots
    noise = equations.noise(len(draws), np.random.default_rng(draws[0]))
    unknowns = solver._solve(noise, np.zeros(len(draws)), solver._draw_reduction)
    errors = equations.fields(unknowns).on_grid(places, knots.all)
    for layer, part, free in zip(
        equations.layers, solver.frames.parts(noise), solver.frames.free, strict=True
    ):
        if free:
            read = solver.model.covariances[layer.space].read(places.take(linked))
            errors[knots.observed, linked] -= along_space(read, part)
    return np.einsum("tpk,tpk->tp", errors, errors)
