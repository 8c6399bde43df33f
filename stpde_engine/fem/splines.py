"""The basis in time: cubic B-splines, or one constant when the model is spatial only."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints

DEGREE = 3


@dataclass(frozen=True, eq=False)
class TimeBasis:
    """Splines on increasing `knots`, the end ones repeated. One knot gives the constant."""

    knots: Floats

    @property
    def constant(self) -> bool:
        return len(self.knots) == 1

    @property
    def size(self) -> int:
        return 1 if self.constant else len(self.knots) + DEGREE - 1

    @property
    def span(self) -> float:
        return 1.0 if self.constant else float(self.knots[-1] - self.knots[0])

    def interval(self, times: Floats) -> Ints:
        """The stretch between knots that holds each time."""
        return np.searchsorted(self.knots[1:-1], times, side="right")

    def at(self, times: Floats, derivative: int = 0) -> sparse.csr_array:
        """Each spline's value at each time. Beyond the knots, the value at the nearer end."""
        if self.constant:
            return sparse.csr_array(np.full((len(times), 1), float(derivative == 0)))
        times = np.clip(times, self.knots[0], self.knots[-1])
        first = self.interval(times)
        padded = np.pad(self.knots, DEGREE, mode="edge")
        # Cox and de Boor's recurrence; scipy's design matrix offers no derivatives.
        values = np.ones((len(times), 1))
        for degree in range(1, DEGREE + 1):
            index = first[:, None] + DEGREE + np.arange(1, degree + 1)
            left, right = padded[index - degree], padded[index]
            shares = values / (right - left)
            values = np.zeros((len(times), degree + 1))
            differentiate = degree > DEGREE - derivative
            values[:, :-1] += shares * (-degree if differentiate else right - times[:, None])
            values[:, 1:] += shares * (degree if differentiate else times[:, None] - left)
        columns = first[:, None] + np.arange(DEGREE + 1)
        starts = np.arange(len(times) + 1) * (DEGREE + 1)
        matrix = sparse.csr_array(
            (values.ravel(), columns.ravel(), starts), (len(times), self.size)
        )
        matrix.eliminate_zeros()
        return matrix

    def mean_over(self, starts: Floats, ends: Floats) -> sparse.csr_array:
        """Each spline's mean over each interval, or its value where the ends are equal."""
        if self.constant or np.array_equal(starts, ends):
            return self.at(starts)
        breaks = np.concatenate([[-np.inf], self.knots, [np.inf]])
        first = np.searchsorted(breaks, starts, side="right") - 1
        pieces = np.maximum(np.searchsorted(breaks, ends, side="left") - first, 1)
        row = np.repeat(np.arange(len(starts)), pieces)
        piece = first[row] + np.arange(len(row)) - (np.cumsum(pieces) - pieces)[row]
        left, right = (
            np.maximum(breaks[piece], starts[row]),
            np.minimum(breaks[piece + 1], ends[row]),
        )
        length = (ends - starts)[row]
        share = np.divide(right - left, length, out=np.ones(len(row)), where=length > 0)
        times, weights = _gauss(left, right, 2)
        total = sparse.csr_array(
            ((weights * share[:, None]).ravel(), (np.repeat(row, 2), np.arange(times.size)))
        )
        return total @ self.at(times.ravel())

    def gram(self, derivative: int = 0) -> Floats:
        """The integrals of the products of the splines' derivatives."""
        if self.constant:
            return np.full((1, 1), float(derivative == 0))
        times, weights = _gauss(self.knots[:-1], self.knots[1:], DEGREE + 1)
        values = self.at(times.ravel(), derivative)
        lengths = (weights * np.diff(self.knots)[:, None]).ravel()
        return (values.T @ sparse.diags_array(lengths) @ values).toarray()

    def natural(self) -> sparse.csr_array:
        """The coefficients of a basis for the splines that have no curvature at either end."""
        if self.constant:
            return sparse.eye_array(1, format="csr")
        bends = self.at(self.knots[[0, -1]], 2).toarray()
        tied = [1, self.size - 2]
        others = np.delete(np.arange(self.size), tied)
        basis = np.eye(self.size)[:, others]
        basis[tied] = -np.linalg.solve(bends[:, tied], bends[:, others])
        return sparse.csr_array(basis)

    def lines(self) -> Floats:
        """The coefficients of the functions with no curvature: 1 and, if it is offered, t."""
        if self.constant:
            return np.ones((1, 1))
        padded = np.pad(self.knots - self.knots[0], DEGREE - 1, mode="edge")
        greville = np.convolve(padded, np.ones(DEGREE) / DEGREE, mode="valid")
        return np.column_stack([np.ones(self.size), greville])


def _gauss(left: Floats, right: Floats, count: int) -> tuple[Floats, Floats]:
    """Gauss points in each interval, and weights that sum to one."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return left[:, None] + (right - left)[:, None] * (points + 1) / 2, weights / 2
