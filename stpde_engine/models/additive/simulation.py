"""Draws of the error of the map, and of that at the sites."""

import numpy as np

from ...core.arrays import Floats
from ...core.observations import Support
from ...fem.knots import Knots
from ...fem.sampling import at_points
from .at_rows import sites_of
from .places import Places
from .prediction.draws import off_the_knots, off_the_nodes
from .queries import Grid
from .result import Result
from .sites import Points


def map_errors(
    field: Result, xy: Floats, times: Floats, covariates: Floats, count: int, seed: int
) -> Floats:
    model, surface, grid, points = (
        field.model,
        field.predictor.surface,
        Grid(times),
        field.predictor.points(xy),
    )
    places, random = field.predictor.places(points), np.random.default_rng(seed)
    columns = surface.columns(grid, places, covariates)
    result, done = np.empty((count, len(times), len(xy))), 0
    for terms, coefficients in field.conditions.errors(surface, times, count, random):
        size = coefficients.shape[1]
        errors = terms.on_grid(places, times) + columns @ coefficients
        at_nodes = terms.on_grid(model.sites.mesh_nodes(), times)
        phases = random.uniform(0, 2 * np.pi, at_nodes.shape[1:])  # nosec B311
        errors += off_the_nodes(at_nodes, points.nodes, phases)
        result[done : done + size] = np.moveaxis(errors, -1, 0)
        done += size
    if model.is_exact_at_points:
        # They were drawn at the nodes, and between those the map's variance dips at each row.
        table, every = field.predictor.maps().nodes, model.sites.mesh_nodes().nodes
        plane = table.read(grid, every) @ points.nodes.T
        result *= np.sqrt(table.read(grid, points.nodes) / np.maximum(plane, 1e-300))
    knots = field.predictor.knots
    if field.conditions.method.name != "dense" and knots.leave_open(times).any():
        result += np.moveaxis(off_the_knots(model, knots, places, times, count, random), -1, 0)
    if len(field.predictor.sites.areas):
        # Which of the places with no data share an area is not known, so all of them do.
        unknown = random.standard_normal((count, 1)) * np.sqrt(model.own_variances(times))
        result[..., points.owner < 0] += unknown[..., None]
    return result * np.sqrt(field.widening.at(times[:, None], elsewhere=True))


def site_errors(
    field: Result, sites: Support, times: Floats, covariates: Floats, count: int, seed: int
) -> Floats:
    """A place that is no site is read at its point, with own terms that are unknown."""
    model, surface, random = field.model, field.predictor.surface, np.random.default_rng(seed)
    site, points = (
        sites_of(field.predictor, sites),
        Points(at_points(field.model.geometry.mesh, sites.xy), np.full(len(sites), -1)),
    )
    listed = Places.joined([model.sites, field.predictor.places(points)])
    places = listed.take(np.where(site < 0, len(model.sites) + np.arange(len(site)), site))
    columns = surface.columns(Grid(times), places, covariates)
    batches = field.conditions.errors_at(surface, places, site, times, count, random)
    errors = np.dstack([terms + columns @ c for terms, c in batches])
    knots = field.predictor.knots
    if field.conditions.method.name != "dense" and knots.leave_open(times).any():
        errors += off_the_knots(model, knots, places, times, count, random)
    for term, share in model.own_shares.items() if (new := site < 0).any() else ():
        drawn = term.draw(model.values, Knots(times), new.sum() * count, random)
        course = term.basis(model.values, Knots(times), times) @ drawn
        errors[:, new] += (share * term.variance(model.values)) ** 0.5 * course.reshape(
            len(times), -1, count
        )
    return np.moveaxis(errors, -1, 0) * np.sqrt(field.widening.at(times[:, None], site < 0))
