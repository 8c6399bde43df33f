"""The covariances that batches of blocks need, worked out once for all of them."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.threads import in_parallel
from .batch import Batch
from .dense import Factor, Product
from .model import Model
from .parameters import Table
from .spatial import Matern, Places, Stochastic
from .terms import Term

_Key = tuple[Matern, tuple[float, ...]]  # a space, and the values of its parameters


class Lookup:
    def __init__(self, batches: Sequence[Batch], sites: Places, knots: Floats) -> None:
        used = np.unique(np.concatenate([batch.space.levels.ravel() for batch in batches]))
        levels = [np.searchsorted(used, batch.space.levels) for batch in batches]
        self._places = sites.take(used)
        self._groups, self._site_pairs = _pairs_of_sites(levels, len(used))
        self._lags, self._lag_pairs = _lags([batch.time.levels for batch in batches], knots)
        self._known: dict[_Key, Table] = {}

    def products(self, model: Model, names: Collection[str]) -> Callable[[int], list[Product]]:
        """For each batch by its number, with derivatives by the named parameters."""
        in_space = self._in_space(model, names)
        in_time = {
            space: _summed([self._in_time(model, term, names) for term in terms])
            for space, terms in model.spaces.items()
        }

        def of_batch(index: int) -> list[Product]:
            sites, lags = self._site_pairs[index], self._lag_pairs[index]
            return [
                (Factor(in_space[s], sites) if isinstance(s, Matern) else s, Factor(table, lags))
                for s, table in in_time.items()
            ]

        return of_batch

    def _in_space(self, model: Model, names: Collection[str]) -> dict[Matern, Table]:
        """The last two tables of a space are kept, since many trials change nothing in it."""
        keys, wanted = dict[Matern, _Key](), dict[Matern, list[str]]()
        for space in model.spaces:
            if isinstance(space, Matern):
                owned = [name for name in space.parameters(model.geometry) if name in model.values]
                keys[space] = space, tuple(model.values[name] for name in owned)
                wanted[space] = [name for name in owned if name in names]

        def among(space: Matern) -> tuple[_Key, Table]:
            field = Stochastic(space, model.geometry, model.values)
            return keys[space], field.among(self._places.nodes, self._groups, wanted[space])

        lacking = [
            space
            for space, key in keys.items()
            if key not in self._known or len(self._known[key].names) < len(wanted[space])
        ]
        self._known.update(in_parallel(among, lacking))
        latest = {key: self._known.pop(key) for key in keys.values()}
        self._known = dict(list(self._known.items())[-len(latest) :]) | latest
        return {space: latest[key] for space, key in keys.items()}

    def _in_time(self, model: Model, term: Term, names: Collection[str]) -> Table:
        owned = [name for name in term.time.parameters(model.knots) if name in names]
        shape = Table.of(partial(term.time.correlation, lags=self._lags), model.values, owned)
        if term.name in names:
            changes = np.column_stack([shape.values, shape.changes])
            shape = Table(shape.values, changes, [term.name, *owned])
        variance = term.variance(model.values)
        return Table(variance * shape.values, variance * shape.changes, shape.names)


def _summed(tables: list[Table]) -> Table:
    names = list(dict.fromkeys(name for table in tables for name in table.names))
    changes = np.zeros((len(tables[0].values), len(names)))
    for table in tables:
        changes[:, [names.index(name) for name in table.names]] += table.changes
    return Table(np.sum([table.values for table in tables], axis=0), changes, names)


def _pairs_of_sites(levels: Sequence[Ints], sites: int) -> tuple[list[Ints], list[Ints]]:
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
