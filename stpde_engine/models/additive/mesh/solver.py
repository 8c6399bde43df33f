"""The posterior by preconditioned conjugate gradients.

Variances come from draws of the error, less their part within a frame, whose variance is known
exactly: the Rao-Blackwellised estimator of Sidén, Lindgren, Bolin and Villani (2018).
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.errors import ConvergenceError
from ....core.workers import LOCAL
from ....fem.sampling import Sampling
from ....linalg.conjugate_gradients import conjugate_gradients
from ..model import Model, node_places, site_places
from ..solver import Solution, Variances
from ..spatial import Own, Places
from .determinant import log_determinant_ratio
from .equations import Equations, along_space
from .preconditioner import Frames, Modes, Patterns

_MOST_ITERATIONS = 2000
# Squared errors, in posterior standard deviations and summed over all the unknowns.
_CLOSE, _ROUGH = 1e-6, 1.0
_LARGE = 1000  # unknowns, past which those errors may grow as the square of their number
_DRAW_REDUCTION = 0.02  # of a draw's error, which then hardly shows beside its sampling noise
_PRECISION = 0.04  # of all but the worst standard errors, at which the drawing stops
_FEWEST_DRAWS, _MOST_DRAWS = 32, 400  # at which it stops anyway
_DRAWS_FOR_SCORES = 8  # a fold's scores average the sampling noise over many rows
_DRAWN_UNKNOWNS = 3_000_000  # draws times unknowns, which sets their number between those
_BATCH_UNKNOWNS, _SMALLEST_BATCH, _LARGEST_BATCH = 300_000, 4, 16


class MeshSolver:
    def __init__(
        self, model: Model, sampling: Sampling, variance: Floats, patterns: Patterns
    ) -> None:
        self.model, self.equations = model, Equations(model, sampling, 1 / variance)
        self.frames = Frames(self.equations, patterns)
        self.modes = Modes(self.equations, patterns) if len(model.knots.inner) > 1 else None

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
        return Solution(fitted, gram, lambda: equations.coefficients(unknowns))

    def row_variances(self) -> Floats:
        sampling, knots = self.equations.sampling, self.model.knots
        places, rows = site_places(sampling), sampling
        if self.model.has_many_sites:
            places = node_places(places)
        else:
            rows = replace(sampling, space=places.sites)
        return rows.measure(self.variances(places, draws=_FEWEST_DRAWS)[knots.observed])

    def variances(self, places: Places, *, draws: int | None = None) -> Floats:
        """Given a number of `draws`, it stops after one round, which comes as near as it can."""
        knots, table = self.model.knots, self._beyond(places)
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

    def variances_apart(self, sites: Places, places: Places, *, rough: bool) -> Variances:
        """The same draws serve both, so nothing is put off."""
        draws = _DRAWS_FOR_SCORES if rough else None
        table = self.variances(Places.joined([sites, places]), draws=draws)
        at_sites, elsewhere = np.hsplit(table.astype(np.float32), [len(sites)])
        return Variances(lambda: at_sites, lambda wanted: elsewhere[:, wanted])

    def level_variances(self) -> Floats:
        """From draws of the layers' errors, plus what a layer leaves open of its level."""
        model, equations = self.model, self.equations
        index = [term.name for term in model.terms].index("level")
        noise = equations.noise(_FEWEST_DRAWS, np.random.default_rng(0))
        errors = equations.coefficients(
            self._solve(noise, np.zeros(_FEWEST_DRAWS), _DRAW_REDUCTION)
        )
        layer = next(each for each in equations.layers if each.space == Own())
        variance, ones = model.terms[index].variance(model.values), np.ones(len(model.knots.inner))
        seen = ones @ (layer.time_root if layer.basis is None else np.linalg.pinv(layer.basis).T)
        return np.mean(errors[index][0] ** 2, axis=1) + max(variance - variance**2 * seen @ seen, 0)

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
        return (
            self.frames(vector) if self.modes is None else self.frames(vector) + self.modes(vector)
        )

    def _solve(self, right: Floats, target: Floats, reduction: float) -> Floats:
        solution, iterations = conjugate_gradients(
            lambda x: self.equations.times(x[0])[None],
            lambda x: self.precondition(x[0])[None],
            right[None],
            target,
            _MOST_ITERATIONS,
            reduction,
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
        model, knots = self.model, self.model.knots
        table, outer = np.zeros((len(knots.all), len(places))), np.ones(len(knots.all), dtype=bool)
        outer[knots.observed] = False
        for layer in self.equations.layers:
            if layer.basis is None and outer.any():
                terms = model.spaces[layer.space]
                towards = (
                    model.in_time(terms, knots.all[outer, None] - knots.inner) @ layer.time_root
                )
                left = model.in_time(terms, np.zeros(1)) - (towards**2).sum(axis=1)
                in_space = model.covariances[layer.space].variances(layer.space.at(places))
                table[outer] += np.outer(left.clip(0), in_space)
        return table


def _squared_errors(shared: tuple[MeshSolver, Places, np.ndarray], draws: np.ndarray) -> Floats:
    solver, places, linked = shared
    equations, knots = solver.equations, solver.model.knots
    noise = equations.noise(len(draws), np.random.default_rng(draws[0]))
    unknowns = solver._solve(noise, np.zeros(len(draws)), _DRAW_REDUCTION)
    errors = solver.model.on_grid(equations.coefficients(unknowns), places, knots.all)
    for layer, part, free in zip(
        equations.layers, solver.frames.parts(noise), solver.frames.free, strict=True
    ):
        if free:
            errors[knots.observed, linked] -= along_space(layer.space.at(places.take(linked)), part)
    return np.einsum("tpk,tpk->tp", errors, errors)
