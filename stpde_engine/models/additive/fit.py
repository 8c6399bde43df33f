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
from .blocks import choose_blocks
from .estimate import estimate
from .fitted import AdditiveField
from .mesh.preconditioner import Patterns
from .model import Model
from .refinement import nodes_wanted, on_mesh, with_noise_of_residuals
from .search import maximise
from .setup import arrange, family_named, first_model, knots_and_back_end, rows_of
from .spatial import Everywhere


def fit_additive(
    observations: Observations,
    region: Region,
    mesh: Mesh,
    family: str,
    wanted: TermOptions,
    options: SmoothingOptions,
    reporter: Reporter,
) -> AdditiveField:
    knots, back_end = knots_and_back_end(observations.support, len(mesh.nodes), options, reporter)
    arranged = arrange(observations, mesh, knots)
    first, baseline = first_model(
        arranged, mesh, region.physics, knots, family_named(family, options.link), wanted
    )
    blocks = choose_blocks(arranged.sampling, first.geometry.xy, knots.inner)
    rows = rows_of(first, arranged, baseline)
    model = maximise(
        rows, blocks, first, _asked_for(first, wanted), reporter.part(0, 0.5)
    ).with_horizon()
    patterns: Patterns = {}
    if mesh.automatic and not observations.support.cells and (nodes := nodes_wanted(model)):
        mesh = build_mesh(region.outline, observations.support, MeshOptions(), Reporter(), nodes)
        model, arranged = on_mesh(model, mesh, region.physics), arrange(observations, mesh, knots)
        model = with_noise_of_residuals(model, rows_of(model, arranged, baseline), patterns)
    field = estimate(
        AdditiveField, model, arranged, baseline, back_end, reporter.part(0.5, 1), patterns
    )
    if not (fitted := field.fitted_parts).all():
        share = mesh.areas[~fitted[mesh.parts[mesh.triangles[:, 0]]]].sum() / mesh.areas.sum()
        reporter.warn(
            f"There are no data in {(~fitted).sum()} of the region's {len(fitted)} separate parts "
            f"({100 * share:.2g}% of its area): left empty."
        )
    dropped = [term.name for term in first.terms if term not in model.terms]
    return replace(field, description=field.description | {"dropped_terms": dropped})


def _asked_for(model: Model, wanted: TermOptions) -> list[str]:
    """The terms that stay, supported or not. Of a named season, that is the regional part."""
    named = [name.strip().lower() for name in wanted.season] != ["auto"]
    return [
        term.name
        for term in model.terms
        if term.kind in wanted.terms
        or (named and term.kind == "season" and term.space == Everywhere())
    ]
