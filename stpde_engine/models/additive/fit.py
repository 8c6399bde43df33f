"""Fitting the additive model, from observations to a field with its uncertainty."""

from dataclasses import replace

from ...core.observations import Observations
from ...core.region import Region
from ...core.reporter import Reporter
from ...mesh.build import build_mesh
from ...mesh.triangles import Mesh
from ...options.meshing import MeshOptions
from ...options.smoothing import SmoothingOptions
from ...options.terms import TermOptions
from .estimation.search import estimate_parameters
from .fitted import AdditiveField
from .model import Model
from .refinement import is_blurred, meshes_to_try, nodes_wanted, on_mesh, with_noise_of_residuals
from .result import solve
from .setup import arrange, family_named, first_model, rows_of
from .solvers.mesh.preconditioner import Patterns
from .solvers.plan import Plan


def fit_additive(
    observations: Observations,
    region: Region,
    given: Mesh,
    family: str,
    wanted: TermOptions,
    options: SmoothingOptions,
    reporter: Reporter,
) -> AdditiveField:
    support, named = observations.support, family_named(family, options.link)
    if options.solver == "sites" and (support.end > support.time).any():
        reporter.warn("--solver sites has no effect when rows are means over intervals.")
    for mesh in meshes_to_try(given, region.outline, support):
        arranged = arrange(observations, mesh)
        plan = Plan.of(arranged.observations.support, arranged.clock, len(mesh.nodes), options)
        first, baseline = first_model(
            arranged, mesh, region.physics, named, wanted, needs_mesh=plan.name != "dense"
        )
        rows = rows_of(first, arranged, baseline)
        found = estimate_parameters(rows, first, _asked_for(first, wanted), reporter.part(0, 0.5))
        if not is_blurred(found.model):
            break
    model = found.model
    method = plan.method(model, rows.sampling, found.row_variance, reporter)
    patterns: Patterns = {}
    refinable = mesh.automatic and method.name == "mesh" and not observations.support.cells
    if refinable and (nodes := nodes_wanted(model, len(method.knots.inner))):
        mesh = build_mesh(region.outline, observations.support, MeshOptions(), Reporter(), nodes)
        arranged = arrange(observations, mesh)
        model = on_mesh(model, mesh, region.physics, arranged.sampling)
        rows = method.on_knots(model, rows_of(model, arranged, baseline))
        model = with_noise_of_residuals(model, rows, method, patterns)
    field = solve(AdditiveField, model, arranged, baseline, method, reporter.part(0.5, 1), patterns)
    if not (fitted := field.fitted_parts).all():
        share = mesh.areas[~fitted[mesh.parts[mesh.triangles[:, 0]]]].sum() / mesh.areas.sum()
        reporter.warn(
            f"There are no data in {(~fitted).sum()} of the region's {len(fitted)} separate parts "
            f"({100 * share:.2g}% of its area): left empty."
        )
    dropped = [term.name for term in first.terms if term not in model.terms]
    searched = {
        "dropped_terms": dropped,
        "at_bounds": found.model.at_bounds,
        "rows_estimated": found.rows,
    }
    return replace(field, description=field.description | searched)


def _asked_for(model: Model, wanted: TermOptions) -> list[str]:
    """The terms that stay, supported or not. Of a named season, that is the regional part."""
    named = [name.strip().lower() for name in wanted.season] != ["auto"]
    return [
        term.name
        for term in model.terms
        if term.kind in wanted.terms
        or (named and term.kind == "season" and term.space.lives_on == "region")
    ]
