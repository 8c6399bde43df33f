"""A term's correlation in time, and the functions of time that its coefficients belong to."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial.chebyshev import chebval
from scipy import sparse

from ...core.arrays import Floats
from ...fem.sampling import from_corners
from .knots import Knots, bracket, hats
from .parameters import Parameter, Values

_CHUNK = 64  # knots whose correlations are multiplied as one dense matrix
_NEIGHBOURS = 4  # knots from which a second-order process is interpolated
_FEW_HARMONICS = 3
_JITTER = 1e-10


@dataclass(frozen=True)
class Harmonics:
    """A sum of waves with independent amplitudes. Without a period, it is one constant.

    The variance of harmonic h is proportional to h to the power of minus `decay`. The first is
    `lead` times as large as that, since many seasons are little more than one wave.
    """

    name: str = ""
    period: float = np.inf
    count: int = 0

    def parameters(self, knots: Knots) -> dict[str, Parameter]:
        found = {}
        if self.count > 1:
            found[f"{self.name}.decay"] = Parameter.positive(2.5, 0.1, 12, prior_sd=1)
        if self.count > _FEW_HARMONICS:
            found[f"{self.name}.lead"] = Parameter.positive(5, 0.01, 1e5, prior_sd=2.5)
        return found

    @property
    def waves(self) -> list[tuple[float, float]]:
        """The angular frequency and phase of each function."""
        frequencies = 2 * np.pi * np.arange(1, self.count + 1) / self.period
        return [(f, phase) for f in frequencies for phase in (0, np.pi / 2)] or [(0, 0)]

    def variances(self, values: Values) -> Floats:
        """Of each function's coefficient, for a process whose variance is one."""
        if self.count == 0:
            return np.ones(1)
        shares = np.arange(1, self.count + 1) ** -np.exp(values.get(f"{self.name}.decay", 0))
        shares[0] *= np.exp(values.get(f"{self.name}.lead", 0))
        return np.repeat(shares / shares.sum(), 2)

    def correlation(self, values: Values, lags: Floats) -> Floats:
        # The cosine of h times an angle is Chebyshev's polynomial h of its cosine.
        shares = np.r_[[0] * bool(self.count), self.variances(values)[::2]]
        return chebval(np.cos(2 * np.pi / self.period * lags), shares)

    def basis(self, values: Values, knots: Knots, times: Floats) -> Floats:
        return at_times(self.waves, times)

    def correlate(self, values: Values, knots: Knots, weights: Floats) -> Floats:
        """The coefficients of the correlation with the inner knots, times `weights`."""
        return (self.basis(values, knots, knots.inner) * self.variances(values)).T @ weights

    def draw(self, values: Values, times: Floats, size: int, random: np.random.Generator) -> Floats:
        """Independent coefficients (functions, size), which serve for any times."""
        deviations = np.sqrt(self.variances(values))[:, None]
        return deviations * random.standard_normal((len(deviations), size))


def at_times(waves: list[tuple[float, float]], times: Floats) -> Floats:
    frequency, phase = np.reshape(waves, (-1, 2)).T
    return np.cos(times[:, None] * frequency - phase)


