"""The search for a maximum, on a function whose top is known."""

from dataclasses import dataclass

import numpy as np
import pytest

from stpde_engine.linalg.newton import maximise

TOP, CURVATURE = np.array([1.0, -6.0, 5.0]), np.array([[9, 1, 0], [1, 20, 4], [0, 4, 10.0]])


@dataclass
class Quadratic:
    vector: np.ndarray
    information = CURVATURE
    value_error = 0.0

    @property
    def gradient(self):
        return CURVATURE @ (TOP - self.vector)

    @property
    def value(self):
        return self.gradient @ (self.vector - TOP) / 2


def climbed(costly):
    """Where it ends, and how often the first parameter moved."""
    moves = []

    def evaluate(vector, before):
        moves.append(vector[0] != before.vector[0])
        return Quadratic(vector)

    bounds = np.full(3, -10.0), np.full(3, 10.0)
    point, converged = maximise(evaluate, Quadratic(np.zeros(3)), bounds, 1e-3, costly=costly)
    assert converged
    return point.vector, sum(moves)


def test_a_costly_parameter_moves_less_often_and_ends_at_the_same_top():
    (free, often), (held, seldom) = climbed(None), climbed(np.array([True, False, False]))
    assert free == pytest.approx(TOP, abs=0.02) and held == pytest.approx(TOP, abs=0.02)
    assert seldom <= often / 2
