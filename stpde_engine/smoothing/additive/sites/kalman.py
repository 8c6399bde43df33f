"""The Kalman filter and the smoother that needs no inverse of the state's covariance.

The backward recursions are those of Durbin and Koopman (2012, chapter 4). K is the covariance of
the rows under the Markov terms and the noise. Covariances are held as what the data explain: the
stationary prior less the posterior, which a transition simply carries along.

Values are on a grid of knots and sites. Those in cells that have no row count for nothing.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.errors import ConvergenceError
from ....core.roots import try_inverse_roots
from .linear import Linear
from .states import States

_SEGMENT = 16  # steps between stored covariances; the others are worked out again


@dataclass(frozen=True, eq=False)
class _Step:
    move: Linear  # from the step before
    whiten: Floats  # the inverse Cholesky factor of the innovations' covariance, by site
    gain: Floats  # the whitened innovations' covariance with the state
    absent: Ints  # the sites with no row
    reach: Floats  # their covariance with the whitened innovations
    doubt: Floats  # and with the state, given the rows so far


class Kalman:
    """`noise` is the variance in each cell, and zero where there is no row.

    `filtered` is that of the terms there, given the rows so far.
    """

    def __init__(self, states: States, noise: Floats) -> None:
        self.states, self.noise, self.steps, self._stored = states, noise, [], []
        knots, seen = states.model.knots.inner, states.seen
        prior_seen, explained = seen @ states.prior, np.zeros_like(states.prior)
        self.filtered, self.log_determinant = np.empty(noise.shape), 0.0
        for index, lag in enumerate(np.diff(knots, prepend=knots[0]).tolist()):
            if index % _SEGMENT == 0:
                self._stored.append(explained)
            move = states.move(lag)
            present, absent = np.flatnonzero(noise[index]), np.flatnonzero(noise[index] == 0)
            explained = move.sandwich(explained)
            with_state = prior_seen - seen @ explained
            among = seen @ with_state.T
            with_rows = among.take(present, 1)
            root = _inverse_root(with_rows.take(present, 0), noise[index, present])
            whiten = np.zeros((len(root), len(among)), root.dtype)
            whiten[:, present] = root
            gain, reach = root @ with_state.take(present, 0), with_rows @ root.T
            explained += gain.T @ gain
            self.filtered[index] = among.diagonal() - np.vecdot(reach, reach)
            self.log_determinant -= 2 * np.log(root.diagonal(), dtype=float).sum()
            reach = reach.take(absent, 0)
            doubt = with_state.take(absent, 0) - reach @ gain
            self.steps.append(_Step(move, whiten, gain, absent, reach, doubt))
        self._last = explained

    def innovations(self, values: Iterable[Floats], width: int) -> Iterator[Floats]:
        """L⁻¹ times the values, knot by knot, where K = LL'."""
        state = np.zeros((len(self.states.prior), width), self.states.prior.dtype)
        for step, at_knot in zip(self.steps, values, strict=True):
            state = step.move @ state
            innovation = step.whiten @ (at_knot - self.states.seen @ state)
            state += step.gain.T @ innovation
            yield innovation

    def solve(self, grid: Floats) -> Floats:
        """K⁻¹ times values (inner knots, sites, fields)."""
        result = grid.astype(self.states.prior.dtype)
        innovations = list(self.innovations(result, grid.shape[2]))
        adjoint = np.zeros((len(self.states.prior), grid.shape[2]), result.dtype)
        for step, at_knot in zip(self.steps[::-1], result[::-1], strict=True):
            adjoint, at_knot[:] = self._retreat(step, adjoint, innovations.pop())
        return result

    def subtract_smooth(self, grid: Floats) -> None:
        """Takes from values (all knots, sites, fields) their fit, in every cell."""
        states, innovations = self.states, []
        inner = grid[states.model.knots.observed]
        state = np.zeros((len(states.prior), grid.shape[2]), grid.dtype)
        for step, at_knot in zip(self.steps, inner, strict=True):
            state = step.move @ state
            at_knot -= states.seen @ state
            innovations.append(step.whiten @ at_knot)
            state += step.gain.T @ innovations[-1]
        adjoint, noises = np.zeros_like(state), self.noise.astype(grid.dtype)[::-1, :, None]
        for step, at_knot, noise in zip(self.steps[::-1], inner[::-1], noises, strict=True):
            innovation = innovations.pop()
            left = at_knot.take(step.absent, 0) - step.reach @ innovation - step.doubt @ adjoint
            adjoint, solved = self._retreat(step, adjoint, innovation)
            np.multiply(noise, solved, out=at_knot)
            at_knot[step.absent] = left
        for end, edge in ((0, states.prior @ adjoint), (-1, state)):
            for knot, carry in self._beyond(end):
                grid[knot] -= states.seen @ (carry @ edge)

    def site_variances(self) -> Floats:
        """Shaped (all knots, sites): those given the rows so far, less what later rows explain."""
        knots, seen, prior = self.states.model.knots, self.states.seen, self.states.prior
        table = np.empty((len(knots.all), self.noise.shape[1]))
        for index, (later, through_rows) in zip(
            reversed(range(len(self.steps))), self._backward(), strict=True
        ):
            step, told = self.steps[index], self.noise[index] ** 2 * through_rows
            told[step.absent] = np.vecdot(step.doubt @ later, step.doubt)
            table[knots.observed.start + index] = self.filtered[index] - told
        before = np.vecdot(seen @ prior, sight := seen.sparse.toarray())
        first = _smoothed(prior, self.steps[0].gain.T @ self.steps[0].gain, later)
        for end, explained in ((0, first), (-1, self._last)):
            for knot, carry in self._beyond(end):
                table[knot] = before - np.vecdot(seen @ carry.sandwich(explained), sight)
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
        """From the last step: what later rows say of its state, and add to its diagonal of K⁻¹."""
        later, spread = np.zeros_like(self.states.prior), self.states.seen.transposed
        for step in reversed(self.steps):
            gain = step.whiten.T @ step.gain
            pulled = gain @ later
            block = pulled @ gain.T
            yield later, block.diagonal().copy()
            block += step.whiten.T @ step.whiten
            half = spread @ ((spread @ (block / 2)).T - pulled)
            later = step.move.transposed.sandwich(later + half + half.T)

    def _retreat(self, step: _Step, adjoint: Floats, innovation: Floats) -> tuple[Floats, Floats]:
        """What a step's rows and later ones say of the state before, and its part of a solution."""
        solved = step.whiten.T @ (innovation - step.gain @ adjoint)
        return step.move.transposed @ (adjoint + self.states.seen.transposed @ solved), solved


def _smoothed(
    prior: Floats, filtered: Floats, later: Floats, wanted: Ints | slice = slice(None)
) -> Floats:
    left = prior[wanted] - filtered[wanted]
    return filtered[wanted][:, wanted] + left @ later @ left.T


def _inverse_root(covariance: Floats, noise: Floats) -> Floats:
    covariance.ravel()[:: len(noise) + 1] += noise
    roots, failed = try_inverse_roots(covariance[None], 0)
    if failed:
        raise ConvergenceError(
            "The equations are singular to working precision. Check the weights for extreme "
            "values, or fit with --terms published."
        )
    return roots[0]
