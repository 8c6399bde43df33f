"""The Kalman filter and the smoother that needs no inverse of the state's covariance.

The backward recursions are those of Durbin and Koopman (2012, chapter 4). K is the covariance of
the rows under the Markov terms and the noise. Covariances are held as what the data explain: the
stationary prior less the posterior, which a transition simply carries along.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.errors import ConvergenceError
from ....core.roots import try_inverse_roots
from .linear import Linear
from .states import States

_SEGMENT = 16  # steps between stored covariances; the others are worked out again


@dataclass(frozen=True, eq=False)
class _Pattern:
    """The sites that have a row at a knot, and those that lack one, as read from the state."""

    present: Ints
    see: Linear
    absent: Ints
    guess: Linear


@dataclass(frozen=True, eq=False)
class _Step:
    rows: slice
    move: Linear  # from the step before
    pattern: _Pattern
    whiten: Floats  # the inverse Cholesky factor of the innovations' covariance
    gain: Floats  # the whitened innovations' covariance with the state
    doubt: Floats  # the absent sites' covariance with the state, given the rows so far


class Kalman:
    """The rows are in the order of their knots, and then of their sites."""

    def __init__(self, states: States, site: Ints, knot: Ints, variance: Floats) -> None:
        self.states, self.variance, self.steps, self._stored = states, variance, [], []
        knots, seen = states.model.knots.inner, states.seen
        bounds = np.searchsorted(knot, np.arange(len(knots) + 1)).tolist()
        prior_seen, explained = seen @ states.prior, np.zeros_like(states.prior)
        patterns: dict[bytes, _Pattern] = {}
        for index, lag in enumerate(np.diff(knots, prepend=knots[0]).tolist()):
            if index % _SEGMENT == 0:
                self._stored.append(explained)
            rows = slice(bounds[index], bounds[index + 1])
            if (key := site[rows].tobytes()) not in patterns:
                absent = np.delete(np.arange(len(prior_seen)), site[rows])
                patterns[key] = _Pattern(
                    site[rows], seen.take(site[rows]), absent, seen.take(absent)
                )
            pattern, move = patterns[key], states.move(lag)
            explained = move.sandwich(explained)
            with_state = prior_seen - seen @ explained
            observed = with_state[pattern.present]
            whiten = _inverse_root(pattern.see @ observed.T, variance[rows])
            gain = whiten @ observed
            explained += gain.T @ gain
            doubt = with_state[pattern.absent] - (pattern.guess @ gain.T) @ gain
            self.steps.append(_Step(rows, move, pattern, whiten, gain, doubt))
        self._last = explained

    def log_determinant(self) -> float:
        return -2 * np.log(np.concatenate([s.whiten.diagonal() for s in self.steps])).sum()

    def innovations(
        self, columns: Callable[[slice], Floats], width: int, dtype: type = float
    ) -> Iterator[Floats]:
        """L⁻¹ times the columns, step by step, where K = LL'."""
        state: Floats = np.zeros((len(self.states.prior), width), dtype)
        for step in self.steps:
            state, innovation = _advance(step, state, columns(step.rows))
            yield innovation

    def solve(self, columns: Floats) -> Floats:
        """K⁻¹ times the columns."""
        innovations = list(self.innovations(columns.__getitem__, columns.shape[1]))
        adjoint: Floats = np.zeros((len(self.states.prior), columns.shape[1]))
        result = np.empty_like(columns)
        for step in reversed(self.steps):
            adjoint, result[step.rows] = _retreat(step, adjoint, innovations.pop())
        return result

    def subtract_smooth(self, grid: Floats) -> None:
        """Takes from values (all knots, sites, fields) their fit, which reads them at the rows."""
        knots, states = self.states.model.knots, self.states
        inner, innovations = grid[knots.observed], []
        state = np.zeros((len(states.prior), grid.shape[2]), grid.dtype)
        for step, values in zip(self.steps, inner, strict=True):
            state, innovation = _advance(step, state, values[step.pattern.present])
            values[step.pattern.absent] -= step.pattern.guess @ state
            innovations.append(innovation)
        adjoint, noise = np.zeros_like(state), self.variance.astype(grid.dtype)[:, None]
        for step, values in zip(self.steps[::-1], inner[::-1], strict=True):
            values[step.pattern.absent] -= step.doubt.astype(grid.dtype) @ adjoint
            adjoint, solved = _retreat(step, adjoint, innovations.pop())
            values[step.pattern.present] = noise[step.rows] * solved
        for end, edge in ((0, states.prior.astype(grid.dtype) @ adjoint), (-1, state)):
            for knot, carry in self._beyond(end):
                grid[knot] -= states.seen @ (carry @ edge)

    def site_variances(self) -> Floats:
        """Shaped (all knots, sites)."""
        knots, seen, prior = self.states.model.knots, self.states.seen, self.states.prior
        table = np.empty((len(knots.all), seen.shape[0]))
        for step, row, (later, diagonal) in zip(
            self.steps[::-1], table[knots.observed][::-1], self._backward(), strict=True
        ):
            noise, guess = self.variance[step.rows], step.pattern.guess
            row[step.pattern.present] = noise - noise**2 * diagonal
            told = np.einsum("ij,ij->i", step.doubt @ later, step.doubt)
            row[step.pattern.absent] = guess.times_rows(step.doubt) - told
        first, before = self.steps[0].gain.T @ self.steps[0].gain, seen.times_rows(seen @ prior)
        for end, explained in ((0, _smoothed(prior, first, later)), (-1, self._last)):
            for knot, carry in self._beyond(end):
                read = seen.after(carry)
                table[knot] = before - read.times_rows(read @ explained)
        return table

    def explained(self) -> Iterator[tuple[int, Floats]]:
        """Each of all the knots, and what all rows explain of the state's values there."""
        knots, prior, values = self.states.model.knots, self.states.prior, self.states.values
        last, first = len(self.steps) - 1, knots.observed.start
        for index, filtered, (later, _) in zip(
            range(last, -1, -1), self._filtered_backward(), self._backward(), strict=True
        ):
            if index not in (0, last):
                yield first + index, _smoothed(prior, filtered, later, values)
                continue
            smoothed = _smoothed(prior, filtered, later)
            yield first + index, smoothed[values][:, values]
            for knot, carry in self._beyond(-1 if index else 0):
                yield knot, carry.sandwich(smoothed)[values][:, values]

    def _beyond(self, end: int) -> Iterator[tuple[int, Linear]]:
        """The knots past the first (0) or last (−1) inner one, and the state's moves to them."""
        knots = self.states.model.knots
        for number, lag in enumerate(knots.lags.tolist(), start=1):
            move = self.states.move(lag)
            if end:
                yield knots.observed.stop - 1 + number, move
            else:
                yield knots.observed.start - number, move.transposed

    def _filtered_backward(self) -> Iterator[Floats]:
        for segment, explained in reversed(list(enumerate(self._stored))):
            held = []
            for step in self.steps[segment * _SEGMENT :][:_SEGMENT]:
                explained = step.move.sandwich(explained) + step.gain.T @ step.gain
                held.append(explained)
            yield from reversed(held)

    def _backward(self) -> Iterator[tuple[Floats, Floats]]:
        """From the last step: what later rows say of its state, and its rows' diagonal of K⁻¹."""
        later = np.zeros_like(self.states.prior)
        for step in reversed(self.steps):
            gain, spread = step.whiten.T @ step.gain, step.pattern.see.transposed
            pulled = gain @ later
            block = step.whiten.T @ step.whiten + pulled @ gain.T
            yield later, block.diagonal()
            half = spread @ ((spread @ block).T / 2 - pulled)
            later = step.move.transposed.sandwich(later + half + half.T)


