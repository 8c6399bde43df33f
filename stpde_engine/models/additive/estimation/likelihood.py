"""The restricted likelihood of the parameters, by Vecchia's approximation.

What all rows share, such as covariates and the region's seasons, is columns with normal
coefficients, and is integrated out exactly. The fixed effects have a wide prior, which makes the
likelihood the restricted one. Rows that are not normal enter through the pseudo-observations of
expectation propagation.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ....core.threads import in_parallel, shares
from ..model import Model, Rows
from ..parameters import Differentiated, Values, derivative
from ..propagation import Normal, Tilted
from .batch import batches_of
from .blocks import Block
from .conditional import Conditional
from .kernels import Kernels

_WIDE = 100.0  # the fixed effects' prior variance, in units of the data's
_DAMPING = 0.8  # of expectation propagation, whose parallel updates can overshoot
_ROWS_TILTED = 10_000  # at a time


@dataclass(frozen=True, eq=False)
class Slopes:
    gradient: Floats
    information: Floats


class Likelihood:
    """It serves `model` and any simpler one. The slopes are zero by parameters that are `held`."""

    def __init__(
        self, rows: Rows, blocks: Sequence[Block], model: Model, held: Collection[str] = ()
    ) -> None:
        self.rows, self.held, self.is_exact = rows, held, len(blocks) == 1
        self.batches = batches_of(rows.sampling, blocks)
        self.kernels = Kernels(self.batches, model.clock.times)
        # A row's cavity comes from the block that it is a member of, or else from any other.
        copies = np.concatenate([batch.rows for batch in self.batches])
        is_member = np.concatenate([batch.is_member[batch.is_row] for batch in self.batches])
        order = np.argsort(~is_member, kind="stable")
        self.used, first = np.unique(copies[order], return_index=True)
        self.copy, self.size = order[first], int(is_member.sum())
        self.is_member = is_member[self.copy]
        self.regional = [term for term in model.lasting if term.space.lives_on == "region"]
        functions = [term.functions(model.clock.times) for term in self.regional]
        self._of_slots = rows.sampling.time @ np.hstack(
            [np.zeros((len(model.clock.times), 0)), *functions]
        )

    def __call__(self, model: Model, pseudo: Normal, *, slopes: bool = True) -> "Evaluation":
        free = [name for name in model.values if slopes and name not in self.held]
        return Evaluation(self, model, pseudo, free)

    def columns(self, rows: Ints) -> Floats:
        return np.hstack([self.rows.columns[rows], self._of_slots[self.rows.sampling.slot[rows]]])

    def column_variances(self, model: Model, values: Values) -> Floats:
        regional = [np.exp(values.get(t.name, -np.inf)) * t.shares(values) for t in self.regional]
        return np.concatenate([model.design.variances(values, _WIDE * model.spread), *regional])


class Evaluation:
    """`log_likelihood` is the pseudo-observations', which changes as the true one nearby."""

    def __init__(
        self, likelihood: Likelihood, model: Model, pseudo: Normal, free: list[str]
    ) -> None:
        self.likelihood, self.model, self.pseudo, self._free = likelihood, model, pseudo, free
        terms = [term for term in model.terms if term not in likelihood.regional]
        products = likelihood.kernels.products(model, terms, free)
        prior = likelihood.column_variances(model, model.values)
        self._live, noise = prior > 0, model.noise * likelihood.rows.noise_factor

        def of_batch(index: int) -> Conditional:
            rows = (batch := likelihood.batches[index]).rows
            scaled = likelihood.columns(rows)[:, self._live] * np.sqrt(prior[self._live])
            own, columns = noise[rows] + pseudo.variance[rows], np.c_[pseudo.mean[rows], scaled]
            return Conditional(batch, products(index), noise[rows], own, columns)

        self._parts = in_parallel(of_batch, range(len(likelihood.batches)))
        self.log_determinant = sum(part.log_determinant for part in self._parts)
        self.log_likelihood = -np.inf
        if np.isfinite(self.log_determinant):
            white = np.vstack([part.white for part in self._parts])
            # Least squares by QR, as the wide priors would square to a poor condition.
            ridge = np.eye(white.shape[1] - 1, white.shape[1])
            triangle = np.asarray(np.linalg.qr(np.vstack([np.roll(white, -1, axis=1), ridge]), "r"))
            self._root = linalg.solve_triangular(triangle[:-1, :-1], ridge[:, :-1])
            self._coefficients = self._root @ triangle[:-1, -1]
            self._mixing = linalg.block_diag(1, self._root)
            self._mixing[1:, 0] = -self._coefficients
            deviance = self.log_determinant + triangle[-1, -1] ** 2 + len(white) * np.log(2 * np.pi)
            self.log_likelihood = float(np.log(np.abs(self._root.diagonal())).sum() - deviance / 2)

    @property
    def kurtosis(self) -> float:
        """Of the rows' errors, each given those before it. It is 3 if they are normal."""
        squares = (np.vstack([part.white for part in self._parts]) @ self._mixing[:, 0]) ** 2
        return float(np.mean(squares**2) / max(np.mean(squares) ** 2, 1e-300))

    @cached_property
    def slopes(self) -> Slopes:
        likelihood, model, names = self.likelihood, self.model, list(self.model.values)
        free = self._free
        found = in_parallel(lambda part: part.slopes(self._mixing, free), self._parts)
        gradient, images = (
            np.sum([each for each, _ in found], axis=0),
            np.vstack([e for _, e in found]),
        )
        white = np.vstack([part.white[:, 1:] for part in self._parts])
        # The coefficients have unit priors, so a column's variance enters by its relative change.
        prior = Differentiated.of(partial(likelihood.column_variances, model), model.values, free)
        relative = (
            np.array([each[self._live] for each in prior.derivatives.values()])
            / prior.value[self._live]
        )
        gradient += relative @ (self._coefficients**2 + np.sum(self._root**2, axis=1) - 1) / 2
        shifts = (relative * self._coefficients).T * 0.5**0.5
        images += white @ shifts
        explained = self._root @ (self._root.T @ (white.T @ images))
        images -= white @ explained
        information = images.T @ images + explained.T @ explained
        place = np.array([name in free for name in names])[:, None] * np.eye(len(names))
        place = place[:, place.any(axis=0)]
        of_family = self._propagated[2]
        return Slopes(
            place @ gradient + of_family.gradient,
            place @ information @ place.T + of_family.information,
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
        left_out = in_parallel(lambda part: part.leave_one_out(self._mixing), self._parts)
        error, variance = np.concatenate(left_out, axis=1)[:, likelihood.copy]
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
