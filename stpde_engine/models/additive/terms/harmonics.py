"""Terms that stay or repeat."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ..clock import Clock
from ..parameters import Parameter, Values
from .term import Expansion

_FEW_HARMONICS = 3


@dataclass(frozen=True)
class Constant(Expansion, tag="constant"):
    @property
    def labels(self) -> list[str]:
        return ["one"]

    def functions(self, times: Floats) -> Floats:
        return np.ones((len(times), 1))

    def shares(self, values: Values) -> Floats:
        return np.ones(1)


@dataclass(frozen=True)
class Harmonics(Expansion, tag="harmonics"):
    """A sum of waves with independent amplitudes.

    The variance of harmonic h is proportional to h to the power of minus `decay`. The first is
    `lead` times as large as that, since many seasons are little more than one wave.
    """

    shape: str  # the name under which it has those two, which terms may share
    period: float
    count: int

    def parameters(self, clock: Clock) -> dict[str, Parameter]:
        found = {}
        if self.count > 1:
            found[f"{self.shape}.decay"] = Parameter.positive(2.5, 0.1, 12, prior_sd=1)
        if self.count > _FEW_HARMONICS:
            found[f"{self.shape}.lead"] = Parameter.positive(5, 0.01, 1e5, prior_sd=2.5)
        return found

    def describe(self, values: Values) -> dict[str, float]:
        return {"period": self.period}

    @property
    def labels(self) -> list[tuple[float, float]]:
        """The angular frequency and phase of each wave."""
        frequencies = 2 * np.pi * np.arange(1, self.count + 1) / self.period
        return [(frequency, phase) for frequency in frequencies for phase in (0, np.pi / 2)]

    def functions(self, times: Floats) -> Floats:
        frequency, phase = np.transpose(self.labels)
        return np.cos(times[:, None] * frequency - phase)

    def shares(self, values: Values) -> Floats:
        shares = np.arange(1, self.count + 1) ** -np.exp(values.get(f"{self.shape}.decay", 0))
        shares[0] *= np.exp(values.get(f"{self.shape}.lead", 0))
        return np.repeat(shares / shares.sum(), 2)