def _advance(step: _Step, state: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The state given a step's rows too, and their innovations, in the state's precision."""
    state = step.move @ state
    innovation = step.whiten.astype(state.dtype, copy=False) @ (values - step.pattern.see @ state)
    state += step.gain.astype(state.dtype, copy=False).T @ innovation
    return state, innovation


def _retreat(step: _Step, adjoint: Floats, innovation: Floats) -> tuple[Floats, Floats]:
    """What a step's rows and later ones say of the state before, and its rows of the solution."""
    whiten, gain = (each.astype(adjoint.dtype, copy=False) for each in (step.whiten, step.gain))
    solved = whiten.T @ (innovation - gain @ adjoint)
    return step.move.transposed @ (adjoint + step.pattern.see.transposed @ solved), solved


def _smoothed(
    prior: Floats, filtered: Floats, later: Floats, wanted: Ints | slice = slice(None)
) -> Floats:
    left = prior[wanted] - filtered[wanted]
    return filtered[wanted][:, wanted] + left @ later @ left.T


def _inverse_root(covariance: Floats, noise: Floats) -> Floats:
    covariance.flat[:: len(noise) + 1] += noise
    roots, failed = try_inverse_roots(covariance[None], 0)
    if failed:
        raise ConvergenceError(
            "The equations are singular to working precision. Check the weights for extreme "
            "values, or fit with --terms published."
        )
    return roots[0]
