"""All that a fitted field holds, worked out for given parameters."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.families import Family
from ...core.field import Moments
from ...core.reporter import Reporter
from ...fem.parts import main_parts
from .describe import describe
from .left_out import Pulls
from .model import Model
from .peopled_sites import PeopledSites
from .posterior import Posterior, condition
from .prediction.draws import Conditions
from .prediction.predictor import Predictor
from .prediction.surface import Surface
from .prediction.widening import Widening
from .setup import Arranged, response_of, rows_of
from .sites import Points
from .solvers.mesh.preconditioner import Patterns
from .solvers.method import Method


@dataclass(frozen=True, eq=False)
class Result:
    predictor: Predictor
    conditions: Conditions
    response: Family
    fitted_parts: Mask
    station_levels: Moments | None
    description: dict[str, Any]
    widening: Widening = field(default_factory=Widening.none)
    pulls: Pulls | None = None  # which a stored model lacks
    # Over the rows' own lines and periods: arithmetic, on the link scale, or as format 2 had them.
    means: Literal["plain", "linked", "format 2"] = "plain"

    @property
    def model(self) -> Model:
        return self.predictor.model

    def where_fitted(self, moments: Moments, points: Points) -> Moments:
        if self.fitted_parts.all():
            return moments
        known = self.fitted_parts[
            self.predictor.sites.mesh.parts[points.nodes.indices[points.nodes.indptr[:-1]]]
        ]
        return Moments(
            *(np.where(known, each, np.nan) for each in (moments.mean, moments.variance))
        )


Kind = TypeVar("Kind", bound=Result)


def solve(
    kind: type[Kind],
    model: Model,
    arranged: Arranged,
    baseline: Floats,
    method: Method,
    reporter: Reporter,
    patterns: Patterns,
    *,
    rough: bool = False,
    known: tuple[Posterior, float] | None = None,
) -> Kind:
    """`rough` is for a fold: standard errors are right only on average, and there is no summary.

    `known` is what `condition` gives, if that is at hand.
    """
    mesh, sampling = model.geometry.mesh, arranged.sampling
    rows = method.on_knots(model, rows_of(model, arranged, baseline))
    posterior, correction = known or condition(model, rows, method, reporter.part(0, 0.5), patterns)
    surface = Surface.of(posterior, baseline)
    reporter.progress(0.5, "Working out the standard errors")
    sites = arranged.stations_and_areas(mesh)
    sites = PeopledSites.around(sites, arranged.observations.population, arranged.tangent, surface)
    response = response_of(model)
    predictor = Predictor.of(
        surface, sites, posterior.solver, response, rough=rough, is_shifted=not sites.are_mixed
    )
    # An area's neighbours over the water still share its course in time, and its covariates.
    fitted = np.full(mesh.parts.max() + 1, bool(len(sites.areas)))
    fitted[main_parts(sampling, mesh.parts)] = True
    return kind(
        predictor,
        Conditions(model, method, rows.sampling, posterior.observed.variance),
        response,
        fitted,
        None if rough else _levels(posterior, surface, len(model.sites.mapped) - len(sites.areas)),
        {}
        if rough
        else describe(surface, posterior, method, arranged, response, correction, rows.lost),
        pulls=None if rough else Pulls.of(posterior),
    )


def _levels(posterior: Posterior, surface: Surface, stations: int) -> Moments | None:
    model = posterior.model
    term = next((term for term in model.own_terms if term.kind == "level"), None)
    if term is None or not stations:
        return None
    mean, errors = (
        each.only(term).on_grid(model.sites, model.clock.times[:1])[0, :stations]
        for each in (surface.terms, surface.responses)
    )
    variance = posterior.solver.own_variances(term)[:stations] + np.sum(errors**2, axis=1)
    return Moments(mean[:, 0], variance)
