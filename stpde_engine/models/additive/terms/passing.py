"""Terms that fade."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy  # which loads `optimize` when it is first used

from ....core.arrays import Floats
from ..clock import Clock
from ..parameters import Parameter, Values
from .term import StateSpace

_FEWEST_FOR_INERTIA = 5  # times


@dataclass(frozen=True)
class Passing(StateSpace, tag="passing"):
    """The stationary solution of  inertia·τ²·x'' + τ·x' + x = white noise.

    Its memory is the lag at which the correlation first falls to 1/e. Without inertia that is τ,
    and it is the Ornstein-Uhlenbeck process. An inertia of 1/4 gives Matérn 3/2, and more gives a
    damped oscillation.
    """

    steps: float  # the memory to start from

    def parameters(self, clock: Clock) -> dict[str, Parameter]:
        # A site's own term has no inertia, and must outlast a step to be no noise.
        is_own, start = self.space.lives_on == "sites", min(self.steps * clock.step, clock.span)
        least = clock.step if is_own else 0.2 * clock.resolution
        memory = Parameter.positive(start, least, 10 * max(clock.span, clock.step), prior_sd=2.5)
        found, name = {f"{self.name}.memory": memory}, f"{self.name}.inertia"
        if not is_own and len(clock.times) >= _FEWEST_FOR_INERTIA:
            found[name] = Parameter.positive(0.1, 1e-4, 2, prior_sd=3, group=name, costly=True)
        return found

    def describe(self, values: Values) -> dict[str, float]:
        return {"memory": float(np.exp(values[f"{self.name}.memory"]))}

    def horizon(self, values: Values) -> float:
        tau, inertia = self._coefficients(values)
        return tau * max(1, 2 * inertia)

    def transitions(self, values: Values, lags: Floats) -> Floats:
        """The state is the value and, with inertia, its slope."""
        tau, inertia = self._coefficients(values)
        if not inertia:
            return np.exp(lags / -tau)[..., None, None]
        even, odd = _damped(inertia, lags / tau)
        turn = 2 * np.sqrt(inertia) * odd
        entries = [even + odd, turn, -turn, even - odd]
        return np.stack(entries, axis=-1).reshape(*np.shape(lags), 2, 2)

    def correlation(self, values: Values, lags: Floats) -> Floats:
        """As the transitions' first entry, without working out the others."""
        tau, inertia = self._coefficients(values)
        scaled = np.abs(lags) / tau
        return np.add(*_damped(inertia, scaled)) if inertia else np.exp(-scaled)

    def _coefficients(self, values: Values) -> tuple[float, float]:
        inertia = float(np.exp(values.get(f"{self.name}.inertia", -np.inf)))
        return np.exp(values[f"{self.name}.memory"]) / memory_over_tau(inertia), inertia


@lru_cache(maxsize=256)
def memory_over_tau(inertia: float) -> float:
    if not inertia:
        return 1.0
    # By then it has fallen below 1/e, and an oscillation has not yet come back.
    latest = 1 + 2 * np.sqrt(inertia)
    return float(
        scipy.optimize.brentq(
            lambda lag: sum(_damped(inertia, lag)) - np.exp(-1), 0, latest, xtol=1e-15
        )
    )


def _damped(inertia: float, scaled: Floats) -> tuple[Floats, Floats]:
    """The even and odd parts of the correlation, at lags in units of τ."""
    decay, beat = scaled / (2 * inertia), np.sqrt(abs(1 - 4 * inertia) or 1e-14)
    if inertia > 1 / 4:
        # One tangent gives the cosine and the sine, which NumPy is much slower at.
        tangent = np.tan(decay * (beat / 2))
        fading = np.exp(-decay) / (1 + (square := tangent**2))
        return fading * (1 - square), fading * tangent * (2 / beat)
    slow, fast = np.exp((beat - 1) * decay), np.exp(-(beat + 1) * decay)
    return (slow + fast) / 2, (slow - fast) / (2 * beat)
