"""Fitting the additive model, from observations to a field with its uncertainty."""

from dataclasses import replace
from typing import Any

from ...core.families import Skewed
from ...core.observations import Observations
from ...core.region import Region
from ...core.reporter import Reporter
from ...core.wording import some
from ...mesh.build import build_mesh
from ...mesh.graph import AnyMesh
from ...options.meshing import MeshOptions
from ...options.smoothing import SmoothingOptions
from ...options.terms import TermOptions
from .estimation.coefficient_errors import with_parameters_error
from .estimation.likeness import Likeness, with_likeness
from .estimation.search import Estimated, estimate_parameters
from .estimation.spread import with_spread
from .fitted import AdditiveField
from .model import Model
from .prediction.widening import Widening
from .refinement import is_blurred, meshes_to_try, nodes_wanted, on_mesh, with_variances_of_fit
from .setup import arrange, family_named, first_model, in_open_land, rows_of
from .solvers.mesh.preconditioner import Patterns
from .solvers.plan import Plan
from .sources import describe_sources
from .spaces.geometries import geometry_of
from .variables import describe_variables, unrelated, without_variables


def fit_additive(
    observations: Observations,
    region: Region,
    given: AnyMesh,
    family: str,
    wanted: TermOptions,
    options: SmoothingOptions,
    reporter: Reporter,
) -> AdditiveField:
    support, named = observations.support, family_named(family, options.link)
    if options.solver == "sites" and (support.end > support.time).any():
        reporter.warn("--solver sites has no effect when rows are means over intervals.")
    for mesh in meshes_to_try(given, region.outline, support):
        arranged, geometry = arrange(observations, mesh), geometry_of(mesh, region.physics)
        placed, clock = arranged.observations.support, arranged.clock
        if observations.others is None:
            is_open = in_open_land(arranged, geometry)
            plan = Plan.of(placed, clock, len(mesh.nodes), options, in_open_land=is_open)
        else:
            plan = Plan.for_variables(placed, clock, len(arranged.sites), options)
        first, baseline = first_model(arranged, geometry, region.physics, named, wanted, plan.name)
        if options.spread == "auto" and not region.boundaries:
            first = with_spread(first, rows_of(first, arranged, baseline), arranged.observations)
        rows = rows_of(first, arranged, baseline)
        kept, searching = _asked_for(first, wanted), reporter.part(0, 0.5)
        found = estimate_parameters(rows, first, kept, searching, wanted.allows_unseen_change)
        if not is_blurred(found.model):
            break
    if observations.others is not None and (idle := unrelated(found)):
        names = some(observations.channel_names[number] for number in idle)
        reporter.note(f"Left out, since it does not clearly go with the value: {names}.")
        rest = without_variables(observations, idle)
        field = fit_additive(rest, region, given, family, wanted, options, reporter.part(0.5, 1))
        tried = {name: each | {"used": False} for name, each in describe_variables(found).items()}
        listed = tried | field.description.get("also_measured", {})
        return replace(field, description=field.description | {"also_measured": listed})
    if isinstance(found.model.family, Skewed):
        reporter.note(
            "The values spread more where they are higher, and so do the intervals. To keep the "
            "spread the same at every level, give --spread constant."
        )
    model = found.model
    method = plan.method(model, rows.sampling, found.row_variance, reporter)
    patterns: Patterns = {}
    refinable = mesh.automatic and method.name == "mesh" and not observations.support.cells
    if refinable and (nodes := nodes_wanted(model, len(method.knots.inner))):
        mesh = build_mesh(region.outline, observations.support, MeshOptions(), Reporter(), nodes)
        arranged = arrange(observations, mesh)
        model = on_mesh(model, mesh, region.physics, arranged.sampling)
        rows = method.on_knots(model, rows_of(model, arranged, baseline))
        model = with_variances_of_fit(model, rows, method, patterns)
    learned = Likeness(model)
    if wanted.terms == ("auto",) and method.name == "sites" and not region.boundaries:
        rows = method.on_knots(model, rows_of(model, arranged, baseline))
        learned = with_likeness(model, rows, method, found.refits, reporter.part(0.5, 0.5))
    model, solving = learned.model, reporter.part(0.5, 1)
    field = AdditiveField.solved(
        model, arranged, baseline, method, solving, patterns, known=learned.posterior
    )
    if not (fitted := field.fitted_parts).all():
        share = mesh.sizes[~fitted[mesh.parts[mesh.cells[:, 0]]]].sum() / mesh.sizes.sum()
        reporter.warn(
            f"There are no data in {(~fitted).sum()} of the region's {len(fitted)} separate parts "
            f"({100 * share:.2g}% of its area): left empty."
        )
    shown = found.model.without(found.model.allowances).terms
    dropped = [term.name for term in first.terms if term not in shown and not term.sequel_to]
    searched = {
        "dropped_terms": dropped,
        "at_bounds": model.at_bounds,
        "rows_estimated": found.rows,
        "coefficients": with_parameters_error(field.description["coefficients"], found),
    }
    widening = Widening.of(found, learned.parameters, has_areas=bool(support.is_area.any()))
    description = field.description | searched | _of_channels(found, field, observations)
    field = replace(field, description=description, widening=widening)
    if (checked := field.for_totals(observations)) is not field:
        reporter.note(
            "Between the samples, means would allow for high values that the data do not bear out, "
            "and add up to clearly more than was observed. They were made to allow for less."
        )
    return checked


def _of_channels(found: Estimated, field: AdditiveField, rows: Observations) -> dict[str, Any]:
    if rows.others is not None:
        return {"also_measured": describe_variables(found)}
    if rows.support.channel is not None:
        return {"sources": describe_sources(found, field.surface, field.response.scale)}
    return {}


def _asked_for(model: Model, wanted: TermOptions) -> list[str]:
    """The terms that stay, supported or not. Of a named season, that is the regional part."""
    named = [name.strip().lower() for name in wanted.season] != ["auto"]
    return [
        term.name
        for term in model.terms
        if term.kind in wanted.terms
        or (named and term.kind == "season" and term.space.lives_on == "region")
    ]
