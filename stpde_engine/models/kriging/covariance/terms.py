"""The three kinds of term that every covariance is a sum of.

Each is a function of distance `h` and absolute time lag `u`, which broadcast together.
"""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from .periodic import Periodic
from .shapes import Correlation, capped


@dataclass(frozen=True)
class Product:
    """sill · space(h) · time(u). A missing factor is one."""

    sill: float
    space: Correlation | None = None
    time: Correlation | Periodic | None = None

    def __call__(self, h: Floats, u: Floats) -> Floats:
        return self.in_time(u) * self.space(h) if self.space else self.in_time(u)

    def in_time(self, u: Floats) -> Floats:
        return (
            self.sill * self.time(u)
            if self.time
            else np.array(self.sill, np.result_type(u, np.float32))
        )


@dataclass(frozen=True)
class Metric:
    """sill · joint(√(h² + (anisotropy · u)²))."""

    sill: float
    joint: Correlation
    anisotropy: float

    def __call__(self, h: Floats, u: Floats) -> Floats:
        squares = h * h + (self.anisotropy * u) ** 2
        values = self.joint(np.sqrt(squares, out=squares))
        values *= self.sill
        return values


@dataclass(frozen=True)
class Nonseparable:
    """sill · exp(−b²h² / (a²u² + 1)) / (a²u² + 1)^(d/2)."""

    sill: float
    a: float
    b: float
    d: float

    def __call__(self, h: Floats, u: Floats) -> Floats:
        spread = (self.a * u) ** 2 + 1
        fading = np.exp(-capped((self.b * h) ** 2 / spread))
        return self.sill / spread ** (self.d / 2) * fading


Term = Product | Metric | Nonseparable
