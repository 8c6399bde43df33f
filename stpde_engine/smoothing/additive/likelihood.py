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
from .dense import Factor, Solved
from .model import Model, Rows, site_places
from .parameters import Table, derivative
from .propagation import Normal, Tilted
from .spatial import Matern, Space

_WIDE = 100.0  # the fixed effects' prior variance, in units of the data's
_DAMPING = 0.8  # of expectation propagation, whose parallel updates can overshoot
_ROWS_TILTED = 3000  # at a time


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
        sites = np.unique(rows.sampling.site[used])
        self.places = site_places(rows.sampling).take(sites)
        levels = [np.searchsorted(sites, batch.space.levels) for batch in self.batches]
        self.groups, self._site_pairs = _pairs_of_sites(levels, len(sites))
        self.lags, self._lag_pairs = _lags([batch.time.levels for batch in self.batches], knots)
        self._known: dict[tuple[Space, tuple[float, ...]], Table] = {}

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
        in_space = self._in_space(model, names)
        in_time = {space: self._in_time(model, space, names) for space in model.spaces}
        prior = partial(model.design.variances, fixed=_WIDE * model.spread)
        owned = [n for n in names for e in model.design.effects if n in (e.name, *e.parameters())]
        of_columns = Table.of(prior, model.values, owned)

        def solve(index: int) -> Solved:
            span, sites, lags = self.spans[index], self._site_pairs[index], self._lag_pairs[index]
            products = [
                (Factor(in_space[s], sites) if s in in_space else s, Factor(table, lags))
                for s, table in in_time.items()
            ]
            noise = model.noise * self.noise_factor[span]
            return Solved(self.batches[index], products, of_columns, noise, pseudo.take(span))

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

    def _in_space(self, model: Model, names: Sequence[str]) -> dict[Space, Table]:
        """The latest tables are kept, since many trials change nothing in space."""
        keys, wanted = {}, {}
        for space in model.covariances:
            if isinstance(space, Matern):
                owned = [name for name in space.parameters(model.geometry) if name in model.values]
                keys[space] = space, tuple(model.values[name] for name in owned)
                wanted[space] = [name for name in owned if name in names and name not in self.held]

        def among(space: Space) -> Table:
            return model.covariances[space].among(space.at(self.places), self.groups, wanted[space])

        lacking = [
            space
            for space, key in keys.items()
            if key not in self._known or len(self._known[key].names) < len(wanted[space])
        ]
        found = dict(zip((keys[s] for s in lacking), in_parallel(among, lacking), strict=True))
        older = {key: table for key, table in self._known.items() if key not in keys.values()}
        latest = {key: found.get(key) or self._known[key] for key in keys.values()}
        self._known = dict(list(older.items())[-len(latest) :]) | latest
        return {space: latest[key] for space, key in keys.items()}

    def _in_time(self, model: Model, space: Space, names: Sequence[str]) -> Table:
        tables = []
        for term in model.spaces[space]:
            owned = [name for name in term.time.parameters(model.knots) if name in names]
            correlation = Table.of(
                partial(term.time.correlation, lags=self.lags), model.values, owned
            )
            scale = [term.name] if names else []
            changes = np.column_stack([*[correlation.values] * len(scale), correlation.changes])
            variance = term.variance(model.values)
            tables.append(Table(variance * correlation.values, variance * changes, scale + owned))
        return _summed(tables)


def _summed(tables: list[Table]) -> Table:
    names = list(dict.fromkeys(name for table in tables for name in table.names))
    changes = np.zeros((len(tables[0].values), len(names)))
    for table in tables:
        changes[:, [names.index(name) for name in table.names]] += table.changes
    return Table(np.sum([table.values for table in tables], axis=0), changes, names)


def _joined(fits: list[Fit]) -> Fit:
    return Fit(
        sum(fit.log_likelihood for fit in fits),
        np.sum([fit.gradient for fit in fits], axis=0),
        np.sum([fit.information for fit in fits], axis=0),
        Normal.joined([fit.pseudo for fit in fits]),
        sum(fit.unsettled for fit in fits),
    )


def _pairs_of_sites(levels: list[Ints], sites: int) -> tuple[list[Ints], list[Ints]]:
    """The groups of sites within which covariances are needed, and each batch's entries."""
    own = [[np.unique(block, return_inverse=True) for block in batch] for batch in levels]
    if sites**2 <= sum(len(group) ** 2 for batch in own for group, _ in batch):
        return [np.arange(sites)], [each[:, :, None] * sites + each[:, None] for each in levels]
    groups, pairs, first = [], [], 0
    for batch in own:
        entries = []
        for group, place in batch:
            groups.append(group)
            entries.append(first + place[:, None] * len(group) + place)
            first += len(group) ** 2
        pairs.append(np.array(entries))
    return groups, pairs


def _lags(levels: list[Ints], knots: Floats) -> tuple[Floats, list[Ints]]:
    """The lags at which covariances are needed, and each batch's entries of those."""
    steps = np.diff(knots)
    if not len(steps) or np.ptp(steps) <= 1e-9 * steps[0]:
        return knots - knots[0], [np.abs(each[:, :, None] - each[:, None]) for each in levels]
    apart = [np.abs(knots[each][:, :, None] - knots[each][:, None]) for each in levels]
    lags = np.unique(np.concatenate([each.ravel() for each in apart]))
    return lags, [np.searchsorted(lags, each) for each in apart]


def _family_scores(model: Model, tilted: Tilted, name: str) -> Floats:
    """Each row's slope by one of the family's parameters."""
    return derivative(lambda v: tilted.log_evidence_under(model.at(v).family), model.values, name)
