"""Areas whose value is a total: the integral of people times the rate, and not its logarithm.

Under a log link, an area's log rate is log Σ pᵢ exp(ηᵢ), over pieces with shares pᵢ of its people.
Near a fitted η that is linear: a mean of η with weights qᵢ ∝ pᵢ exp(ηᵢ), where the cases are, plus
an offset. Fitting again about each new η is the Gauss-Newton method, as in inlabru.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, Self, TypeVar

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Shapes
from ...core.lattice import evenly
from ...core.lazy import cached_property
from ...core.observations import Observations
from ...core.population import Pieces, Population
from ...core.reporter import Reporter
from ...fem.sampling import Sampling, at_points
from ...mesh.graph import AnyMesh
from .prediction.surface import Surface

_TIMES = 48  # over which the field is averaged: how it varies within an area is taken to last
_SETTLED = 0.01  # the root mean square of what the linear form misses, on the log scale
_MOST_FITS, _MOST_STEPS = 3, 8  # with the parameters free, and between those with them held


@dataclass(frozen=True, eq=False)
class Tangent:
    """For each site: what its linear form adds to its people's mean covariates, and to η."""

    covariates: Floats
    offset: Floats

    @property
    def arrays(self) -> dict[str, Floats]:
        return {"tangent": np.column_stack([self.covariates, self.offset])}

    @classmethod
    def stored_in(cls, arrays: dict[str, np.ndarray]) -> "Tangent | None":
        both = arrays.get("tangent")
        return None if both is None else cls(both[:, :-1], both[:, -1])


@dataclass(frozen=True, eq=False)
class About:
    """A population, with the surface about which its totals are made linear."""

    population: Population
    surface: Surface

    def pieces(self, polygons: Shapes) -> Pieces:
        return self.population.pieces(polygons)

    def covariates(self, xy: Floats) -> Floats:
        return self.population.covariates(xy)

    def linear_form(self, pieces: Pieces) -> tuple[sparse.csr_array, Tangent]:
        """The weights of the pieces, and the rest."""
        nodes = at_points(self.surface.model.geometry.mesh, pieces.xy)
        covariates = covariates_at(self.population, pieces, self.surface)
        cases, log_rate = _tilted(pieces, self.log_rate(nodes, covariates))
        theirs = cases @ covariates
        moved = theirs - pieces.weighted(pieces.share) @ covariates
        return cases, Tangent(moved, log_rate - self.log_rate(cases @ nodes, theirs))

    def log_rate(self, nodes: sparse.csr_array, covariates: Floats) -> Floats:
        columns = self.surface.model.design.columns(covariates, nodes)
        return nodes @ self.field + columns @ self.surface.coefficients

    @cached_property
    def field(self) -> Floats:
        model = self.surface.model
        times = model.clock.times[evenly(len(model.clock.times), _TIMES)]
        return self.surface.terms.on_grid(model.sites.mesh_nodes(), times)[..., 0].mean(axis=0)


def about(observations: Observations, surface: Surface) -> Observations:
    """To be made linear about that surface, if they are totals and not linear already."""
    if observations.population is None or surface.model.family.link == "identity":
        return observations
    return replace(observations, population=About(plain(observations.population), surface))


def linearised(
    observations: Observations, sampling: Sampling, mesh: AnyMesh
) -> tuple[Observations, Sampling, Tangent | None]:
    """With each area read where its people are or, `about` a surface, where its cases are."""
    population, support = observations.population, observations.support
    if population is None or not support.is_area.any():
        return observations, sampling, None
    pieces = population.pieces(support.polygons[np.unique(support.area_index[support.is_area])])
    areas, count = len(pieces.people), observations.covariates.shape[1]
    weights, own = pieces.weighted(pieces.share), Tangent(np.zeros((areas, count)), np.zeros(areas))
    if isinstance(population, About):
        weights, own = population.linear_form(pieces)
    stations = sampling.space.shape[0] - areas
    read = [sampling.space[:stations], weights @ at_points(mesh, pieces.xy)]
    moved, offset = (
        np.pad(own.covariates, [(stations, 0), (0, 0)]),
        np.pad(own.offset, (stations, 0)),
    )
    if isinstance(population, About):
        sizes = replace(
            observations.sizes, offset=observations.sizes.offset + offset[sampling.site]
        )
        covariates = observations.covariates + moved[sampling.site]
        observations = replace(observations, covariates=covariates, sizes=sizes)
    sampling = replace(sampling, space=sparse.vstack(read, format="csr"))
    return observations, sampling, Tangent(moved, offset)


