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
from ...core.threads import Once
from ...fem.knots import Knots, midpoint_rule
from ...fem.parts import main_parts
from ...fem.sampling import at_points, distinct_pairs, sample
from ...mesh.triangles import Mesh
from .fields import Fields
from .model import Model
from .places import Places
from .prediction.correlation import correlation
from .prediction.draws import off_the_knots, off_the_nodes
from .prediction.retransformation import borne_out, left_out
from .propagation import Evidence
from .queries import Grid, Pairs
from .result import Result, solve
from .setup import arrange
from .sites import Points
from .storage import from_dataset, to_dataset

if TYPE_CHECKING:
    import xarray as xr

_DRAWS = 128  # for the variance of a change or of a mean over time: its root is then within 6%
_ROWS_TO_TOTAL = 10_000  # more would hardly change the ratio of two totals
_ROWS_TO_AVERAGE = 500  # over so many rows, roughly sampled variances serve for a fold's scores


@dataclass(frozen=True, eq=False)
class AdditiveField(Result):
    @property
    def model(self) -> Model:
        return self.predictor.model

    @property
    def mesh(self) -> Mesh:
        return self.model.geometry.mesh

    def summary(self) -> dict[str, Any]:
        return dict(self.description)

    def refit(self, observations: Observations, reporter: Reporter | None = None) -> AdditiveField:
        """The same mesh, knots, terms and parameters on other rows, for cross-validation.

        Hidden rows lie within the period, so it has no knots beyond, and cannot forecast.
        """
        method = replace(self.conditions.method, knots=self.predictor.knots.for_memory(0.0))
        arranged = arrange(observations, self.mesh)
        clock = replace(arranged.clock, step=self.model.clock.step)
        model = replace(self.model, clock=clock, sites=Places.of_sites(arranged.sampling.space))
        baseline = self.predictor.surface.coefficients[: model.design.fixed]
        rough = len(observations) >= _ROWS_TO_AVERAGE
        said = reporter or Reporter()
        return solve(AdditiveField, model, arranged, baseline, method, said, {}, rough=rough)

    def covers(self, support: Support) -> Mask:
        if self.fitted_parts.all():
            return np.ones(len(support), dtype=bool)
        rows = sample(self.mesh, self.model.clock, support)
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
        points = self._points(xy)
        return self._where_fitted(self.predictor.on_map(Grid(times), points, covariates), points)

    def change(self, xy: Floats, times: Floats) -> Moments:
        """Over one time step, since a rough field has no derivative."""
        points, surface = self._points(xy), self.predictor.surface
        mean = self._slopes(surface.terms, self.predictor.places(points), times)[..., 0]
        inner, at_nodes, at_sites = self._change_variances(times)
        variance = Grid(times).table(inner, at_nodes, points.nodes)
        if (owned := points.owner >= 0).any():
            variance[:, owned] = Grid(times).table(
                inner, at_sites, self.predictor.places(points).sites[owned]
            )
        observed = np.where(self.predictor.knots.within(times), 0, np.nan)[:, None]
        return self._where_fitted(Moments(mean + observed, variance + observed), points)

    def draws(self, xy: Floats, times: Floats, covariates: Floats, count: int, seed: int) -> Floats:
        model, surface, grid, points = (
            self.model,
            self.predictor.surface,
            Grid(times),
            self._points(xy),
        )
        places, random = self.predictor.places(points), np.random.default_rng(seed)
        columns = surface.columns(grid, places, covariates)
        result, done = np.empty((count, len(times), len(xy))), 0
        for terms, coefficients in self.conditions.errors(surface, times, count, random):
            size = coefficients.shape[1]
            errors = terms.on_grid(places, times) + columns @ coefficients
            at_nodes = terms.on_grid(model.sites.mesh_nodes(), times)
            signs = random.choice([-1.0, 1.0], at_nodes.shape[1:])  # nosec B311
            errors += off_the_nodes(at_nodes, points.nodes, signs)
            result[done : done + size] = np.moveaxis(errors, -1, 0)
            done += size
        knots = self.predictor.knots
        if self.conditions.method.name != "dense" and knots.leave_open(times).any():
            result += np.moveaxis(off_the_knots(model, knots, places, times, count, random), -1, 0)
        if len(self.predictor.sites.areas):
            # Which of the places with no data share an area is not known, so all of them do.
            unknown = random.standard_normal((count, 1)) * np.sqrt(model.own_variances(times))
            result[..., points.owner < 0] += unknown[..., None]
        return (
            result
            + self._where_fitted(self.predictor.on_map(grid, points, covariates), points).mean
        )

    def site_errors(
        self, sites: Support, times: Floats, covariates: Floats, count: int, seed: int
    ) -> Floats:
        """A place that is no site is read at its point, with own terms that are unknown."""
        model, surface, random = self.model, self.predictor.surface, np.random.default_rng(seed)
        site, points = (
            self._sites_of(sites),
            Points(at_points(self.mesh, sites.xy), np.full(len(sites), -1)),
        )
        listed = Places.joined([model.sites, self.predictor.places(points)])
        places = listed.take(np.where(site < 0, len(model.sites) + np.arange(len(site)), site))
        columns = surface.columns(Grid(times), places, covariates)
        batches = self.conditions.errors(surface, times, count, random)
        errors = np.dstack([terms.on_grid(places, times) + columns @ c for terms, c in batches])
        knots = self.predictor.knots
        if self.conditions.method.name != "dense" and knots.leave_open(times).any():
            errors += off_the_knots(model, knots, places, times, count, random)
        for term in model.own_terms if (new := site < 0).any() else ():
            drawn = term.draw(model.values, Knots(times), new.sum() * count, random)
            course = term.basis(model.values, Knots(times), times) @ drawn
            errors[:, new] += term.variance(model.values) ** 0.5 * course.reshape(
                len(times), -1, count
            )
        return np.moveaxis(errors, -1, 0)

    def correlation(self, xy: Floats, times: Floats, anchor: Support, *, prior: bool) -> Floats:
        points = self._points(xy)
        found = correlation(
            self.predictor, self.conditions, points.nodes, times, anchor, prior=prior
        )
        return self._where_fitted(Moments(found, found), points).mean

    def for_totals(self, observations: Observations) -> AdditiveField:
        """Only points with no terms of their own are like the places of a map."""
        model, support = self.model, observations.support
        if model.family.link != "log" or model.own_terms or support.is_area.any():
            return self
        if observations.bounds is not None or len(observations) != len(self.conditions.variance):
            return self
        rows = arrange(observations, self.mesh).observations
        some = np.flatnonzero(self.covers(rows.support))[:: len(rows) // _ROWS_TO_TOTAL + 1]
        rows, variances = rows.take(some), self.conditions.variance[some]
        fitted = self.predict(rows.support, rows.covariates)
        unseen = left_out(model, Evidence(rows.value, rows.sizes, None), fitted, variances)
        times, step = np.unique(rows.support.time, return_inverse=True)
        pairs, points = Pairs(times, np.arange(len(rows)), step), self._points(rows.support.xy)
        added = self.predictor.on_map(pairs, points, rows.covariates).variance - fitted.variance
        as_mapped = Moments(unseen.mean, unseen.variance + np.maximum(added, 0))
        most = borne_out(self.response, rows.value, rows.sizes, as_mapped)
        if most is None:
            return self
        return replace(self, response=replace(self.response, most_variance=most))

    def levels(self) -> tuple[Floats, Moments] | None:
        stations = self.predictor.sites.stations
        return None if self.station_levels is None else (stations, self.station_levels)

    def varying_effects(self, xy: Floats) -> dict[str, Moments]:
        design, surface, points, found = (
            self.model.design,
            self.predictor.surface,
            self._points(xy),
            {},
        )
        for effect, span in design.shown_as("map"):
            weights = np.zeros((len(xy), len(surface.root)))
            weights[:, 1 + effect.column] = 1
            weights[:, span] = effect.columns(np.ones(len(xy)), points.nodes)
            weights /= design.spreads[effect.column]
            variance = np.sum((weights @ surface.root) ** 2, axis=1)
            moments = Moments(weights @ surface.coefficients, variance)
            found[design.names[effect.column]] = self._where_fitted(moments, points)
        return found

    def to_dataset(self) -> xr.Dataset:
        return to_dataset(self)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> AdditiveField:
        return from_dataset(cls, dataset)

    def _points(self, xy: Floats) -> Points:
        return Points(at_points(self.mesh, xy), self.predictor.sites.owners(xy))

    def _where_fitted(self, moments: Moments, points: Points) -> Moments:
        if self.fitted_parts.all():
            return moments
        known = self.fitted_parts[self.mesh.parts[points.nodes.indices[::3]]]
        return Moments(
            *(np.where(known, each, np.nan) for each in (moments.mean, moments.variance))
        )

    def _sites_of(self, support: Support) -> Ints:
        sites, site, area = self.predictor.sites, np.full(len(support), -1), support.is_area
        if self.predictor.lists_sites:
            site[~area] = sites.station_at(support.xy[~area])
        if area.any():
            used, index = np.unique(support.area_index[area], return_inverse=True)
            found = sites.area_like(support.polygons[used])[index]
            site[area] = np.where(found < 0, -1, len(sites.stations) + found)
        return site

    def _predict_alike(self, support: Support, site: Ints, covariates: Floats) -> Moments:
        """For rows that are all at sites, all over other polygons, or all at other points."""
        starts, ends, slot = distinct_pairs(support.time, support.end)
        times, by_slot = midpoint_rule(self.predictor.knots.all, starts, ends)
        pieces = by_slot[slot]
        row = np.repeat(np.arange(len(support)), np.diff(pieces.indptr))
        if site[0] >= 0:
            sites, place = np.unique(site, return_inverse=True)
            pairs, places = Pairs(times, place[row], pieces.indices), self.model.sites.take(sites)
            found = self.predictor.at_sites(pairs, sites, covariates[row])
        elif support.is_area[0]:
            used, place = np.unique(support.area_index, return_inverse=True)
            pairs, solver = Pairs(times, place[row], pieces.indices), self.conditions.solver
            found, places = self.predictor.over(
                pairs, support.polygons[used], covariates[row], solver
            )
        else:
            x, y, point = distinct_pairs(*support.xy.T)
            pairs, points = Pairs(times, point[row], pieces.indices), self._points(np.c_[x, y])
            found, places = (
                self.predictor.at_points(pairs, points, covariates[row]),
                self.predictor.places(points),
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
        surface, random = self.predictor.surface, np.random.default_rng(0)
        columns = surface.columns(pairs, places, covariates)
        of_mean, of_pieces = np.zeros((2, average.shape[0]))
        for terms, coefficients in self.conditions.errors(surface, pairs.times, _DRAWS, random):
            errors = pairs.fields(terms, places) + columns @ coefficients
            of_mean += np.sum((average @ errors) ** 2, axis=1)
            of_pieces += average @ np.sum(errors**2, axis=1)
        return of_mean / np.maximum(of_pieces, 1e-300)

    def _step_ends(self, times: Floats) -> Floats:
        half = self.model.clock.step * np.array([[-0.5], [0.5]])
        return np.clip(times + half, *self.predictor.knots.inner[[0, -1]])

    def _slopes(self, terms: Fields, places: Places, times: Floats) -> Floats:
        ends = self._step_ends(times)
        before, after = (terms.on_grid(places, each) for each in ends)
        lengths = (ends[1] - ends[0])[:, None, None]
        return (after - before) / np.where(lengths > 0, lengths, np.inf)

    def _change_variances(self, times: Floats) -> list[Floats]:
        """Times that serve for those, with tables at the nodes and at any areas' sites."""
        conditions, nodes = self.conditions, self.model.sites.mesh_nodes()
        times = (
            np.unique(times) if conditions.method.name == "dense" else self.predictor.knots.inner
        )

        def tables() -> list[Floats]:
            has_areas = len(self.predictor.sites.areas)
            places = Places.joined([nodes, self.model.sites]) if has_areas else nodes
            squares, ends = np.zeros((len(times), len(places))), self._step_ends(times).ravel()
            random = np.random.default_rng(0)
            for terms, _ in conditions.errors(self.predictor.surface, ends, _DRAWS, random):
                squares += np.sum(self._slopes(terms, places, times) ** 2, axis=-1)
            return np.hsplit(squares / _DRAWS, [len(nodes)])

        return [times, *self._changes.setdefault(times.tobytes(), Once(tables))()]

    @cached_property
    def _changes(self) -> dict[bytes, Once[list[Floats]]]:
        return {}
