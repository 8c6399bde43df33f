"""The restricted likelihood of the parameters, summed over blocks of rows.

The fixed effects have a wide prior, which makes the likelihood the restricted one. Rows that are
not normal enter through the pseudo-observations of expectation propagation.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.threads import in_parallel, shares
from .batch import batches_of
from .dense import Solved
from .lookup import Lookup
from .model import Model, Rows, site_places
from .parameters import Table, Values, derivative
from .propagation import Normal, Tilted

_WIDE = 100.0  # the fixed effects' prior variance, in units of the data's
_DAMPING = 0.8  # of expectation propagation, whose parallel updates can overshoot
_ROWS_TILTED = 10_000  # at a time


@dataclass(frozen=True, eq=False)
class Fit:
    log_likelihood: float
    gradient: Floats
    information: Floats
    pseudo: Normal  # improved, for the next evaluation
    unsettled: float = 0.0  # about how far that will move the log likelihood


class Likelihood:
    """The slopes are zero by the parameters of space that are `held`."""

    def __init__(
        self, rows: Rows, blocks: Sequence[Ints], knots: Floats, held: Collection[str] = ()
    ) -> None:
        self.held = held
        self.blocks, self.batches = blocks, batches_of(rows.sampling, blocks, rows.columns)
        self.rows = used = np.concatenate([batch.rows for batch in self.batches])
        # Rows that are in several blocks would otherwise count several times.
        self.distinct_rows = len(np.unique(used))
        self.weight = self.distinct_rows / len(used)
        self.evidence = rows.evidence and rows.evidence.take(used)
        self.start, self.noise_factor = rows.pseudo.take(used), rows.noise_factor[used]
        ends = np.cumsum([0, *(len(batch.rows) for batch in self.batches)])
        self.spans = [slice(*pair) for pair in pairwise(ends)]
        self._lookup = Lookup(self.batches, site_places(rows.sampling), knots)

    def of_pseudo(self, model: Model, pseudo: Normal) -> float:
        """Of the pseudo-observations. Between like models, it changes as the true one does."""
        solve = self._solver(model, pseudo, [])
        values = in_parallel(lambda index: solve(index).log_likelihood, range(len(self.batches)))
        return self.weight * sum(values)

    def __call__(self, model: Model, pseudo: Normal) -> Fit:
        names = list(model.values)
        solve = self._solver(model, pseudo, names)

        def of_batch(index: int) -> Fit:
            """Its `pseudo` holds the cavities."""
            if not np.isfinite((solved := solve(index)).log_likelihood):
                return Fit(-np.inf, np.zeros(len(names)), np.zeros([len(names)] * 2), solved.pseudo)
            cavity = solved.cavity() if self.evidence else solved.pseudo
            return Fit(solved.log_likelihood, *solved.slopes(names), cavity)

        fit = _joined(in_parallel(of_batch, range(len(self.batches))))
        added = Fit(0.0, 0 * fit.gradient, 0 * fit.information, pseudo)
        if self.evidence is not None and np.isfinite(fit.log_likelihood):
            runs = shares(len(self.rows), len(self.rows) // _ROWS_TILTED + 1)
            tilt = partial(self._tilted, model, names, fit.pseudo, pseudo)
            added = _joined(in_parallel(tilt, runs))
        return Fit(
            self.weight * (fit.log_likelihood + added.log_likelihood),
            self.weight * (fit.gradient + added.gradient),
            self.weight * (fit.information + added.information),
            added.pseudo,
            self.weight * added.unsettled,
        )

    def _solver(self, model: Model, pseudo: Normal, names: list[str]) -> Callable[[int], Solved]:
        """For each batch, ready for slopes by the named parameters."""
        products = self._lookup.products(model, set(names) - set(self.held))
        prior = partial(model.design.variances, fixed=_WIDE * model.spread)
        owned = [n for n in names for e in model.design.effects if n in (e.name, *e.parameters())]
        of_columns = Table.of(prior, model.values, owned)

        def solve(index: int) -> Solved:
            span = self.spans[index]
            noise = model.noise * self.noise_factor[span]
            return Solved(
                self.batches[index], products(index), of_columns, noise, pseudo.take(span)
            )

        return solve

    def _tilted(
        self, model: Model, names: list[str], cavity: Normal, pseudo: Normal, run: slice
    ) -> Fit:
        """What the true likelihood of some rows adds to that of their pseudo-observations."""
        assert self.evidence is not None
        cavity, pseudo = cavity.take(run), pseudo.take(run)
        tilted = Tilted(model.family, self.evidence.take(run), cavity, model.spread)
        stand_in = cavity.widened(pseudo.variance).log_density(pseudo.mean)
        gradient, information = np.zeros(len(names)), np.zeros((len(names), len(names)))
        if own := [name for name in names if name in model.family_names]:
            scores = np.array([_family_scores(model, tilted, name) for name in own])
            index = [names.index(name) for name in own]
            gradient[index] = scores.sum(axis=1)
            information[np.ix_(index, index)] = scores @ scores.T
        improved = pseudo.towards(tilted.pseudo_observations(), _DAMPING)
        value = float(np.sum(tilted.log_evidence - stand_in))
        return Fit(value, gradient, information, improved, tilted.divergence(pseudo))


def _joined(fits: list[Fit]) -> Fit:
    return Fit(
        sum(fit.log_likelihood for fit in fits),
        np.sum([fit.gradient for fit in fits], axis=0),
        np.sum([fit.information for fit in fits], axis=0),
        Normal.joined([fit.pseudo for fit in fits]),
        sum(fit.unsettled for fit in fits),
    )


def _family_scores(model: Model, tilted: Tilted, name: str) -> Floats:
    """Each row's slope by one of the family's parameters."""

    def log_evidence(values: Values) -> Floats:
        return tilted.log_evidence_under(model.at(values).family)

    return derivative(log_evidence, model.values, name, tilted.log_evidence)