class _Fitted(Protocol):
    @property
    def surface(self) -> Surface: ...

    def refit(self, observations: Observations) -> Self: ...


Fitted = TypeVar("Fitted", bound=_Fitted)


def fit_totals(
    fit: Callable[[Observations, Reporter], Fitted], observations: Observations, reporter: Reporter
) -> Fitted:
    """Fits again until the rows' linear form holds at the fitted surface."""
    if observations.population is None:
        return fit(observations, reporter)
    rows = observations
    for attempt in range(_MOST_FITS):
        # Only the last fit's warnings are about the result.
        part = reporter.part(1 - 0.5**attempt, 1 - 0.5 ** (attempt + 1))
        field = held = fit(rows, said := Reporter(part.on_progress, start=part.start, end=part.end))
        for _ in range(_MOST_STEPS):
            if _missed(rows, held.surface) < _SETTLED or attempt == _MOST_FITS - 1:
                break
            rows, held = about(observations, held.surface), held.refit(observations)
        if held is field:
            break
        rows = about(observations, held.surface)
    for message in said.warnings:
        reporter.warn(message)
    for message in said.notes:
        reporter.note(message)
    return field


def _missed(rows: Observations, surface: Surface) -> float:
    """By the linear form that the rows have, of the areas' log rates on that surface."""
    there, before = about(rows, surface).population, rows.population
    if before is None or not isinstance(there, About):
        return 0.0
    pieces = there.pieces(rows.support.polygons)
    weights, offset = pieces.weighted(pieces.share), 0 * pieces.people
    if isinstance(before, About):
        weights, tangent = before.linear_form(pieces)
        offset = tangent.offset
    nodes = at_points(surface.model.geometry.mesh, pieces.xy)
    covariates = covariates_at(there, pieces, surface)
    exact = _tilted(pieces, there.log_rate(nodes, covariates))[1]
    linear = there.log_rate(weights @ nodes, weights @ covariates) + offset
    return float(np.sqrt(np.mean((exact - linear) ** 2)))


def plain(population: Population) -> Population:
    return population.population if isinstance(population, About) else population


def _tilted(pieces: Pieces, log_rate: Floats) -> tuple[sparse.csr_array, Floats]:
    """Each piece's share of its polygon's cases, and each polygon's log rate."""
    highest = np.full(len(pieces.people), -np.inf)
    np.maximum.at(highest, pieces.polygon, log_rate)
    cases = pieces.share * np.exp(log_rate - highest[pieces.polygon])
    sums = np.bincount(pieces.polygon, cases)
    return pieces.weighted(cases / sums[pieces.polygon]), highest + np.log(sums)


def covariates_at(population: Population, pieces: Pieces, surface: Surface) -> Floats:
    """Where no raster gives one, it is the polygon's mean, or else the mean of all."""
    centres = surface.model.design.centres
    if not len(centres) or not (found := population.covariates(pieces.xy)).size:
        return np.broadcast_to(centres, (len(pieces.xy), len(centres)))
    mean, known = pieces.weighted(pieces.share), np.isfinite(found)
    sums, shares = mean @ np.where(known, found, 0), mean @ known.astype(float)
    usual = np.where(shares > 0, sums / np.where(shares > 0, shares, 1), centres)
    return np.where(known, found, usual[pieces.polygon])
