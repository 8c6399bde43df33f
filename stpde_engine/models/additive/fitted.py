"""The additive model's fitted field."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints, Mask
from ...core.field import Moments
from ...core.lazy import cached_property
from ...core.observations import Observations, Support
from ...core.reporter import Reporter
from ...fem.parts import main_parts
from ...fem.sampling import at_points, distinct_pairs, sample
from ...mesh.triangles import Mesh
from .correlation import correlation
from .draws import off_the_knots, off_the_nodes
from .effects import Varying
from .estimate import Estimate, estimate
from .knots import midpoint_rule
from .model import Model, node_places
from .pairing import Grid, Pairs
from .register import Spots
from .setup import arrange
from .spatial import Places
from .storage import from_dataset, to_dataset

if TYPE_CHECKING:
    import xarray as xr

_DRAWS = 128  # for the variance of a change or of a mean over time: its root is then within 6%
_ROWS_TO_AVERAGE = 500  # over so many rows, roughly sampled variances serve for a fold's scores


@dataclass(frozen=True, eq=False)
class AdditiveField(Estimate):
    @property
    def model(self) -> Model:
        return self.atlas.model

    @property
    def mesh(self) -> Mesh:
        return self.model.geometry.mesh

    def summary(self) -> dict[str, Any]:
        return dict(self.description)

    def refit(self, observations: Observations, reporter: Reporter | None = None) -> AdditiveField:
        """The same mesh, knots, terms and parameters on other rows, for cross-validation.

        Hidden rows lie within the period, so it has no knots beyond, and cannot forecast.
        """
        knots = self.model.knots.for_memory(0.0)
        arranged = arrange(observations, self.mesh, knots)
        model = replace(self.model, knots=knots, sites=arranged.sampling.space.shape[0])
        baseline = self.atlas.surface.coefficients[: model.design.fixed]
        rough = len(observations) >= _ROWS_TO_AVERAGE
        back_end, said = self.conditions.back_end, reporter or Reporter()
        return estimate(AdditiveField, model, arranged, baseline, back_end, said, {}, rough=rough)

    def covers(self, support: Support) -> Mask:
        if self.fitted_parts.all():
            return np.ones(len(support), dtype=bool)
        rows = sample(self.mesh, self.model.knots, support)
        return self.fitted_parts[main_parts(rows, self.mesh.parts)][rows.site]

    def predict(self, support: Support, covariates: Floats) -> Moments:
        covariates = np.broadcast_to(covariates, (len(support), len(self.model.design.names)))
        mean, variance = np.full((2, len(support)), np.nan)
        site, known = self._sites_of(support), self.covers(support)
        kinds = np.where(site >= 0, 0, np.where(support.is_area, 1, 2))
        for kind in np.unique(kinds[known]):
            rows = np.flatnonzero(known & (kinds == kind))
            found = self._predict_alike(support.take(rows), site[rows], covariates[rows])
            mean[rows], variance[rows] = found.mean, found.variance
        return Moments(mean, variance)

    def cube(self, xy: Floats, times: Floats, covariates: Floats) -> Moments:
        spots = self._spots(xy)
        return self._where_fitted(self.atlas.on_map(Grid(times), spots, covariates), spots)

    def change(self, xy: Floats, times: Floats) -> Moments:
        """Over one time step, since a rough field has no derivative."""
        spots, surface = self._spots(xy), self.atlas.surface
        mean = self._slopes(surface.terms, self.atlas.places(spots), times)[..., 0]
        inner, (at_nodes, at_sites) = self.model.knots.inner, self._change_variances
        variance = Grid(times).table(inner, at_nodes, spots.nodes)
        if (owned := spots.owner >= 0).any():
            variance[:, owned] = Grid(times).table(
                inner, at_sites, self.atlas.places(spots).sites[owned]
            )
        observed = np.where(self.model.knots.within(times), 0, np.nan)[:, None]
        return self._where_fitted(Moments(mean + observed, variance + observed), spots)

    def draws(self, xy: Floats, times: Floats, covariates: Floats, count: int, seed: int) -> Floats:
        model, surface, grid, spots = self.model, self.atlas.surface, Grid(times), self._spots(xy)
        places, random = self.atlas.places(spots), np.random.default_rng(seed)
        columns = surface.columns(grid, places, covariates)
        result, done = np.empty((count, len(times), len(xy))), 0
        for terms, coefficients in self.conditions.errors(surface, count, random):
            size = coefficients.shape[1]
            errors = grid.terms(model, terms, places) + columns @ coefficients
            at_nodes = grid.terms(model, terms, node_places(self.atlas.sites))
            signs = random.choice([-1.0, 1.0], at_nodes.shape[1:])
            errors += off_the_nodes(at_nodes, spots.nodes, signs)
            result[done : done + size] = np.moveaxis(errors, -1, 0)
            done += size
        if model.markov and model.knots.leave_open(times).any():
            result += np.moveaxis(off_the_knots(model, places, times, count, random), -1, 0)
        if len(self.atlas.register.areas):
            # Which of the places with no data share an area is not known, so all of them do.
            unknown = np.sqrt(model.own_variance) * random.standard_normal(count)
            result[..., spots.owner < 0] += unknown[:, None, None]
        return result + self._where_fitted(self.atlas.on_map(grid, spots, covariates), spots).mean

    def correlation(self, xy: Floats, times: Floats, anchor: Support, *, prior: bool) -> Floats:
        spots = self._spots(xy)
        found = correlation(self.atlas, self.conditions, spots.nodes, times, anchor, prior=prior)
        return self._where_fitted(Moments(found, found), spots).mean

    def levels(self) -> tuple[Floats, Moments] | None:
        stations = self.atlas.register.stations
        return None if self.station_levels is None else (stations, self.station_levels)

    def varying_effects(self, xy: Floats) -> dict[str, Moments]:
        design, surface, spots, found = self.model.design, self.atlas.surface, self._spots(xy), {}
        for effect, span in zip(design.effects, design.spans, strict=True):
            if isinstance(effect, Varying):
                weights = np.zeros((len(xy), len(surface.root)))
                weights[:, 1 + effect.column], weights[:, span] = 1, spots.nodes @ effect.shapes
                weights /= design.spreads[effect.column]
                moments = Moments(
                    weights @ surface.coefficients, np.sum((weights @ surface.root) ** 2, axis=1)
                )
                found[design.names[effect.column]] = self._where_fitted(moments, spots)
        return found

    def to_dataset(self) -> xr.Dataset:
        return to_dataset(self)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> AdditiveField:
        return from_dataset(cls, dataset)

    def _spots(self, xy: Floats) -> Spots:
        return Spots(at_points(self.mesh, xy), self.atlas.register.owners(xy))

    def _where_fitted(self, moments: Moments, spots: Spots) -> Moments:
        if self.fitted_parts.all():
            return moments
        known = self.fitted_parts[self.mesh.parts[spots.nodes.indices[::3]]]
        return Moments(
            *(np.where(known, each, np.nan) for each in (moments.mean, moments.variance))
        )

    def _sites_of(self, support: Support) -> Ints:
        register, site, area = self.atlas.register, np.full(len(support), -1), support.is_area
        if self.atlas.lists_sites:
            site[~area] = register.station_at(support.xy[~area])
        if area.any():
            used, index = np.unique(support.area_index[area], return_inverse=True)
            found = register.area_like(support.polygons[used])[index]
            site[area] = np.where(found < 0, -1, len(register.stations) + found)
        return site

    def _predict_alike(self, support: Support, site: Ints, covariates: Floats) -> Moments:
        """For rows that are all at sites, all over other polygons, or all at other points."""
        starts, ends, slot = distinct_pairs(support.time, support.end)
        times, by_slot = midpoint_rule(self.model.knots.all, starts, ends)
        pieces = by_slot[slot]
        row = np.repeat(np.arange(len(support)), np.diff(pieces.indptr))
        if site[0] >= 0:
            sites, place = np.unique(site, return_inverse=True)
            pairs, places = Pairs(times, place[row], pieces.indices), self.atlas.sites.take(sites)
            found = self.atlas.at_sites(pairs, sites, covariates[row])
        elif support.is_area[0]:
            used, place = np.unique(support.area_index, return_inverse=True)
            pairs, solver = Pairs(times, place[row], pieces.indices), self.conditions.solver
            found, places = self.atlas.over(pairs, support.polygons[used], covariates[row], solver)
        else:
            x, y, spot = distinct_pairs(*support.xy.T)
            pairs, spots = Pairs(times, spot[row], pieces.indices), self._spots(np.c_[x, y])
            found, places = (
                self.atlas.at_spots(pairs, spots, covariates[row]),
                self.atlas.places(spots),
            )
        if len(row) == len(support):
            return found
        average = sparse.csr_array((pieces.data, np.arange(len(row)), pieces.indptr))
        kept = self._kept_in_the_mean(pairs, places, covariates[row], average)
        return Moments(average @ found.mean, kept * (average @ found.variance))

    def _kept_in_the_mean(
        self, pairs: Pairs, places: Places, covariates: Floats, average: sparse.csr_array
    ) -> Floats:
        """The variance of each mean over time, as a share of the mean of the variances."""
        surface, random = self.atlas.surface, np.random.default_rng(0)
        columns = surface.columns(pairs, places, covariates)
        of_mean, of_pieces = np.zeros((2, average.shape[0]))
        for terms, coefficients in self.conditions.errors(surface, _DRAWS, random):
            errors = pairs.terms(self.model, terms, places) + columns @ coefficients
            of_mean += np.sum((average @ errors) ** 2, axis=1)
            of_pieces += average @ np.sum(errors**2, axis=1)
        return of_mean / np.maximum(of_pieces, 1e-300)

    def _slopes(self, terms: list[Floats], places: Places, times: Floats) -> Floats:
        knots = self.model.knots
        ends = np.clip(times + knots.step * np.array([[-0.5], [0.5]]), *knots.inner[[0, -1]])
        before, after = (self.model.on_grid(terms, places, each) for each in ends)
        lengths = (ends[1] - ends[0])[:, None, None]
        return (after - before) / np.where(lengths > 0, lengths, np.inf)

    @cached_property
    def _change_variances(self) -> list[Floats]:
        """At the inner knots: at the nodes and, if there are areas, at the sites."""
        nodes, times = node_places(self.atlas.sites), self.model.knots.inner
        places = (
            Places.joined([nodes, self.atlas.sites]) if len(self.atlas.register.areas) else nodes
        )
        squares = np.zeros((len(times), len(places)))
        for terms, _ in self.conditions.errors(
            self.atlas.surface, _DRAWS, np.random.default_rng(0)
        ):
            squares += np.sum(self._slopes(terms, places, times) ** 2, axis=-1)
        return np.hsplit(squares / _DRAWS, [len(nodes)])
