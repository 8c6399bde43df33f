"""The restricted likelihood of the parameters, whichever way it is worked out.

The fixed effects have a wide prior, which makes the likelihood the restricted one. Rows that are
not normal enter through the pseudo-observations of expectation propagation.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ....core.arrays import Floats, Ints, Mask
from ....core.lazy import cached_property
from ....core.threads import in_parallel, shares
from ..model import Model, Rows
from ..parameters import Values, derivative
from ..propagation import Normal, Tilted

WIDE = 100.0  # the fixed effects' prior variance, in units of the data's
_DAMPING = 0.8  # of expectation propagation, whose parallel updates can overshoot
_ROWS_TILTED = 10_000  # at a time


@dataclass(frozen=True, eq=False)
class Slopes:
    gradient: Floats
    information: Floats


class Likelihood(ABC):
    """It serves the model that it was made for, and any simpler one."""

    used: Ints  # the rows that it reads
    is_member: Mask  # and those of them that it counts
    is_exact: bool
    held: Collection[str] = ()  # parameters by which the slopes are zero
    resolution = 0.0  # the gain that the slopes' own error would promise

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self._heights = WeakKeyDictionary[Model, tuple[Normal, float]]()

    @property
    def size(self) -> int:
        return int(self.is_member.sum())

    def __call__(self, model: Model, pseudo: Normal, *, slopes: bool = True) -> "Evaluation":
        free = [name for name in model.values if slopes and name not in self.held]
        found = self.evaluate(model, pseudo, free)
        self._heights[model] = pseudo, found.log_likelihood
        return found

    def height(self, model: Model, pseudo: Normal) -> float:
        """The log likelihood alone, which may be known already."""
        if model not in self._heights or self._heights[model][0] is not pseudo:
            self(model, pseudo, slopes=False)
        return self._heights[model][1]

    @abstractmethod
    def evaluate(self, model: Model, pseudo: Normal, free: list[str]) -> "Evaluation": ...


class Evaluation(ABC):
    """`log_likelihood` is the pseudo-observations', which changes as the true one nearby."""

    log_likelihood: float
    log_determinant: float
    squares: float  # of the whitened rows

    def __init__(
        self, likelihood: Likelihood, model: Model, pseudo: Normal, free: list[str]
    ) -> None:
        self.likelihood, self.model, self.pseudo, self.free = likelihood, model, pseudo, free
        rows = likelihood.rows
        self.noise, self.calibration = rows.noise(model), rows.calibration(model)
        self.jacobian = rows.log_jacobian(model, likelihood.used[likelihood.is_member])
        self.observed = Normal(
            pseudo.mean + self.calibration.value, pseudo.variance + self.noise.value
        )
        # A gain scales some rows' values, which is to scale their covariance the other way.
        self.gains = [name for name in self.calibration.derivatives if name in free]

    @cached_property
    def left_out(self) -> Floats:
        """Each used row's error given the others, and below that its variance."""
        return self._left_out()

    @abstractmethod
    def _left_out(self) -> Floats: ...

    @property
    @abstractmethod
    def coefficients(self) -> Normal:
        """Of the columns that are in use, in units of their priors' standard deviations."""

    @abstractmethod
    def normal_slopes(self) -> Slopes:
        """By the free parameters, for given pseudo-observations."""

    @property
    def kurtosis(self) -> float:
        """Of the rows' errors, each given those before it: a normal's, unless they are at hand."""
        return 3.0

    @cached_property
    def slopes(self) -> Slopes:
        found, of_family = self.normal_slopes(), self._propagated[2]
        place = np.equal.outer(list(self.model.values), np.array(self.free, dtype=str)).astype(
            float
        )
        return Slopes(
            place @ found.gradient + of_family.gradient,
            place @ found.information @ place.T + of_family.information,
        )

    @property
    def improved(self) -> Normal:
        """The pseudo-observations after one more sweep."""
        return self._propagated[0]

    @property
    def unsettled(self) -> float:
        """About how far those will move the log likelihood."""
        return self._propagated[1]

    @property
    def correction(self) -> float:
        """What the true likelihood adds to that of the pseudo-observations."""
        return self._propagated[3]

    @cached_property
    def _propagated(self) -> tuple[Normal, float, Slopes, float]:
        likelihood, model, pseudo, used = (
            self.likelihood,
            self.model,
            self.pseudo,
            self.likelihood.used,
        )
        names, evidence = list(model.values), likelihood.rows.evidence
        gradient, information = np.zeros(len(names)), np.zeros((len(names), len(names)))
        if evidence is None:
            return pseudo, 0.0, Slopes(gradient, information), 0.0
        error, variance = self.left_out
        cavities = Normal(pseudo.mean[used] - error, variance - pseudo.variance[used])

        def tilt(run: slice) -> tuple[Normal, float, Floats, float]:
            cavity, now, counts = (
                cavities.take(run),
                pseudo.take(used[run]),
                likelihood.is_member[run],
            )
            tilted = Tilted(model.family, evidence.take(used[run]), cavity, model.spread)
            scores = [_family_scores(model, tilted, name)[counts] for name in model.family_names]
            added = tilted.log_evidence - cavity.widened(now.variance).log_density(now.mean)
            improved = now.towards(tilted.pseudo_observations(), _DAMPING)
            return (
                improved,
                tilted.divergence(now),
                np.reshape(scores, (len(scores), counts.sum())),
                added[counts].sum(),
            )

        found = in_parallel(tilt, shares(len(used), len(used) // _ROWS_TILTED + 1))
        sweeps, divergences, scores, added = zip(*found, strict=True)
        improved, swept = Normal(pseudo.mean.copy(), pseudo.variance.copy()), Normal.joined(sweeps)
        improved.mean[used], improved.variance[used] = swept.mean, swept.variance
        index, by_row = [names.index(name) for name in model.family_names], np.hstack(scores)
        gradient[index], information[np.ix_(index, index)] = by_row.sum(axis=1), by_row @ by_row.T
        return improved, sum(divergences), Slopes(gradient, information), float(sum(added))


def _family_scores(model: Model, tilted: Tilted, name: str) -> Floats:
    """Each row's slope by one of the family's parameters."""

    def log_evidence(values: Values) -> Floats:
        return tilted.log_evidence_under(model.at(values).family)

    return derivative(log_evidence, model.values, name, tilted.log_evidence)
