"""The additive model's fitted field."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.field import LeftOut, Moments, Prior
from ...core.lazy import cached_property
from ...core.observations import Observations, Sizes, Support
from ...core.population import Population
from ...core.reporter import Reporter
from ...fem.parts import main_parts
from ...fem.sampling import sample
from ...mesh.graph import AnyMesh
from .at_rows import at_rows, sites_of
from .change import Change
from .estimation.likeness import own_weather, site_gains
from .model import NOISE, Model
from .plain_means import with_plain_means
from .posterior import Posterior
from .prediction.correlation import correlation
from .prediction.retransformation import borne_out, left_out
from .prediction.surface import Surface
from .prior import prior_of
from .propagation import Evidence
from .queries import Grid, Pairs
from .result import Result, solve
from .setup import Arranged, arrange
from .simulation import map_errors, site_errors
from .solvers.mesh.preconditioner import Patterns
from .solvers.method import Method
from .sources import Calibration
from .storage import from_dataset, to_dataset
from .totals import about

if TYPE_CHECKING:
    import xarray as xr

_DRAWS = 128  # for the variance of a mean over time: its root is then within 6%
_BRIEF = 0.02  # of the shortest memory: such a period is as good as an instant
_REVISITED = 2  # rows for each site, from which the points are stations
_ROWS_TO_TOTAL = 10_000  # more would hardly change the ratio of two totals
_ROWS_TO_AVERAGE = 500  # over so many rows, roughly sampled variances serve for a fold's scores


@dataclass(frozen=True, eq=False)
class AdditiveField(Result):
    @classmethod
    def solved(
        cls,
        model: Model,
        arranged: Arranged,
        baseline: Floats,
        method: Method,
        reporter: Reporter,
        patterns: Patterns,
        *,
        rough: bool = False,
        known: tuple[Posterior, float] | None = None,
    ) -> AdditiveField:
        def again(moved: Arranged) -> AdditiveField:
            return solve(
                cls, model, moved, baseline, method, reporter.part(1, 1), patterns, rough=rough
            )

        given = baseline, method, reporter, patterns
        first = solve(cls, model, arranged, *given, rough=rough, known=known)
        return with_plain_means(first, arranged, again, cls.predict)

    @property
    def surface(self) -> Surface:
        return self.predictor.surface

    @property
    def mesh(self) -> AnyMesh:
        return self.model.geometry.mesh

    def summary(self) -> dict[str, Any]:
        return dict(self.description)

    def refit(self, observations: Observations, reporter: Reporter | None = None) -> AdditiveField:
        """The same mesh, knots, terms and parameters on other rows, for cross-validation.

        Hidden rows lie within the period, so it has no knots beyond, and cannot forecast.
        """
        method = replace(self.conditions.method, knots=self.predictor.knots.for_memory(0.0))
        arranged = arrange(about(observations, self.surface), self.mesh)
        clock = replace(arranged.clock, step=self.model.clock.step)
        known = np.full(len(arranged.sites), -1)
        known[arranged.sampling.site] = sites_of(self.predictor, arranged.observations.support)
        model = replace(self.model.at_other_sites(arranged.sites, known), clock=clock)
        baseline = self.predictor.surface.coefficients[: model.design.fixed]
        rough = len(observations) >= _ROWS_TO_AVERAGE
        said = reporter or Reporter()
        field = AdditiveField.solved(model, arranged, baseline, method, said, {}, rough=rough)
        return replace(field, widening=replace(self.widening, times=clock.times))

    def covers(self, support: Support) -> Mask:
        if self.fitted_parts.all():
            return np.ones(len(support), dtype=bool)
        rows = sample(self.mesh, self.model.clock, support)
        return self.fitted_parts[main_parts(rows, self.mesh.parts)][rows.site]

    def predict(self, support: Support, covariates: Floats, draws: int = _DRAWS) -> Moments:
        covariates = np.broadcast_to(covariates, (len(support), len(self.model.design.names)))
        if support.channel is not None:
            covariates = np.c_[covariates, support.channel]
        site = sites_of(self.predictor, support)
        found = at_rows(self, support, site, covariates, self.covers(support), draws)
        factor, own = self.widening.at(support.mid_time, site < 0), self.model.site_noise
        noise = factor if own is None else factor * np.r_[own, 1][site]
        moments = replace(self._widened(found, factor), noise=noise)
        if support.channel is None:
            return moments
        return Calibration.of(self.surface).as_read(moments, support.channel)

    def on_reference_scale(self, observations: Observations) -> Observations:
        if (channel := observations.support.channel) is None:
            return observations
        value = Calibration.of(self.surface).corrected(observations.value, channel)
        return replace(
            observations, value=value, support=replace(observations.support, channel=None)
        )

    def cube(self, xy: Floats, times: Floats, covariates: Floats) -> Moments:
        points = self.predictor.points(xy)
        found = self.predictor.on_map(Grid(times), points, covariates)
        factor = self.widening.at(times[:, None], elsewhere=True)
        return self.where_fitted(self._widened(found, factor), points)

    def change(self, xy: Floats, times: Floats) -> Moments:
        return self._change.at(xy, times)

    def draws(self, xy: Floats, times: Floats, covariates: Floats, count: int, seed: int) -> Floats:
        errors = map_errors(self, xy, times, covariates, count, seed)
        return errors + self.cube(xy, times, covariates).mean

    def site_errors(
        self, sites: Support, times: Floats, covariates: Floats, count: int, seed: int
    ) -> Floats:
        return site_errors(self, sites, times, covariates, count, seed)

    def correlation(self, xy: Floats, times: Floats, anchor: Support, *, prior: bool) -> Floats:
        points = self.predictor.points(xy)
        found = correlation(
            self.predictor, self.conditions, points.nodes, times, anchor, prior=prior
        )
        return self.where_fitted(Moments(found, found), points).mean

    def for_totals(self, observations: Observations) -> AdditiveField:
        """Only points with no terms of their own, at instants or nearly, are like a map's cells."""
        model, support = self.model, observations.support
        memory = min((term.horizon(model.values) for term in model.passing), default=np.inf)
        if (
            model.family.link != "log"
            or self.response.most_variance is not None
            or model.own_terms
            or (support.is_area | support.is_line).any()
            or np.median(support.end - support.time) > _BRIEF * memory
        ):
            return self
        if observations.bounds is not None or len(observations) != len(self.conditions.variance):
            return self
        rows = arrange(observations, self.mesh).observations
        some = np.flatnonzero(self.covers(rows.support))[:: len(rows) // _ROWS_TO_TOTAL + 1]
        rows, variances = rows.take(some), self.conditions.variance[some]
        fitted = self.predict(replace(rows.support, time_end=None), rows.covariates)
        unseen = left_out(model, Evidence(rows.value, rows.sizes, None), fitted, variances)
        times, step = np.unique(rows.support.time, return_inverse=True)
        pairs, points = (
            Pairs(times, np.arange(len(rows)), step),
            self.predictor.points(rows.support.xy),
        )
        added = self.predictor.on_map(pairs, points, rows.covariates).variance - fitted.variance
        as_mapped = Moments(unseen.mean, unseen.variance + np.maximum(added, 0))
        most = borne_out(self.response, rows.value, rows.sizes, as_mapped)
        if most is None:
            return self
        return replace(self, response=replace(self.response, most_variance=most))

    def left_out(self, observations: Observations, fitted: Callable[[], Moments]) -> LeftOut | None:
        support, channel = observations.support, observations.support.channel
        if self.pulls is None:
            return None
        gain = 1.0 if channel is None else Calibration.of(self.surface).gains[channel]
        widening = self.widening.at(support.mid_time, sites_of(self.predictor, support) < 0)
        return self.pulls.left_out(observations, fitted(), gain, widening)

    def prior(self, times: Floats, bands: Floats) -> Prior:
        return prior_of(self.model, times, bands * self.widening.at(times, elsewhere=True).mean())

    def own_traits(self) -> dict[str, Floats]:
        model, sites = self.model, self.predictor.sites
        count = len(model.sites.mapped) - len(sites.areas)
        found = dict(zip("xy", sites.stations[:count].T, strict=True))
        if (levels := self.station_levels) is not None:
            found |= {"level": levels.mean, "level_std_error": np.sqrt(levels.variance)}
        elif len(self.conditions.variance) < _REVISITED * len(model.sites):
            return {}
        if NOISE in model.values:
            usual = self.response.scale if self.response.is_normal else model.noise
            own = np.ones(count) if model.site_noise is None else model.site_noise[:count]
            drifts = (t for t in model.passing if t.space.lives_on == "sites")
            drift = sum(model.prior_variances(term, model.sites)[:count] for term in drifts)
            found["noise"] = np.sqrt(usual * own + drift + own_weather(model)[:count])
        gains = site_gains(model)
        return found | {"gain": np.ones(count) if gains is None else gains[:count]}

    def varying_effects(self, xy: Floats) -> dict[str, Moments]:
        design, surface, points, found = (
            self.model.design,
            self.predictor.surface,
            self.predictor.points(xy),
            {},
        )
        for effect, span in design.shown_as("map"):
            weights = np.zeros((len(xy), len(surface.root)))
            weights[:, 1 + effect.column] = 1
            weights[:, span] = effect.columns(np.ones(len(xy)), points.nodes)
            weights /= design.spreads[effect.column]
            variance = np.sum((weights @ surface.root) ** 2, axis=1)
            moments = Moments(weights @ surface.coefficients, variance)
            found[design.names[effect.column]] = self.where_fitted(moments, points)
        return found

    def to_dataset(self) -> xr.Dataset:
        return to_dataset(self)

    @classmethod
    def from_dataset(
        cls, dataset: xr.Dataset, population: Population | None = None
    ) -> AdditiveField:
        return from_dataset(cls, dataset, population)

    def _widened(self, moments: Moments, factor: Floats) -> Moments:
        """Estimates stay as they are, so that they still add up."""
        wider, response = Moments(moments.mean, factor * moments.variance), self.response
        if response.link not in ("log", "shifted_log"):
            return wider
        plain, raised = (
            response.link_function.apply(response.estimate(m, Sizes())) for m in (moments, wider)
        )
        return replace(wider, mean=moments.mean + plain - raised)

    @cached_property
    def _change(self) -> Change:
        return Change(self, {})
