"""The map's rate of change."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.field import Moments
from ...core.threads import Once
from .fields import Fields
from .places import Places
from .queries import Grid
from .result import Result

_DRAWS = 128  # for its variance, whose root is then within 6%


@dataclass(frozen=True, eq=False)
class Change:
    field: Result
    tables: dict[bytes, Once[list[Floats]]]  # of variances, by the times that they serve

    def at(self, xy: Floats, times: Floats) -> Moments:
        """Over one time step, since a rough field has no derivative."""
        points, surface = self.field.predictor.points(xy), self.field.predictor.surface
        mean = self._slopes(surface.terms, self.field.predictor.places(points), times)[..., 0]
        inner, at_nodes, at_sites = self._variances(times)
        variance = Grid(times).table(inner, at_nodes, points.nodes)
        if (owned := points.owner >= 0).any():
            variance[:, owned] = Grid(times).table(
                inner, at_sites, self.field.predictor.places(points).sites[owned]
            )
        observed = np.where(self.field.predictor.knots.within(times), 0, np.nan)[:, None]
        return self.field.where_fitted(Moments(mean + observed, variance + observed), points)

    def _step_ends(self, times: Floats) -> Floats:
        half = self.field.model.clock.step * np.array([[-0.5], [0.5]])
        return np.clip(times + half, *self.field.predictor.knots.inner[[0, -1]])

    def _slopes(self, terms: Fields, places: Places, times: Floats) -> Floats:
        ends = self._step_ends(times)
        before, after = (terms.on_grid(places, each) for each in ends)
        lengths = (ends[1] - ends[0])[:, None, None]
        return (after - before) / np.where(lengths > 0, lengths, np.inf)

    def _variances(self, times: Floats) -> list[Floats]:
        """Times that serve for those, with tables at the nodes and at any areas' sites."""
        conditions, nodes = self.field.conditions, self.field.model.sites.mesh_nodes()
        times = (
            np.unique(times)
            if conditions.method.name == "dense"
            else self.field.predictor.knots.inner
        )

        def tables() -> list[Floats]:
            has_areas = len(self.field.predictor.sites.areas)
            places = Places.joined([nodes, self.field.model.sites]) if has_areas else nodes
            squares, ends = np.zeros((len(times), len(places))), self._step_ends(times).ravel()
            random = np.random.default_rng(0)
            for terms, _ in conditions.errors(self.field.predictor.surface, ends, _DRAWS, random):
                squares += np.sum(self._slopes(terms, places, times) ** 2, axis=-1)
            return np.hsplit(squares / _DRAWS, [len(nodes)])

        return [times, *self.tables.setdefault(times.tobytes(), Once(tables))()]
