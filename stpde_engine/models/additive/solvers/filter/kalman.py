"""The Kalman filter and the smoother that needs no inverse of the state's covariance.

The backward recursions are those of Durbin and Koopman (2012, chapter 4). K is the covariance of
the rows under the passing terms and the noise. Covariances are held as what the data explain: the
stationary prior less the posterior, which a transition simply carries along.

Values are on a grid of knots and sites. Those in cells that have no row count for nothing. A step
takes the cells of one knot or, if the sites are few, of several, and ends at the last of them.
Where the same sites report time after time, the covariances reach a steady state, and are kept.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .....core.arrays import Floats, Ints
from .....core.errors import ConvergenceError
from .....core.lazy import cached_property
from .....linalg.dense import add_product, product, triangle_times, try_inverse_factors
from .linear import Linear, Transition
from .states import States

_CELLS, _MOST_KNOTS = 110, 12  # in a step: with fewer, the calls cost more than the arithmetic
_ROUNDING = 8  # times the precision of the largest entry: what the sums of a step lose
_SEGMENT = 16  # steps between stored covariances; the others are worked out again


@dataclass(frozen=True, eq=False)
class _Step:
    knots: slice  # of the inner ones
    lags: Floats  # of those, from the end of the step before
    transition: Transition  # the state, from there
    observation: Linear  # the cells, from the state there
    present: Ints  # the cells with a row
    whiten: Floats  # the inverse Cholesky factor of their innovations' covariance
    gain: Floats  # the whitened innovations' covariance with the state
    absent: Ints  # the other cells
    with_innovations: Floats  # their covariance with the whitened innovations
    absent_with_state: Floats  # and with the state, given the rows so far
    filtered: Floats  # the variance of the terms in each cell, given those

    def cells(self, grid: Floats) -> Floats:
        """A view of its part of (inner knots, sites, fields)."""
        return grid[self.knots].reshape(-1, grid.shape[2])

    def in_cells(self, by_row: Floats) -> Floats:
        found = np.zeros((len(self.present) + len(self.absent), by_row.shape[1]), by_row.dtype)
        found[self.present] = by_row
        return found

    def advance(self, state: Floats, cells: Floats) -> tuple[Floats, Floats]:
        """The next state, in place of this, and the innovations. The cells lose their forecast."""
        cells -= self.observation @ state
        innovation = triangle_times(self.whiten, cells.take(self.present, 0))
        add_product(following := self.transition.overwriting(state), self.gain, innovation)
        return following, innovation

    def retreat(self, adjoint: Floats, innovation: Floats, solved: Floats) -> Floats:
        """What its rows and later ones say of the state before. Fills in its part of a solution."""
        innovation -= self.gain @ adjoint
        solved[self.present] = triangle_times(self.whiten, innovation, transposed=True)
        solved[self.absent] = 0
        before = self.observation.transposed @ solved
        before += self.transition.transposed @ adjoint
        return before

    def explained(self, before: Floats) -> Floats:
        add_product(after := self.transition.sandwich(before), self.gain, self.gain)
        return after


class Kalman:
    """`noise` is the variance in each cell, and zero where there is no row."""

    def __init__(self, states: States, noise: Floats) -> None:
        self.states, self.noise = states, noise
        self.steps, self._stored = list[_Step](), list[Floats]()
        times, explained, settled = states.knots.inner, np.zeros_like(states.prior), False
        length = int(np.clip(round(_CELLS / noise.shape[1]), 1, _MOST_KNOTS))
        for index, first in enumerate(range(0, len(times), length)):
            if index % _SEGMENT == 0:
                self._stored.append(explained)
            knots = slice(first, first + length)
            lags = times[knots] - times[max(first - 1, 0)]
            repeats = index > 0 and self._repeats(self.steps[-1], knots, lags)
            if repeats and settled:
                self.steps.append(replace(self.steps[-1], knots=knots))
                continue
            self.steps.append(step := self._filter(knots, lags, explained))
            before, explained = explained, step.explained(explained)
            settled = repeats and _is_settled(before, explained)
        self._last = explained

    @property
    def log_determinant(self) -> float:
        return -2 * sum(np.log(step.whiten.diagonal(), dtype=float).sum() for step in self.steps)

    @property
    def least_variance(self) -> float:
        return min(step.filtered.min() for step in self.steps)

    def innovations(self, values: Callable[[slice], Floats], width: int) -> Iterator[Floats]:
        """L⁻¹ times the values, step by step, where K = LL'. They are asked for by their knots."""
        state = np.zeros((len(self.states.prior), width), self.states.prior.dtype)
        for step in self.steps:
            state, innovation = step.advance(state, values(step.knots))
            yield innovation

    def solve(self, grid: Floats) -> Floats:
        """K⁻¹ times values (inner knots, sites, fields)."""
        grid = grid.astype(self.states.prior.dtype, order="C")
        state, innovations = self._forward(grid)
        adjoint = np.zeros_like(state)
        for step in reversed(self.steps):
            adjoint = step.retreat(adjoint, innovations.pop(), step.cells(grid))
        return grid

    def subtract_smooth(self, grid: Floats) -> None:
        """Takes from values (all knots, sites, fields) their fit, in every cell."""
        states, inner = self.states, grid[self.states.knots.observed]
        state, innovations = self._forward(inner)
        adjoint, noise = np.zeros_like(state), self.noise.astype(grid.dtype)[..., None]
        for step in reversed(self.steps):
            cells, innovation = step.cells(inner), innovations.pop()
            left = (
                cells.take(step.absent, 0)
                - step.with_innovations @ innovation
                - step.absent_with_state @ adjoint
            )
            adjoint = step.retreat(adjoint, innovation, cells)
            cells *= step.cells(noise)
            cells[step.absent] = left
        for end, edge in ((0, states.prior @ adjoint), (-1, state)):
            for knot, carry in self._beyond(end):
                grid[knot] -= states.seen @ (carry @ edge)

    @cached_property
    def site_variances(self) -> Floats:
        """Shaped (all knots, sites): those given the rows so far, less what later rows explain."""
        knots, seen, prior = self.states.knots, self.states.seen, self.states.prior
        table = np.empty((len(knots.all), self.noise.shape[1]))
        inner = table[knots.observed]
        for step, later, through_rows in self._backward():
            told = self.noise[step.knots].ravel() ** 2
            told[step.present] *= through_rows
            told[step.absent] = np.vecdot(step.absent_with_state @ later, step.absent_with_state)
            inner[step.knots] = (step.filtered - told).reshape(len(step.lags), -1)
        before = np.vecdot(seen @ prior, weights := seen.sparse.toarray())
        first = self._smoothed(step, 0, self._stored[0], later)
        for end, explained in ((0, first), (-1, self._last)):
            for knot, carry in self._beyond(end):
                table[knot] = before - np.vecdot(seen @ carry.sandwich(explained), weights)
        return table

    def explained(self) -> Iterator[tuple[int, Floats]]:
        """Each of all the knots, and what all rows explain of the state's values there."""
        values, start = self.states.values, self.states.knots.observed.start
        for (step, later, _), before in zip(
            self._backward(), self._filtered_backward(), strict=True
        ):
            for number in range(len(step.lags)):
                knot = start + step.knots.start + number
                yield knot, self._smoothed(step, number, before, later, values)
        for end, explained in ((0, self._smoothed(step, 0, before, later)), (-1, self._last)):
            for knot, carry in self._beyond(end):
                yield knot, carry.sandwich(explained)[values][:, values]

    def _repeats(self, step: _Step, knots: slice, lags: Floats) -> bool:
        same_rows = np.array_equal(self.noise[step.knots], self.noise[knots])
        return same_rows and self.states.observation(lags) is step.observation

    def _filter(self, knots: slice, lags: Floats, explained: Floats) -> _Step:
        states, noise = self.states, self.noise[knots].ravel()
        transition, observation = states.transition(lags[-1]), states.observation(lags)
        present, absent = np.flatnonzero(noise), np.flatnonzero(noise == 0)
        known = np.ascontiguousarray((observation @ explained).T)
        among = states.among_cells(lags - lags[-1]) - observation @ known
        with_state = (states.with_cells(lags - lags[-1]) - transition @ known).T.copy()
        with_rows = among.take(present, 0)
        whiten = _inverse_root(with_rows.take(present, 1), noise[present])
        gain = triangle_times(whiten, with_state.take(present, 0))
        with_innovations = triangle_times(whiten, with_rows).T
        filtered = among.diagonal() - np.einsum("ij,ij->i", with_innovations, with_innovations)
        # A precise row leaves nearly all its noise, and rounding would hide the shortfall.
        filtered, own = filtered.astype(float), noise[present]
        close = own - own**2 * np.einsum("ij,ij->j", whiten, whiten)
        filtered[present] = np.where(close > own / 2, close, filtered[present])
        with_innovations = with_innovations[absent]
        absent_with_state = with_state.take(absent, 0) - with_innovations @ gain
        return _Step(
            knots,
            lags,
            transition,
            observation,
            present,
            whiten,
            gain,
            absent,
            with_innovations,
            absent_with_state,
            filtered,
        )

    def _forward(self, grid: Floats) -> tuple[Floats, list[Floats]]:
        """The last state, and all the innovations."""
        state, innovations = np.zeros((len(self.states.prior), grid.shape[2]), grid.dtype), []
        for step in self.steps:
            state, innovation = step.advance(state, step.cells(grid))
            innovations.append(innovation)
        return state, innovations

    def _backward(self) -> Iterator[tuple[_Step, Floats, Floats]]:
        """From the last step: what later rows say of its state, and add to its diagonal of K⁻¹."""
        later, last, settled = np.zeros_like(self.states.prior), None, False
        through_rows: Floats = np.zeros(0)
        for step in reversed(self.steps):
            repeats, last = step.gain is last, step.gain
            if repeats and settled:
                yield step, later, through_rows
                continue
            gain = triangle_times(step.whiten, step.gain.copy(), transposed=True)
            pulled = product(later, gain.T)
            block = product(gain, pulled)
            yield step, later, (through_rows := block.diagonal().copy())
            block += step.whiten.T @ step.whiten
            spread, back = step.observation.transposed, step.transition.transposed
            half = spread @ step.in_cells(block / 2)
            half -= back @ pulled
            half = spread @ step.in_cells(half.T)
            before, later = later, back.sandwich(later)
            later += half
            later += half.T
            settled = repeats and _is_settled(before, later)

    def _filtered_backward(self) -> Iterator[Floats]:
        """From the last step: what the rows before it explain."""
        for segment, explained in reversed(list(enumerate(self._stored))):
            held = [explained]
            for step in self.steps[segment * _SEGMENT :][:_SEGMENT][:-1]:
                held.append(step.explained(held[-1]))
            yield from reversed(held)

    def _smoothed(
        self,
        step: _Step,
        number: int,
        before: Floats,
        later: Floats,
        wanted: Ints | slice = slice(None),
    ) -> Floats:
        """What earlier rows, a step's own and later ones explain of the state at a knot of it."""
        states, lags = self.states, step.lags - step.lags[number]
        transition = states.transition(step.lags[number])
        known = np.ascontiguousarray((transition @ before)[wanted].T)
        if lags[-1]:
            with_cells = states.with_cells(lags)[wanted].T - step.observation @ known
            with_innovations: Floats = step.whiten @ with_cells[step.present]
            prior = (states.transition(lags[-1]) @ states.prior)[:, wanted]
        else:
            with_innovations, prior = step.gain[:, wanted], states.prior[:, wanted]
        left = prior - step.transition @ known - product(step.gain.T, with_innovations)
        return (
            (transition @ known)[wanted]
            + with_innovations.T @ with_innovations
            + product(left.T, product(later, left))
        )

    def _beyond(self, end: int) -> Iterator[tuple[int, Transition]]:
        """The knots past the first (0) or last (−1) inner one, and the transitions to them."""
        knots = self.states.knots
        for number, lag in enumerate(knots.lags.tolist(), start=1):
            transition = self.states.transition(lag)
            if end:
                yield knots.observed.stop - 1 + number, transition
            else:
                yield knots.observed.start - number, transition.transposed


def _is_settled(before: Floats, after: Floats) -> bool:
    """Whether a step has changed a covariance by no more than rounding would."""
    rounding = _ROUNDING * np.finfo(after.dtype).eps * after.diagonal().max(initial=0)
    return bool(np.abs(after - before).max(initial=0) <= rounding)


def _inverse_root(covariance: Floats, noise: Floats) -> Floats:
    covariance.ravel()[:: len(noise) + 1] += noise
    inverses, failed = try_inverse_factors(covariance[None], 0)
    if failed:
        raise ConvergenceError(
            "The equations are singular to working precision. Check the weights for extreme "
            "values, or fit with --terms published."
        )
    return inverses[0]
