"""The covariances among the sites, kept while a search changes nothing in space."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ....core.arrays import Ints
from ....core.threads import in_parallel
from ..model import Model
from ..spaces.space import AmongSites, Space


@dataclass(frozen=True)
class _Table:
    values: dict[str, float]  # of its space's parameters
    differentiated: list[str]
    among: AmongSites


class Tables:
    """Of the `used` sites. A trial that needs no slopes displaces no table that has them."""

    def __init__(self, used: Ints) -> None:
        self._used = used
        self._kept: dict[tuple[Space, bool], _Table] = {}

    def of(self, model: Model, spaces: Sequence[Space], names: Collection[str]) -> list[AmongSites]:
        """With derivatives by the named parameters or, if none is named, perhaps by others."""

        def table(space: Space) -> AmongSites:
            own = space.parameters(model.geometry)
            values = {name: model.values[name] for name in own if name in model.values}
            wanted = [name for name in values if name in names]
            if space.is_exact_at_points:  # a closed form leaves nothing to keep
                return model.covariances[space].among(self._used, wanted)
            for kept in filter(None, (self._kept.get((space, each)) for each in (True, False))):
                if kept.values == values and (kept.differentiated == wanted or not names):
                    return kept.among
            self._kept.pop(key := (space, bool(wanted)), None)
            among = model.covariances[space].among(self._used, wanted)
            self._kept[key] = _Table(values, wanted, among)
            return among

        if names:
            self._kept = {key: t for key, t in self._kept.items() if key[0] in spaces}
        return in_parallel(table, spaces)