@dataclass(frozen=True)
class Markov:
    """The stationary solution of  inertia·memory²·x'' + memory·x' + x = white noise.

    Without inertia it is the Ornstein-Uhlenbeck process, with the correlation exp(−lag/memory).
    An inertia of 1/4 gives Matérn 3/2, and more gives a damped oscillation.
    """

    name: str
    steps: float  # the memory to start from
    is_own: bool = False  # of each site: it has no inertia, and must outlast a step to be no noise

    def parameters(self, knots: Knots) -> dict[str, Parameter]:
        start = min(self.steps * knots.step, knots.span)
        least = knots.step * (1 if self.is_own else 0.2)
        memory = Parameter.positive(start, least, 10 * knots.span, prior_sd=2.5)
        found = {f"{self.name}.memory": memory}
        if not self.is_own and len(knots.inner) > _NEIGHBOURS:
            found[f"{self.name}.inertia"] = Parameter.positive(0.1, 1e-4, 2, prior_sd=3)
        return found

    def memory(self, values: Values) -> float:
        return float(np.exp(values[f"{self.name}.memory"]))

    def inertia(self, values: Values) -> float:
        return float(np.exp(values.get(f"{self.name}.inertia", -np.inf)))

    def transitions(self, values: Values, lags: Floats) -> Floats:
        """The correlation (..., order, order) of the later state with the earlier.

        The state is the value and, with inertia, its slope, each with a variance of one.
        """
        scaled, inertia = lags / self.memory(values), self.inertia(values)
        if not inertia:
            return np.exp(-scaled)[..., None, None]
        even, odd = _damped(inertia, scaled)
        turn = 2 * np.sqrt(inertia) * odd
        entries = [even + odd, turn, -turn, even - odd]
        return np.stack(entries, axis=-1).reshape(*np.shape(lags), 2, 2)

    def correlation(self, values: Values, lags: Floats) -> Floats:
        scaled, inertia = np.abs(lags) / self.memory(values), self.inertia(values)
        return np.add(*_damped(inertia, scaled)) if inertia else np.exp(-scaled)

    def basis(self, values: Values, knots: Knots, times: Floats) -> sparse.csr_array:
        """Kriging from the nearest knots, or straight lines where the rows were read from those."""
        straight, rows = hats(knots.all, times), np.flatnonzero(knots.leave_open(times))
        if not len(rows):
            return straight
        index, weights, _ = self._kriging(values, knots.all, times[rows])
        order = np.arange(len(times))
        order[rows] = len(times) + np.arange(len(rows))
        kriged = from_corners(index, weights, len(knots.all))
        return sparse.vstack([straight, kriged], format="csr")[order]

    def between(self, values: Values, knots: Knots, times: Floats) -> Floats:
        """The share of the variance that the values at the knots leave open."""
        share, rows = np.zeros(len(times)), knots.leave_open(times)
        share[rows] = self._kriging(values, knots.all, times[rows])[2]
        return share

    def correlate(self, values: Values, knots: Knots, weights: Floats) -> Floats:
        """The correlation of all the knots with the inner ones, times `weights`, in linear time."""
        times = knots.all
        padded = np.zeros((len(times), weights.shape[1]))
        padded[knots.observed] = weights
        chunks = [slice(start, start + _CHUNK) for start in range(0, len(times), _CHUNK)]
        result = np.concatenate(
            [self.correlation(values, times[c, None] - times[c]) @ padded[c] for c in chunks]
        )
        for order, end in ((chunks, -1), (chunks[::-1], 0)):
            carried, since = None, 0.0
            for chunk, following in pairwise(order):
                edge = times[chunk][end]
                state = (
                    self.transitions(values, abs(edge - times[chunk]))[:, :, 0].T @ padded[chunk]
                )
                if carried is not None:
                    state += self.transitions(values, np.array(abs(edge - since))) @ carried
                carried, since = state, edge
                result[following] += (
                    self.transitions(values, abs(times[following] - edge))[:, 0] @ state
                )
        return result

    def draw(self, values: Values, times: Floats, size: int, random: np.random.Generator) -> Floats:
        """Independent paths (times, size), at times in order."""
        steps = self.transitions(values, np.diff(times))
        order = steps.shape[-1]
        roots = np.linalg.cholesky((1 + _JITTER) * np.eye(order) - steps @ steps.mT)
        state, paths = random.standard_normal((order, size)), np.empty((len(times), size))
        paths[0] = state[0]
        for index, (step, root) in enumerate(zip(steps, roots, strict=True), start=1):
            state = step @ state + root @ random.standard_normal((order, size))
            paths[index] = state[0]
        return paths

    def _kriging(
        self, values: Values, knots: Floats, times: Floats
    ) -> tuple[np.ndarray, Floats, Floats]:
        """The nearest knots to each time, their weights, and the variance that they leave."""
        count = min(_NEIGHBOURS if self.inertia(values) else 2, len(knots))
        first = np.clip(bracket(knots, times)[0][:, 1] - count // 2, 0, len(knots) - count)
        index = first[:, None] + np.arange(count)
        near = knots[index]
        among = self.correlation(values, near[:, :, None] - near[:, None])
        towards = self.correlation(values, near - times[:, None])
        weights = np.linalg.solve(among + _JITTER * np.eye(count), towards[..., None])[..., 0]
        return index, weights, np.maximum(1 - (weights * towards).sum(axis=1), 0)


def _damped(inertia: float, scaled: Floats) -> tuple[Floats, Floats]:
    """The even and odd parts of the correlation, at lags in units of the memory."""
    decay, beat = scaled / (2 * inertia), np.sqrt(abs(1 - 4 * inertia) or 1e-14)
    if inertia > 1 / 4:
        fading = np.exp(-decay)
        return fading * np.cos(beat * decay), fading * np.sin(beat * decay) / beat
    slow, fast = np.exp((beat - 1) * decay), np.exp(-(beat + 1) * decay)
    return (slow + fast) / 2, (slow - fast) / (2 * beat)


Time = Harmonics | Markov
